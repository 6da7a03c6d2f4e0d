"""Runs of simulated annealing, each cooling from hot to cold."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, hstack

from netdsl.arrays import Floats
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels.annealing import DRAWS, Landscape, Walk, judge, nudge
from netdsl.methods.followers.kernels.candidates import Candidates, Prefixes
from netdsl.methods.followers.kernels.distances import Distances
from netdsl.methods.followers.kernels.rebuilding import rebuild
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import FREE, OPEN

_HOT, _COLD = 0.5, 0.02  # as shares of what a traveller costs on average
_STAGES = 30
_MOST_EVICTED = 8
_MOST_DISTANCES = 1_000_000
_MOST_STEPS_AT_ONCE = 200


class LocalSearch:
    """Work is counted in the tree's units, so that the two can share the time and still repeat their run."""

    def __init__(self, designs: Designs) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        p, count = self.problem, len(self.problem.switches)
        self._random, self._land = np.random.default_rng(self.search.seed), _landscape(p)
        design, best, trial, allowed = (np.zeros(count, dtype=np.int8) for _ in range(4))
        score, routes = np.array([math.inf, 0.0, math.inf]), designs.routes
        scratch = np.zeros(count, dtype=bool), np.zeros(p.cost.shape[1]), np.zeros(len(p.rows))
        self._walk = Walk(design, best, score, routes.arcs.copy(), routes.size.copy(), trial, allowed, *scratch)
        self._burden, self._weight = p.rows.on_switches.maximum(0).sum(axis=0), p.cost.mean(axis=1)
        self._penalty = 1.0  # on a unit of violation, in the same shares as the heat
        self._nudge_work = 400 + (np.count_nonzero(~p.graph.shares_tree) + 4) * p.cost.shape[1] / 6 + len(p.cost) * 2
        self._rebuild_work = 800 + p.cost.size / 5 + p.distance_count * p.node_count / 80

    def start(self) -> bool:
        """Stand at the best design, or else at the paths that the leader would like. False if there is no route."""
        walk, best, designs = self._walk, self.designs.best if self._walk.score[0] < math.inf else None, self.designs
        walk.trial[:] = self.problem.switches.state == OPEN if best is None else best
        walk.allowed[:], walk.score[:2] = OPEN, (math.inf, 0.0)
        judge(self.problem.graph, self._land, walk, np.full(DRAWS, 0.5), 0.0, 0.0, designs.labels, designs.routes)
        self._offer()
        return bool(walk.score[0] < math.inf)

    def run(self, work: float, *, warmth: float = 1.0, small_moves: bool = False) -> None:
        """One run. It cools faster if it would otherwise take more than half of a long time that is left."""
        if not self.start():
            return
        clock, walk, fixed = self.search.clock, self._walk, self.problem.fixed
        scale = (walk.score[0] + (np.abs(fixed) - fixed) @ walk.design) / len(self.problem.travellers) or 1.0
        share = 0.0 if small_moves else self._share_of_rebuilds
        steps = math.ceil(work / _STAGES / (share * self._rebuild_work + (1 - share) * self._nudge_work))
        next_offer, seconds = clock.elapsed + 1.0, min(clock.remaining, max(clock.remaining / 2, 1.0)) / _STAGES
        for heat in np.geomspace(_HOT * warmth, _COLD, _STAGES):
            self._walk_on(steps, clock.elapsed + seconds, share, heat * scale, self._penalty * scale)
            self._penalty = min(self._penalty * 1.5, 1e6) if walk.score[1] else max(self._penalty / 1.2, 1e-2)
            if clock.elapsed > next_offer:
                began = clock.elapsed
                self._offer()
                next_offer = clock.elapsed + max(1.0, 10 * (clock.elapsed - began))  # the check can be slow
        self._offer()

    @cached_property
    def _share_of_rebuilds(self) -> float:
        """Small moves take over where rebuilding is slow, and alone can flip a switch that no route needs."""
        problem = self.problem
        if problem.distance_count > _MOST_DISTANCES:
            return 0.0
        needs_flips = len(problem.rows) or ((problem.switches.state == FREE) & ~problem.droppable).any()
        return min(0.5 if needs_flips else 1.0, 15 * self._nudge_work / self._rebuild_work)

    @cached_property
    def _tools(self) -> tuple:
        p = self.problem
        placed = np.zeros(len(p.cost), dtype=bool)
        return placed, self.designs.labels, Distances.of(p), Prefixes.of(p), Candidates.of(p, 1)

    def _walk_on(self, steps: int, deadline: float, share: float, heat: float, penalty: float) -> None:
        graph, land, walk, clock = self.problem.graph, self._land, self._walk, self.search.clock
        labels, routes = self.designs.labels, self.designs.routes
        for done in range(0, steps, _MOST_STEPS_AT_ONCE):
            for draw, order, evicted in zip(*self._draw(min(_MOST_STEPS_AT_ONCE, steps - done), penalty)):
                if clock.elapsed > deadline or clock.remaining <= 0:
                    return
                if (
                    rebuild(graph, land, walk, draw, order, evicted, *self._tools)
                    if draw[-1] < share
                    else nudge(graph, land, walk, draw, labels, routes)
                ):
                    judge(graph, land, walk, draw, heat, penalty, labels, routes)

    def _draw(self, steps: int, penalty: float) -> tuple[Floats, Floats, Floats]:
        """New noise, and for each step its random numbers, an order with heavy travellers early, and whom to evict."""
        land, random, shape = self._land, self._random, (steps, len(self._weight))
        land.noise[:] = np.exp(random.normal(0, random.uniform(0.1, 0.6), len(land.noise)))
        land.opening[:] = np.maximum(land.fixed, 0) + random.random() * penalty * self._burden
        orders = np.argsort(-self._weight * np.exp(random.normal(0, 0.5, shape)), axis=1)
        evicted = random.random(shape) < random.random((steps, 1)) * _MOST_EVICTED / shape[1]
        return random.random((steps, DRAWS)), orders, evicted

    def _offer(self) -> None:
        if self.problem.constant + self._walk.score[2] < self.search.cost - self.search.resolution:
            self.designs.try_design(self._walk.best.copy())


def _landscape(p: Problem) -> Landscape:
    columns = csc_array(hstack([p.rows.on_switches, p.rows.on_arcs]))
    entries = columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data.astype(float)
    opening, noise = np.maximum(p.fixed, 0), np.ones(2 * p.cost.shape[1])
    return Landscape(p.cost, p.fixed, opening, p.switches.state, p.droppable, noise, *entries, p.rows.most)
