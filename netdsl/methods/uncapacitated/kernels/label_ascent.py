"""Dual ascent for any commodities, after Balakrishnan, Magnanti and Wong, with a Dijkstra search as each step.

Commodity k has a height h at each node, greatest at its destination and 0 at its origin. On an arc it pays
`max(0, h[head] - h[tail] - reduced routing cost)` of the edge's fixed cost. A group's tree crosses an edge one way
only, so the group is charged the larger of its payments for the two directions. While no edge is charged more than it
costs, the heights at the destinations and the least routing costs add up to a bound.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.uncapacitated.demands import Demands
from netdsl.methods.uncapacitated.graph import Graph
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, pop, reach

ARRIVED, STRANDED = -1, -2  # a commodity's search has come to its origin, or cannot


class LabelDual(NamedTuple):
    height: Floats  # by (commodity, node)
    paid: Floats  # by (group, arc)
    slack: Floats  # by edge: what no group is charged
    labelled: Ints  # by commodity: how many nodes its last step settled, or one of the two ends
    settled: Ints  # scratch, by node


@inner
def _reduced_cost(graph: Graph, demands: Demands, k: int, arc: int) -> float:
    """Inf if the commodity cannot use the arc."""
    group = demands.group[k]
    row, potential = min(group, len(demands.cost) - 1), min(group, len(demands.distance) - 1)
    through = demands.cost[row, arc] + demands.distance[potential, graph.tail[arc]]
    if through == np.inf:
        return np.inf
    return demands.amount[k] * max(through - demands.distance[potential, graph.head[arc]], 0.0)


@inner
def _charged(graph: Graph, dual: LabelDual, group: int, arc: int) -> float:
    return max(dual.paid[group, arc], dual.paid[group, graph.back[arc]] if graph.back[arc] >= 0 else 0.0)


@inner
def _step(graph: Graph, demands: Demands, dual: LabelDual, frontier: Frontier, k: int, quota: float) -> None:
    group, height, distance = demands.group[k], dual.height[k], frontier.distance
    radius, count = height[demands.destination[k]], 0
    beyond = radius * (1 + 1e-12)
    reach(frontier, demands.destination[k], 0.0, signed(-1))
    while True:
        node = pop(frontier)
        if node < 0:
            break
        radius = max(radius, distance[node])
        if node == demands.origin[k] or (count >= quota and radius > beyond):
            break
        dual.settled[count] = node
        count += 1
        frontier.work[0] += 6 * (graph.first_in[node + 1] - graph.first_in[node])
        for at in range(graph.first_in[node], graph.first_in[node + 1]):
            arc = graph.entering[at]
            tail = graph.tail[arc]
            if distance[tail] > distance[node]:
                free = dual.slack[graph.edge[arc]] + _charged(graph, dual, group, arc) - dual.paid[group, arc]
                length = max(_reduced_cost(graph, demands, k, arc), height[node] - height[tail]) + max(free, 0.0)
                if distance[node] + length < distance[tail]:
                    reach(frontier, tail, distance[node] + length, arc)
    dual.labelled[k] = STRANDED if node < 0 else ARRIVED if node == demands.origin[k] else count
    for place in range(count):
        node = dual.settled[place]
        for at in range(graph.first_in[node], graph.first_in[node + 1]):
            arc = graph.entering[at]
            tail, cost = graph.tail[arc], _reduced_cost(graph, demands, k, arc)
            pays = max(min(distance[tail], radius) - distance[node] - cost, 0.0)
            more = pays - max(height[node] - height[tail] - cost, 0.0)
            if more != 0:
                before = _charged(graph, dual, group, arc)
                dual.paid[group, arc] += more
                dual.slack[graph.edge[arc]] -= _charged(graph, dual, group, arc) - before
    for place in range(count):
        height[dual.settled[place]] = radius - distance[dual.settled[place]]
    clear(frontier)


@kernel
def raise_labels(
    graph: Graph, demands: Demands, dual: LabelDual, frontier: Frontier, turns: Ints, quota: float
) -> None:
    """A step for each of these commodities that has not ended and has settled fewer nodes than the quota."""
    for at in range(len(turns)):
        if 0 <= dual.labelled[turns[at]] < quota:
            _step(graph, demands, dual, frontier, turns[at], quota)
