"""Rows by which one open switch asks for another, as where a road that is open to gas must be open to fuel."""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Ints
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.rows import Rows
from netdsl.methods.followers.slacks import Slacks
from netdsl.methods.followers.switches import FREE

_MOST_PER_SWITCH = 20  # implications, on average; beyond it they stay ordinary rows


def with_implications(graph: Graph, rows: Rows, slacks: Slacks, state: Ints) -> tuple[Graph, Bools]:
    """The graph with all that such rows imply, and which rows they are."""
    matrix, count = rows.on_switches, len(state)
    row = np.flatnonzero((np.diff(matrix.indptr) == 2) & (np.diff(rows.on_arcs.indptr) == 0))
    entry = matrix.indptr[row][:, None] + np.arange(2)
    entry = np.take_along_axis(entry, np.argsort(matrix.data[entry], axis=1), axis=1)
    (low, high), (implied, cause), most = matrix.data[entry].T, matrix.indices[entry].T, rows.most[row]
    fits = (high > most) & (most >= np.maximum(low + high, 0)) & (slacks.upper[rows.slack[row]] == 0)
    fits &= (state[implied] == FREE) & (state[cause] == FREE)
    is_implication, known = np.zeros(len(rows), dtype=bool), 0
    reach = csr_array((np.ones(fits.sum(), dtype=bool), (cause[fits], implied[fits])), shape=(count, count))
    while known < reach.nnz <= _MOST_PER_SWITCH * count:
        known, reach = reach.nnz, csr_array(reach + reach @ reach)
    if not 0 < reach.nnz <= _MOST_PER_SWITCH * count:
        return graph, is_implication
    is_implication[row[fits]] = True
    pairs = np.ascontiguousarray(np.column_stack(reach.nonzero()), dtype=graph.implications.dtype)
    return graph._replace(implications=pairs, contained=_contained(graph, pairs, count)), is_implication


def _contained(graph: Graph, pairs: Ints, count: int) -> Bools:
    alike: dict[bytes, list[int]] = {}
    for view in range(len(graph.tail)):
        alike.setdefault(np.stack([graph.tail[view], graph.head[view], graph.length[view]]).tobytes(), []).append(view)
    contained, codes = graph.contained.copy(), pairs.astype(np.int64) @ [count, 1]
    for views in alike.values():
        for view in views:
            mine, theirs = graph.switch[view].astype(np.int64), graph.switch[views]
            is_implied = (mine == theirs) | (theirs == count - 1) | np.isin(mine * count + theirs, codes)
            contained[view, views] = is_implied.all(axis=1)
    return contained
