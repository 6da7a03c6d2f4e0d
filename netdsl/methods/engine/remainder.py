"""The remainder as rows: what the whole model asks of a part's solution."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from netdsl.arrays import Ints
from netdsl.network.affine import Affine, Quadratic, Term
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.surcharges import with_factors_at


def rows_left_out(model: NetworkModel, parts: Collection[NetworkModel]) -> list[Constraint]:
    """The constraints that no part holds, and as constraints the capacities and supplies that the parts relaxed."""
    held = {id(constraint) for part in parts for constraint in part.constraints}
    rows = [constraint for constraint in model.constraints if id(constraint) not in held]
    for name, flow in model.flows.items():
        copies = [part.flows[name] for part in parts if name in part.flows]
        if copies and flow.capacity is not None and all(copy.capacity is not flow.capacity for copy in copies):
            rows.append(Constraint(f"{name}_capacity", flow.span, (), over_capacity(flow), equation=False))
        if copies and flow.supply is not None and all(copy.supply is not flow.supply for copy in copies):
            leaving, entering = flow.network.arc_tail, flow.network.arc_head
            for sign, side in ((1, flow.supply[1]), (-1, flow.supply[0])):
                body = _excess(_sum(flow, leaving, sign) + _sum(flow, entering, -sign), scaled(side, sign))
                rows.append(Constraint(f"{name}_supply", flow.span, (), body, equation=False))
    return rows


def over_capacity(flow: Flow) -> Affine:
    """By slot, the load less the capacity."""
    assert flow.capacity is not None
    commodity, arc = np.arange(flow.shape[0])[:, None], np.arange(flow.shape[1])[None]
    slots = flow.slots(commodity, flow.network.arc_edge[arc])
    return _excess((Term(flow.name, (commodity, arc), slots, np.ones((1, 1))),), flow.capacity)


def _sum(flow: Flow, row_of_arc: Ints, sign: float) -> tuple[Term, ...]:
    commodity, arc = np.arange(flow.shape[0])[:, None], np.arange(flow.shape[1])[None]
    return (Term(flow.name, (commodity, arc), row_of_arc[None], np.full((1, 1), float(sign))),)


def _excess(amounts: tuple[Term, ...], most: Affine) -> Affine:
    body = scaled(most, -1)
    return replace(body, terms=body.terms + amounts)


def scaled(expression: Affine, factor: float) -> Affine:
    terms = tuple(replace(term, coefficient=term.coefficient * factor) for term in expression.terms)
    return Affine(expression.constant * factor, terms)


def substituted(expression: Affine, solution: Solution) -> Affine:
    """With the solution's variables at its values."""
    known = solution.values.keys() | solution.flows.keys()
    expression = with_factors_at(expression, solution.values)  # a part holds the decisions in its followers' lengths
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
