"""The steps of simulated annealing over designs: small moves, and the judgement of any move."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.kernels.routing import PRICE, REACTION, Labels, Routes, react, trace, trim
from netdsl.methods.followers.problem import Graph
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

DRAWS = 12  # random numbers for each step
_MOST_CLOSURES = DRAWS - 6


class Landscape(NamedTuple):
    cost: Floats
    fixed: Floats
    opening: Floats  # by switch, 0 or more: what a new path pays for opening it
    state: Ints
    droppable: Bools
    noise: Floats  # factors on the arcs' costs, twice as many as there are arcs
    first_entry: Ints  # the side rows by column: the switches, then each traveller's arcs
    entry_row: Ints
    entry_value: Floats
    most: Floats


class Walk(NamedTuple):
    design: Ints
    best: Ints  # the cheapest design met that keeps the side rows
    score: Floats  # the design's cost and violation, and the cost of `best`
    routes: Ints  # the design's, as in `Routes`
    sizes: Ints
    trial: Ints
    allowed: Ints  # the switches that the move at hand may open
    marked: Bools
    weight: Floats
    load: Floats


@inner
def pave(graph: Graph, land: Landscape, walk: Walk, k: int, draw: float, labels: Labels, routes: Routes) -> None:
    """Open in the trial design the path that the leader would like best for `k`, give or take some noise."""
    switch, offset = graph.switch[graph.view_of[k]], int(draw * len(walk.weight))
    for arc in range(len(walk.weight)):
        toll = land.opening[switch[arc]] if walk.trial[switch[arc]] == CLOSED else 0.0
        walk.weight[arc] = (land.cost[k, arc] + toll) * land.noise[offset + arc]
    trace(graph, k, walk.allowed, walk.weight, PRICE, labels, routes)
    for i in range(routes.size[k]):
        walk.trial[switch[routes.arcs[k, i]]] = OPEN


@inner
def violation(graph: Graph, land: Landscape, design: Ints, routes: Routes, load: Floats) -> float:
    if len(load) == 0:
        return 0.0
    for row in range(len(load)):
        load[row] = -land.most[row]
    for k in range(-1, len(routes.size)):
        for i in range(len(design) if k < 0 else routes.size[k]):
            column = i if k < 0 else len(design) + k * land.cost.shape[1] + routes.arcs[k, i]
            if k >= 0 or design[i] == OPEN:
                for entry in range(land.first_entry[column], land.first_entry[column + 1]):
                    load[land.entry_row[entry]] += land.entry_value[entry]
    total = 0.0
    for row in range(len(load)):
        total += max(load[row], 0.0)
    return total


@kernel
def nudge(graph: Graph, land: Landscape, walk: Walk, draw: Floats, labels: Labels, routes: Routes) -> bool:
    """Make the trial design by one of three moves. False if it is the current one.

    Flip a switch; or give a traveller a cheap path and close what lures it away; or the same, after banning a switch
    of its present route.
    """
    trial, allowed, marked, state = walk.trial, walk.allowed, walk.marked, land.state
    for s in range(len(trial)):
        trial[s], allowed[s], marked[s] = walk.design[s], OPEN, state[s] != FREE
    k = int(draw[1] * len(land.cost))
    switch, s = graph.switch[graph.view_of[k]], int(draw[2] * len(trial))
    if 0.1 <= draw[0] < 0.6:
        s = switch[walk.routes[k, int(draw[2] * walk.sizes[k])]]
    if draw[0] < 0.6 and state[s] == FREE:
        trial[s] = allowed[s] = OPEN - trial[s]
    if draw[0] >= 0.3:
        pave(graph, land, walk, k, draw[3], labels, routes)
        for i in range(routes.size[k]):
            marked[switch[routes.arcs[k, i]]] = True
        for closure in range(int(draw[4] * 2 * _MOST_CLOSURES)):
            trace(graph, k, trial, land.cost[k], REACTION, labels, routes)
            size, lure = routes.size[k], -1
            for i in range(size):
                s = switch[routes.arcs[k, (i + int(draw[6 + closure % _MOST_CLOSURES] * size)) % size]]
                lure = lure if marked[s] else s
            if lure < 0:
                break
            trial[lure] = allowed[lure] = CLOSED
    differs = False
    for s in range(len(trial)):
        differs |= trial[s] != walk.design[s]
    return differs


@kernel
def judge(
    graph: Graph, land: Landscape, walk: Walk, draw: Floats, heat: float, penalty: float, labels: Labels, routes: Routes
) -> None:
    """Connect whoever the trial design cuts off, and move to it if the rule of Metropolis says so."""
    trial, score, total = walk.trial, walk.score, np.inf
    for attempt in range(2):
        for k in range(len(land.cost) if attempt else 0):
            if routes.size[k] == 0:
                pave(graph, land, walk, k, draw[3], labels, routes)
        total = react(graph, land.cost, trial, labels, routes, walk.marked)
        if total < np.inf:
            break
    total += trim(trial, walk.marked, land.droppable, land.fixed)
    excess = violation(graph, land, trial, routes, walk.load)
    is_best = excess == 0 and total < score[2]
    if is_best or total - score[0] + penalty * (excess - score[1]) < -heat * np.log(draw[5]):
        score[0], score[1], score[2] = total, excess, total if is_best else score[2]
        for s in range(len(trial)):
            walk.design[s], walk.best[s] = trial[s], trial[s] if is_best else walk.best[s]
        for k in range(len(land.cost)):
            walk.sizes[k] = routes.size[k]
            for i in range(routes.size[k]):
                walk.routes[k, i] = routes.arcs[k, i]
