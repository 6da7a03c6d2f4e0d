"""Simulated annealing on one route for each commodity: take some off the network, and put them back one by one."""

import math
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.uncapacitated.demands import Demands
from netdsl.methods.uncapacitated.graph import Graph
from netdsl.methods.uncapacitated.kernels.charges import Charges, price, switch
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, pop, reach, uniform

_AT_NODE = 0.3  # of the moves: all routes through a node are taken off, instead of those along an edge
_OFFERED = 0.3  # of the moves at a node: one of its closed edges is opened while the routes come back
_BARRED = 0.7  # of the moves at an edge: it stays closed
_DRAWS = 2  # of so many edges, a move takes the one with the fewest routes, which is the quickest to try


class Routes(NamedTuple):
    arcs: Ints  # by (commodity, place)
    length: Ints  # by commodity
    saved_arcs: Ints  # the same before the move
    saved_length: Ints
    users: Ints  # by edge: how many routes
    moved: Ints  # the commodities of the move
    best: Bools  # by edge: the best design that keeps the rows
    best_cost: Floats  # one entry


def new_routes(commodities: int, edges: int, longest: int) -> Routes:
    arcs, saved_arcs = (np.zeros((commodities, longest), dtype=np.int32) for _ in range(2))
    length, saved_length, users, moved = (np.zeros(n, np.int64) for n in (commodities, commodities, edges, commodities))
    return Routes(arcs, length, saved_arcs, saved_length, users, moved, np.zeros(edges, dtype=bool), np.array([np.inf]))


class Routing(NamedTuple):
    graph: Graph
    demands: Demands
    routes: Routes
    charges: Charges
    frontier: Frontier


@inner
def _use(routes: Routes, charges: Charges, edge: int, change: int) -> None:
    routes.users[edge] += change
    if routes.users[edge] == max(change, 0):
        switch(charges, edge, float(change))


@inner
def _load(state: Routing, k: int, change: int) -> None:
    """Put the commodity's route on the network (1), or take it off (-1)."""
    demands, routes = state.demands, state.routes
    row = min(demands.group[k], len(demands.cost) - 1)
    for place in range(routes.length[k]):
        arc = routes.arcs[k, place]
        state.charges.total[0] += change * demands.amount[k] * demands.cost[row, arc]
        _use(routes, state.charges, state.graph.edge[arc], change)
    state.frontier.work[0] += 2 * routes.length[k]


@inner
def _route(state: Routing, k: int, closed: Floats, limit: float) -> bool:
    """Load the route that adds least, by A* from the destination. False, with no route, if it adds `limit` or more.

    A closed edge costs what `closed` says in place of its fixed cost.
    """
    graph, demands, routes, charges, frontier = state
    group, amount, origin, end = demands.group[k], demands.amount[k], demands.origin[k], demands.destination[k]
    cost, ahead = (
        demands.cost[min(group, len(demands.cost) - 1)],
        demands.distance[min(group, len(demands.distance) - 1)],
    )
    reach(frontier, end, amount * ahead[end], signed(-1))
    while frontier.heap_size[0] and frontier.distance[frontier.heap[0]] < frontier.distance[origin]:
        node = pop(frontier)
        distance = frontier.distance[node]
        frontier.work[0] += 2 * (graph.first_in[node + 1] - graph.first_in[node])
        for at in range(graph.first_in[node], graph.first_in[node + 1]):
            arc = graph.entering[at]
            tail, edge = graph.tail[arc], graph.edge[arc]
            further = distance + amount * max(cost[arc] + ahead[tail] - ahead[node], 0.0)
            further += closed[edge] if routes.users[edge] == 0 else 0.0
            if further < min(limit, frontier.distance[tail]):
                if routes.users[edge] == 0:
                    further += max(price(charges, edge) - charges.fixed[edge], 0.0)
                if further < min(limit, frontier.distance[tail]):
                    reach(frontier, tail, further, arc)
    node, count = origin, 0
    while frontier.distance[origin] < limit and node != end and count < routes.arcs.shape[1]:
        routes.arcs[k, count] = frontier.via[node]
        node = graph.head[frontier.via[node]]
        count += 1
    clear(frontier)
    routes.length[k] = count if node == end else 0
    _load(state, k, signed(1))
    return bool(node == end)


