"""Recognises capacitated design in a model, and holds it as a few arrays."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Decision, Flow, NetworkModel, rows_of
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of, plain_switch

_MOST_POTENTIALS = 50_000_000
_MOST_PAIRS_SPELT_OUT = 40_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `fixed @ y + sum of cost * x` over `lower <= y <= upper` and `row_lower <= rows @ y <= row_upper`.

    Only commodities that need a route are here, in the order of their origins. Amounts and costs are divided by
    powers of two that bring them near 1. `cost` and `limit` have one row where all commodities share it.
    """

    flow: Flow
    design: Decision
    commodities: Ints  # their places in the model
    origin: Ints
    destination: Ints
    demand: Floats
    cost: Floats  # by (commodity, arc); 0 or more
    limit: Floats  # by (commodity, arc); 0 where the arc is barred, inf where only demand and capacity hold
    capacity: Floats  # by edge; finite
    fixed: Floats
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    amount_unit: float
    cost_unit: float
    constant: float

    @property
    def node_count(self) -> int:
        return self.flow.network.node_count

    @property
    def edge_count(self) -> int:
        return len(self.fixed)

    @property
    def tail(self) -> Ints:
        return self.flow.network.arc_tail

    @property
    def head(self) -> Ints:
        return self.flow.network.arc_head

    @property
    def arc_edge(self) -> Ints:
        return self.flow.network.arc_edge

    @property
    def pair_count(self) -> int:
        return len(self.demand) * len(self.tail)

    @cached_property
    def edge_limit(self) -> Floats:
        """By (commodity, edge). Two directions differ only where `through` bars one."""
        return self.limit.reshape(len(self.limit), -1, self.edge_count).max(axis=1)

    @cached_property
    def lower(self) -> Bools:
        return self.design.lower > 0.5

    @cached_property
    def upper(self) -> Bools:
        return self.design.upper > 0.5

    @cached_property
    def ceiling(self) -> float:
        """No solution costs more, so a bound above this shows that there is none."""
        return float(np.maximum(self.fixed, 0).sum() + self.cost.max(axis=0) @ self.capacity[self.arc_edge])

    @cached_property
    def usual_fixed(self) -> float:
        return typical(np.abs(self.fixed))

    def to_search(self, cost: float) -> float:
        return cost * self.cost_unit + self.constant

    def from_search(self, cost: float) -> float:
        return (cost - self.constant) / self.cost_unit

    def excess(self, design: Bools) -> float:
        """By how much the design misses the side constraints."""
        activity = self.rows @ design.astype(float)
        missed = np.maximum(np.maximum(self.row_lower - activity, activity - self.row_upper), 0)
        return float(missed[missed > 1e-11].sum())

    def solution(self, design: Bools, commodity: Ints, arc: Ints, amount: Floats) -> Solution:
        amounts = csr_array((amount * self.amount_unit, (self.commodities[commodity], arc)), shape=self.flow.shape)
        whole = np.round(amounts.data)
        amounts.data = np.where(np.abs(amounts.data - whole) <= 1e-10 * whole, whole, amounts.data)
        return Solution({self.design.name: design.astype(float)}, {self.flow.name: amounts})


def declines(model: NetworkModel) -> str | None:
    if model.followers or model.kirchhoffs or len(model.flows) != 1:
        return "the model is not one flow of commodities without other blocks"
    (flow,) = model.flows.values()
    if flow.commodities is None:
        return f"`{flow.name}` is one product, not commodities"
    if flow.unsplittable or flow.whole:
        return f"`{flow.name}` is {'unsplittable' if flow.unsplittable else 'whole'}"
    if (design := _switch(model, flow)) is None:
        return f"`{flow.name}` does not require a 0-or-1 decision of each edge"
    if _capacity(flow, design) is None:
        return f"the capacity of `{flow.name}` is not a number, 0 or more, for each open edge"
    if others := [name for name in model.decisions if name != design.name]:
        return f"`{others[0]}` is a decision besides the design"
    if tied := [constraint.name for constraint in model.constraints if flow.name in constraint.body.variables]:
        return f"constraint `{tied[0]}` holds amounts of `{flow.name}`, not only the design"
    return _declines_numbers(model, flow)


def _declines_numbers(model: NetworkModel, flow: Flow) -> str | None:
    objective, (commodity_count, arc_count) = model.objective, flow.shape
    if objective.value.squares:
        return "the objective has squares"
    if commodity_count * flow.network.node_count > _MOST_POTENTIALS:
        return f"commodities times nodes are more than {_MOST_POTENTIALS:,}"
    assert flow.commodities is not None
    binding = np.any((flow.limit > 0) & (flow.limit < flow.commodities.demand.max(initial=0.0)))
    if (binding or not flow.through.all()) and commodity_count * arc_count > _MOST_PAIRS_SPELT_OUT:
        return f"with `through` or `limit`, commodities times arcs are more than {_MOST_PAIRS_SPELT_OUT:,}"
    if (objective.sign * objective.value.affine.flow_coefficients(flow.name, flow.shape) < 0).any():
        return f"some amounts of `{flow.name}` improve the objective, so flow may circulate"
    return None


