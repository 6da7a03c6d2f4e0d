"""The searches that take turns: dual ascent with the design that it suggests, long annealing, and recombination."""

import itertools
import math
from collections.abc import Generator

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.engine.core import Steps
from netdsl.methods.uncapacitated import ascents
from netdsl.methods.uncapacitated.ascents import Ascending
from netdsl.methods.uncapacitated.findings import Findings
from netdsl.methods.uncapacitated.graph import node_count
from netdsl.methods.uncapacitated.lagrangian import RouteBound
from netdsl.methods.uncapacitated.paths import Paths
from netdsl.methods.uncapacitated.problem import components
from netdsl.methods.uncapacitated.walks import Penalties, RouteWalk, TreeWalk, Walk

_TREE_SWEEP, _ROUTE_SWEEP = 2e-5, 3e-7  # seconds for a few moves at each terminal, or for each commodity and node
_FIRST_SWEEPS, _SWEEP_GROWTH, _LONGEST_RUN = 8.0, 1.4, 2.0  # of the annealing runs; the last is in seconds
_RECOMBINING_SWEEPS = 6.0  # of one recombination
_HEAT = 0.05, 0.6  # the range of a run's first temperature, in costs of a usual edge
_DESCENT_HEAT = 0.02  # of the short run on the design that an ascent suggests
_SLACK_WEIGHT = 2.0, 50.0  # the range of what an edge's slack counts for in a start, beside its fixed cost
_PARENTS = 2, 5  # the range of how many designs are recombined
_FRESH_START = 0.5  # the chance that a tree in their union starts from an ascent, not from the best of them
_LAST_BLOCK = 0.5  # the chance that no further tree of a forest joins those that are regrown
_SET_UP, _SET_UP_PER_ARC = 4e-4, 2e-7  # seconds to prepare a run
_FIRST_AIM, _AIM_DECAY = 0.5, 0.85  # the share of the gap that a step of the rows' prices aims at; after a failure
_GAP_GUESS = 0.05  # of the bound, without a design


