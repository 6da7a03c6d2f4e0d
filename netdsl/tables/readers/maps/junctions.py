"""Where lines meet, by their coordinates alone."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints

_NEAR_IN_DEGREES = 1e-7  # about a centimetre
_NEAR_IN_EXTENTS = 1e-7  # of the drawing's size, where the unit is not known


class Junctions(NamedTuple):
    ends: Ints  # by (line, end): a node's number. The given points come first, then the others as they appear
    node_count: int
    pieces: int  # of the network
    touching: list[int]  # the lines with a loose end on an inner point of another line


def junctions(lines: list[Floats], points: Floats, in_degrees: bool) -> Junctions:
    from scipy.spatial import KDTree

    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    near = _NEAR_IN_DEGREES if in_degrees else _NEAR_IN_EXTENTS * np.ptp(ends, axis=0).max()
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    spots, spot_of = np.unique(np.concatenate([points[placed], ends]), axis=0, return_inverse=True)
    group = _components(len(spots), KDTree(spots).query_pairs(near, output_type="ndarray"))[spot_of.ravel()]
    node_of = dict(zip(group[: len(placed)].tolist()[::-1], placed.tolist()[::-1]))
    unused = len(points) - len(node_of)
    nodes = np.array([node_of.setdefault(each, len(node_of) + unused) for each in group[len(placed) :].tolist()])
    count, pairs = len(node_of) + unused, nodes.reshape(-1, 2)
    inner = np.concatenate([line[1:-1] for line in lines])
    owner = np.repeat(np.arange(len(lines)), [max(len(line) - 2, 0) for line in lines])
    distance, nearest = KDTree(inner).query(ends, distance_upper_bound=near or np.finfo(float).tiny)
    touching = {
        end // 2
        for end in np.flatnonzero(np.isfinite(distance)).tolist()
        if nodes[end] not in pairs[owner[nearest[end]]]
    }
    return Junctions(pairs, count, len(np.unique(_components(count, pairs)[nodes])), sorted(touching))


def _components(count: int, pairs: Ints) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]
