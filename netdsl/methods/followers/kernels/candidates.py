"""Each traveller's cheapest paths among those that it could still take at a node of the tree.

Opening more edges only adds shortcuts. So a path can become a route only if it is a shortest one in the network made
of itself and the open edges, that is, if between any two of its nodes it is no longer than the open edges' distance.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.kernels.distances import undercuts
from netdsl.methods.followers.kernels.routing import LENGTH, PRICE, REACTION, Labels, settle
from netdsl.methods.followers.problem import FAR, Graph, Problem
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel


class Candidates(NamedTuple):
    """By (traveller, path), cheapest first. A last one without arcs stands for all that are not listed."""

    listed: Ints  # by traveller: how many
    arcs: Ints
    size: Ints
    cost: Floats

    @staticmethod
    def of(problem: Problem, most: int) -> "Candidates":
        shape = len(problem.travellers), most + 1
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
    to_pay: Floats  # these two by node: the least cost and the least length to the destination
    to_go: Ints

    @staticmethod
    def of(problem: Problem) -> "Prefixes":
        size = 300 * problem.node_count + problem.cost.shape[1]
        kinds = np.uint32, np.uint32, np.uint32, np.int64, np.int64, float, np.uint32, float
        arrays = [np.zeros(size, dtype=kind) for kind in kinds]
        arrays += [np.zeros(problem.node_count, dtype=kind) for kind in (float, np.int64)]
        return Prefixes(*arrays)


@inner
def list_paths(
    graph: Graph,
    k: int,
    cost: Floats,
    state: Ints,
    ceiling: float,
    wanted: int,
    budget: int,
    between: Ints,
    placed: Bools,
    prefixes: Prefixes,
    found: Candidates,
) -> int:
    """List up to `wanted` paths of `k` by A*, ignoring those that cost more than `ceiling` or undercut a placed route.

    Returns the number of partial paths made, which exceeds `budget` by one node's arcs at most.
    """
    node, arc_to, parent, length, longest, paid, heap, key, to_pay, to_go = prefixes
    g, destination = graph.view_of[k], graph.destination[k]
    node[0], length[0], paid[0], heap[0] = graph.origin[k], 0, 0.0, 0
    longest[0], key[0] = between[g, node[0], destination], to_pay[node[0]]
    made, waiting, count = 1, 1 if to_go[node[0]] < FAR else 0, 0
    while waiting and count < wanted and made <= budget:
        last = heap[0]
        waiting -= 1
        _sink(heap, key, waiting)
        if node[last] == destination or (len(placed) and last):
            size, i = 0, last
            while i:
                size, i = size + 1, parent[i]
            found.size[k, count], found.cost[k, count], i = size, paid[last], last
            while i:
                size -= 1
                found.arcs[k, count, size], i = arc_to[i], parent[i]
            if len(placed) and undercuts(graph, g, found.arcs[k, count], found.size[k, count], between, placed):
                continue
            if node[last] == destination:
                count += 1
                continue
        for arc in range(graph.first_leaving[g, node[last]], graph.first_leaving[g, node[last] + 1]):
            head, reached = graph.head[g, arc], length[last] + graph.length[g, arc]
            estimate = paid[last] + cost[arc] + to_pay[head]
            if state[graph.switch[g, arc]] == CLOSED or estimate > ceiling or to_go[head] >= FAR:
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
                paid[made], place = paid[last] + cost[arc], waiting
                while place and key[(place - 1) >> 1] >= estimate:
                    heap[place], key[place] = heap[(place - 1) >> 1], key[(place - 1) >> 1]
                    place = (place - 1) >> 1
                heap[place], key[place] = made, estimate
                made, waiting = made + 1, waiting + 1
    if waiting:
        found.size[k, count], found.cost[k, count] = 0, key[0]
        count += 1
    found.listed[k] = count
    return made


@inner
def look_ahead(graph: Graph, k: int, cost: Floats, state: Ints, labels: Labels, prefixes: Prefixes) -> None:
    """What A* needs to know of the way that is left."""
    settle(graph, k, state, cost, PRICE, labels)
    for node in range(len(prefixes.to_pay)):
        prefixes.to_pay[node] = labels.price[node]
    settle(graph, k, state, cost, LENGTH, labels)
    for node in range(len(prefixes.to_go)):
        prefixes.to_go[node] = labels.distance[node]


@kernel
def list_candidates(
    graph: Graph,
    cost: Floats,
    state: Ints,
    ceiling: Floats,
    between: Ints,
    labels: Labels,
    prefixes: Prefixes,
    found: Candidates,
) -> int:
    """List every traveller's paths. Returns the number of partial paths made, or -1 if one has no path."""
    work, budget, nobody = 0, len(prefixes.node) - cost.shape[1], graph.pessimistic[:0]
    wanted = found.cost.shape[1] - 1
    for k in range(len(cost)):
        look_ahead(graph, k, cost[k], state, labels, prefixes)
        work += list_paths(graph, k, cost[k], state, ceiling[k], wanted, budget, between, nobody, prefixes, found)
        if found.listed[k] == 0:
            return -1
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
def drop_kind_ties(graph: Graph, cost: Floats, design: Ints, labels: Labels, found: Candidates) -> bool:
    """A pessimistic traveller never takes a path that already ties with a dearer one. False if one has none left.

    `design` holds the open switches. A path's own are marked in it for a moment.
    """
    for k in range(len(cost)):
        if not graph.pessimistic[k]:
            continue
        kept, switch = 0, graph.switch[graph.view_of[k]]
        for p in range(found.listed[k]):
            size, price = found.size[k, p], 0.0
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] |= FREE
                price += cost[k, found.arcs[k, p, i]]
            if size:
                settle(graph, k, design, cost[k], REACTION, labels)
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] &= OPEN
                found.arcs[k, kept, i] = found.arcs[k, p, i]
            found.size[k, kept], found.cost[k, kept] = size, found.cost[k, p]
            kept += size == 0 or -labels.price[graph.origin[k]] <= price * (1 + 2e-9)
        found.listed[k] = kept
        if kept == 0:
            return False
    return True