def _switch(model: NetworkModel, flow: Flow) -> Decision | None:
    """The design that `requires` names, or without that clause the one that multiplies the capacity."""
    if flow.requires is not None:
        return plain_switch(model, flow)
    if flow.capacity is None or len(flow.capacity.variables) != 1:
        return None
    design = model.decisions.get(min(flow.capacity.variables))
    if design is None or not design.integer or len(design) != flow.network.edge_count:
        return None
    return design if np.all(design.lower >= 0) and np.all(design.upper <= 1) else None


def _capacity(flow: Flow, design: Decision) -> Floats | None:
    if flow.capacity is None:
        return np.full(len(design), np.inf)
    capacity = flow.capacity.constant
    if not flow.capacity.is_constant:
        entries = matrix_of(flow.capacity, design).tocoo()
        if flow.capacity.variables != {design.name} or capacity.any() or np.any(entries.row != entries.col):
            return None
        capacity = np.asarray(entries.diagonal())
    return capacity if np.all(capacity >= 0) else None


def recognise(model: NetworkModel) -> Problem:
    """The arrays of a model that `declines` lets through."""
    (flow,), (design,) = model.flows.values(), model.decisions.values()
    goods, capacity, sign = flow.commodities, _capacity(flow, design), model.objective.sign
    assert goods is not None and capacity is not None
    routed = np.flatnonzero(goods.routed)
    routed = routed[np.argsort(goods.origin[routed], kind="stable")]
    demand, objective = goods.demand[routed], model.objective.value.affine
    cost = _shared(sign * rows_of(objective.flow_coefficients(flow.name, flow.shape), routed))
    fixed, capacity = sign * objective.coefficients(design.name, len(design)), np.minimum(capacity, demand.sum())
    amount_unit = typical(demand)
    cost_unit = typical(np.concatenate([cost.max(axis=0, initial=0.0) * amount_unit, np.abs(fixed)]))
    return Problem(
        *(flow, design, routed, goods.origin[routed], goods.destination[routed], demand / amount_unit),
        cost * (amount_unit / cost_unit),
        _limits(flow, routed, demand, capacity) / amount_unit,
        capacity / amount_unit,
        fixed / cost_unit,
        *_side_rows(model, design),
        *(amount_unit, cost_unit, sign * float(objective.constant[0])),
    )


def typical(values: Floats) -> float:
    """A power of two near the median of the positive values, which a few prohibitive ones do not move."""
    positive = values[values > 0]
    return 2.0 ** math.frexp(float(np.median(positive)))[1] if len(positive) else 1.0


def _shared(data: Floats) -> Floats:
    return data[:1] if len(data) > 1 and np.all(data == data[0]) else data


def _limits(flow: Flow, routed: Ints, demand: Floats, capacity: Floats) -> Floats:
    arc_edge, limit = flow.network.arc_edge, rows_of(flow.limit, routed)
    sent = demand[:, None] if len(limit) > 1 else demand.max(initial=0.0)
    limit = np.where(limit < np.minimum(sent, capacity), np.maximum(limit, 0), np.inf)[:, arc_edge]
    permitted = rows_of(flow.allow, routed)[:, arc_edge] if flow.through.all() else flow.permitted(routed)
    return _shared(np.where(permitted & (capacity > 0)[arc_edge], limit, 0.0))


def _side_rows(model: NetworkModel, design: Decision) -> tuple[csr_array, Floats, Floats]:
    """Each row is divided by a power of two near its largest coefficient."""
    constraints = model.constraints
    rows = csr_array(vstack([csr_array((0, len(design))), *(matrix_of(c.body, design) for c in constraints)]))
    upper = -np.concatenate([np.zeros(0), *(c.body.constant for c in constraints)])
    equation = np.concatenate([np.zeros(0, dtype=bool), *(np.full(len(c.body), c.equation) for c in constraints)])
    largest, row = np.zeros(len(upper)), np.repeat(np.arange(len(upper)), np.diff(rows.indptr))
    np.maximum.at(largest, row, np.abs(rows.data))
    scale = 2.0 ** np.frexp(largest)[1]
    rows.data = rows.data / scale[row]
    kept = np.flatnonzero(equation | (upper < np.inf))
    return rows[kept], np.where(equation, upper / scale, -np.inf)[kept], (upper / scale)[kept]
