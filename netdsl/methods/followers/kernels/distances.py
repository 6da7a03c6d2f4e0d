"""The distances between all nodes over the open edges, kept up to date as edges are opened."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Ints
from netdsl.methods.followers.graph import FAR, Graph
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import CLOSED, OPEN
from netdsl.methods.kernels import inner, kernel

_UNKNOWN = 3  # equal to no state, so that the first update starts afresh


class Distances(NamedTuple):
    included: Ints  # the design that they are for
    between: Ints  # by (view, from, to)

    @staticmethod
    def of(problem: Problem) -> "Distances":
        shape = len(problem.graph.tail), problem.node_count, problem.node_count
        return Distances(np.full(len(problem.switches), _UNKNOWN, np.int8), np.zeros(shape, np.int64))


@kernel
def update_distances(graph: Graph, state: Ints, distances: Distances) -> None:
    """Add the newly opened arcs one at a time, starting afresh if an included one is no longer open."""
    included, between = distances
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
    for switch in range(len(state)):
        included[switch] = OPEN if state[switch] == OPEN else CLOSED


@kernel
def open_harmless(graph: Graph, wanted: Bools, first: Ints, design: Ints, distances: Distances) -> None:
    """Open the wanted switches that give no traveller a shorter way, starting with those that are open in `first`."""
    between, is_stale = distances.between, True
    for turn in range(2 * len(design)):
        switch = turn if turn < len(design) else turn - len(design)
        if not wanted[switch] or design[switch] != CLOSED or (first[switch] == OPEN) != (turn < len(design)):
            continue
        if is_stale:
            update_distances(graph, design, distances)
        is_stale = True
        for g in range(len(between)):
            for arc in range(graph.first_leaving[g, between.shape[1]]):
                for k in range(len(graph.origin) if graph.switch[g, arc] == switch else 0):
                    origin, destination = graph.origin[k], graph.destination[k]
                    way = between[g, origin, graph.tail[g, arc]] + graph.length[g, arc]
                    way += between[g, graph.head[g, arc], destination] - graph.pessimistic[k]
                    is_stale &= not (graph.view_of[k] == g and way < between[g, origin, destination] < FAR)
        design[switch] = OPEN if is_stale else CLOSED


@inner
def undercuts(graph: Graph, own: int, path: Ints, size: int, between: Ints, placed: Bools) -> bool:
    """Whether a path of the view `own` would give a shorter way to a `placed` traveller that sees the same arcs."""
    for k in range(len(placed)):
        g = graph.view_of[k]
        if not placed[k] or (graph.layout[g] != graph.layout[own] and not graph.contained[own, g]):
            continue
        origin, destination, node = graph.origin[k], graph.destination[k], graph.tail[g, path[0]]
        along, against = between[g, origin, node], between[g, destination, node] if graph.symmetric[g] else FAR
        for i in range(size):
            node, length = graph.head[g, path[i]], graph.length[g, path[i]]
            along, against = along + length, against + length
            way = min(along + between[g, node, destination], against + between[g, origin, node])
            if way < between[g, origin, destination]:
                return True
            along = min(along, between[g, origin, node])
            against = min(against, between[g, destination, node]) if graph.symmetric[g] else FAR
    return False
