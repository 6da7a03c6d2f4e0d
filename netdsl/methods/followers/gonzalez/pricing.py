"""A commodity's cheapest path under reduced costs, which may be negative."""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.strategies.flows.columns import FlowColumns


class Pricing:
    def __init__(self, x: FlowColumns, k: int) -> None:
        assert x.flow.commodities is not None
        self._network, self._columns, self._arcs = x.flow.network, x.columns[k], np.flatnonzero(x.columns[k] >= 0)
        self._origin, self._destination = int(x.flow.commodities.origin[k]), int(x.flow.commodities.destination[k])

    def cheapest(self, reduced: Floats) -> Ints | None:
        """The columns of its arcs, or None if there is no path."""
        if not len(self._arcs):
            return None
        costs = reduced[self._columns]
        is_signed = costs[self._arcs].min() < -1e-12 * np.abs(costs[self._arcs]).max()
        arcs = self._cheapest_flow(costs) if is_signed else self._shortest_path(np.maximum(costs, 0))
        return None if arcs is None else np.sort(self._columns[arcs])

    def _shortest_path(self, costs: Floats) -> Ints | None:
        from scipy.sparse.csgraph import dijkstra

        network, count = self._network, self._network.node_count
        by_cost = self._arcs[np.argsort(costs[self._arcs], kind="stable")]
        pairs, first = np.unique(network.arc_tail[by_cost] * count + network.arc_head[by_cost], return_index=True)
        arcs = by_cost[first]  # of parallel ones, the cheapest
        graph = csr_array((costs[arcs], np.divmod(pairs, count)), shape=(count, count))
        before = dijkstra(graph, indices=self._origin, return_predecessors=True)[1].tolist()
        if before[node := self._destination] < 0:
            return None
        path = []
        while node != self._origin:
            path.append(before[node] * count + node)
            node = before[node]
        return arcs[np.searchsorted(pairs, path)]

    def _cheapest_flow(self, costs: Floats) -> Ints | None:
        """With cycles that pay, the best simple path is NP-hard. A path with cycles, each arc used once, is a bound."""
        from scipy.optimize import linprog

        network, arcs = self._network, self._arcs
        places = np.append(network.arc_tail[arcs], network.arc_head[arcs]), np.tile(np.arange(len(arcs)), 2)
        incidence = csr_array((np.repeat([1.0, -1.0], len(arcs)), places), shape=(network.node_count, len(arcs)))
        balance = np.zeros(network.node_count)
        balance[[self._origin, self._destination]] = 1, -1
        scaled = costs[arcs] / np.abs(costs[arcs]).max() * 1e3
        found = linprog(scaled, A_eq=incidence, b_eq=balance, bounds=(0, 1), method="highs-ds")
        return None if found.status == 2 else arcs[found.x > 0.5]
