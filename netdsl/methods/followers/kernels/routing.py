"""Shortest paths, and the followers' reaction to a design."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.graph import FAR, Graph
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import CLOSED, OPEN
from netdsl.methods.kernels import inner, kernel

# What `label_nodes` minimises. As plain integers they would be literals, and Numba would compile it once for each.
REACTION, WEIGHT, LENGTH, AS_LABELLED = np.arange(4, dtype=np.int64)


class Labels(NamedTuple):
    """By node: the best path to the destination."""

    distance: Ints
    weight: Floats
    next_arc: Ints
    queue: Ints
    is_queued: Bools

    @staticmethod
    def of(problem: Problem) -> "Labels":
        kinds = np.int64, float, np.uint32, np.uint32, bool
        return Labels(*(np.zeros(problem.node_count + 1, dtype=kind) for kind in kinds))


class Routes(NamedTuple):
    """By traveller. One that is cut off has no arcs and an infinite cost."""

    arcs: Ints
    size: Ints
    cost: Floats

    @staticmethod
    def of(problem: Problem) -> "Routes":
        count = len(problem.travellers)
        return Routes(np.zeros((count, problem.node_count), np.uint32), np.zeros(count, np.int64), np.zeros(count))

    def paths(self) -> list[Ints]:
        return [arcs[:size].copy() for arcs, size in zip(self.arcs, self.size.tolist())]


class Routing(NamedTuple):
    """Where `find_path` works, and leaves its result."""

    labels: Labels
    routes: Routes
    used: Bools  # by switch, after `react`

    @staticmethod
    def of(problem: Problem) -> "Routing":
        return Routing(Labels.of(problem), Routes.of(problem), np.zeros(len(problem.switches), dtype=bool))


@inner
def label_nodes(graph: Graph, k: int, state: Ints, weights: Floats, goal: int, labels: Labels) -> None:
    """Label nodes with their best path to the destination of `k`, over arcs that are not closed or of infinite weight.

    `REACTION` takes the shortest, breaks ties by weight as the follower does, and may stop beyond the origin.
    Labels are corrected rather than set, since a pessimistic follower maximises weight along arcs of length 0.
    """
    distance, weight, next_arc, queue, is_queued = labels
    g, origin, capacity = graph.view_of[k], graph.origin[k], len(queue)
    tail, switch, length, first, entering = graph.tail, graph.switch, graph.length, graph.first_entering, graph.entering
    stretch = 0 if goal == WEIGHT else 1
    sign = 0.0 if goal == LENGTH else -1.0 if goal == REACTION and graph.pessimistic[k] else 1.0
    stops_early = goal == REACTION and not graph.shares_tree[k]
    for node in range(capacity):
        distance[node], weight[node] = FAR, np.inf
    queue[0] = graph.destination[k]
    distance[queue[0]], weight[queue[0]] = 0, 0.0
    taken, added = 0, 1
    while taken != added:
        node = queue[taken]
        taken = taken + 1 if taken + 1 < capacity else 0
        is_queued[node] = False
        if stops_early and distance[node] > distance[origin]:
            continue
        for i in range(first[g, node], first[g, node + 1]):
            arc = entering[g, i]
            if state[switch[g, arc]] == CLOSED:
                continue
            other, reached = tail[g, arc], distance[node] + stretch * length[g, arc]
            paid = weight[node] + sign * weights[arc]
            if (reached < distance[other] or (reached == distance[other] and paid < weight[other])) and paid < np.inf:
                distance[other], weight[other], next_arc[other] = reached, paid, arc
                if not is_queued[other]:
                    is_queued[other], queue[added] = True, other
                    added = added + 1 if added + 1 < capacity else 0


@kernel
def find_path(graph: Graph, k: int, state: Ints, weights: Floats, goal: int, routing: Routing) -> bool:
    """Store the best path of `k` as its route. False if it has none."""
    labels, routes = routing.labels, routing.routes
    if goal != AS_LABELLED:
        label_nodes(graph, k, state, weights, goal, labels)
    node, size, cost = graph.origin[k], 0, 0.0
    is_connected = labels.distance[node] < FAR
    while is_connected and node != graph.destination[k]:
        arc = labels.next_arc[node]
        routes.arcs[k, size] = arc
        node, size, cost = graph.head[graph.view_of[k], arc], size + 1, cost + weights[arc]
    routes.size[k], routes.cost[k] = size, cost if is_connected else np.inf
    return is_connected


@inner
def open_implied(graph: Graph, design: Ints) -> None:
    for i in range(len(graph.implications)):
        if design[graph.implications[i, 0]] == OPEN:
            design[graph.implications[i, 1]] = OPEN


@kernel
def react(graph: Graph, cost: Floats, design: Ints, routing: Routing) -> float:
    """Open what the design implies, route every traveller, mark the switches in use, and return the routes' cost."""
    routes, used, total = routing.routes, routing.used, 0.0
    open_implied(graph, design)
    for switch in range(len(used)):
        used[switch] = False
    for k in range(len(cost)):
        find_path(graph, k, design, cost[k], AS_LABELLED if k and graph.shares_tree[k - 1] else REACTION, routing)
        total += routes.cost[k]
        for i in range(routes.size[k]):
            used[graph.switch[graph.view_of[k], routes.arcs[k, i]]] = True
    return total


@kernel
def close_unused(graph: Graph, design: Ints, used: Bools, droppable: Bools, fixed: Floats) -> float:
    """Close the switches that serve nothing, which changes no route, and return the cost of the rest."""
    total = 0.0
    for switch in range(len(design)):
        if droppable[switch] and not used[switch]:
            design[switch] = CLOSED
    open_implied(graph, design)
    for switch in range(len(design)):
        total += fixed[switch] * design[switch]
    return total
