"""The steps of simulated annealing over designs: small moves, and the acceptance of any move."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.kernels.loads import Loads, evaluate_rows
from netdsl.methods.followers.kernels.records import record
from netdsl.methods.followers.kernels.routing import REACTION, WEIGHT, Routes, Routing, close_unused, find_path, react
from netdsl.methods.followers.row_table import RowTable
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

# A small move's `kind` below the first flips any switch, and below the second closes one on a route. Above the third
# it gives a traveller a cheap path, so the last two overlap.
_FLIP_ANY, _CLOSE_USED, _NEW_PATH = 0.1, 0.6, 0.3
_MOST_CLOSURES = 12  # to keep a traveller on its new path

SCORE = record(cost=float, violation=float, best_cost=float, penalty=float)


class Draw(NamedTuple):
    """A step's random numbers, each from 0 to 1."""

    move: float  # a rebuild or a small move
    kind: float
    traveller: float
    switch: float
    noise: float  # where its factors start
    extent: float  # how much it closes
    place: float  # where it closes and opens again
    swap: float  # whether it opens as many as it closes
    acceptance: float


class Landscape(NamedTuple):
    cost: Floats
    fixed: Floats
    state: Ints
    droppable: Bools
    cleared: Bools  # the switches that a rebuild starts without
    reopened: Bools
    table: RowTable
    guide: Floats  # by (traveller, arc), 0 or more: what a new path pays
    opening: Floats  # by switch, 0 or more: what it pays for opening it
    noise: Floats  # factors on those, twice as many as there are arcs
    free_level: Floats  # by slack: the level up to which it pays nothing
    swaps: float  # the share of the small moves that undo as many closures as they make


class Walk(NamedTuple):
    design: Ints
    routes: Routes
    levels: Floats  # by slack
    score: np.ndarray  # one `SCORE`; the penalty is on a unit of violation
    best: Ints  # the cheapest design met that keeps the side rows
    trial: Ints
    routing: Routing  # these two are the trial's
    loads: Loads
    allowed: Ints  # the switches that the move at hand may open
    weights: Floats  # by arc


@inner
def differs(trial: Ints, design: Ints) -> bool:
    is_different = False
    for switch in range(len(trial)):
        is_different |= trial[switch] != design[switch]
    return is_different


@inner
def close(graph: Graph, walk: Walk, switch: int) -> None:
    """For the rest of the move, with all that imply it."""
    walk.trial[switch] = walk.allowed[switch] = CLOSED
    for i in range(len(graph.implications)):
        if graph.implications[i, 1] == switch:
            walk.trial[graph.implications[i, 0]] = walk.allowed[graph.implications[i, 0]] = CLOSED


@inner
def _open_cheap_path(graph: Graph, land: Landscape, walk: Walk, k: int, draw: Draw) -> None:
    """Open in the trial design the path that the leader would like best for `k`, give or take some noise."""
    switch, offset, routes = graph.switch[graph.view_of[k]], int(draw.noise * len(walk.weights)), walk.routing.routes
    for arc in range(len(walk.weights)):
        opening = land.opening[switch[arc]] if walk.trial[switch[arc]] == CLOSED else 0.0
        walk.weights[arc] = (land.guide[k, arc] + opening) * land.noise[offset + arc]
    find_path(graph, k, walk.allowed, walk.weights, WEIGHT, walk.routing)
    for i in range(routes.size[k]):
        walk.trial[switch[routes.arcs[k, i]]] = OPEN


@inner
def _next_place(place: float) -> float:
    """Another number from 0 to 1, made of this one's later digits."""
    return 7 * place - int(7 * place)


@kernel
def small_move(graph: Graph, land: Landscape, walk: Walk, draw: Draw) -> bool:
    """Make the trial design. False if it is the current one.

    Flip a switch; or give a traveller a cheap path and close what diverts it; or the same, after closing a switch of
    its present route. Where closures count, as many others may be undone.
    """
    trial, allowed, is_kept, routes = walk.trial, walk.allowed, walk.routing.used, walk.routing.routes
    for s in range(len(trial)):
        trial[s], allowed[s], is_kept[s] = walk.design[s], OPEN, land.state[s] != FREE
    k, place = int(draw.traveller * len(land.cost)), draw.place
    switch, s = graph.switch[graph.view_of[k]], int(draw.switch * len(trial))
    if _FLIP_ANY <= draw.kind < _CLOSE_USED:
        s = switch[walk.routes.arcs[k, int(draw.switch * walk.routes.size[k])]]
    if draw.kind < _CLOSE_USED and land.state[s] == FREE:
        if trial[s] == OPEN:
            close(graph, walk, np.int64(s))
        else:
            trial[s] = OPEN
    if draw.kind >= _NEW_PATH:
        _open_cheap_path(graph, land, walk, k, draw)
        for i in range(routes.size[k]):
            is_kept[switch[routes.arcs[k, i]]] = True
        for _ in range(int(draw.extent * _MOST_CLOSURES)):
            find_path(graph, k, trial, land.cost[k], REACTION, walk.routing)
            size, diverting, place = routes.size[k], np.int64(-1), _next_place(place)
            for i in range(size):
                s = switch[routes.arcs[k, (i + int(place * size)) % size]]
                diverting = diverting if is_kept[s] else s
            if diverting < 0:
                break
            close(graph, walk, diverting)
    if draw.swap < land.swaps:
        _undo_closures(land, walk, place)
    return differs(trial, walk.design)


@inner
def _undo_closures(land: Landscape, walk: Walk, place: float) -> None:
    """Open again as many of the older closures that count as the trial design has added, chosen at random."""
    trial, added, older = walk.trial, 0, 0
    for s in range(len(trial)):
        if not land.droppable[s]:
            added, older = added + walk.design[s] - trial[s], older + (trial[s] == CLOSED and walk.allowed[s] == OPEN)
    for s in range(len(trial) if added > 0 else 0):
        if not land.droppable[s] and trial[s] == CLOSED and walk.allowed[s] == OPEN:
            place = _next_place(place)
            if place * older < added:
                trial[s], added = OPEN, added - 1
            older -= 1


@kernel
def accept_or_reject(graph: Graph, land: Landscape, walk: Walk, draw: Draw, temperature: float) -> None:
    """Connect whoever the trial design cuts off, and move to it if the rule of Metropolis says so."""
    trial, score, routes, cost = walk.trial, walk.score[0], walk.routing.routes, np.inf
    for attempt in range(2):
        for k in range(len(land.cost) if attempt else 0):
            if routes.size[k] == 0:
                _open_cheap_path(graph, land, walk, k, draw)
        cost = react(graph, land.cost, trial, walk.routing)
        if cost < np.inf:
            break
    cost += close_unused(graph, trial, walk.routing.used, land.droppable, land.fixed)
    slack_cost, violation = evaluate_rows(land.table, trial, routes, walk.loads)
    cost += slack_cost
    is_best = violation == 0 and cost < score.best_cost
    rise = cost - score.cost + score.penalty * (violation - score.violation)
    if is_best or rise < -temperature * np.log(draw.acceptance):
        score.cost, score.violation, score.best_cost = cost, violation, cost if is_best else score.best_cost
        for s in range(len(trial)):
            walk.design[s], walk.best[s] = trial[s], trial[s] if is_best else walk.best[s]
        for slack in range(len(walk.levels)):
            walk.levels[slack] = walk.loads.level[slack]
        for k in range(len(land.cost)):
            walk.routes.size[k] = routes.size[k]
            for i in range(routes.size[k]):
                walk.routes.arcs[k, i] = routes.arcs[k, i]
