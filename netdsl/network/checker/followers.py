"""Checks that each route is a shortest one, by Dijkstra's algorithm in exact arithmetic."""

import heapq
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from graphlib import TopologicalSorter

import numpy as np

from netdsl.arrays import Floats
from netdsl.network.checker.violations import Violation
from netdsl.network.model import Follower, NetworkModel, rows_of
from netdsl.network.reach import outgoing_arcs
from netdsl.network.solution import Solution
from netdsl.network.surcharges import frozen

Leaving = dict[int, list[tuple[int, int]]]


def check_follower(model: NetworkModel, follower: Follower, solution: Solution) -> Iterator[Violation]:
    """The flow must already be known to send each commodity along one simple path of open edges."""
    if model.has_surcharges:
        model = frozen(model, solution)
        follower = model.followers[follower.name]
    flow, network, goods = follower.flow, follower.network, follower.flow.commodities
    assert goods is not None
    levels = np.ones(flow.slot_count) if flow.requires is None else solution.evaluate(flow.requires)
    amounts, objective, harm = solution.flows[flow.name], model.objective, None
    if follower.pessimistic:
        harm = objective.sign * objective.value.affine.flow_coefficients(flow.name, flow.shape)
    shared = _whole_lengths(follower.lengths[0][network.arc_edge]) if len(follower.lengths) == 1 else None
    for origin, members in flow.by_origin(apart=shared is None):
        lengths, unit = shared or _whole_lengths(follower.lengths[members[0]][network.arc_edge])
        allow, through = (rows_of(data, members[:1])[0] for data in (flow.allow, flow.through))
        level = levels[flow.slots(members[:1], np.arange(network.edge_count))]
        may_leave = through[network.arc_tail] | (network.arc_tail == origin)
        leaving = outgoing_arcs(network, np.flatnonzero(((level > 0.5) & allow)[network.arc_edge] & may_leave))
        distance = _distances(leaving, lengths, origin)
        for k, destination in zip(members.tolist(), goods.destination[members].tolist()):
            entries = slice(amounts.indptr[k], amounts.indptr[k + 1])
            route = np.unique(amounts.indices[entries][amounts.data[entries] != 0])
            if not len(route):
                continue  # its `demand` is 0 here
            taken = sum(lengths[arc] for arc in route.tolist())
            if taken - distance[destination] > Fraction(follower.tie) * taken:
                message = (
                    f"{goods.describe(k)} takes a route of length {(taken * unit).normalize():f}, "
                    f"but one of length {(distance[destination] * unit).normalize():f} is open"
                )
                yield Violation(message, follower.span)
            elif harm is not None:
                costs = rows_of(harm, np.array([k]))[0]
                worst = _worst_cost(leaving, lengths, distance, costs, origin, destination)
                if worst > costs[route].sum() + 1e-9 * np.abs(costs[route]).sum():
                    yield Violation(f"{goods.describe(k)} has an equally short route that is worse", follower.span)


def _whole_lengths(lengths: Floats) -> tuple[list[int], Decimal]:
    """Lengths as integers of any size, and the unit that they count."""
    values, positions = np.unique(lengths, return_inverse=True)
    parts = [f"{value:.11e}".split("e") for value in values.tolist()]
    least = min((int(exponent) for _, exponent in parts), default=0)
    whole = [int(digits.replace(".", "")) * 10 ** (int(exponent) - least) for digits, exponent in parts]
    return [whole[position] for position in positions.tolist()], Decimal(10) ** (least - 11)


def _distances(leaving: Leaving, lengths: list[int], origin: int) -> dict[int, int]:
    distance: dict[int, int] = {}
    frontier = [(0, origin)]
    while frontier:
        reached, node = heapq.heappop(frontier)
        if node not in distance:
            distance[node] = reached
            for arc, head in leaving[node]:
                if head not in distance:
                    heapq.heappush(frontier, (reached + lengths[arc], head))
    return distance


def _worst_cost(
    leaving: Leaving, lengths: list[int], distance: dict[int, int], costs: Floats, origin: int, destination: int
) -> float:
    """The dearest shortest path. Pessimistic followers have no cycle of length 0, so its nodes have an order."""
    entering: dict[int, list[tuple[int, int]]] = {node: [] for node in distance}
    for tail in distance.keys() - {destination}:
        for arc, head in leaving[tail]:
            if head not in (tail, origin) and distance[head] == distance[tail] + lengths[arc]:
                entering[head].append((arc, tail))
    worst = {origin: 0.0}
    for node in TopologicalSorter({node: [tail for _, tail in arcs] for node, arcs in entering.items()}).static_order():
        if node != origin:
            worst[node] = max((worst[tail] + costs[arc] for arc, tail in entering[node]), default=-np.inf)
    return worst[destination]
