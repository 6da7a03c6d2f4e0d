"""The routes that followers take in a given design, in exact arithmetic."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Follower, NetworkModel, rows_of
from netdsl.network.solution import Solution, flow_on_paths

_TIE_OF_AN_ARC = 0.05  # of a route's tie, as those of its arcs add up


def whole_lengths(lengths: Floats) -> tuple[list[int], Fraction]:
    """Lengths of 12 significant digits as the smallest whole numbers in the same ratios, and their unit."""
    values, positions = np.unique(lengths, return_inverse=True)
    exact = [Fraction(Decimal(f"{value:.11e}")) for value in values.tolist()]
    denominator = math.lcm(*(value.denominator for value in exact))
    whole = [int(value * denominator) for value in exact]
    common = math.gcd(*whole) or 1
    return [whole[position] // common for position in positions.tolist()], Fraction(common, denominator)


@dataclass(frozen=True, eq=False)
class View:
    """The network as a commodity sees it. Commodities that see the same share one."""

    allowed: Bools  # by arc, without loops
    through: list[bool]  # by node
    lengths: Floats  # by arc
    whole: list[int]  # by arc, counting `unit`
    unit: Fraction
    entering: dict[int, list[tuple[int, int]]]  # by head: (arc, tail)


class Router:
    def __init__(self, model: NetworkModel, follower: Follower) -> None:
        assert follower.flow.commodities is not None and follower.surcharges is None, "it takes a `frozen` follower"
        self.model, self.follower, self.network = model, follower, follower.network
        self.flow, self.goods = follower.flow, follower.flow.commodities
        self.commodities: list[int] = np.flatnonzero(self.goods.routed).tolist()
        self.tails: list[int] = self.network.arc_tail.tolist()
        self.heads: list[int] = self.network.arc_head.tolist()
        self._design: list[bool] = []
        self._known: dict[tuple[View, int], dict[int, list[int]]] = {}

    @cached_property
    def views(self) -> dict[int, View]:
        distinct: dict[bytes, View] = {}
        views = {}
        for k in self.commodities:
            seen = [
                rows_of(data, np.array([k]))[0] for data in (self.flow.allow, self.flow.through, self.follower.lengths)
            ]
            if (key := b"".join(data.tobytes() for data in seen)) not in distinct:
                distinct[key] = self._view(*seen)
            views[k] = distinct[key]
        return views

    def _view(self, allow: Bools, through: Bools, lengths: Floats) -> View:
        network, entering = self.network, defaultdict(list)
        allowed, lengths = (allow & (network.tail != network.head))[network.arc_edge], lengths[network.arc_edge]
        for arc in np.flatnonzero(allowed).tolist():
            entering[self.heads[arc]].append((arc, self.tails[arc]))
        return View(allowed, through.tolist(), lengths, *whole_lengths(lengths), entering)

    @cached_property
    def _costs(self) -> Floats:
        objective = self.model.objective
        return objective.sign * objective.value.affine.flow_coefficients(self.flow.name, self.flow.shape)

    def costs(self, k: int) -> Floats:
        """By arc, what a unit of the commodity adds to the linear part of the leader's cost."""
        return self._costs[k if len(self._costs) > 1 else 0]

    def open_arcs(self, solution: Solution) -> Bools:
        if self.flow.requires is None:
            return np.ones(self.network.arc_count, dtype=bool)
        return (solution.evaluate(self.flow.requires) > 0.5)[self.network.arc_edge]

    def _towards(self, k: int, is_open: list[bool]) -> dict[int, list[int]]:
        """By node, the arcs that start its shortest ways to the destination of `k`. Kept while the design stays."""
        if is_open != self._design:
            self._design, self._known = is_open, {}
        if (key := (self.views[k], int(self.goods.destination[k]))) not in self._known:
            self._known[key] = _dijkstra(*key, is_open, self.follower.tie)
        return self._known[key]

    def shortest_arcs(self, k: int, is_open: list[bool]) -> list[int] | None:
        """The arcs on any shortest walk of the commodity, or None if it is cut off."""
        leaving, origin = self._towards(k, is_open), int(self.goods.origin[k])
        if origin not in leaving:
            return None
        arcs, queue, seen = [], [origin], {origin, int(self.goods.destination[k])}
        for node in queue:
            for arc in leaving[node]:
                arcs += [arc] * (self.heads[arc] != origin)
                if self.heads[arc] not in seen:
                    seen.add(self.heads[arc])
                    queue.append(self.heads[arc])
        return arcs

    def route(self, k: int, is_open: list[bool], worst: bool | None = None) -> list[int] | None:
        """A shortest path: the cheapest for the leader, or with `worst` the dearest. By default as `ties` says.

        Where a cycle of length 0 pays, that choice is NP-hard, and this is only some shortest path.
        """
        arcs = self.shortest_arcs(k, is_open)
        if arcs is None:
            return None
        costs = self.costs(k) * (-1 if (self.follower.pessimistic if worst is None else worst) else 1)
        return self._cheapest(k, arcs, costs) or self._cheapest(k, arcs, np.maximum(costs, 0))

    def _cheapest(self, k: int, arcs: list[int], costs: Floats) -> list[int] | None:
        """By Bellman and Ford. None if a cycle pays."""
        origin, node = int(self.goods.origin[k]), int(self.goods.destination[k])
        label, reached_by, priced = {origin: 0.0}, {}, list(zip(arcs, costs[arcs].tolist()))
        for _ in range(len(arcs) + 1):
            changed = False
            for arc, cost in priced:
                if label.get(self.tails[arc], math.inf) + cost < label.get(self.heads[arc], math.inf):
                    label[self.heads[arc]], reached_by[self.heads[arc]] = label[self.tails[arc]] + cost, arc
                    changed = True
            if not changed:
                break
        path: list[int] = []
        while node != origin and len(path) <= len(arcs):
            path.append(reached_by[node])
            node = self.tails[path[-1]]
        return path[::-1] if node == origin else None

    def reroute(self, solution: Solution, worst: bool | None = None) -> Solution | None:
        """The solution with this follower's reaction to its design, or None if that cuts a commodity off."""
        is_open = self.open_arcs(solution).tolist()
        paths: list[tuple[int, float, list[int] | Ints]] = []
        for k in self.commodities:
            if (route := self.route(k, is_open, worst)) is None:
                return None
            paths.append((k, self.goods.demand[k], route))
        return replace(solution, flows=solution.flows | {self.flow.name: flow_on_paths(self.flow.shape, paths)})


def _dijkstra(view: View, destination: int, is_open: list[bool], tie: float) -> dict[int, list[int]]:
    distance, frontier = {destination: 0}, [(0, destination)]
    leaving: dict[int, list[int]] = {}
    while frontier:
        reached, node = heapq.heappop(frontier)
        if reached > distance[node] or not (view.through[node] or node == destination):
            continue
        for arc, tail in view.entering[node]:
            if is_open[arc]:
                if (further := reached + view.whole[arc]) < distance.get(tail, math.inf):
                    distance[tail], leaving[tail] = further, [arc]
                    heapq.heappush(frontier, (further, tail))
                elif further == distance[tail] and tail != destination:
                    leaving[tail].append(arc)
    for node in distance if tie else ():
        for arc, tail in view.entering[node] if view.through[node] or node == destination else ():
            if is_open[arc] and tail != destination:
                excess = distance[node] + view.whole[arc] - distance[tail]
                leaving[tail] += [arc] * (0 < excess / (distance[tail] or 1) <= _TIE_OF_AN_ARC * tie)
    return leaving
