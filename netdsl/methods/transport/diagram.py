"""`Diagram`: all nodes' recursions as one acyclic graph, whose shortest path is a Lagrangian bound.

An option is an edge with one of its amounts. Each end of the edge picks an option and pays half its cost, plus the
option's multiplier at the first end and less it at the second. Where the two agree the multipliers cancel, so any
multipliers give a bound, and the best give the bound of the node hull's linear relaxation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.transport.diagram_kernels import Detours, measure

START, END = 0, 1


@dataclass(frozen=True, eq=False)
class Diagram:
    """Holds only the edges that still have a choice. Multipliers and probabilities are changed in place."""

    arcs: Ints  # rows: source, target, and 2 * option + side; in an order in which no path goes back
    state_count: int
    edge: Ints  # by option, in order
    owner: Ints  # by (option, side): the node
    amount: Floats
    cost: Floats
    multiplier: Floats
    probability: Floats  # of the option: an estimate of the relaxation's solution
    is_charged: Bools  # by edge: it has a fixed cost
    settled: Floats  # by edge, the amounts of those that have no choice left
    constant: float  # their cost and the problem's offset

    @property
    def size(self) -> int:
        return self.arcs.shape[1]

    @property
    def edge_count(self) -> int:
        return len(self.settled)

    @cached_property
    def open_count(self) -> int:
        """The number of edges that still have a choice."""
        return int(np.count_nonzero(np.diff(self.edge, prepend=-1)))

    def by_edge(self, values: Floats) -> Floats:
        """The mean of the options' values under their probabilities."""
        return add_up(self.edge, self.probability * values, self.edge_count)

    def rounding_error(self) -> float:
        """More than adding up the multipliers along a path can lose. The costs' own share is within any gap."""
        return 1e-14 * len(self.edge) * float(np.abs(self.multiplier).max(initial=0.0))

    def bound(self, cost: Floats, detours: Detours) -> float:
        """The shortest path under these costs of the options and the present multipliers. It fills in the detours."""
        return measure(self.arcs, cost, self.multiplier, detours) + self.constant - self.rounding_error()

    def amounts(self, picked: Bools) -> Floats:
        amounts = self.settled.copy()
        amounts[self.edge[picked]] = self.amount[picked]
        return amounts

    def pruned(self, cutoff: float, allowed: Bools | bool = True) -> "Diagram | None":
        """A diagram with all solutions that cost less than the cutoff and keep to the allowed options, if any.

        An option's two ends lie in different nodes' recursions, so their detours add up.
        """
        detours = new_detours(self)
        room = cutoff - (self.bound(np.where(allowed, self.cost, np.inf), detours) if len(self.edge) else self.constant)
        if room <= 0 or not len(self.edge):
            return self if room > 0 else None
        by_slot, slots = detours.by_slot, self.arcs[2]
        kept = by_slot[::2] + by_slot[1::2] < room
        return self.restricted(kept, (detours.by_arc + by_slot[slots ^ 1] < room) & kept[slots >> 1])

    def restricted(self, kept: Bools, kept_arcs: Bools) -> "Diagram | None":
        """An edge with one option left is settled. Each of its arcs is its source's only one, so is contracted."""
        choices = np.bincount(self.edge[kept], minlength=self.edge_count)[self.edge]
        if not choices.all():
            return None
        last, free = kept & (choices == 1), kept & (choices > 1)
        arcs = self.arcs[:, kept_arcs]
        stays, merged = free[arcs[2] >> 1], np.arange(self.state_count)
        merged[arcs[0, ~stays]] = arcs[1, ~stays]
        while not np.array_equal(further := merged[merged], merged):
            merged = further
        if not free.any() and merged[START] != END:
            return None
        source, target, slot = arcs[:, stays]
        target, used = merged[target], np.zeros(self.state_count, dtype=bool)
        used[source] = used[target] = True
        used[[merged[START], END]] = False
        number = np.cumsum(used) + 1
        state_count, number[[merged[START], END]] = int(number[-1]) + 1, (START, END)
        slot = 2 * (np.cumsum(free) - 1)[slot >> 1] + (slot & 1)
        return replace(
            self,
            arcs=np.array([number[source], number[target], slot], dtype=np.uint32),
            state_count=state_count,
            settled=self.amounts(last),
            constant=self.constant + float(self.cost[last].sum()),
            **{
                name: getattr(self, name)[free]
                for name in ("edge", "owner", "amount", "cost", "multiplier", "probability")
            },
        )


def new_detours(diagram: Diagram) -> Detours:
    from_start, to_end = np.empty((2, diagram.state_count))
    price, by_slot = np.empty((2, 2 * len(diagram.edge)))
    return Detours(from_start, to_end, price, by_slot, np.empty(diagram.size))
