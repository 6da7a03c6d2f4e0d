"""What a solution comes to under an equilibrium: loads, times, totals and the gap. Everything is by (copy, arc)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.network.bundles import Bundles, kinds_of
from netdsl.network.graph import Network
from netdsl.network.model import Equilibrium, rows_of
from netdsl.network.solution import Solution
from netdsl.network.timing import integral

_DISTANCES = 4_000_000  # at a time


@dataclass(eq=False)
class EquilibriumState:
    """It evaluates the time as the user wrote it, and finds its own shortest paths."""

    block: Equilibrium
    solution: Solution

    @cached_property
    def loads(self) -> Floats:
        flow, amounts = self.block.flow, self.solution.flows[self.block.flow.name]
        place = np.repeat(flow.copy_of, np.diff(amounts.indptr)) * flow.shape[1] + amounts.indices
        return add_up(place, amounts.data, flow.copy_count * flow.shape[1]).reshape(flow.copy_count, flow.shape[1])

    @cached_property
    def slots(self) -> Ints:
        network = self.block.network
        return np.arange(self.block.copy_count)[:, None] * network.edge_count + network.arc_edge

    @cached_property
    def is_open(self) -> Bools:
        requires = self.block.flow.requires
        return self.slots >= 0 if requires is None else (self.solution.evaluate(requires) > 0.5)[self.slots]

    @cached_property
    def sent(self) -> Floats:
        """By commodity; what rounding leaves of a demand of 0 is 0."""
        flow = self.block.flow
        assert flow.commodities is not None
        sent = flow.commodities.demand if flow.demand is None else self.solution.evaluate(flow.demand)
        return np.where(flow.commodities.routed & (np.abs(sent) > 1e-13 * flow.commodities.demand), sent, 0.0)

    @cached_property
    def _timing(self) -> tuple:
        slots, time = self.slots.ravel(), self.block.time
        return time.formula.take(slots), [self.solution.evaluate(each)[slots] for each in time.inputs]

    def times_at(self, loads: Floats) -> Floats:
        """0 on closed arcs."""
        formula, inputs = self._timing
        return np.where(self.is_open, formula.value(inputs, loads.ravel()).reshape(loads.shape), 0.0)

    @cached_property
    def times(self) -> Floats:
        return self.times_at(self.loads)

    @cached_property
    def totals(self) -> Floats:
        return (self.loads * self.times).sum(axis=1)

    @cached_property
    def potentials(self) -> Floats:
        return integral(self.times_at, self.loads).sum(axis=1)

    @cached_property
    def bundles(self) -> Bundles:
        return Bundles(self.block.flow)

    @cached_property
    def gaps(self) -> Floats:
        distance = np.abs(self.totals - self.fastest)
        return distance / np.where(self.totals > 0, self.totals, 1.0)

    @cached_property
    def fastest(self) -> Floats:
        """By copy, the total if all trips took their fastest routes at these times."""
        flow, bundles, found = self.block.flow, self.bundles, np.zeros(self.block.copy_count)
        copy, demand = flow.copy_of[bundles.first], bundles.by_node(self.sent)
        kind = copy
        for data in (data for data in (flow.allow, flow.through) if len(data) > 1):
            kind = np.unique(kind * len(data) + kinds_of(data[bundles.first]), return_inverse=True)[1]
        order, size = np.argsort(kind, kind="stable"), max(_DISTANCES // max(2 * demand.shape[1], 1), 1)
        for alike in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
            for own in (alike[start : start + size] for start in range(0, len(alike), size)):
                allow, through = (rows_of(data, bundles.first[own[:1]])[0] for data in (flow.allow, flow.through))
                number, network = copy[own[0]], flow.network
                arcs = np.flatnonzero(self.is_open[number] & allow[network.arc_edge])
                distances = _distances(network, arcs, self.times[number], through, bundles.origin[own])
                found[number] += (demand[own] * np.where(demand[own] > 0, distances, 0.0)).sum()
        return found


def _distances(network: Network, arcs: Ints, times: Floats, through: Bools, origins: Ints) -> Floats:
    """A node that may not be crossed is left only from a twin, at which its own trips start."""
    from scipy.sparse.csgraph import dijkstra

    count = network.node_count
    start, size = np.where(through, np.arange(count), count + np.cumsum(~through) - 1), count + int((~through).sum())
    arcs = arcs[np.argsort(times[arcs], kind="stable")]
    pairs, first = np.unique(start[network.arc_tail[arcs]] * size + network.arc_head[arcs], return_index=True)
    graph = csr_array((times[arcs[first]], tuple(end.astype(np.int32) for end in np.divmod(pairs, size))), (size, size))
    return dijkstra(graph, indices=start[origins])[:, :count]
