"""The objective as a sum of parts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.answer import Answer
from netdsl.network.affine import Quadratic
from netdsl.network.graph import Network
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.surcharges import with_factors_at
from netdsl.syntax import tree
from netdsl.views.congestion import objective_by_arc


def objective_parts(answer: Answer) -> dict[str, float]:
    """Parts that add up to the objective: the `let`s that it adds or subtracts, or else its terms by variable."""
    model, solution = answer.model, answer.solution
    if solution is None or answer.objective is None:
        return {}
    written = [statement.value for statement in model.statements if isinstance(statement, tree.Objective)]
    parts: dict[str, float] = {}
    for name, sign in _summed_lets(written[-1], 1.0, model) if written else ():
        parts[name] = parts.get(name, 0.0) + sign * float(solution.evaluate_quadratic(model.lets[name].value)[0])
    rest_name = "other terms" if parts else "constant"
    parts = parts or _by_variable(model.objective.value, solution)
    rest = answer.objective - sum(parts.values())
    return parts | {rest_name: rest} if abs(rest) > 1e-9 * sum(map(abs, parts.values())) else parts


def objective_by_edge(answer: Answer, network: Network) -> Floats:
    """The objective's linear terms in the flows and decisions of each edge."""
    model, solution, affine = answer.model, answer.solution, answer.model.objective.value.affine
    by_arc = objective_by_arc(answer, network)
    if solution is None:
        return by_arc[: network.edge_count]
    affine = with_factors_at(affine, solution.values)
    for name, flow in model.flows.items():
        if flow.network.name == network.name and name in affine.variables:
            amounts, prices = solution.flows[name].tocoo(), affine.flow_coefficients(name, flow.shape)
            paid = np.broadcast_to(prices, flow.shape)[amounts.row, amounts.col] * amounts.data
            by_arc += add_up(amounts.col, paid, len(by_arc))
    families = {name: d.keys[-1:] if d.is_design else d.keys for name, d in model.decisions.items()}
    for name, keys in (families | {name: g.edge_keys()[-1:] for name, g in model.kirchhoffs.items()}).items():
        for key in [key for key in keys if key.network == network.name and key.kind in ("edge", "arc")][:1]:
            by_arc += add_up(key.rows, affine.coefficients(name, len(key.rows)) * solution.values[name], len(by_arc))
    return add_up(network.arc_edge, by_arc, network.edge_count)


def weightiest_edges(answer: Answer, most: int) -> dict[str, float]:
    found = []
    for network in answer.model.networks.values():
        shares, owner = objective_by_edge(answer, network), f"{network.name}: " * (len(answer.model.networks) > 1)
        edges = np.argsort(-np.abs(shares), kind="stable")[:most]
        found += [(owner + network.describe_edge(edge), float(shares[edge])) for edge in edges if shares[edge]]
    return dict(sorted(found, key=lambda pair: -abs(pair[1]))[:most])


def _summed_lets(expression: tree.Expression, sign: float, model: NetworkModel) -> Iterator[tuple[str, float]]:
    match expression:
        case tree.Arithmetic(operands=operands, operators=("+" | "-", *_) as operators):
            for operator, operand in zip(("+", *operators), operands):
                yield from _summed_lets(operand, -sign if operator == "-" else sign, model)
        case tree.Unary(operator="-", operand=operand):
            yield from _summed_lets(operand, -sign, model)
        case tree.Name(name=name) if name in model.lets and not model.lets[name].keys:
            yield name, sign


def _by_variable(objective: Quadratic, solution: Solution) -> dict[str, float]:
    affine = replace(objective.affine, constant=0 * objective.affine.constant)
    parts: dict[str, float] = {}
    for term in affine.terms:
        name = f"terms in {term.variable}" + (f" times {term.factor.name}" if term.factor else "")
        parts[name] = parts.get(name, 0.0) + float(solution.evaluate(replace(affine, terms=(term,)))[0])
    if objective.squares:
        squares = Quadratic(replace(affine, terms=()), objective.squares)
        parts["squares"] = float(solution.evaluate_quadratic(squares)[0])
    return parts
