"""Graph routines on a chosen subset of a grid's edges."""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.disjoint_sets import DisjointSets

_DENSE_NODES = 250  # up to here NumPy has all distances before SciPy's graph routines are imported


def components(size: int, tail: Ints, head: Ints) -> Ints:
    """For each node, the first node of its component."""
    forest = DisjointSets(size)
    for one, other in zip(tail.tolist(), head.tolist()):
        forest.join(one, other)
    return np.array([forest.find(node) for node in range(size)], dtype=int)


def neighbours(size: int, tail: Ints, head: Ints, edges: Ints) -> list[list[tuple[int, int]]]:
    """For each node, its (neighbour, edge) pairs."""
    found: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for edge, one, other in zip(edges.tolist(), tail[edges].tolist(), head[edges].tolist()):
        found[one].append((other, edge))
        found[other].append((one, edge))
    return found


def blocks(size: int, tail: Ints, head: Ints, present: Bools) -> Ints:
    """A label for each edge, shared by the edges of one biconnected block. Bridges, loops and absent edges are alone.

    Two edges share a block exactly if a chain of a spanning forest's fundamental cycles joins them.
    """
    around, above, depth = neighbours(size, tail, head, np.flatnonzero(present)), [(-1, -1)] * size, [-1] * size
    for root in range(size):
        if depth[root] < 0:
            depth[root], queue = 0, [root]
            for node in queue:
                for other, edge in around[node]:
                    if depth[other] < 0:
                        depth[other], above[other] = depth[node] + 1, (node, edge)
                        queue.append(other)
    forest = DisjointSets(len(tail))
    for edge in np.flatnonzero(present).tolist():
        one, other = int(tail[edge]), int(head[edge])
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            one, passed = above[one]
            forest.join(edge, passed)
    return np.array([forest.find(edge) for edge in range(len(tail))], dtype=int)


def distances(size: int, tail: Ints, head: Ints, length: Floats, among: Ints) -> Floats:
    """Shortest distances between the given nodes, over undirected edges."""
    if size <= _DENSE_NODES:
        table = np.where(np.eye(size, dtype=bool), 0.0, np.inf)
        np.minimum.at(table, (np.concatenate([tail, head]), np.concatenate([head, tail])), np.tile(length, 2))
        for via in np.unique(np.concatenate([tail, head])):
            np.minimum(table, table[:, via, None] + table[via], out=table)
        return table[np.ix_(among, among)]
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    order = np.argsort(length)
    shortest = order[np.unique(tail[order] * size + head[order], return_index=True)[1]]
    places = tail[shortest].astype(np.int32), head[shortest].astype(np.int32)
    graph = csr_array((length[shortest] + 1e-300, places), shape=(size, size))
    chunks = np.array_split(among, len(among) // 256 + 1)
    return np.vstack([dijkstra(graph, directed=False, indices=chunk)[:, among] for chunk in chunks])
