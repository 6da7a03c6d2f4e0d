"""The dual function. With a potential `p[i, k]` for each conservation row,

    L(p) = sum over k of demand[k] (p[destination, k] - p[origin, k]) + min over y of (fixed - profit(p)) @ y,

where `profit` comes from the edges' knapsacks and `y` keeps its bounds and side constraints. The greatest `L` is the
bound of the strong formulation's linear relaxation. Values here only steer: `certificate` gives the proved ones.
"""

import math

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.dual.ascent import Dual, Trial
from netdsl.methods.capacitated.dual.certificate import Certificate, certify
from netdsl.methods.capacitated.dual.subproblem import Subproblem
from netdsl.methods.capacitated.problem import Problem

_DRIFT = 0.9  # an edge is passed over only if its profit is below this share of its cost at the last multipliers


class DualFunction(Dual):
    """A point is the potentials over the subproblem's scale."""

    problem: Problem

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.problem, self._flow = problem, Subproblem(problem, threads)
        self._multipliers, self._side_rows = np.zeros(len(problem.row_upper)), None
        if len(problem.row_upper):
            from netdsl.methods.capacitated.dual.side_rows import SideRows

            self._side_rows = SideRows(problem)
        self.restrict(problem.lower, problem.upper)

    def restrict(self, lower: Bools, upper: Bools, fixed: Floats | None = None) -> None:
        self._lower, self._upper, self._edges = lower.copy(), upper.copy(), np.flatnonzero(upper)
        self._fixed = self.problem.fixed if fixed is None else fixed
        self._needed = np.where(lower, 0.0, self._fixed)
        self.work = self._flow.prepare(len(self._edges))
        if self._side_rows:
            self._side_rows.restrict(self._lower, self._upper)

    def point_of(self, potentials: Floats) -> Floats:
        return (potentials / self._flow.scale).astype(np.float32, order="C")

    def potentials(self, point: Floats) -> Floats:
        return point * self._flow.scale

    def certificate(self, trial: Trial) -> Certificate:
        return certify(self.problem, self.potentials(trial.point), trial.prices, trial.multipliers)

    def __call__(self, point: Floats) -> Trial:
        potentials, flow, sacks = self.potentials(point), self._flow, self._flow.sacks
        design = self._constrained_design(potentials) if self._side_rows else self._free_design(potentials)
        if design is None:
            return Trial(point, math.inf, np.zeros_like(point), 1.0 * self._upper, sacks.price, self._multipliers)
        value = flow.revenue(potentials) + (self._fixed - sacks.profit) @ design
        return Trial(point, value, flow.slope(potentials, design), design, sacks.price.copy(), self._multipliers)

    def _free_design(self, potentials: Floats) -> Floats:
        self._flow.solve(potentials, self._edges, self._needed)
        return (self._upper & (self._flow.sacks.profit >= self._needed)).astype(float)

    def _constrained_design(self, potentials: Floats) -> Floats | None:
        """Edges are passed over by the last multipliers, and solved after all if the new ones open them."""
        assert self._side_rows is not None
        edges, needed = self._edges, np.where(self._lower, 0.0, self._fixed + self._multipliers @ self.problem.rows)
        needed = _DRIFT * needed
        while True:
            self._flow.solve(potentials, edges, needed)
            if (answer := self._side_rows.solve(self._fixed - self._flow.sacks.profit)) is None:
                return None
            design, self._multipliers = answer
            edges, needed = np.flatnonzero((design > 0) & self._upper & (self._flow.sacks.exact == 0)), 0 * needed
            if not len(edges):
                return design
