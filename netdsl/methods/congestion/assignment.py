"""`Assignment`: one flow's bushes, which go on from where they stand when the curves or the demand change."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.methods.congestion.kernels.records import Bushes, Curves, Labels, Pairs, Roads, Traffic
from netdsl.methods.congestion.kit import Kit
from netdsl.methods.kernels import side_by_side
from netdsl.network.bundles import Bundles
from netdsl.network.model import Flow

_SWEEP_STEPS = 10.0  # between two rounds, for each origin and arc
_LEAST_SWEEP_STEPS = 20_000.0
_AHEAD = 0.1  # of the wanted gap: the sweeps go no further
_CAUTION = 0.8  # of the gap that would just do, to second order
_PATIENCE = 200  # rounds that may pass without a smaller gap
_SHARED_FROM = 20_000  # origins times arcs, for each thread
_ROUND_SECONDS, _SECONDS_PER_ARC, _SECONDS_PER_STEP = 5e-5, 4e-8, 6e-9


class Assignment:
    def __init__(self, flow: Flow, bundles: Bundles, kit: Kit) -> None:
        self._flow, self._bundles, self._kit = flow, bundles, kit
        network, count = flow.network, len(bundles)
        nodes, arcs = network.node_count, network.arc_count
        ends = network.arc_tail, network.arc_head
        lists = [part for end in ends for part in _by_node(end, nodes)]
        self.roads = Roads(*(array.astype(np.uint32) for array in (*ends, *lists)))
        sizes, listed = np.zeros(count, dtype=np.int64), np.zeros((count, arcs), dtype=np.uint32)
        origins, permitted = bundles.origin.astype(np.int64), np.ascontiguousarray(bundles.permitted())
        self.bushes = Bushes(origins, np.zeros((count, nodes)), permitted, sizes, listed, np.zeros((count, arcs)))
        room = max(count * arcs // 4, 4 * arcs) + 1  # pairs beyond it are shifted once in a round
        steps = np.zeros((2, 8 * room + 2 * nodes + 2), dtype=np.uint32)
        self._pairs = Pairs(np.zeros(room, dtype=np.uint32), np.zeros((room, 3), dtype=np.uint32), *steps)
        self._labels: list[Labels] = []
        self._demand: Floats = np.zeros(0)
        self._least = np.zeros(count)
        self.traffic = Traffic(*np.zeros((3, arcs)))
        self.gap = math.inf  # relative; inf if a trip has no route
        self.total = self.fastest = 0.0  # the cost of the loads, and of all trips on their cheapest routes
        self.steepness = 0.0  # the sum of `load^2 * slope`

    def solve(
        self, curves: Curves, demand: Floats, finest: float, most: float = math.inf, enough: float = math.inf
    ) -> None:
        """To the `finest` gap, until it falls no more, for so many rounds, or until the total is clearly `enough`."""
        kernels, bushes, traffic = self._kit.kernels, self.bushes, self.traffic
        if demand is not self._demand and not np.array_equal(demand, self._demand):
            bushes.demand[:], bushes.size[:], self._demand = self._bundles.by_node(demand), 0, demand
        kernels.gather(bushes, curves, traffic)
        is_planted = bool(bushes.size.any())
        work = _ROUND_SECONDS + _SECONDS_PER_ARC * bushes.arcs.size
        self.gap, smallest, count, improved = math.inf, math.inf, 0, 0
        while True:
            self._kit.meter.add(work)
            least = self._for_all(kernels.tend, count > 0 or is_planted)
            self.total, self.steepness = kernels.gather(bushes, curves, traffic)
            if least == math.inf:
                self.gap = self.fastest = math.inf
                return
            gap, wanted = self._gap_to(least), max(finest, self._gap_to_show(enough))  # within the bushes
            if count and gap < smallest:
                smallest, improved = gap, count
            if (is_over := count >= most or count > improved + _PATIENCE) or gap <= wanted:
                self.fastest = self._for_all(kernels.fastest)
                self.gap = self._gap_to(self.fastest)
                if is_over or self.gap <= wanted:
                    return
            budget = max(_SWEEP_STEPS * bushes.arcs.size, _LEAST_SWEEP_STEPS)
            arguments = self.roads, bushes, curves, traffic, self._labels[0], self._pairs
            steps, count = kernels.shift(*arguments, budget, _AHEAD * wanted * self.total), count + 1
            self._kit.meter.add(_SECONDS_PER_STEP * steps)

    @property
    def is_cut_off(self) -> bool:
        """Whether a trip has no route."""
        return self.fastest == math.inf

    def _gap_to(self, least: float) -> float:
        return abs(self.total - least) / self.total if self.total > 0 else 0.0

    def _gap_to_show(self, enough: float) -> float:
        """At a gap `g`, the true total is about `sqrt(2 * g * total * steepness)` below this one at most."""
        if self.total <= enough or not self.steepness > 0:
            return 0.0
        excess = self.total - enough
        return _CAUTION * (excess / self.total) * (excess / self.steepness) / 2

    def _for_all(self, kernel: Callable[..., None], *more: bool) -> float:
        """The origins do not depend on each other here, so the result is the same for any number of threads."""
        bushes, count = self.bushes, len(self._least)
        threads = max(min(self._kit.threads(), bushes.arcs.size // _SHARED_FROM, count), 1)
        while len(self._labels) < threads:
            self._labels.append(_labels(bushes.demand.shape[1], bushes.arcs.shape[1]))

        def share(thread: int) -> None:
            first, last = count * thread // threads, count * (thread + 1) // threads
            kernel(self.roads, bushes, self.traffic.cost, self._labels[thread], first, last, *more, self._least)

        side_by_side(share, range(threads))
        return float(self._least.sum())

    def amounts(self, by_commodity: bool) -> csr_array:
        """By (commodity, arc); or each bundle's in the row of its first commodity."""
        bushes, goods, empty = self.bushes, self._bundles.goods, np.zeros(0, dtype=int)
        parts: list[tuple[Floats, Ints, Ints]] = [(np.zeros(0), empty, empty)]
        for bush, members in enumerate(self._bundles.members):
            table = bushes.flow[bush, None, : bushes.size[bush]]
            if by_commodity:
                table, ends = np.zeros((len(members), table.size)), goods.destination[members].astype(np.int64)
                self._kit.kernels.split(self.roads, bushes, self._labels[0], bush, ends, table)
                table *= self._demand[members, None]
            row, position = np.nonzero(table)
            parts.append((table[row, position], members[row], bushes.arcs[bush, position].astype(int)))
        amount, commodity, arc = map(np.concatenate, zip(*parts))
        return csr_array((amount, (commodity, arc)), shape=self._flow.shape)


def _by_node(end: Ints, count: int) -> tuple[Ints, Ints]:
    return np.append(0, np.cumsum(np.bincount(end, minlength=count))), np.argsort(end, kind="stable")


def _labels(nodes: int, arcs: int) -> Labels:
    (near, far, through), (near_by, far_by, waiting) = np.zeros((3, nodes)), np.zeros((3, nodes), dtype=np.int64)
    return Labels(near, far, near_by, far_by, through, np.zeros(nodes + 1, np.uint32), waiting, np.full(arcs, -1.0))
