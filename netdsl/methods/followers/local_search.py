"""Runs of simulated annealing, each cooling from hot to cold."""

import math

import numpy as np
from scipy.sparse import csc_array, hstack

from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels.annealing import DRAWS, Landscape, Walk, anneal
from netdsl.methods.followers.switches import OPEN

_HOT, _COLD = 0.1, 0.005  # as shares of what a traveller costs on average
_STAGES = 30
_ARCS_PER_SLICE = 20_000_000


class LocalSearch:
    def __init__(self, designs: Designs) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        self._random = np.random.default_rng(self.search.seed)
        p, count = self.problem, len(self.problem.switches)
        columns = csc_array(hstack([p.rows.on_switches, p.rows.on_arcs]))
        self._land = Landscape(
            p.cost,
            p.fixed,
            np.zeros(count),
            p.switches.state,
            p.droppable,
            np.ones(2 * p.cost.shape[1]),
            columns.indptr.astype(np.int64),
            columns.indices.astype(np.int64),
            columns.data.astype(float),
            p.rows.most,
        )
        design, best, trial, allowed = (np.zeros(count, dtype=np.int8) for _ in range(4))
        score, routes = np.array([math.inf, 0.0, math.inf]), designs.routes
        scratch = np.zeros(count, dtype=bool), np.zeros(p.cost.shape[1]), np.zeros(len(p.rows))
        self._walk = Walk(design, best, score, routes.arcs.copy(), routes.size.copy(), trial, allowed, *scratch)
        self._burden = p.rows.on_switches.maximum(0).sum(axis=0)
        self._penalty = 1.0  # on a unit of violation, in the same shares as the heat

    def run(self, steps: int, from_best: bool = False) -> None:
        """One run: from the best design and less hot, or from the paths that the leader would like."""
        walk, start = self._walk, self.designs.best if from_best else None
        walk.trial[:] = self.problem.switches.state == OPEN if start is None else start
        walk.allowed[:], walk.score[:2] = OPEN, (math.inf, 0.0)
        self._walk_on(1, 0.0, 0.0)
        if walk.score[0] == math.inf:
            return
        scale = (np.abs(self.problem.fixed) @ walk.design + walk.score[0] - self.problem.fixed @ walk.design) or 1.0
        scale /= len(self.problem.travellers)
        for heat in np.geomspace(_HOT if start is None else _HOT / 3, _COLD, _STAGES):
            if self.search.done:
                break
            self._walk_on(-(-steps // _STAGES), heat * scale, self._penalty * scale)
            self._penalty = min(self._penalty * 1.5, 1e6) if walk.score[1] else max(self._penalty / 1.2, 1e-2)
        self._offer()

    def _walk_on(self, steps: int, heat: float, penalty: float) -> None:
        designs, land, random = self.designs, self._land, self._random
        per_slice = max(1, _ARCS_PER_SLICE // self.problem.cost.size)
        for done in range(0, steps, per_slice):
            land.noise[:] = np.exp(random.normal(0, random.uniform(0.1, 0.6), len(land.noise)))
            land.opening[:] = np.maximum(land.fixed, 0) + random.random() * penalty * self._burden
            draws = random.random((min(per_slice, steps - done), DRAWS))
            anneal(self.problem.graph, land, self._walk, draws, heat, penalty, designs.labels, designs.routes)
            if self.search.done:
                return

    def _offer(self) -> None:
        if self.problem.constant + self._walk.score[2] < self.search.cost:
            self.designs.try_design(self._walk.best.copy())
