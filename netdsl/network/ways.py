"""Shortest ways over arcs that may be parallel, have length 0, or be closed by a length of inf."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netdsl.arrays import Floats, Ints


def distances(tail: Ints, head: Ints, lengths: Floats, node_count: int, sources: Ints | int) -> Floats:
    """By (source, node), or by node for a single source."""
    arcs = np.flatnonzero(lengths < np.inf)
    arcs = arcs[np.argsort(lengths[arcs], kind="stable")]
    pairs, first = np.unique(tail[arcs] * node_count + head[arcs], return_index=True)
    starts = np.searchsorted(pairs, np.arange(node_count + 1) * node_count)
    parts = lengths[arcs[first]], (pairs % node_count).astype(np.int32), starts.astype(np.int32)
    return np.asarray(dijkstra(csr_array(parts, shape=(node_count, node_count)), indices=sources))
