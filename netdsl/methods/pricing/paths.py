"""Lists the paths that some tolls make a commodity's choice: Bui, Gendron and Carvalho's bilevel-feasible paths.

Such a path is a sequence of tolled arcs, joined by shortest toll-free ways. It is on the list if no way that leaves
out some of those arcs is as cheap before tolls. That holds for each of its beginnings too, so they grow arc by arc.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.methods.pricing.problem import Problem

MOST_PATHS_OF_ONE = 16_000
MOST_COMMODITIES = 250
_MOST_LABELS = 5_000_000  # of a beginning and a node, at once
_LABELS_IN_A_SECOND, _STEP_SECONDS = 5e7, 3e-4
_NOISE, _TIE = 1e-11, 1e-9  # of a length


@dataclass(frozen=True, eq=False)
class Paths:
    """Of one commodity, by rising `waived`."""

    commodity: int
    cost: Floats  # with all tolls at their least
    waived: Floats  # the part of the length that the leader does not earn
    tolls: csr_array  # by (path, toll)


def list_paths(problem: Problem, room: int) -> Generator[float, None, tuple[list[Paths], float]]:
    """Lists of so many paths at most, and the most that the commodities without one can bring. Yields its work."""
    found, unlisted = list[Paths](), 0.0
    for k in np.argsort(-problem.most_revenue, kind="stable").tolist():
        has_room = len(found) < MOST_COMMODITIES
        own = (yield from _paths_of(problem, k, min(room, MOST_PATHS_OF_ONE))) if has_room else None
        if own is None:
            unlisted += problem.most_revenue[k]
        elif own.tolls.nnz:
            found.append(own)
            room -= len(own.cost)
    return found, unlisted


def _paths_of(problem: Problem, k: int, most: int) -> Generator[float, None, Paths | None]:
    """None if there are more than `most`."""
    roads = problem.roads
    origin, destination = roads.origin[k : k + 1], roads.destination[k : k + 1]
    arcs = np.flatnonzero((problem.toll >= 0) & (roads.view == roads.view_of[k]))
    nodes, place = np.unique([*roads.tail[arcs], *roads.head[arcs], *origin, *destination], return_inverse=True)
    if len(nodes) * roads.node_count > _MOST_LABELS:
        return None
    tail, head, at, (end,) = np.split(place, np.cumsum([len(arcs), len(arcs), 1]))
    free = roads.distances(np.where(problem.toll < 0, roads.length, np.inf), nodes)[:, nodes]
    onward = roads.distances(roads.length, destination, backward=True)[0, roads.head[arcs]]
    # A tie goes to the path with fewer tolls, unless the other earns something even at the least tolls.
    margin = 1 + (_NOISE if problem.earned.max() > 0 else -_NOISE)
    longest = problem.longest[k] * (1 + _TIE)
    cost, taken, shortcut = np.zeros(1), np.zeros((1, 0), dtype=int), np.full((1, len(nodes)), np.inf)
    ended: list[tuple[Floats, Ints]] = []
    while len(at):
        own = cost[:, None] + free[at]
        is_best = (own <= margin * shortcut) & (own <= longest)
        ended.append((own[is_best[:, end], end], taken[is_best[:, end]]))
        shortcut, beyond = np.minimum(own, shortcut), own[:, tail] + roads.length[arcs]
        grows = is_best[:, tail] & (beyond <= margin * shortcut[:, head]) & (beyond + onward <= longest)
        grows &= beyond + onward <= margin * shortcut[:, end, None]
        parent, arc = np.nonzero(grows)
        is_new = (problem.toll[arcs[arc], None] != problem.toll[taken[parent]]).all(axis=1)
        parent, arc, most = parent[is_new], arc[is_new], most - len(ended[-1][0])
        if most < 0 or len(arc) * len(nodes) > _MOST_LABELS:
            return None
        at, cost, shortcut = head[arc], beyond[parent, arc], shortcut[parent]
        taken = np.column_stack([taken[parent], arcs[arc]])
        yield _STEP_SECONDS + own.size / _LABELS_IN_A_SECOND
    return _in_order(problem, k, ended)


def _in_order(problem: Problem, k: int, ended: list[tuple[Floats, Ints]]) -> Paths:
    cost = np.concatenate([costs for costs, _ in ended])
    waived = cost - np.concatenate([problem.earned[taken].sum(axis=1) for _, taken in ended])
    starts = np.cumsum([0, *(taken.shape[1] for _, taken in ended for _ in taken)])
    tolls = problem.toll[np.concatenate([taken.ravel() for _, taken in ended])]
    order = np.argsort(waived, kind="stable")
    matrix = csr_array((np.ones(len(tolls)), tolls, starts), shape=(len(cost), len(problem.most)))
    return Paths(k, cost[order], waived[order], matrix[order].sorted_indices())
