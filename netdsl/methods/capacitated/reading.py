"""Reads a `Problem` off a model, or says why it has none."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.problem import Problem, typical
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel, rows_of
from netdsl.network.structure import matrix_of, plain_switch

_MOST_POTENTIALS = 50_000_000
_MOST_PAIRS_SPELT_OUT = 40_000_000


def declines(model: NetworkModel) -> str | None:
    if model.followers or model.kirchhoffs or len(model.flows) != 1:
        return "the model is not one flow of commodities without other blocks"
    (flow,) = model.flows.values()
    if flow.commodities is None:
        return f"`{flow.name}` is one product, not commodities"
    if flow.unsplittable or flow.whole:
        return f"`{flow.name}` is {'unsplittable' if flow.unsplittable else 'whole'}"
    if (design := switch_of(model, flow)) is None:
        return f"`{flow.name}` does not require a 0-or-1 decision of each edge"
    if capacity_of(flow, design) is None:
        return f"the capacity of `{flow.name}` is not a number, 0 or more, for each open edge"
    if others := [name for name in model.decisions if name != design.name]:
        return f"`{others[0]}` is a decision besides the design"
    if tied := [constraint.name for constraint in model.constraints if flow.name in constraint.body.variables]:
        return f"constraint `{tied[0]}` holds amounts of `{flow.name}`, not only the design"
    return "the objective has squares" if model.objective.value.squares else declines_numbers(model, flow)


def declines_numbers(model: NetworkModel, flow: Flow) -> str | None:
    objective, (commodity_count, arc_count) = model.objective, flow.shape
    if commodity_count * flow.network.node_count > _MOST_POTENTIALS:
        return f"commodities times nodes are more than {_MOST_POTENTIALS:,}"
    assert flow.commodities is not None
    binding = np.any((flow.limit > 0) & (flow.limit < flow.commodities.demand.max(initial=0.0)))
    if (binding or not flow.through.all()) and commodity_count * arc_count > _MOST_PAIRS_SPELT_OUT:
        return f"with `through` or `limit`, commodities times arcs are more than {_MOST_PAIRS_SPELT_OUT:,}"
    if (objective.sign * objective.value.affine.flow_coefficients(flow.name, flow.shape) < 0).any():
        return f"some amounts of `{flow.name}` improve the objective, so flow may circulate"
    return None


def switch_of(model: NetworkModel, flow: Flow) -> Decision | None:
    """The design that `requires` names, or without that clause the one that multiplies the capacity."""
    if flow.requires is not None:
        return plain_switch(model, flow)
    if flow.capacity is None or len(flow.capacity.variables) != 1:
        return None
    design = model.decisions.get(min(flow.capacity.variables))
    if design is None or not design.integer or len(design) != flow.network.edge_count:
        return None
    return design if np.all(design.lower >= 0) and np.all(design.upper <= 1) else None


def capacity_of(flow: Flow, design: Decision) -> Floats | None:
    if flow.capacity is None:
        return np.full(len(design), np.inf)
    capacity = flow.capacity.constant
    if not flow.capacity.is_constant:
        entries = matrix_of(flow.capacity, design).tocoo()
        if flow.capacity.variables != {design.name} or capacity.any() or np.any(entries.row != entries.col):
            return None
        capacity = np.asarray(entries.diagonal())
    return capacity if np.all(capacity >= 0) else None


def read_problem(model: NetworkModel) -> Problem:
    """The arrays of a model that `declines` lets through."""
    (flow,), (design,) = model.flows.values(), model.decisions.values()
    return read_flow(model, flow, design, model.constraints)


def read_flow(model: NetworkModel, flow: Flow, design: Decision, constraints: Sequence[Constraint] = ()) -> Problem:
    goods, capacity, sign = flow.commodities, capacity_of(flow, design), model.objective.sign
    assert goods is not None and capacity is not None
    routed = np.flatnonzero(goods.routed)
    routed = routed[np.argsort(goods.origin[routed], kind="stable")]
    demand, objective = goods.demand[routed], model.objective.value.affine
    cost = collapsed(sign * rows_of(objective.flow_coefficients(flow.name, flow.shape), routed))
    fixed, capacity = sign * objective.coefficients(design.name, len(design)), np.minimum(capacity, demand.sum())
    amount_unit = typical(demand)
    cost_unit = typical(np.concatenate([cost.max(axis=0, initial=0.0) * amount_unit, np.abs(fixed)]))
    return Problem(
        *(flow, design, routed, goods.origin[routed], goods.destination[routed], demand / amount_unit),
        cost * (amount_unit / cost_unit),
        _limits(flow, routed, demand, capacity) / amount_unit,
        capacity / amount_unit,
        fixed / cost_unit,
        *_side_rows(constraints, design),
        *(amount_unit, cost_unit, sign * float(objective.constant[0])),
    )


def collapsed(data: Floats) -> Floats:
    """One row for all commodities, if theirs are equal."""
    return data[:1] if len(data) > 1 and np.all(data == data[0]) else data


def _limits(flow: Flow, routed: Ints, demand: Floats, capacity: Floats) -> Floats:
    arc_edge, limit = flow.network.arc_edge, rows_of(flow.limit, routed)
    sent = demand[:, None] if len(limit) > 1 else demand.max(initial=0.0)
    limit = np.where(limit < np.minimum(sent, capacity), np.maximum(limit, 0), np.inf)[:, arc_edge]
    permitted = rows_of(flow.allow, routed)[:, arc_edge] if flow.through.all() else flow.permitted(routed)
    return collapsed(np.where(permitted & (capacity > 0)[arc_edge], limit, 0.0))


def _side_rows(constraints: Sequence[Constraint], design: Decision) -> tuple[csr_array, Floats, Floats]:
    """Each row is divided by a power of two near its largest coefficient."""
    rows = csr_array(vstack([csr_array((0, len(design))), *(matrix_of(c.body, design) for c in constraints)]))
    upper = -np.concatenate([np.zeros(0), *(c.body.constant for c in constraints)])
    equation = np.concatenate([np.zeros(0, dtype=bool), *(np.full(len(c.body), c.equation) for c in constraints)])
    largest, row = np.zeros(len(upper)), np.repeat(np.arange(len(upper)), np.diff(rows.indptr))
    np.maximum.at(largest, row, np.abs(rows.data))
    scale = 2.0 ** np.frexp(largest)[1]
    rows.data = rows.data / scale[row]
    kept = np.flatnonzero(equation | (upper < np.inf))
    return rows[kept], np.where(equation, upper / scale, -np.inf)[kept], (upper / scale)[kept]
