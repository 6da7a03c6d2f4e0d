"""Finds the directed cuts between a root and its terminals that a fractional tree crosses less than once."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.uncapacitated.graph import Graph, node_count

_UNIT = 1_000_000  # SciPy's maximum flow takes whole capacities
_VIOLATION = 1e-3  # that a cut must have
_MOST_CUTS = 200  # for one root in one round


def broken_cuts(graph: Graph, root: int, terminals: Ints, values: Floats, stop: Callable[[], bool]) -> Iterator[Ints]:
    """The arcs of each cut, as near to its terminal as can be. If there is any, one is found before `stop`."""
    nodes, capacity = node_count(graph), np.round(np.clip(values, 0, 1) * _UNIT).astype(np.int32)

    def matrix(arcs: Bools) -> csr_array:
        ends = graph.tail[arcs].astype(np.int32), graph.head[arcs].astype(np.int32)
        return csr_array((capacity[arcs], ends), shape=(nodes, nodes))

    is_full = capacity >= _UNIT - 1
    support, full = matrix(capacity > 0), matrix(is_full).astype(float)
    is_settled, found = _reached(full, root), 0  # a terminal that hangs from another by whole arcs shares its fate
    for terminal in terminals[np.argsort(np.isin(terminals, graph.head[is_full]), kind="stable")].tolist():
        if is_settled[terminal]:
            continue
        if found >= _MOST_CUTS or stop():
            return
        is_settled |= _reached(full, terminal)
        flow = maximum_flow(support, root, terminal)
        if flow.flow_value < _UNIT * (1 - _VIOLATION):
            behind = _reached(((support - flow.flow) > 0).T, terminal)
            found += 1
            yield np.flatnonzero(behind[graph.head] & ~behind[graph.tail])


def _reached(arcs: csr_array, node: int) -> Bools:
    reached = np.zeros(arcs.shape[0], dtype=bool)
    reached[breadth_first_order(arcs, node, return_predecessors=False)] = True
    return reached
