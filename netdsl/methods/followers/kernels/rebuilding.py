"""The main move of the annealing: lay all routes anew, one at a time, so that none spoils another."""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.kernels.annealing import Landscape, Walk
from netdsl.methods.followers.kernels.candidates import Candidates, Prefixes, list_paths, look_ahead
from netdsl.methods.followers.kernels.distances import Distances, undercuts, update_distances
from netdsl.methods.followers.kernels.routing import Labels
from netdsl.methods.followers.problem import Graph
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

_PREFIXES_PER_NODE = 20


@kernel
def rebuild(
    graph: Graph,
    land: Landscape,
    walk: Walk,
    draw: Floats,
    order: Ints,
    is_evicted: Bools,
    placed: Bools,
    labels: Labels,
    distances: Distances,
    prefixes: Prefixes,
    found: Candidates,
) -> bool:
    """Make the trial design. False if it is the current one.

    Often a switch is banned, and often one traveller goes first and takes the path that the leader likes best. Then, in
    `order`, each keeps its route unless it is evicted, is no longer shortest or would undercut one that is placed. The
    rest take their cheapest path that does neither.
    """
    trial, allowed, between, count = walk.trial, walk.allowed, distances.between, len(order)
    leader = int(draw[1] * count)
    banned = graph.switch[graph.view_of[leader], walk.routes[leader, int(draw[2] * walk.sizes[leader])]]
    for s in range(len(trial)):
        trial[s], allowed[s] = CLOSED if land.droppable[s] else walk.design[s], OPEN
    if draw[4] < 0.5 and land.state[banned] == FREE:
        allowed[banned] = trial[banned] = CLOSED
    for k in range(count):
        placed[k] = False
    budget, offset, is_stale = _PREFIXES_PER_NODE * between.shape[1], int(draw[3] * len(walk.weight)), True
    for turn in range(-1 if draw[0] < 0.85 else 0, 2 * count):
        k = leader if turn < 0 else order[turn % count]
        if placed[k]:
            continue
        if is_stale:
            update_distances(graph, trial, distances)
        g, path, size, is_stale = graph.view_of[k], walk.routes[k], walk.sizes[k], False
        if turn < 0 or turn >= count:
            for arc in range(len(walk.weight)):
                toll = land.opening[graph.switch[g, arc]] if trial[graph.switch[g, arc]] == CLOSED else 0.0
                walk.weight[arc] = (land.cost[k, arc] + toll) * (land.noise[offset + arc] if turn < 0 else 1.0)
            look_ahead(graph, k, walk.weight, allowed, labels, prefixes)
            list_paths(graph, k, walk.weight, allowed, np.inf, np.int64(1), budget, between, placed, prefixes, found)
            path, size = found.arcs[k, 0], found.size[k, 0] if found.listed[k] else 0
        elif is_evicted[k] or not _still_fits(graph, g, path, size, allowed, trial, between, placed):
            continue
        placed[k] = size > 0
        for i in range(size):
            is_stale |= trial[graph.switch[g, path[i]]] == CLOSED
            trial[graph.switch[g, path[i]]] = OPEN
    differs = False
    for s in range(len(trial)):
        differs |= trial[s] != walk.design[s]
    return differs


@inner
def _still_fits(
    graph: Graph, g: int, path: Ints, size: int, allowed: Ints, trial: Ints, between: Ints, placed: Bools
) -> bool:
    opens = False
    for i in range(size):
        opens |= trial[graph.switch[g, path[i]]] == CLOSED
        length = 0
        for j in range(i, size):
            length += graph.length[g, path[j]]
            if length > between[g, graph.tail[g, path[i]], graph.head[g, path[j]]]:
                return False
        if allowed[graph.switch[g, path[i]]] == CLOSED:
            return False
    return not (opens and undercuts(graph, g, path, size, between, placed))