@inner
def _save_and_unload(state: Routing, k: int) -> None:
    routes = state.routes
    _load(state, k, signed(-1))
    for place in range(routes.length[k]):
        routes.saved_arcs[k, place] = routes.arcs[k, place]
    routes.saved_length[k], routes.length[k] = routes.length[k], 0


@inner
def _restore(state: Routing, k: int) -> None:
    routes = state.routes
    _load(state, k, signed(-1))
    for place in range(routes.saved_length[k]):
        routes.arcs[k, place] = routes.saved_arcs[k, place]
    routes.length[k] = routes.saved_length[k]
    _load(state, k, signed(1))


@inner
def _least_cost(demands: Demands, k: int) -> float:
    return (
        demands.amount[k] * demands.distance[min(demands.group[k], len(demands.distance) - 1), demands.destination[k]]
    )


@inner
def _put_back(state: Routing, count: int, closed: Floats, most: float) -> bool:
    """Route the moved commodities in a random order, unless the total would pass `most`."""
    moved, to_come = state.routes.moved, 0.0
    for at in range(count):
        to_come += _least_cost(state.demands, moved[at])
    for at in range(count):
        other = at + int(uniform(state.frontier.random) * (count - at))
        moved[at], moved[other] = moved[other], moved[at]
        to_come -= _least_cost(state.demands, moved[at])
        if not _route(state, moved[at], closed, most - state.charges.total[0] - to_come):
            return False
    return True


@inner
def _take_off(state: Routing, edge: int, node: int) -> int:
    """Those routes that use the edge or touch the node, either of which may be -1. Returns how many."""
    graph, routes, count = state.graph, state.routes, 0
    for k in range(len(routes.length)):
        state.frontier.work[0] += routes.length[k] // 2 + 1
        for place in range(routes.length[k]):
            arc = routes.arcs[k, place]
            if graph.edge[arc] == edge or graph.tail[arc] == node or graph.head[arc] == node:
                routes.moved[count] = k
                count += 1
                _save_and_unload(state, k)
                break
    return count


@inner
def _used_arc(state: Routing) -> int:
    routes, random, chosen = state.routes, state.frontier.random, -1
    for _ in range(_DRAWS):
        k = int(uniform(random) * len(routes.length))
        arc = signed(routes.arcs[k, int(uniform(random) * routes.length[k])])
        if chosen < 0 or routes.users[state.graph.edge[arc]] < routes.users[state.graph.edge[chosen]]:
            chosen = arc
    return chosen


@inner
def _move(state: Routing, closed: Floats, most: float) -> None:
    graph, routes, charges, random = state.graph, state.routes, state.charges, state.frontier.random
    before, arc = charges.total[0], _used_arc(state)
    edge = graph.edge[arc]
    usual = closed[edge]
    if uniform(random) < _AT_NODE:
        node = graph.tail[arc]
        count = _take_off(state, signed(-1), node)
        if uniform(random) < _OFFERED:
            degree = graph.first_out[node + 1] - graph.first_out[node]
            edge = graph.edge[graph.first_out[node] + int(uniform(random) * degree)]
            usual, closed[edge] = closed[edge], 0.0
    else:
        count = _take_off(state, edge, signed(-1))
        if uniform(random) < _BARRED:
            closed[edge] = np.inf
    undo = not _put_back(state, count, closed, most) or charges.total[0] > most
    closed[edge] = usual
    if undo:
        for at in range(count):
            _restore(state, routes.moved[at])
        charges.total[0] = before  # without the rounding errors of a prohibitive edge


@kernel
def route_anew(state: Routing, commodities: Ints, closed: Floats) -> bool:
    """Give each in turn the route that adds least, with these costs of closed edges. False if one has none."""
    for at in range(len(commodities)):
        _load(state, commodities[at], signed(-1))
        if not _route(state, commodities[at], closed, np.inf):
            return False
    return True


@kernel
def anneal_routes(state: Routing, closed: Floats, temperature: float, work: int) -> None:
    """`closed` is a copy of the fixed costs, which the moves change and restore."""
    routes, charges, frontier = state.routes, state.charges, state.frontier
    until = frontier.work[0] + work
    while True:
        if charges.exceeded[0] == 0 and charges.total[0] < routes.best_cost[0] * (1 - 1e-12):
            routes.best_cost[0] = charges.total[0]
            for edge in range(len(routes.users)):
                routes.best[edge] = routes.users[edge] > 0
        if frontier.work[0] >= until:
            return
        _move(state, closed, charges.total[0] - temperature * math.log(uniform(frontier.random)))
