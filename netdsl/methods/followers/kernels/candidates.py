"""Each traveller's cheapest paths among those that it could still take at a node of the tree.

Opening more edges only adds shortcuts. So a path can become a route only if it is a shortest one in the network made
of itself and the open edges, that is, if between any two of its nodes it is no longer than the open edges' distance.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.compile import inner, kernel
from netdsl.methods.followers.kernels.routing import LENGTH, PRICE, REACTION, Labels, settle
from netdsl.methods.followers.problem import FAR, Graph, Problem
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN

MOST_PATHS = 48


class Distances(NamedTuple):
    """Over the switches that are OPEN in `included`."""

    included: Ints
    between: Ints  # by (view, from, to)
    reverse: Ints  # by (view, to, from)

    @staticmethod
    def of(problem: Problem) -> "Distances":
        shape = len(problem.graph.tail), problem.node_count, problem.node_count
        # No state includes 3, so the first update starts afresh.
        return Distances(np.full(len(problem.switches), 3, np.int8), np.zeros(shape, np.int64), np.zeros(shape, np.int64))


class Candidates(NamedTuple):
    """By (traveller, path), cheapest first. A last one without arcs stands for all that are not listed."""

    count: Ints
    arcs: Ints
    size: Ints
    cost: Floats

    @staticmethod
    def of(problem: Problem) -> "Candidates":
        shape = len(problem.travellers), MOST_PATHS + 1
        arcs = np.zeros((*shape, problem.node_count), np.uint32)
        return Candidates(np.zeros(shape[0], np.int64), arcs, np.zeros(shape, np.int64), np.zeros(shape))


class Prefixes(NamedTuple):
    """The tree of partial paths that A* grows from an origin, and the heap of its leaves."""

    node: Ints
    arc: Ints
    parent: Ints
    length: Ints
    longest: Ints  # the most that a whole path with this start may measure
    cost: Floats
    heap: Ints
    heap_key: Floats

    @staticmethod
    def of(problem: Problem) -> "Prefixes":
        size = 300 * problem.node_count + problem.cost.shape[1]
        kinds = np.uint32, np.uint32, np.uint32, np.int64, np.int64, float, np.uint32, float
        return Prefixes(*(np.zeros(size, dtype=kind) for kind in kinds))


@kernel
def update_distances(graph: Graph, state: Ints, distances: Distances) -> None:
    """Add the newly opened arcs one at a time, starting afresh if an included one is no longer open."""
    included, between, reverse = distances
    nodes, afresh = between.shape[1], False
    for switch in range(len(state)):
        afresh |= included[switch] != CLOSED and included[switch] != state[switch]
    for g in range(len(between)):
        for i in range(nodes if afresh else 0):
            for j in range(nodes):
                between[g, i, j] = 0 if i == j else FAR
        for arc in range(graph.first_leaving[g, nodes]):
            tail, head, switch = graph.tail[g, arc], graph.head[g, arc], graph.switch[g, arc]
            if state[switch] == OPEN and (afresh or included[switch] == CLOSED):
                for i in range(nodes):
                    reached = between[g, i, tail] + graph.length[g, arc]
                    if reached < between[g, i, head]:
                        for j in range(nodes):
                            between[g, i, j] = min(between[g, i, j], reached + between[g, head, j])
        for i in range(nodes):
            for j in range(nodes):
                reverse[g, j, i] = between[g, i, j]
    for switch in range(len(state)):
        included[switch] = OPEN if state[switch] == OPEN else CLOSED


@kernel
def list_candidates(
    graph: Graph,
    cost: Floats,
    state: Ints,
    ceiling: Floats,
    wanted: int,
    distances: Distances,
    by_price: Labels,
    by_length: Labels,
    prefixes: Prefixes,
    found: Candidates,
) -> int:
    """List up to `wanted` paths for each traveller by A*, ignoring those that cost more than its `ceiling`.

    Returns the number of partial paths made, as a measure of work, or -1 if a traveller has no path.
    """
    node, arc_to, parent, length, longest, paid, heap, key = prefixes
    between, to_pay, to_go, work = distances.between, by_price.price, by_length.distance, 0
    for k in range(len(cost)):
        g, destination = graph.view_of[k], graph.destination[k]
        settle(graph, k, state, cost[k], PRICE, by_price)
        settle(graph, k, state, cost[k], LENGTH, by_length)
        node[0], length[0], paid[0], heap[0] = graph.origin[k], 0, 0.0, 0
        longest[0], key[0] = between[g, node[0], destination], to_pay[node[0]]
        made, waiting, count = 1, 1 if to_go[node[0]] < FAR else 0, 0
        while waiting and count < wanted and made + cost.shape[1] <= len(node):
            last = heap[0]
            waiting -= 1
            _sink(heap, key, waiting)
            if node[last] == destination:
                size, i = 0, last
                while i:
                    size, i = size + 1, parent[i]
                found.size[k, count], found.cost[k, count], i = size, paid[last], last
                while i:
                    size -= 1
                    found.arcs[k, count, size], i = arc_to[i], parent[i]
                count += 1
                continue
            for arc in range(graph.first_leaving[g, node[last]], graph.first_leaving[g, node[last] + 1]):
                head, reached = graph.head[g, arc], length[last] + graph.length[g, arc]
                estimate = paid[last] + cost[k, arc] + to_pay[head]
                if state[graph.switch[g, arc]] == CLOSED or estimate > ceiling[k] or to_go[head] >= FAR:
                    continue
                fits, i = reached + to_go[head] <= longest[last], last
                while fits:
                    fits = node[i] != head and reached - length[i] <= between[g, node[i], head]
                    if i == 0:
                        break
                    i = parent[i]
                if fits:
                    node[made], arc_to[made], parent[made], length[made] = head, arc, last, reached
                    longest[made] = min(longest[last], reached + between[g, head, destination])
                    paid[made], place = paid[last] + cost[k, arc], waiting
                    while place and key[(place - 1) >> 1] >= estimate:
                        heap[place], key[place] = heap[(place - 1) >> 1], key[(place - 1) >> 1]
                        place = (place - 1) >> 1
                    heap[place], key[place] = made, estimate
                    made, waiting = made + 1, waiting + 1
        if waiting:
            found.size[k, count], found.cost[k, count] = 0, key[0]
            count += 1
        if count == 0:
            return -1
        found.count[k] = count
        work += made
    return work


@inner
def _sink(heap: Ints, key: Floats, size: int) -> None:
    """Move the entry at `size` into the place of the top one."""
    place, child = 0, 1
    while child < size:
        if child + 1 < size and key[child + 1] < key[child]:
            child += 1
        if key[child] >= key[size]:
            break
        heap[place], key[place] = heap[child], key[child]
        place, child = child, 2 * child + 1
    heap[place], key[place] = heap[size], key[size]


@kernel
def drop_kind_ties(graph: Graph, cost: Floats, distances: Distances, labels: Labels, found: Candidates) -> bool:
    """A pessimistic traveller never takes a path that already ties with a dearer one. False if one has none left."""
    design = distances.included
    for k in range(len(cost)):
        if not graph.pessimistic[k]:
            continue
        kept, switch = 0, graph.switch[graph.view_of[k]]
        for p in range(found.count[k]):
            size = found.size[k, p]
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] |= FREE
            if size:
                settle(graph, k, design, cost[k], REACTION, labels)
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] &= OPEN
                found.arcs[k, kept, i] = found.arcs[k, p, i]
            found.size[k, kept], found.cost[k, kept] = size, found.cost[k, p]
            kept += size == 0 or -labels.price[graph.origin[k]] <= found.cost[k, p] * (1 + 2e-9)
        found.count[k] = kept
        if kept == 0:
            return False
    return True
