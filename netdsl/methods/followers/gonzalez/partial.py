"""The Bellman model with only some of its whole-number columns whole, as Gonzalez's methods use it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netdsl.arrays import Bools
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.mip import prepare
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def prepare_bellman(search: Search) -> tuple[Lowering, MatrixSolver]:
    """The thesis's formulation, unless the user named another."""
    return prepare(search, {name: Choice(f.span, "bellman") for name, f in search.model.followers.items()})


class PartialModel:
    """Each solve is of a relaxation, so its bound is proved. `matrix` may be tightened by reduced costs."""

    def __init__(
        self, search: Search, settings: Mapping[str, Mapping[str, Any]] | None = None, seconds: float = math.inf
    ) -> None:
        self.search, self._settings = search, settings or {}
        self._deadline = search.clock.elapsed + seconds
        self.lowering, self._solver = prepare_bellman(search)
        self.matrix = replace(self.lowering.builder.build(), separators=())
        self.whole: Bools = np.zeros_like(self.matrix.integer)
        self.is_design: Bools = self.matrix.integer & (self.matrix.priority > 0)
        self._valid_below = math.inf  # reduced costs have cut off no solution that costs less

    def solve(self) -> Outcome:
        search, sign = self.search, self.search.model.objective.sign
        options = search.solver_options(
            max(self._deadline - search.clock.elapsed, 0.0), settings=self._settings, gap=search.gap / 2
        )
        with search.clock.phase("solve"):
            outcome = self._solver.solve(replace(self.matrix, integer=self.whole.copy()), options)
        if (
            outcome.point is not None
            and np.abs(outcome.point - np.round(outcome.point))[self.matrix.integer].max(initial=0) < 1e-6
        ):
            search.offer(self.lowering.solution(outcome.point))
        if outcome.status == "infeasible":
            search.prove(self._valid_below)
        elif outcome.bound is not None:
            search.prove(min(sign * outcome.bound, self._valid_below))
        return outcome

    def fix_by_reduced_costs(self, relaxed: Outcome) -> None:
        """Fix the design's columns that cannot move from their bound in a better solution, by the duals of an LP."""
        matrix, search, sign = self.matrix, self.search, self.search.model.objective.sign
        if relaxed.duals is None or relaxed.point is None or relaxed.objective is None or search.best is None:
            return
        reduced = sign * (matrix.cost - matrix.matrix.T @ relaxed.duals)
        room = search.cost - sign * relaxed.objective + 1e-6 * abs(search.cost) + 1e3 * search.resolution
        is_fixed = self.is_design & (np.abs(reduced) > room)
        matrix.lower[is_fixed] = matrix.upper[is_fixed] = np.round(relaxed.point[is_fixed])
        self._valid_below = search.cost
