"""`Chain`: one thread's annealing runs, with the mix of moves that has paid best for its work."""

import math

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.annealing.moves import moves_for
from netdsl.methods.capacitated.annealing.walk import BEST, KINDS, ROUTING, WEIGHT, Walk, anneal
from netdsl.methods.capacitated.routing.paths import copy_basis
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.routing.tables import artificial_basis

_LEAST_SHARE = 0.02  # of the work, for each kind of move


class Chain:
    def __init__(self, router: Router, random: np.random.Generator) -> None:
        self.router, self._random, problem = router, random, router.problem
        self._saved, rows = artificial_basis(router.net), problem.rows
        self._walk = Walk(
            design=np.zeros(problem.edge_count, dtype=bool),
            best=np.zeros(problem.edge_count, dtype=bool),
            numbers=np.array([0.0, math.inf, problem.usual_fixed]),
            mix=np.arange(1, KINDS + 1) / KINDS,
            tally=np.zeros((KINDS, 3)),
            first_entry=rows.indptr.astype(np.int64),
            entry_edge=rows.indices.astype(np.int64),
            entry=rows.data,
            row_lower=problem.row_lower,
            row_upper=problem.row_upper,
        )

    @property
    def best(self) -> tuple[float, Bools]:
        """Of this run, among the designs that keep the side constraints; the cost is inf if none did."""
        return float(self._walk.numbers[BEST]), self._walk.best.copy()

    def begin(self, opening: Floats, closing: Floats) -> None:
        """Start from the router's design, which must carry the demand, with these chances for each edge."""
        router, walk, problem = self.router, self._walk, self.router.problem
        self._moves = moves_for(problem, router.design, opening, closing, self._random)
        copy_basis(router.basis, self._saved)
        walk.design[:] = walk.best[:] = router.design
        walk.numbers[ROUTING] = router.cost - problem.fixed @ router.design
        walk.numbers[BEST] = math.inf if problem.excess(router.design) else router.cost
        walk.tally[:] *= 0.7

    def advance(self, temperature: float, work: float) -> None:
        router, walk = self.router, self._walk
        until = router.scratch.work[0] + int(work)
        anneal(router.net, router.basis, router.scratch, self._saved, self._moves, walk, temperature, until)
        weight = walk.numbers[WEIGHT] * (1.5 if router.problem.excess(router.design) else 0.85)
        walk.numbers[WEIGHT] = min(max(weight, 1e-3 * router.problem.usual_fixed), 1e3 * router.problem.ceiling + 1)
        self._remix()

    def _remix(self) -> None:
        tries, work, gain = self._walk.tally.T
        if tries.min() >= 3:
            rates = gain / work
            chances = np.cumsum((_LEAST_SHARE + rates / (rates.sum() or 1.0)) * tries / work)
            self._walk.mix[:] = chances / chances[-1]
