"""The big-M of each line: how far the angles at its ends need to spread while it has no circuit in service.

Take any solution. Its islands' angles are free up to a constant, so join them by a forest of idle lines and shift
them until each of those has equal angles at its ends (`settled_angles`). Then the ends of any other idle line are
joined by a simple path, on which each line spreads by at most its width. So the *longest* such path is a valid M.
The *shortest* path is valid only over lines that can never be removed. Both combine: a path enters each component of
permanent lines once, and crosses it the shortest way.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.disjoint_sets import DisjointSets
from netdsl.network.graph import Network
from netdsl.strategies.grids.topology import blocks, components, distances, neighbours

_STEPS = 30_000  # for all searches of longest paths in one grid; beyond them a spanning tree bounds the path


def idle_spreads(network: Network, least: Ints, most: Ints, width: Floats) -> Floats:
    """By edge, 0 where it is always or never in service. `width` bounds an edge's spread while it is in service."""
    spread, optional = np.zeros(network.edge_count), (least == 0) & (most > 0)
    if not optional.any():
        return spread
    block = blocks(network.node_count, network.tail, network.head, most > 0)
    for label in np.unique(block[optional]):
        edges = np.flatnonzero(block == label)
        if len(edges) > 1:
            nodes, ends = np.unique([network.tail[edges], network.head[edges]], return_inverse=True)
            tail, head = ends.reshape(2, -1)
            paths = _Paths(len(nodes), tail, head, width[edges], (least[edges] > 0) & np.isfinite(width[edges]))
            steps = _STEPS // int(optional.sum())
            spread[edges[optional[edges]]] = [paths.longest(e, steps) for e in np.flatnonzero(optional[edges]).tolist()]
    return spread


class _Paths:
    """One biconnected block, seen as components of permanent lines and the links between them."""

    def __init__(self, size: int, tail: Ints, head: Ints, width: Floats, permanent: Bools) -> None:
        ports = np.unique([tail[~permanent], head[~permanent]])
        part = components(size, tail[permanent], head[permanent])[ports]
        self.tail, self.head = np.searchsorted(ports, tail).tolist(), np.searchsorted(ports, head).tolist()
        self.part, self.width = part.tolist(), width.tolist()
        self.across = distances(size, tail[permanent], head[permanent], width[permanent], ports)
        self.exits: dict[int, list[tuple[int, int, int]]] = {label: [] for label in self.part}
        links = [e for e in np.flatnonzero(~permanent).tolist() if self.part[self.tail[e]] != self.part[self.head[e]]]
        for e in links:
            self.exits[self.part[self.tail[e]]].append((e, self.tail[e], self.head[e]))
            self.exits[self.part[self.head[e]]].append((e, self.head[e], self.tail[e]))
        self.ceiling = self._ceiling(size, part, links)

    def _ceiling(self, size: int, part: Ints, links: list[int]) -> float:
        """A path crosses each component once. Its links are a forest, and at most two of them meet a component."""
        crossings = sum(self.across[np.ix_(part == label, part == label)].max() for label in self.exits)
        forest, tree = DisjointSets(size), 0.0
        for e in sorted(links, key=lambda e: -self.width[e]):
            if forest.join(self.part[self.tail[e]], self.part[self.head[e]]):
                tree += self.width[e]
        halves = 0.0
        for exits in self.exits.values():
            widest = {self.part[far]: self.width[e] for e, _, far in sorted(exits, key=lambda x: self.width[x[0]])}
            halves += sum(sorted(widest.values())[-2:]) / 2
        return float(crossings + min(tree, halves))

    def longest(self, edge: int, steps: int) -> float:
        """A bound on the longest path between the edge's ends that does not use it."""
        start, goal, part = self.tail[edge], self.head[edge], self.part
        best, stack = 0.0, [(start, 0.0, 1 << part[start])]
        while stack:
            node, length, visited = stack.pop()
            if part[node] == part[goal]:
                best = max(best, length + self.across[node, goal])
                continue
            if (steps := steps - 1) < 0:
                return self.ceiling
            for link, near, far in self.exits[part[node]]:
                if link != edge and not visited >> part[far] & 1:
                    stack.append((far, length + self.across[node, near] + self.width[link], visited | 1 << part[far]))
        return float(best)


def settled_angles(network: Network, count: Floats, possible: Bools, drop: Floats) -> Floats:
    """Angles that keep within `idle_spreads`, given each serving edge's drop. The first node of a component is at 0."""
    forest, serving = DisjointSets(network.node_count), count > 0
    order = np.concatenate([np.flatnonzero(serving), np.flatnonzero(possible & ~serving)]).tolist()
    tail, head, fall = network.tail.tolist(), network.head.tolist(), np.where(serving, drop, 0.0).tolist()
    tree = np.array([e for e in order if forest.join(tail[e], head[e])], dtype=int)
    around = neighbours(network.node_count, network.tail, network.head, tree)
    angles = np.zeros(network.node_count)
    queue = [(node, -1) for node in range(network.node_count) if forest.find(node) == node]
    for node, came_by in queue:
        for other, e in around[node]:
            if e != came_by:
                angles[other] = angles[node] + (fall[e] if other == tail[e] else -fall[e])
                queue.append((other, e))
    return angles
