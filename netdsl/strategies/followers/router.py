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

    permitted: Bools  # by arc, without loops
    lengths: Floats  # by arc
    whole: list[int]  # by arc, counting `unit`
    unit: Fraction
    entering: dict[int, list[tuple[int, int]]]  # by head: (arc, tail)


class Router:
    def __init__(self, model: NetworkModel, follower: Follower) -> None:
        assert follower.flow.commodities is not None
        self.model, self.follower, self.network = model, follower, follower.network
        self.flow, self.goods = follower.flow, follower.flow.commodities
        self.commodities: list[int] = np.flatnonzero(self.goods.routed).tolist()
        self.tails: list[int] = self.network.arc_tail.tolist()
        self.heads: list[int] = self.network.arc_head.tolist()

    @cached_property
    def views(self) -> dict[int, View]:
        distinct: dict[tuple[bytes, bytes], View] = {}
        views = {}
        for k in self.commodities:
            permitted = self.flow.permitted(np.array([k]))[0] & (self.network.arc_tail != self.network.arc_head)
            lengths = rows_of(self.follower.lengths, np.array([k]))[0][self.network.arc_edge]
            key = permitted.tobytes(), lengths.tobytes()
            if key not in distinct:
                entering = defaultdict(list)
                for arc in np.flatnonzero(permitted).tolist():
                    entering[self.heads[arc]].append((arc, self.tails[arc]))
                distinct[key] = View(permitted, lengths, *whole_lengths(lengths), entering)
            views[k] = distinct[key]
        return views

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

    def distances(self, k: int, is_open: list[bool]) -> dict[int, int]:
        """Whole distances to the commodity's destination, nearest node first."""
        view, distance = self.views[k], {}
        frontier = [(0, int(self.goods.destination[k]))]
        while frontier:
            reached, node = heapq.heappop(frontier)
            if node not in distance:
                distance[node] = reached
                for arc, tail in view.entering[node]:
                    if is_open[arc] and tail not in distance:
                        heapq.heappush(frontier, (reached + view.whole[arc], tail))
        return distance

    def shortest_arcs(self, k: int, is_open: list[bool]) -> list[int] | None:
        """The arcs on any shortest walk of the commodity, or None if it is cut off."""
        view, distance, origin = self.views[k], self.distances(k, is_open), int(self.goods.origin[k])
        if origin not in distance:
            return None
        leaving = defaultdict(list)
        for head, reached in distance.items():
            for arc, tail in view.entering[head]:
                if is_open[arc] and distance[tail] == reached + view.whole[arc] and head != origin:
                    leaving[tail].append(arc)
        arcs, queue, seen = [], [origin], {origin, int(self.goods.destination[k])}
        for node in queue:
            for arc in leaving[node]:
                arcs.append(arc)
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
