"""Capacitated design as a few arrays."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Decision, Flow
from netdsl.network.solution import Solution


class Binaries:
    """The 0-or-1 decisions that bounds and dives work on, and the units of their costs."""

    fixed: Floats
    cost_unit: float
    constant: float

    @property
    def lower(self) -> Bools:
        raise NotImplementedError

    @property
    def upper(self) -> Bools:
        raise NotImplementedError

    @property
    def ceiling(self) -> float:
        """No solution costs more, so a bound above this shows that there is none."""
        raise NotImplementedError

    @cached_property
    def usual_fixed(self) -> float:
        return typical(np.abs(self.fixed))

    def to_search(self, cost: float) -> float:
        return cost * self.cost_unit + self.constant

    def from_search(self, cost: float) -> float:
        return (cost - self.constant) / self.cost_unit

    def propagated(self, lower: Bools, upper: Bools) -> tuple[Bools, Bools] | None:
        """With what the rows force, or None if they rule these bounds out."""
        return lower, upper


@dataclass(frozen=True, eq=False)
class Problem(Binaries):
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
    # Rows `packing @ x <= packing_room` without negative numbers, over x by arc and then commodity. For routing only.
    packing: csr_array | None = None
    packing_room: Floats = field(default_factory=lambda: np.zeros(0))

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
        return float(np.maximum(self.fixed, 0).sum() + self.cost.max(axis=0) @ self.capacity[self.arc_edge])

    def excess(self, design: Bools) -> float:
        """By how much the design misses the side constraints."""
        activity = self.rows @ design.astype(float)
        missed = np.maximum(np.maximum(self.row_lower - activity, activity - self.row_upper), 0)
        return float(missed[missed > 1e-11].sum())

    def amounts(self, commodity: Ints, arc: Ints, amount: Floats) -> csr_array:
        """In the model's terms."""
        amounts = csr_array((amount * self.amount_unit, (self.commodities[commodity], arc)), shape=self.flow.shape)
        whole = np.round(amounts.data)
        amounts.data = np.where(np.abs(amounts.data - whole) <= 1e-10 * whole, whole, amounts.data)
        return amounts

    def solution(self, design: Bools, commodity: Ints, arc: Ints, amount: Floats) -> Solution:
        return Solution(
            {self.design.name: design.astype(float)}, {self.flow.name: self.amounts(commodity, arc, amount)}
        )


def typical(values: Floats) -> float:
    """A power of two near the median of the positive values, which a few prohibitive ones do not move."""
    positive = values[values > 0]
    return 2.0 ** math.frexp(float(np.median(positive)))[1] if len(positive) else 1.0
