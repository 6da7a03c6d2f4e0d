"""The main move of the annealing: lay all routes anew, one at a time, so that none undercuts another."""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.kernels.candidates import Listing, list_paths
from netdsl.methods.followers.kernels.distances import open_harmless, undercuts, update_distances
from netdsl.methods.followers.kernels.loads import add_column, level_for, load_switches
from netdsl.methods.followers.kernels.moves import Draw, Landscape, Walk, close, differs
from netdsl.methods.followers.kernels.records import record
from netdsl.methods.followers.kernels.routing import open_implied
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

_BAN = 0.5  # the share of the moves that ban a switch
_LEAD = 0.85  # and of those in which one traveller goes first
_UNLIMITED = 0.3  # and of those in which paths may use all that a slack can add to their resource

# A traveller keeps its route only if that adds less than `tolerance` to the cost of the side rows.
TURN = record(traveller=np.int64, tolerance=float)


@kernel
def rebuild(graph: Graph, land: Landscape, walk: Walk, draw: Draw, turns: np.ndarray, listing: Listing) -> bool:
    """Make the trial design. False if it is the current one.

    Often a switch is banned, and often one traveller goes first and takes the path that the leader likes best. Then
    each in its turn keeps its route, if that is still shortest and undercuts none that is placed. The rest take their
    cheapest path that does the same.
    """
    trial, allowed, placed, found, count = walk.trial, walk.allowed, listing.placed, listing.found, len(turns)
    table, excess, first = land.table, walk.loads.excess, int(draw.traveller * count)
    banned = graph.switch[graph.view_of[first], walk.routes.arcs[first, int(draw.switch * walk.routes.size[first])]]
    for s in range(len(trial)):
        trial[s], allowed[s] = CLOSED if land.cleared[s] else walk.design[s], OPEN
    if draw.extent < _BAN and land.state[banned] == FREE:
        close(graph, walk, np.int64(banned))
    for k in range(count):
        placed[k] = False
    load_switches(table, trial, excess)
    offset, is_stale = int(draw.noise * len(walk.weights)), True
    for turn in range(-1 if draw.kind < _LEAD else 0, 2 * count):
        k = first if turn < 0 else turns[turn % count].traveller
        if placed[k]:
            continue
        if is_stale:
            open_implied(graph, trial)
            update_distances(graph, trial, listing.distances)
        switch, column, is_stale = graph.switch[graph.view_of[k]], walk.loads.first_column[k], False
        path, size = walk.routes.arcs[k], walk.routes.size[k]
        if turn < 0 or turn >= count:
            _weigh_arcs(graph, land, walk, k)
            for arc in range(len(walk.weights) if turn < 0 else 0):
                walk.weights[arc] *= land.noise[offset + arc]
            row = listing.resources.row[k]
            if row >= 0:
                listing.allowance[k] = _allowance(land, row, excess[row], draw)
            list_paths(graph, k, walk.weights, allowed, np.inf, listing)
            path, size = found.arcs[k, 0], found.size[k, 0] if found.listed[k] else 0
        elif _keeping_cost(graph, land, walk, k) >= turns[turn].tolerance or not _still_fits(graph, k, walk, listing):
            continue
        placed[k] = size > 0
        for i in range(size):
            add_column(table, column + path[i], excess)
            if trial[switch[path[i]]] == CLOSED:
                trial[switch[path[i]]], is_stale = OPEN, True
                add_column(table, np.int64(switch[path[i]]), excess)
    open_implied(graph, trial)
    open_harmless(graph, land.reopened, walk.design, trial, listing.distances)
    return differs(trial, walk.design)


@inner
def _weigh_arcs(graph: Graph, land: Landscape, walk: Walk, k: int) -> None:
    switch, excess, penalty = graph.switch[graph.view_of[k]], walk.loads.excess, walk.score[0].penalty
    for arc in range(len(walk.weights)):
        walk.weights[arc] = land.guide[k, arc] + (land.opening[switch[arc]] if walk.trial[switch[arc]] == CLOSED else 0)
    for arc in range(len(walk.weights) if len(excess) else 0):
        walk.weights[arc] += _row_cost(land, walk.loads.first_column[k] + arc, excess, penalty)
        if walk.trial[switch[arc]] == CLOSED:
            walk.weights[arc] += _row_cost(land, np.int64(switch[arc]), excess, penalty)


@inner
def _keeping_cost(graph: Graph, land: Landscape, walk: Walk, k: int) -> float:
    """What the present route of `k` would add to the cost of the side rows."""
    excess, penalty, total = walk.loads.excess, walk.score[0].penalty, 0.0
    for i in range(walk.routes.size[k] if len(excess) else 0):
        arc = walk.routes.arcs[k, i]
        switch = np.int64(graph.switch[graph.view_of[k], arc])
        total += _row_cost(land, walk.loads.first_column[k] + arc, excess, penalty)
        if walk.trial[switch] == CLOSED:
            total += _row_cost(land, switch, excess, penalty)
    return total


@inner
def _allowance(land: Landscape, row: int, excess: float, draw: Draw) -> float:
    """How much of a resource a new path may use."""
    slack = land.table.slack[row]
    level = land.table.slack_upper[slack] if draw.swap < _UNLIMITED else land.free_level[slack]
    return land.table.relief[row] * level - excess


@inner
def _row_cost(land: Landscape, column: int, excess: Floats, penalty: float) -> float:
    """What the column would add to the slacks' cost above their free levels, and to the penalty."""
    table, total = land.table, 0.0
    for entry in range(table.first[column], table.first[column + 1]):
        row = table.row[entry]
        slack, before, after = table.slack[row], excess[row], excess[row] + table.value[entry]
        if after > max(before, 0.0):
            free, limit = land.free_level[slack], table.relief[row] * table.slack_upper[slack]
            rise = level_for(table, row, min(after, limit)) - max(level_for(table, row, before), free)
            total += table.slack_cost[slack] * max(rise, 0.0) + penalty * max(after - max(before, limit), 0.0)
    return total


@inner
def _still_fits(graph: Graph, k: int, walk: Walk, listing: Listing) -> bool:
    g, between, opens = graph.view_of[k], listing.distances.between, False
    path, size = walk.routes.arcs[k], walk.routes.size[k]
    for i in range(size):
        opens |= walk.trial[graph.switch[g, path[i]]] == CLOSED
        length = 0
        for j in range(i, size):
            length += graph.length[g, path[j]]
            if length > between[g, graph.tail[g, path[i]], graph.head[g, path[j]]]:
                return False
        if walk.allowed[graph.switch[g, path[i]]] == CLOSED:
            return False
    return not (opens and undercuts(graph, g, path, size, between, listing.placed))
