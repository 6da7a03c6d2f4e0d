"""Finds commodities that take a route which their follower would not, and the cycle cuts that forbid it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.network.reach import path_within
from netdsl.strategies.followers.router import Router
from netdsl.strategies.lowering import Lowering

CYCLE_LATEX = (
    r"\sum_{a \in p} (1 - x^k_a) + \sum_{e \in p' \setminus p} (1 - y_e) \ge 1"
    r" \quad \forall k \in K,\ p' \text{ preferred to } p \text{ between the same nodes}"
)


@dataclass(frozen=True)
class Detour:
    """Two paths between the same nodes, as arcs: the follower never takes `taken` while `preferred` is open."""

    commodity: int
    taken: list[int]
    preferred: list[int]


class Detours:
    def __init__(self, lowering: Lowering, router: Router) -> None:
        self.router, self.x = router, lowering.flows[router.flow.name]
        self.opened = lowering.opened[router.flow.name]

    @property
    def columns(self) -> Ints:
        return np.unique(np.concatenate([self.x.used.column, self.opened.column]))

    def whole_routes(self, point: Floats) -> Iterator[Detour]:
        """For each commodity that the rounded point routes wrongly, its route and the follower's."""
        router, network = self.router, self.router.network
        is_open = (self.opened.at(point) > 0.5)[network.arc_edge].tolist()
        for k in router.commodities:
            columns = self.x.columns[k]
            used = np.flatnonzero((columns >= 0) & (point[columns] > 0.5)) if len(point) else columns[:0]
            taken = path_within(network, used, int(router.goods.origin[k]), int(router.goods.destination[k]))
            preferred = taken and router.route(k, is_open)
            if taken and preferred and self._is_refused(detour := Detour(k, taken, preferred), 5e-10):
                yield detour

    def cycles(self, point: Floats) -> Iterator[Detour]:
        return (cycle for detour in self.whole_routes(point) for cycle in self.cycles_of(detour))

    def cycles_of(self, detour: Detour) -> Iterator[Detour]:
        """Cut both paths at the nodes that they pass in the same order, and keep the pieces that are detours."""
        heads = self.router.heads
        position = {heads[arc]: i + 1 for i, arc in enumerate(detour.preferred)}
        start = other_start = 0
        for end, arc in enumerate(detour.taken, 1):
            if (other_end := position.get(heads[arc], 0)) > other_start:
                piece = Detour(detour.commodity, detour.taken[start:end], detour.preferred[other_start:other_end])
                if self._is_refused(piece, 1e-13):
                    yield piece
                start, other_start = end, other_end

    def excess(self, detour: Detour) -> int:
        """How much longer the path taken is, in whole units."""
        whole = self.router.views[detour.commodity].whole
        return sum(whole[arc] for arc in detour.taken) - sum(whole[arc] for arc in detour.preferred)

    def _is_refused(self, detour: Detour, tolerance: float) -> bool:
        if (excess := self.excess(detour)) or not self.router.follower.pessimistic:
            return excess > 0
        costs = self.router.costs(detour.commodity)
        taken = costs[detour.taken]
        return bool(costs[detour.preferred].sum() > taken.sum() + tolerance * np.abs(taken).sum())

    def unused(self, detour: Detour) -> Linear:
        """For each arc of the path taken, 1 if the commodity does not use it."""
        return 1.0 - Linear.of_columns(self.x.columns[detour.commodity, detour.taken])

    def closed(self, detour: Detour) -> Linear:
        """The number of closed edges on the preferred path. Those of the path taken are open anyway."""
        edge = self.router.network.arc_edge
        return (1.0 - self.opened[np.setdiff1d(edge[detour.preferred], edge[detour.taken])]).sum()

    def cycle_cut(self, detour: Detour) -> Linear:
        """A part of the follower's route is also its choice between that part's ends, or swapping it would pay."""
        return 1.0 - self.unused(detour).sum() - self.closed(detour)

    def separate_cycles(self, point: Floats) -> Linear | None:
        return violated([self.cycle_cut(cycle) for cycle in self.cycles(point)], point)


def violated(cuts: list[Linear], point: Floats) -> Linear | None:
    stacked = Linear.stack(cuts)
    broken = stacked.at(point) > 1e-6
    return stacked[broken] if broken.any() else None
