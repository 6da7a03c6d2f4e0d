"""A first bound and a first design from shortest paths alone, so that neither waits for a compiler."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.problem import Problem
from netdsl.network.model import rows_of
from netdsl.network.solution import Solution


class _Graph:
    """Keeps parallel arcs apart, which a sparse matrix built from coordinates would add up."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._order = problem, np.lexsort((problem.head, problem.tail))
        tail, head, count = problem.tail[self._order], problem.head[self._order], problem.node_count
        self._pairs, self._starts = np.unique(tail * count + head, return_index=True)
        first = np.searchsorted(tail[self._starts], np.arange(count + 1))
        positions = head[self._starts].astype(np.int32), first.astype(np.int32)
        self._matrix = csr_array((np.ones(len(self._pairs)), *positions), shape=(count, count))
        self._ends = np.append(self._starts[1:], len(tail))

    def grow(self, lengths: Floats, origin: int) -> Floats:
        """The distances from the origin. `path` then follows this tree."""
        self._lengths = lengths[self._order]
        self._matrix.data = np.minimum.reduceat(self._lengths, self._starts)
        distances, self._before = dijkstra(self._matrix, indices=origin, return_predecessors=True)
        return distances

    def path(self, node: int) -> Ints:
        arcs = []
        while (before := int(self._before[node])) >= 0:
            pair = self._pairs.searchsorted(before * self._problem.node_count + node)
            start, end = self._starts[pair], self._ends[pair]
            arcs.append(self._order[start + self._lengths[start:end].argmin()])
            node = before
        return np.array(arcs, dtype=int)


def groups(problem: Problem) -> Iterator[Ints]:
    """Runs of commodities that one tree of shortest paths serves."""
    everyone = np.arange(len(problem.demand))
    alike = len(problem.cost) == len(problem.limit) == 1
    return iter(np.split(everyone, np.flatnonzero(np.diff(problem.origin)) + 1 if alike else everyone[1:]))


def _lengths(problem: Problem, members: Ints, charges: Floats) -> Floats:
    usable = (rows_of(problem.limit, members[:1])[0] > 0) & problem.upper[problem.arc_edge]
    return np.where(usable, rows_of(problem.cost, members[:1])[0] + charges[problem.arc_edge], np.inf)


def spread_charges(problem: Problem) -> Floats:
    """Each fixed cost over its edge's capacity: the least that a unit pays towards it."""
    return np.maximum(problem.fixed, 0) * ~problem.lower / np.where(problem.capacity > 0, problem.capacity, 1.0)


def shortest_potentials(problem: Problem, charges: Floats, stop: Callable[[], bool]) -> Floats:
    """By (node, commodity): the distance from the origin, but no more than the destination's."""
    graph, potentials = _Graph(problem), np.zeros((problem.node_count, len(problem.demand)))
    for members in groups(problem):
        if stop():
            break
        distances = graph.grow(_lengths(problem, members, charges), problem.origin[members[0]])
        distances = np.minimum(distances, distances[np.isfinite(distances)].max())
        potentials[:, members] = np.minimum(distances[:, None], distances[problem.destination[members]])
    return potentials


def greedy_solution(problem: Problem, fixed: Floats, stop: Callable[[], bool]) -> Solution | None:
    """Origin by origin, fill shortest paths. A closed edge counts its `fixed` cost over a likely load."""
    graph, room, design = _Graph(problem), problem.capacity.copy(), problem.lower.copy()
    likely = np.minimum(problem.capacity, max(problem.demand.sum() / problem.node_count, problem.demand.mean()))
    charges = np.maximum(fixed, 0) / np.where(likely > 0, likely, 1.0)
    pieces: list[tuple[int, float, Ints]] = []
    for members in groups(problem):
        lengths, grown = _lengths(problem, members, charges * ~design), False
        for k in members.tolist():
            left, own = problem.demand[k], problem.edge_limit[min(k, len(problem.limit) - 1)].copy()
            while left > 0:
                arcs = graph.path(problem.destination[k]) if grown else np.zeros(0, dtype=int)
                edges = problem.arc_edge[arcs]
                if not len(arcs) or (amount := min(left, room[edges].min(), own[edges].min())) <= 0:
                    free = np.where((np.minimum(room, own) > 0)[problem.arc_edge], lengths, np.inf)
                    if stop() or np.isinf(graph.grow(free, problem.origin[k])[problem.destination[k]]):
                        return None
                    grown = True
                    continue
                room[edges] -= amount
                own[edges] -= amount
                design[edges], left = True, left - amount
                pieces.append((k, amount, arcs))
    return _solution(problem, design | (problem.upper & (problem.fixed < 0)), pieces)


def _solution(problem: Problem, design: Bools, pieces: list[tuple[int, float, Ints]]) -> Solution:
    commodity, amount, arcs = zip(*pieces)
    counts = list(map(len, arcs))
    return problem.solution(design, np.repeat(commodity, counts), np.concatenate(arcs), np.repeat(amount, counts))
