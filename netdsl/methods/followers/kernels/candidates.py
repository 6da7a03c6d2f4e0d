"""Each traveller's cheapest paths among those that it could still take at a node of the tree.

Opening more edges only adds shortcuts. So a path can become a route only if it is a shortest one in the network made
of itself and the open edges, that is, if between any two of its nodes it is no longer than the open edges' distance.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.graph import FAR, Graph
from netdsl.methods.followers.kernels.distances import Distances, undercuts
from netdsl.methods.followers.kernels.records import record
from netdsl.methods.followers.kernels.routing import LENGTH, REACTION, WEIGHT, Labels, label_nodes
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.row_table import Resources
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

_FINITE = 1e308  # a ceiling that cuts off only barred arcs
_TIE_BREAK = 1e-12  # of the least cost
_PREFIX = record(
    node=np.uint32,
    arc=np.uint32,
    parent=np.uint32,
    length=np.int64,
    longest=np.int64,  # the most that a whole path with this start may measure
    cost=float,
    used=float,  # of the traveller's resource
)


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


class Listing(NamedTuple):
    """Where A* works. It grows a tree of prefixes from an origin, with a heap of the leaves."""

    found: Candidates
    distances: Distances  # over the open edges
    placed: Bools  # by traveller: those whose routes no path may undercut; empty if there never are any
    resources: Resources
    tie_break: Floats  # by view: a cost by length, too small to matter, so that of equal paths short ones come first
    allowance: Floats  # by traveller: how much of its resource it may use
    prefixes: np.ndarray
    heap: Ints
    heap_key: Floats
    by_cost: Labels  # these three say what the rest of the way takes at least
    by_length: Labels
    by_use: Labels

    @staticmethod
    def of(problem: Problem, resources: Resources, paths: int, prefixes_per_node: int) -> "Listing":
        size = prefixes_per_node * problem.node_count + problem.cost.shape[1]
        costs = np.append(problem.cost, problem.slack_cost * problem.highest_levels)
        scale = costs[costs > 0].min() if (costs > 0).any() else 1e-9
        return Listing(
            Candidates.of(problem, paths),
            Distances.of(problem),
            np.zeros(0, dtype=bool),
            resources,
            _TIE_BREAK * scale / np.maximum(problem.graph.length.sum(axis=1, dtype=float), 1),
            np.full(len(problem.cost), np.inf),
            np.zeros(size, _PREFIX),
            np.zeros(size, np.uint32),
            np.zeros(size),
            *(Labels.of(problem) for _ in range(3)),
        )


@inner
def list_paths(graph: Graph, k: int, cost: Floats, state: Ints, ceiling: float, listing: Listing) -> int:
    """List the paths of `k` by A*, up to a cost of `ceiling`. Returns the number of prefixes made."""
    found, prefixes, heap, key = listing.found, listing.prefixes, listing.heap, listing.heap_key
    between, placed, allowance = listing.distances.between, listing.placed, listing.allowance[k]
    g, destination, use, is_limited = (
        graph.view_of[k],
        graph.destination[k],
        listing.resources.use[k],
        allowance < np.inf,
    )
    label_nodes(graph, k, state, cost, WEIGHT, listing.by_cost)
    label_nodes(graph, k, state, cost, LENGTH, listing.by_length)
    if is_limited:
        label_nodes(graph, k, state, use, WEIGHT, listing.by_use)
    to_pay, to_go, to_use = listing.by_cost.weight, listing.by_length.distance, listing.by_use.weight
    root, origin = prefixes[0], graph.origin[k]
    root.node, root.length, root.longest, root.cost, root.used = origin, 0, between[g, origin, destination], 0.0, 0.0
    heap[0], key[0], ceiling = 0, to_pay[origin], min(ceiling, _FINITE)
    made, waiting, count = 1, 1 if to_go[origin] < FAR else 0, 0
    while waiting and count < found.cost.shape[1] - 1 and made <= len(prefixes) - len(cost):
        last = heap[0]
        tip, waiting = prefixes[last], waiting - 1
        _sink(heap, key, waiting)
        if tip.node == destination or (len(placed) and last):
            found.size[k, count], found.cost[k, count] = _spell_out(prefixes, last, found.arcs[k, count]), tip.cost
            if len(placed) and undercuts(graph, g, found.arcs[k, count], found.size[k, count], between, placed):
                continue
            if tip.node == destination:
                count += 1
                continue
        for arc in range(graph.first_leaving[g, tip.node], graph.first_leaving[g, tip.node + 1]):
            head, reached = graph.head[g, arc], tip.length + graph.length[g, arc]
            estimate = tip.cost + cost[arc] + to_pay[head]
            if state[graph.switch[g, arc]] == CLOSED or estimate > ceiling:
                continue
            used = tip.used + use[arc] if is_limited else 0.0
            fits, i = reached + to_go[head] <= tip.longest and not used + to_use[head] > allowance, last
            while fits:
                fits = prefixes[i].node != head and reached - prefixes[i].length <= between[g, prefixes[i].node, head]
                if i == 0:
                    break
                i = prefixes[i].parent
            if fits:
                new, place = prefixes[made], waiting
                new.node, new.arc, new.parent, new.length = head, arc, last, reached
                new.longest = min(tip.longest, reached + between[g, head, destination])
                new.cost, new.used = tip.cost + cost[arc], used
                estimate += listing.tie_break[g] * (reached + to_go[head])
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


@kernel
def list_candidates(graph: Graph, cost: Floats, state: Ints, ceiling: Floats, listing: Listing) -> int:
    """List every traveller's paths. Returns the number of prefixes made, or -1 if one has no path."""
    work = 0
    for k in range(len(cost)):
        work += list_paths(graph, k, cost[k], state, ceiling[k], listing)
        if listing.found.listed[k] == 0:
            return -1
    return work


@inner
def _spell_out(prefixes: np.ndarray, last: int, arcs: Ints) -> int:
    """Write down a prefix's arcs, and return their number."""
    size, i = 0, last
    while i:
        size, i = size + 1, prefixes[i].parent
    for place in range(size - 1, -1, -1):
        arcs[place], last = prefixes[last].arc, prefixes[last].parent
    return size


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
def drop_cheaper_ties(graph: Graph, cost: Floats, design: Ints, labels: Labels, found: Candidates) -> bool:
    """A pessimistic traveller never takes a path that already ties with a dearer one. False if one has none left.

    `design` holds the open switches. A path's own are marked in it for a moment.
    """
    for k in range(len(cost)):
        if not graph.pessimistic[k]:
            continue
        kept, switch = 0, graph.switch[graph.view_of[k]]
        for p in range(found.listed[k]):
            size, own = found.size[k, p], 0.0
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] |= FREE
                own += cost[k, found.arcs[k, p, i]]
            if size:
                label_nodes(graph, k, design, cost[k], REACTION, labels)
            for i in range(size):
                design[switch[found.arcs[k, p, i]]] &= OPEN
                found.arcs[k, kept, i] = found.arcs[k, p, i]
            found.size[k, kept], found.cost[k, kept] = size, found.cost[k, p]
            kept += size == 0 or -labels.weight[graph.origin[k]] <= own * (1 + 2e-9)
        found.listed[k] = kept
        if kept == 0:
            return False
    return True
