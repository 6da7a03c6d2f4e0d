"""The remainder as rows: what the whole model asks of a part's solution."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from netdsl.arrays import Ints
from netdsl.network.affine import Affine, Quadratic, Term
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.solution import Solution


def rows_left_out(model: NetworkModel, parts: Collection[NetworkModel]) -> list[Constraint]:
    """The constraints that no part holds, and as constraints the capacities and supplies that the parts relaxed."""
    held = {id(constraint) for part in parts for constraint in part.constraints}
    rows = [constraint for constraint in model.constraints if id(constraint) not in held]
    for name, flow in model.flows.items():
        copies = [part.flows[name] for part in parts if name in part.flows]
        if copies and flow.capacity is not None and all(copy.capacity is not flow.capacity for copy in copies):
            rows.append(_clause(flow, "capacity", _sum(flow, flow.network.arc_edge, 1), flow.capacity))
        if copies and flow.supply is not None and all(copy.supply is not flow.supply for copy in copies):
            leaving, entering = flow.network.arc_tail, flow.network.arc_head
            rows.append(_clause(flow, "supply", _sum(flow, leaving, 1) + _sum(flow, entering, -1), flow.supply[1]))
            least = scaled(flow.supply[0], -1)
            rows.append(_clause(flow, "supply", _sum(flow, leaving, -1) + _sum(flow, entering, 1), least))
    return rows


def _sum(flow: Flow, row_of_arc: Ints, sign: float) -> tuple[Term, ...]:
    commodity, arc = np.arange(flow.shape[0])[:, None], np.arange(flow.shape[1])[None]
    return (Term(flow.name, (commodity, arc), row_of_arc[None], np.full((1, 1), float(sign))),)


def _clause(flow: Flow, clause: str, amounts: tuple[Term, ...], most: Affine) -> Constraint:
    body = scaled(most, -1)
    span = flow.clause_spans.get(clause, flow.span)
    return Constraint(f"{flow.name}_{clause}", span, (), replace(body, terms=body.terms + amounts), equation=False)


def scaled(expression: Affine, factor: float) -> Affine:
    terms = tuple(replace(term, coefficient=term.coefficient * factor) for term in expression.terms)
    return Affine(expression.constant * factor, terms)


def substituted(expression: Affine, solution: Solution) -> Affine:
    """With the solution's variables at its values."""
    known = solution.values.keys() | solution.flows.keys()
    given = replace(expression, terms=tuple(term for term in expression.terms if term.variable in known))
    return Affine(solution.evaluate(given), tuple(term for term in expression.terms if term.variable not in known))


def left_to_decide(model: NetworkModel, rows: list[Constraint], solution: Solution) -> NetworkModel:
    """The model of the decisions that the solution lacks, under those of the rows that hold any of them."""
    decisions = {name: decision for name, decision in model.decisions.items() if name not in solution.values}
    constraints = tuple(
        replace(row, body=substituted(row.body, solution)) for row in rows if row.body.variables & decisions.keys()
    )
    value = model.objective.value
    squares = tuple(replace(each, base=substituted(each.base, solution)) for each in value.squares)
    objective = replace(model.objective, value=Quadratic(substituted(value.affine, solution), squares))
    return NetworkModel(model.networks, decisions, {}, {}, {}, constraints, {}, objective)


def restricted_to(solution: Solution, part: NetworkModel) -> Solution:
    values = {name: solution.values[name] for name in (*part.decisions, *part.kirchhoffs)}
    return Solution(values, {name: solution.flows[name] for name in part.flows})
