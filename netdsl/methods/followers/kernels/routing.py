"""Shortest paths, and the followers' reaction to a design."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.problem import FAR, Graph, Problem
from netdsl.methods.followers.switches import CLOSED
from netdsl.methods.kernels import inner, kernel

# What `settle` minimises. As plain integers they would be literals, and Numba would compile it once for each.
REACTION, PRICE, LENGTH, AS_LABELLED = np.arange(4, dtype=np.int64)


class Labels(NamedTuple):
    """By node: the best path to the destination."""

    distance: Ints
    price: Floats
    next_arc: Ints
    queue: Ints
    is_queued: Bools

    @staticmethod
    def of(problem: Problem) -> "Labels":
        kinds = np.int64, float, np.uint32, np.uint32, bool
        return Labels(*(np.zeros(problem.node_count + 1, dtype=kind) for kind in kinds))


class Routes(NamedTuple):
    """By traveller. One that is cut off has no arcs and an infinite price."""

    arcs: Ints
    size: Ints
    price: Floats

    @staticmethod
    def of(problem: Problem) -> "Routes":
        count = len(problem.travellers)
        return Routes(np.zeros((count, problem.node_count), np.uint32), np.zeros(count, np.int64), np.zeros(count))


@inner
def settle(graph: Graph, k: int, state: Ints, weight: Floats, goal: int, labels: Labels) -> None:
    """Label nodes with their best path to the destination of `k`, over the arcs whose switch is not closed.

    `REACTION` takes the shortest, breaks ties by weight as the follower does, and may stop beyond the origin.
    Labels are corrected rather than set, since a pessimistic follower maximises weight along arcs of length 0.
    """
    distance, price, next_arc, queue, is_queued = labels
    g, origin, capacity = graph.view_of[k], graph.origin[k], len(queue)
    tail, switch, length, first, entering = graph.tail, graph.switch, graph.length, graph.first_entering, graph.entering
    stretch = 0 if goal == PRICE else 1
    sign = 0.0 if goal == LENGTH else -1.0 if goal == REACTION and graph.pessimistic[k] else 1.0
    stops_early = goal == REACTION and not graph.shares_tree[k]
    for node in range(capacity):
        distance[node], price[node] = FAR, np.inf
    queue[0] = graph.destination[k]
    distance[queue[0]], price[queue[0]] = 0, 0.0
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
            other, reached, paid = (
                tail[g, arc],
                distance[node] + stretch * length[g, arc],
                price[node] + sign * weight[arc],
            )
            if reached < distance[other] or (reached == distance[other] and paid < price[other]):
                distance[other], price[other], next_arc[other] = reached, paid, arc
                if not is_queued[other]:
                    is_queued[other], queue[added] = True, other
                    added = added + 1 if added + 1 < capacity else 0


@kernel
def trace(graph: Graph, k: int, state: Ints, weight: Floats, goal: int, labels: Labels, routes: Routes) -> bool:
    """Store the best path of `k` as its route. False if it has none."""
    if goal != AS_LABELLED:
        settle(graph, k, state, weight, goal, labels)
    node, size, price = graph.origin[k], 0, 0.0
    is_connected = labels.distance[node] < FAR
    while is_connected and node != graph.destination[k]:
        arc = labels.next_arc[node]
        routes.arcs[k, size] = arc
        node, size, price = graph.head[graph.view_of[k], arc], size + 1, price + weight[arc]
    routes.size[k], routes.price[k] = size, price if is_connected else np.inf
    return is_connected


@kernel
def react(graph: Graph, cost: Floats, design: Ints, labels: Labels, routes: Routes, used: Bools) -> float:
    """Route every traveller, mark the switches that they use, and return the routes' cost."""
    for switch in range(len(used)):
        used[switch] = False
    total = 0.0
    for k in range(len(cost)):
        trace(graph, k, design, cost[k], AS_LABELLED if k and graph.shares_tree[k - 1] else REACTION, labels, routes)
        total += routes.price[k]
        for i in range(routes.size[k]):
            used[graph.switch[graph.view_of[k], routes.arcs[k, i]]] = True
    return total


@kernel
def trim(design: Ints, used: Bools, droppable: Bools, fixed: Floats) -> float:
    """Close the switches that serve nothing, which changes no route, and return the cost of the rest."""
    total = 0.0
    for switch in range(len(design)):
        if droppable[switch] and not used[switch]:
            design[switch] = CLOSED
        total += fixed[switch] * design[switch]
    return total
