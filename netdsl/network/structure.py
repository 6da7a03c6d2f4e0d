"""Questions that strategies and methods ask of a model, so that structure is recognised rather than named."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.solution import Solution


def value_range(model: NetworkModel, expression: Affine) -> tuple[Floats, Floats]:
    """Bounds on each expression that follow from the variables' own bounds."""
    return range_over(model.decisions, model.flows, expression)


def range_over(
    decisions: Mapping[str, Decision], flows: Mapping[str, Flow], expression: Affine
) -> tuple[Floats, Floats]:
    least, most = expression.constant.copy(), expression.constant.copy()
    linear = replace(expression, terms=tuple(term for term in expression.terms if not term.factor))
    found = [_bounded_entries(decisions.get(name) or flows.get(name), linear, name) for name in linear.variables]
    found += [_bounded_products(decisions[t.factor.name], flows[t.variable], t) for t in expression.terms if t.factor]
    for row, coefficient, lower, upper in found:
        used = coefficient != 0
        ends = coefficient[used] * np.stack([lower[used], upper[used]])
        least += add_up(row[used], ends.min(axis=0), len(expression))
        most += add_up(row[used], ends.max(axis=0), len(expression))
    return least, most


def _bounded_products(factor: Decision, flow: Flow, term: Term) -> tuple[Ints, Floats, Floats, Floats]:
    assert flow.commodities is not None
    row, (commodity, _, entry), coefficient = term.entries()
    weight = coefficient * flow.commodities.demand[commodity]
    return row, weight, np.minimum(factor.lower[entry], 0), np.maximum(factor.upper[entry], 0)


def _bounded_entries(
    variable: Decision | Flow | None, expression: Affine, name: str
) -> tuple[Ints, Floats, Floats, Floats]:
    if isinstance(variable, Decision):
        entries = matrix_of(expression, variable).tocoo()
        return entries.row, entries.data, variable.lower[entries.col], variable.upper[entries.col]
    parts = [term.entries() for term in expression.terms if term.variable == name]
    row, first, coefficient = (np.concatenate(part) for part in zip(*((r, i[0], c) for r, i, c in parts)))
    unlimited = np.full(len(row), np.inf)
    if variable is not None:
        goods = variable.commodities
        return row, coefficient, np.zeros(len(row)), goods.demand[first] if goods else unlimited
    return row, coefficient, -unlimited, unlimited


def matrix_of(expression: Affine, decision: Decision) -> csr_array:
    """The decision's coefficients, by (expression, entry)."""
    row, entry, coefficient = expression.entries(decision.name)
    matrix = csr_array((coefficient, (row, entry)), shape=(len(expression), len(decision)))
    matrix.eliminate_zeros()
    return matrix


def plain_switch(model: NetworkModel, flow: Flow) -> Decision | None:
    """The decision `y`, if the flow says `requires y[edge]` and `y` has one entry for each edge, each 0 or 1.

    Some of its entries may be fixed by their bounds.
    """
    if flow.requires is None or flow.copy_count != 1 or len(flow.requires.variables) != 1:
        return None
    if flow.requires.constant.any():
        return None
    decision = model.decisions.get(flow.requires.terms[0].variable)
    if decision is None or not decision.integer or len(decision) != flow.network.edge_count:
        return None
    matrix = matrix_of(flow.requires, decision).tocoo()
    identity = matrix.nnz == len(decision) and np.all(matrix.row == matrix.col) and np.all(matrix.data == 1)
    return decision if identity and np.all(decision.lower >= 0) and np.all(decision.upper <= 1) else None


def is_constrained(model: NetworkModel, variable: str) -> bool:
    """Whether the variable stands in a constraint, a clause or a square: anywhere but the linear objective."""
    others = [constraint.body for constraint in model.constraints] + _two_sided(model)
    return any(variable in expression.variables for expression in others)


def less_never_hurts(model: NetworkModel, flow: Flow) -> bool:
    """Whether taking a cycle out of the flow keeps every solution feasible and at least as good."""

    def terms(expression: Affine) -> list[Term]:
        return [term for term in expression.terms if term.variable == flow.name]

    if any(terms(expression) for expression in _two_sided(model)):
        return False
    limits = [term for constraint in model.constraints for term in terms(constraint.body)]
    costs = terms(model.objective.value.affine)
    if any(term.factor for term in limits + costs):
        return False
    return all(np.all(term.coefficient >= 0) for term in limits) and all(
        np.all(model.objective.sign * term.coefficient >= 0) for term in costs
    )


def _two_sided(model: NetworkModel) -> list[Affine]:
    equations = [constraint.body for constraint in model.constraints if constraint.equation]
    return [*equations, *model.clause_expressions(), *(squares.base for squares in model.objective.value.squares)]


def total_supply(model: NetworkModel, flow: Flow) -> Floats:
    """By copy, the most that all nodes can supply of one product."""
    assert flow.supply is not None
    most = np.maximum(value_range(model, flow.supply[1])[1], 0)
    return most.reshape(flow.copy_count, flow.network.node_count).sum(axis=1)


def slot_loads(flow: Flow, solution: Solution) -> Floats:
    """By slot, the amount of all commodities in both directions."""
    amounts = solution.flows[flow.name].tocoo()
    return add_up(flow.slots(amounts.row, flow.network.arc_edge[amounts.col]), amounts.data, flow.slot_count)


def has_choices(model: NetworkModel) -> bool:
    """Whether any whole-number decision is left to make."""
    return any(each.integer and np.any(each.lower < each.upper) for each in model.decisions.values())


def edge_clauses(flow: Flow) -> list[Affine]:
    """Those that close an edge where they are 0."""
    return [clause for clause in (flow.requires, flow.capacity) if clause is not None]


def design_clauses(model: NetworkModel) -> list[Affine]:
    """All that open edges, change their times under an equilibrium, or put circuits in service."""
    clauses = [clause for flow in model.flows.values() for clause in edge_clauses(flow)]
    clauses += [each for block in model.equilibria.values() for each in block.time.inputs]
    return clauses + [grid.circuits for grid in model.kirchhoffs.values()]


def design_decisions(model: NetworkModel) -> list[str]:
    """The whole-number decisions in those clauses."""
    clauses = design_clauses(model)
    return [name for name, d in model.decisions.items() if d.integer and any(name in c.variables for c in clauses)]
