"""Wong's dual ascent on the directed cuts between a root and its terminals, smallest cut first."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.uncapacitated.graph import Graph, node_count
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, pop, reach

_LEAD = 1.2  # a terminal keeps its turn until its cut is this much larger than the next one's


class CutDual(NamedTuple):
    """Any tree costs at least `bound` plus the reduced costs of its arcs."""

    reduced: Floats  # by arc
    bound: Floats  # one entry
    active: Bools  # by node: the root, and the terminals that no other active node reaches at no reduced cost
    weight: Floats  # by node: a factor on the size of its cut, which varies the order
    unqueued: Ints  # one entry: the nodes from here on have yet to be queued
    mark: Ints  # by node
    stamp: Ints  # one entry
    inside: Ints  # the nodes behind the current cut
    cut: Ints  # its arcs
    kept_arcs: Ints  # the raised cuts one after another, as far as there is room; each ends with -1
    kept_count: Ints  # one entry


def new_cut_dual(graph: Graph, cost: Floats, terminals: Ints, weight: Floats, room: int = 0) -> CutDual:
    nodes = node_count(graph)
    active = np.zeros(nodes, dtype=bool)
    active[terminals] = True
    counters = (np.zeros(size, dtype=np.int64) for size in (1, nodes, 1, nodes, len(cost), room, 1))
    return CutDual(cost.copy(), np.zeros(1), active, weight, *counters)


@inner
def _keep(dual: CutDual, size: int) -> None:
    start = dual.kept_count[0]
    if start + size < len(dual.kept_arcs):
        for at in range(size):
            dual.kept_arcs[start + at] = dual.cut[at]
        dual.kept_arcs[start + size], dual.kept_count[0] = -1, start + size + 1


@inner
def _take_turn(graph: Graph, dual: CutDual, queue: Frontier, terminal: int) -> None:
    """Raise the terminal's cut again and again, until it meets an active node or it is another's turn."""
    dual.stamp[0] += 1
    stamp, mark, cut, reduced = dual.stamp[0], dual.mark, dual.cut, dual.reduced
    dual.inside[0], mark[terminal] = terminal, stamp
    done, count, size = 0, 1, signed(0)
    while True:
        while done < count:
            node = dual.inside[done]
            done += 1
            if dual.active[node] and node != terminal:
                dual.active[terminal] = False
                return
            queue.work[0] += graph.first_in[node + 1] - graph.first_in[node] + 2
            for at in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.entering[at]
                tail = graph.tail[arc]
                if mark[tail] != stamp:
                    if reduced[arc] > 0:
                        cut[size] = arc
                        size += 1
                    else:
                        dual.inside[count], mark[tail] = tail, stamp
                        count += 1
        listed, size, step = size, signed(0), np.inf
        for at in range(listed):
            arc = cut[at]
            if mark[graph.tail[arc]] != stamp:
                cut[size], step = arc, min(step, reduced[arc])
                size += 1
        queue.work[0] += listed + 4
        if queue.heap_size[0] and size * dual.weight[terminal] > _LEAD * queue.distance[queue.heap[0]]:
            reach(queue, terminal, size * dual.weight[terminal], signed(-1))
            return
        dual.bound[0] += step
        if size == 0:
            return
        _keep(dual, size)
        for at in range(size):
            arc = cut[at]
            reduced[arc] -= step
            tail = graph.tail[arc]
            if reduced[arc] <= 0 and mark[tail] != stamp:
                dual.inside[count], mark[tail] = tail, stamp
                count += 1


@kernel
def raise_cuts(graph: Graph, dual: CutDual, queue: Frontier, root: int, work: int) -> bool:
    """Go on for about this much work. True at the end, with a bound of inf if a terminal is out of reach."""
    for node in range(dual.unqueued[0], len(dual.active)):
        if dual.active[node] and node != root:
            reach(queue, node, dual.weight[node] * (graph.first_in[node + 1] - graph.first_in[node]), signed(-1))
    dual.unqueued[0] = len(dual.active)
    until = queue.work[0] + work
    while queue.work[0] < until and queue.heap_size[0]:
        _take_turn(graph, dual, queue, pop(queue))
    return bool(queue.heap_size[0] == 0)