class Heuristics:
    """Each thread has its own."""

    def __init__(self, findings: Findings, random: np.random.Generator) -> None:
        problem = self._problem = findings.problem
        self._findings, self._random, self._penalties = findings, random, Penalties.of(problem)
        labels = len(problem.amount) * node_count(problem.graph)
        self._sweep = _TREE_SWEEP * len(problem.terminals) if problem.is_tree else _ROUTE_SWEEP * labels

    def bounding(self) -> Steps:
        """Each ascent works on the edges that earlier ones have left. Rows are priced by subgradient steps."""
        findings, problem, (_, _, rows, room) = self._findings, self._problem, self._problem.rules
        routes = None if problem.is_tree else RouteBound(problem.mirrored(), self._random)
        prices, scale, aim, best = np.zeros(len(room)), self._penalties.first**2, _FIRST_AIM, -math.inf
        while routes is None or routes.can_rise:
            cost, edges, paid = findings.cost, findings.candidates(findings.cost), float(prices @ room)
            fixed = problem.fixed + prices @ rows
            ascent = yield from (routes.rise if routes else self._ascend)(edges, fixed)
            findings.prove(bound := ascent.bound - paid, ascent.by_edge - paid, cost, abs(paid))
            findings.slack, estimate = ascent.slack, ascent.estimate
            if estimate is None:
                if not (walk := (yield from self._start(edges, self._guided(fixed)))):
                    continue
                estimate = walk.design.astype(float)
                yield from self._cool(walk, _DESCENT_HEAT, min(self._sweep, _LONGEST_RUN))
            slope = rows @ estimate - room
            direction = np.where((prices > 0) | (slope > 1e-9 * np.abs(room)), slope * scale, 0.0)
            aim, best = (aim if bound > best else aim * _AIM_DECAY), max(best, bound)
            if direction @ slope > 0:
                gap = findings.cost - best if findings.cost < math.inf else _GAP_GUESS * best
                prices = np.maximum(prices + aim * gap / (direction @ slope) * direction, 0.0)

    def annealing(self) -> Steps:
        """Ever longer runs, in turn from the last ascent's slacks and from the best design."""
        seconds = _FIRST_SWEEPS * self._sweep
        for run in itertools.count():
            best, edges = self._findings.best, self._edges()
            from_best = best is not None and run % 2 == 1
            length = self._within(best) if best is not None and from_best else self._guided(self._problem.fixed)
            if walk := (yield from self._start(edges, length)):
                yield from self._cool(walk, self._between(_HEAT), seconds)
            seconds = min(seconds * _SWEEP_GROWTH, max(_LONGEST_RUN, _FIRST_SWEEPS * self._sweep))

    def recombining(self) -> Steps:
        """Searches the union of a few good designs, which is small and often holds a better one."""
        while True:
            pool, count = self._findings.pool, self._random.integers(*_PARENTS, endpoint=True)
            parents = [0, *self._random.permutation(np.arange(1, len(pool)))[: count - 1]]
            edges = np.logical_or.reduce([pool[parent][1] for parent in parents]) | self._problem.rules.forced
            length = self._within(pool[0][1])
            if self._problem.is_tree and self._random.random() < _FRESH_START:
                ascent = yield from self._ascend(edges, self._problem.fixed)
                length = self._problem.fixed + _SLACK_WEIGHT[1] * ascent.slack
            if walk := (yield from self._start(edges, length)):
                yield from self._cool(walk, self._between(_HEAT), _RECOMBINING_SWEEPS * self._sweep)

    def regrowing(self) -> Steps:
        """Without routing costs, the best tree for some commodities, given the edges that the others need."""
        problem = self._problem
        while True:
            if (best := self._findings.best) is None or (block := self._block(best)) is None:
                yield self._findings.offer_seconds
                continue
            terminals, kept = block
            graph, fixed = problem.graph_on(self._edges()), np.where(kept, 0.0, problem.fixed)
            terminals = self._rerooted(terminals)
            dual = yield from ascents.cut_dual(graph, terminals, fixed, self._random)
            walk = TreeWalk(graph, terminals, fixed, problem.rules.room, self._penalties)
            if (yield from walk.start(fixed[graph.edge] + self._between(_SLACK_WEIGHT) * dual.reduced, self._random)):
                yield from walk.cool(self._between(_HEAT), _FIRST_SWEEPS * _TREE_SWEEP * len(terminals))
                routes = problem.routes(walk.best[1] | kept)
                if routes is not None and problem.keeps_rules(design := problem.edges_of(routes[1])):
                    self._findings.add(problem.cost_of(routes), design)
            yield self._findings.offer_seconds

    def _block(self, design: Bools) -> tuple[Ints, Bools] | None:
        """The terminals of one origin, or of some of a forest's trees, and the edges that the other commodities use."""
        problem, graph = self._problem, self._problem.graph_on(design)
        chosen = self._random.integers(len(problem.origin), size=self._random.geometric(_LAST_BLOCK))
        if problem.is_symmetric:
            tree = components(graph.tail, graph.head, node_count(graph))
            members = np.isin(tree[problem.origin], tree[problem.origin[chosen]])
        else:
            members = problem.group == problem.group[chosen[0]]
        paths = Paths(graph, problem.fixed[graph.edge])
        if (routes := paths.routes(problem.origin[~members], problem.destination[~members])) is None:
            return None
        root = problem.origin[chosen[0]]
        others = np.setdiff1d(np.union1d(problem.origin[members], problem.destination[members]), root)
        return np.append(root, others), problem.edges_of(graph.arc[routes[1]])

    def _ascend(self, edges: Bools, fixed: Floats) -> Ascending:
        problem = self._problem
        graph, terminals = problem.graph_on(edges), self._rerooted(problem.terminals)
        dual = yield from ascents.cut_dual(graph, terminals, fixed, self._random)
        yield _SET_UP + _SET_UP_PER_ARC * len(graph.arc)
        return ascents.tree_ascent(graph, terminals, fixed, dual)

    def _start(self, edges: Bools, length: Floats) -> Generator[float, None, Walk | None]:
        """A walk on these edges that begins with shortest paths by these lengths."""
        problem = self._problem
        yield _SET_UP
        if problem.is_tree:
            graph, terminals = problem.graph_on(edges), self._rerooted(problem.terminals)
            tree = TreeWalk(graph, terminals, problem.fixed, problem.rules.room, self._penalties)
            return tree if (yield from tree.start(length[graph.edge], self._random)) else None
        routes = RouteWalk(problem, edges, self._penalties, self._random)
        return routes if (yield from routes.start(length)) else None

    def _cool(self, walk: Walk, heat: float, seconds: float) -> Steps:
        findings = self._findings
        for work in walk.cool(heat, seconds):
            findings.note(*walk.best)
            yield work
        findings.add(*walk.best)

    def _edges(self) -> Bools:
        best, edges = self._findings.best, self._findings.candidates(self._findings.cost)
        return edges if best is None else edges | best

    def _guided(self, fixed: Floats) -> Floats:
        weight = self._between(_SLACK_WEIGHT)
        return np.asarray((fixed + weight * self._findings.slack) / (1 + weight))

    def _within(self, design: Bools) -> Floats:
        return np.where(design | self._problem.rules.forced, 0.0, np.inf)

    def _rerooted(self, terminals: Ints) -> Ints:
        return np.roll(terminals, self._random.integers(len(terminals))) if self._problem.is_symmetric else terminals

    def _between(self, ends: tuple[float, float]) -> float:
        return float(np.exp(self._random.uniform(*np.log(ends))))
