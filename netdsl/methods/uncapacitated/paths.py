"""Shortest paths by SciPy, which needs no kernel."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netdsl.arrays import Floats, Ints
from netdsl.methods.uncapacitated.graph import Graph, node_count

_LABELS_AT_ONCE = 2_000_000  # origins times nodes in one call


class Paths:
    """Over the arcs of finite length, and of parallel ones the shortest."""

    def __init__(self, graph: Graph, length: Floats) -> None:
        self._graph, self._size = graph, node_count(graph)
        arcs = np.flatnonzero(np.isfinite(length))
        pair = graph.tail[arcs] * self._size + graph.head[arcs]
        if np.any(pair[1:] == pair[:-1]):
            order = np.lexsort((length[arcs], pair))
            pair, first = np.unique(pair[order], return_index=True)
            arcs = arcs[order[first]]
        self._arcs, self._pair = arcs, pair
        first_out = np.searchsorted(graph.tail[arcs], np.arange(self._size + 1)).astype(np.int32)
        self.matrix = csr_array((length[arcs], graph.head[arcs].astype(np.int32), first_out), (self._size,) * 2)

    def arcs_between(self, tail: Ints, head: Ints) -> Ints:
        return self._arcs[np.searchsorted(self._pair, tail.astype(np.int64) * self._size + head)]

    def distance_from(self, nodes: Ints) -> Floats:
        """From the nearest of them."""
        return np.asarray(dijkstra(self.matrix, indices=nodes, min_only=True))

    def distance_to(self, nodes: Ints) -> Floats:
        return np.asarray(dijkstra(self.matrix.T, indices=nodes, min_only=True))

    def routes(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints] | None:
        """A pair's place and an arc, for each arc of each route; None if some pair has no route.

        The routes from one origin form a tree.
        """
        origins, group = np.unique(origin, return_inverse=True)
        found, batch = [(group[:0], group[:0])], max(_LABELS_AT_ONCE // self._size, 1)
        for start in range(0, len(origins), batch):
            before = dijkstra(self.matrix, indices=origins[start : start + batch], return_predecessors=True)[1]
            pair = np.flatnonzero((group >= start) & (group < start + batch))
            node = destination[pair]
            while len(pair):
                if (previous := before[group[pair] - start, node]).min() < 0:
                    return None
                found.append((pair, self.arcs_between(previous, node)))
                going = previous != origin[pair]
                pair, node = pair[going], previous[going]
        pairs, arcs = zip(*found)
        return np.concatenate(pairs), np.concatenate(arcs)
