"""Annealing runs: a tree or a set of routes, and how either is cooled."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.engine.core import Steps
from netdsl.methods.uncapacitated.graph import Graph, node_count
from netdsl.methods.uncapacitated.kernels.charges import Charges, new_charges
from netdsl.methods.uncapacitated.kernels.frontier import new_frontier
from netdsl.methods.uncapacitated.kernels.rerouting import Routing, anneal_routes, new_routes, route_anew
from netdsl.methods.uncapacitated.kernels.tree import grow, new_tree
from netdsl.methods.uncapacitated.kernels.tree_moves import anneal_tree
from netdsl.methods.uncapacitated.problem import MOST_LABELS, Problem

SECONDS_PER_WORK = 4e-9  # of the kernels' count
SLICE = 0.05  # seconds
_LEAST_STAGES, _STAGES_WITH_ROWS = 4, 30  # temperatures in a run; the penalties change between them
_COOLING = 0.1  # the last temperature over the first
_PENALTY_RISE, _PENALTY_FALL = 1.4, 0.97  # after a stage that ends with the row exceeded, or kept
_PENALTY_RANGE = 1e-2, 1e12  # around its first value
_REROUTED = 0.15  # of the work on routes: single commodities look for a better one among the edges opened since


def seed_from(random: np.random.Generator) -> int:
    return int(random.integers(2**62))


def usual(values: Floats) -> float:
    """The median of the positive ones, which a few prohibitive ones do not move."""
    return float(np.median(values[values > 0])) if np.any(values > 0) else 1.0


@dataclass
class Penalties:
    """For exceeding each row. They carry over from run to run."""

    rows: csc_array
    values: Floats
    first: Floats

    @staticmethod
    def of(problem: Problem) -> "Penalties":
        """At first, an excess of a usual coefficient costs a usual edge."""
        rows = problem.rules.rows
        entries = np.maximum(np.bincount(rows.indices, minlength=rows.shape[0]), 1)
        logs = np.bincount(rows.indices, np.log(rows.data), rows.shape[0]) / entries
        first = usual(problem.fixed) / np.exp(logs)
        return Penalties(rows, first.copy(), first)

    def adapt(self, charges: Charges) -> None:
        excess, (least, most) = np.maximum(-charges.room, 0.0), _PENALTY_RANGE
        wanted = self.values * np.where(excess > 0, _PENALTY_RISE, _PENALTY_FALL)
        wanted = np.clip(wanted, least * self.first, most * self.first)
        charges.total[0] += (wanted - self.values) @ excess
        self.values[:] = wanted


class Walk:
    def __init__(self, fixed: Floats, room: Floats, penalties: Penalties) -> None:
        self.charges, self._penalties = new_charges(fixed, penalties.rows, room, penalties.values), penalties

    @property
    def design(self) -> Bools:
        """The one where the walk stands."""
        raise NotImplementedError

    @property
    def best(self) -> tuple[float, Bools]:
        """Of the designs that keep the rows; the cost is inf if none did."""
        raise NotImplementedError

    def advance(self, temperature: float, work: int) -> None:
        raise NotImplementedError

    def cool(self, heat: float, seconds: float) -> Steps:
        """From `heat` times the cost of a usual open edge."""
        stages = max(math.ceil(seconds / SLICE), _STAGES_WITH_ROWS if len(self.charges.room) else _LEAST_STAGES)
        hottest = heat * usual(self.charges.fixed[self.design])
        for temperature in np.geomspace(hottest, _COOLING * hottest, stages).tolist():
            self.advance(temperature, int(seconds / stages / SECONDS_PER_WORK))
            if len(self.charges.room):
                self._penalties.adapt(self.charges)
            yield seconds / stages


class TreeWalk(Walk):
    def __init__(self, graph: Graph, terminals: Ints, fixed: Floats, room: Floats, penalties: Penalties) -> None:
        super().__init__(fixed, room, penalties)
        self._graph, self._tree = graph, new_tree(node_count(graph), terminals)

    def start(self, length: Floats, random: np.random.Generator) -> Generator[float, None, bool]:
        """From shortest paths with these lengths by arc. False if there is no tree."""
        self._frontier = new_frontier(node_count(self._graph), seed_from(random))
        found = grow(self._graph, self._tree, self.charges, self._frontier, length)
        yield SECONDS_PER_WORK * (self._frontier.work[0] + 20 * len(length))
        return bool(found)

    @property
    def design(self) -> Bools:
        return self._edges(self._tree.parent)

    @property
    def best(self) -> tuple[float, Bools]:
        design = self._edges(self._tree.best)
        return (float(self.charges.fixed @ design) if self._tree.best_cost[0] < math.inf else math.inf), design

    def advance(self, temperature: float, work: int) -> None:
        anneal_tree(self._graph, self._tree, self.charges, self._frontier, temperature, work)

    def _edges(self, parent: Ints) -> Bools:
        return np.bincount(self._graph.edge[parent[parent >= 0]], minlength=len(self.charges.fixed)) > 0


class RouteWalk(Walk):
    def __init__(self, problem: Problem, edges: Bools, penalties: Penalties, random: np.random.Generator) -> None:
        super().__init__(problem.fixed, problem.rules.room, penalties)
        count, nodes = len(problem.amount), node_count(problem.graph)
        routes = new_routes(count, len(edges), min(nodes, MOST_LABELS // count))
        self._state = Routing(*problem.restricted(edges), routes, self.charges, new_frontier(nodes, seed_from(random)))
        self._random, self._closed, self._is_routed, self._rerouting = random, problem.fixed.copy(), False, 1.0

    def start(self, closed: Floats) -> Generator[float, None, bool]:
        """Route one commodity after another, with these costs for closed edges. False if one has no route."""
        work, order = self._state.frontier.work, self._random.permutation(len(self._state.routes.length))
        batch, began = max(int(SLICE / SECONDS_PER_WORK / (10 * len(self._state.graph.arc) + 1)), 1), int(work[0])
        for first in range(0, len(order), batch):
            before = int(work[0])
            if not route_anew(self._state, order[first : first + batch], closed):
                return False
            yield SECONDS_PER_WORK * (work[0] - before)
        self._is_routed, self._rerouting = True, (work[0] - began) / len(order)
        return True

    @property
    def design(self) -> Bools:
        return np.asarray(self._state.routes.users > 0)

    @property
    def best(self) -> tuple[float, Bools]:
        return float(self._state.routes.best_cost[0]), self._state.routes.best.copy()

    def advance(self, temperature: float, work: int) -> None:
        chosen = self._random.permutation(len(self._state.routes.length))[: int(_REROUTED * work / self._rerouting)]
        self._is_routed = self._is_routed and route_anew(self._state, chosen, self._closed)
        if self._is_routed:
            anneal_routes(self._state, self._closed, temperature, int((1 - _REROUTED) * work))
