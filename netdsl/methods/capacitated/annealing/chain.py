"""`Chain`: one thread's annealing runs, with the mix of moves that has paid best for its work."""

import math

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.annealing.moves import moves_for
from netdsl.methods.capacitated.annealing.walk import KINDS, STATE, TALLY, Walk, anneal
from netdsl.methods.capacitated.routing.paths import copy_basis
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.routing.tables import artificial_basis

_LEAST_SHARE = 0.02  # of the work, for each kind of move
_TALLY_MEMORY = 0.7  # the weight of earlier runs in the mix
_PENALTY_RISE, _PENALTY_FALL = 1.5, 0.85  # after a temperature that ends outside the side constraints, and inside
_PENALTY_RANGE = 1e3


class Chain:
    def __init__(self, router: Router, random: np.random.Generator, earlier: "Chain | None" = None) -> None:
        """An earlier chain on a like problem hands down its mix."""
        self.router, self._random, problem = router, random, router.problem
        self._saved, rows = artificial_basis(router.net), problem.rows
        self._walk: Walk = Walk(
            design=np.zeros(problem.edge_count, dtype=bool),
            best=np.zeros(problem.edge_count, dtype=bool),
            state=np.array([(0.0, math.inf, problem.usual_fixed)], STATE),
            mix=earlier._walk.mix if earlier else np.arange(1, KINDS + 1) / KINDS,
            tally=earlier._walk.tally if earlier else np.zeros(KINDS, TALLY),
            first_entry=rows.indptr.astype(np.int64),
            entry_edge=rows.indices.astype(np.int64),
            entry=rows.data,
            row_lower=problem.row_lower,
            row_upper=problem.row_upper,
        )

    @property
    def best(self) -> tuple[float, Bools]:
        """Of this run, among the designs that keep the side constraints; the cost is inf if none did."""
        return float(self._walk.state["best"][0]), self._walk.best.copy()

    def begin(self, opening: Floats, closing: Floats) -> None:
        """Start from the router's design, which must carry the demand, with these chances for each edge."""
        router, walk, problem = self.router, self._walk, self.router.problem
        self._moves = moves_for(problem, router.design, opening, closing, self._random)
        copy_basis(router.basis, self._saved)
        walk.design[:] = walk.best[:] = router.design
        walk.state["routing"] = router.cost - problem.fixed @ router.design
        walk.state["best"] = math.inf if problem.excess(router.design) else router.cost
        walk.tally.view(float)[:] *= _TALLY_MEMORY

    def advance(self, temperature: float, work: float) -> None:
        router, walk = self.router, self._walk
        until = router.scratch.work[0] + int(work)
        anneal(router.net, router.basis, router.scratch, self._saved, self._moves, walk, temperature, until)
        problem = router.problem
        penalty = walk.state["penalty"] * (_PENALTY_RISE if problem.excess(router.design) else _PENALTY_FALL)
        walk.state["penalty"] = np.clip(
            penalty, problem.usual_fixed / _PENALTY_RANGE, _PENALTY_RANGE * problem.ceiling + 1
        )
        self._remix()

    def _remix(self) -> None:
        tries, work, gain = (self._walk.tally[name] for name in ("tries", "work", "gain"))
        if tries.min() >= 3:
            rates = gain / work
            chances = np.cumsum((_LEAST_SHARE + rates / (rates.sum() or 1.0)) * tries / work)
            self._walk.mix[:] = chances / chances[-1]
