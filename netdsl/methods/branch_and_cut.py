"""Solves a lowered model to a checked optimum, whatever rows it still has to generate and however the solver rounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.model import MatrixModel, Role, Separator
from netdsl.matrix.ranges import WIDE, cost_ratio, is_ordinary
from netdsl.matrix.variants import fixed
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.relaxation import add_cuts, caution, solve_relaxation
from netdsl.methods.search import Duals, Search
from netdsl.network.affine import Affine, Quadratic
from netdsl.solvers.confirmation import ADVICE
from netdsl.solvers.interface import Outcome
from netdsl.strategies.lowering import Lowering

_AGREEMENT = 2e-6  # how far a solver's optimum may be from the checked value of its own point


@dataclass
class _Part:
    """A part of the search: narrowed bounds for a few whole-number columns, and a lower bound on its cost."""

    limits: dict[int, tuple[float, float]]
    bound: float = -math.inf


@dataclass
class BranchAndCut:
    """`scope` says what the matrix holds, and so what its bound proves.

    - `all`: an optimal solution of the model.
    - `improving`: an optimal solution, unless the search's best is one, as after fixing columns by their bounds.
    - `part`: only some solutions, as in a neighbourhood. Its bound is returned but proves nothing.
    """

    search: Search
    lowering: Lowering
    solver: MatrixSolver
    scope: Literal["all", "improving", "part"] = "all"
    seconds: float = math.inf
    start: bool = True  # hand the best solution to the solver
    cutoff: bool = False  # tell the solver that only better solutions matter
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    rounds: int = field(default=0, init=False)

    def run(self) -> float:
        """Offer what is found to the search, and return a bound on the matrix's least cost: inf if it is infeasible."""
        self._sign, self._strict = self.search.model.objective.sign, False
        self._deadline = self.search.clock.elapsed + self.seconds
        self._parts, self._settled = [_Part({})], math.inf
        self._unsettled: str | None = None
        if tightening := [s for s in self._between_solves() if s.role is Role.TIGHTENING]:
            share = min(self.seconds, self.search.clock.remaining) / 3
            root = solve_relaxation(self.search, self.lowering, self.solver, tightening, share, until_stalled=True)
            self._raise(self._parts[0], root)
        while self._parts and not self.search.done and self._time_left() > 0 and self._solve_part(self._parts[-1]):
            pass
        if not self.search.proved:
            self._caution(self._unsettled)
        return self._bound()

    def _time_left(self) -> float:
        return self._deadline - self.search.clock.elapsed

    def _bound(self) -> float:
        return min([self._settled, *(part.bound for part in self._parts)])

    def _raise(self, part: _Part, bound: float) -> None:
        part.bound = max(part.bound, bound)
        if self.scope != "part":
            self.search.prove(min(self._bound(), self.search.cost if self.scope == "improving" else math.inf))

    def _between_solves(self) -> list[Separator]:
        in_solver = self.solver.callbacks
        return [s for s in self.lowering.builder.separators if s.role is Role.GUARD or not (in_solver and s.callback)]

    def _solve_part(self, part: _Part) -> bool:
        """One solve. False if the search cannot go on."""
        search, matrix = self.search, self.lowering.builder.build()
        for column, (lower, upper) in part.limits.items():
            matrix.lower[column], matrix.upper[column] = lower, upper
        cutoff = search.cost if self.cutoff and search.best else math.inf
        outcome = self._solve(matrix, part, cutoff)
        self._caution(outcome.caution)
        if outcome.status == "unbounded":
            self._settle_unbounded()
            return False
        if outcome.status == "infeasible":
            return self._settle(part, cutoff)
        if outcome.point is not None:
            self._take(matrix, outcome)
        if outcome.bound is not None:
            self._raise(part, self._sign * outcome.bound)
        if outcome.status != "optimal" or outcome.point is None or outcome.objective is None:
            return False
        if part.bound >= search.cutoff:
            return self._settle(part, part.bound)
        if self._generate(outcome.point, outcome.other_points):
            return True
        if (
            search.cost - self._sign * outcome.objective
            <= _AGREEMENT * abs(outcome.objective) + 1e3 * search.resolution
        ):
            return self._settle(part, max(part.bound, search.cutoff))
        return self._distrust(part, matrix, outcome.point)

    def _solve(self, matrix: MatrixModel, part: _Part, cutoff: float) -> Outcome:
        search, self.rounds = self.search, self.rounds + 1
        options = search.solver_options(
            self._time_left(),
            gap=search.gap / 2,  # leaves room for the rounding of the point
            start=self.lowering.point(search.best) if search.best and self.start and not part.limits else None,
            cutoff=self._sign * cutoff if math.isfinite(cutoff) else None,
            strict=self._strict,
            settings=self.settings,
            on_solution=self._offer,
            on_bound=lambda bound: self._raise(part, self._sign * bound),
        )
        with search.clock.phase("solve"):
            return self.solver.solve(matrix, options)

    def _caution(self, note: str | None) -> None:
        if self.scope != "part":
            caution(self.search, note)

    def _settle(self, part: _Part, bound: float) -> bool:
        self._raise(part, bound)
        self._settled = min(self._settled, self._parts.pop().bound)
        return True

    def _offer(self, point: Floats) -> None:
        solution = self.lowering.solution(point)
        if self.search.offer(solution) or not self.lowering.repairs:
            return
        for repair in self.lowering.repairs:
            solution = repair(solution) or solution
        self.search.offer(solution)

    def _take(self, matrix: MatrixModel, outcome: Outcome) -> None:
        """Offer the final point. Where rounding it leaves a trace, solve for the continuous columns again."""
        assert outcome.point is not None
        search, point = self.search, outcome.point
        free = matrix.integer & (matrix.lower < matrix.upper)
        duals = None if free.any() else outcome.duals
        if not search.offer(solution := self.lowering.solution(point, duals), on_tie=True):
            self._offer(point)
        elif duals is not None and self.lowering.model is search.model and self.lowering.is_complete:
            limits = {name: (edges, duals[rows]) for name, (edges, rows) in self.lowering.limit_rows.items()}
            search.duals = Duals(solution, [duals[rows] for rows in self.lowering.constraint_rows], limits)
        whole = np.where(matrix.integer, np.round(point), point)
        exact = np.abs(whole - point).max(initial=0.0) <= 1e-11 and satisfies(matrix, whole, 1e-10)
        wanted = (
            search.cost > self._sign * matrix.objective_at(point) + _AGREEMENT * abs(search.cost) or not search.best
        )
        if (exact and not wanted) or matrix.integer.all() or not free.any() or search.clock.remaining <= 0:
            return
        lazy = tuple(s for s in matrix.separators if s.role is Role.LAZY)
        with search.clock.phase("solve"):
            rest = replace(fixed(matrix, matrix.integer, whole), separators=lazy)
            polished = self.solver.solve(rest, search.solver_options(strict=self._strict))
        if polished.point is not None:
            search.offer(self.lowering.solution(polished.point), on_tie=True)

    def _generate(self, point: Floats, others: tuple[Floats, ...]) -> bool:
        """Add the rows that the point breaks, and while at it those that the solver's other points break."""
        with self.search.clock.phase("separate"):
            separators = [s for s in self._between_solves() if s.role is not Role.TIGHTENING]
            cut = add_cuts(self.lowering, separators, point)
            refined = [refine(point) for refine in self.lowering.refiners]
            if not cut and not any(refined):
                return False
            for other in others:
                add_cuts(self.lowering, [s for s in separators if s.role is Role.LAZY], other)
            return True

    def _distrust(self, part: _Part, matrix: MatrixModel, point: Floats) -> bool:
        """The optimum leans on the solver's tolerances. Tighten them; if that is not enough, branch by hand.

        A column that is fixed by its bounds has no tolerance, so the parts below, at and above its value end this.
        """
        if not self._strict:
            self._strict = True
            self.search.plan.append("solved again with tight tolerances: the first answer leant on the solver's own")
            return True
        free = np.flatnonzero(matrix.integer & (matrix.lower < matrix.upper))
        if not len(free):
            # With no continuous column the point is the part's only one, and the checker has had the last word on it.
            if part.limits and matrix.integer.all():
                return self._settle(part, self.search.cost)
            return self._give_up(part, matrix)
        leverage = np.maximum(abs(matrix.matrix).max(axis=0).toarray().ravel(), np.abs(matrix.cost))
        error = np.abs(point - np.round(point))
        column = int(free[np.argmax(((error + 1e-18 * (point != 0)) * leverage)[free])])
        value, lower, upper = np.round(point[column]), matrix.lower[column], matrix.upper[column]
        self._parts.pop()
        for limits in ((lower, value - 1), (value + 1, upper), (value, value)):
            if limits[0] <= limits[1]:
                self._parts.append(_Part(part.limits | {column: limits}, part.bound))
        return True

    def _give_up(self, part: _Part, matrix: MatrixModel) -> bool:
        """With ordinary numbers this is a fault. With extreme ones the part keeps the bound that it has."""
        why = self.search.rejection or "its value is not the one that the solver claims"
        message = f"the answer of {self.solver} failed the independent check: {why}"
        if is_ordinary(matrix) and cost_ratio(matrix) < WIDE:
            raise InternalError(message)
        self._unsettled = f"{message}. The model's numbers are far apart: {ADVICE}"
        return self._settle(part, part.bound)

    def _settle_unbounded(self) -> None:
        """Rows not yet generated bound no user variable's ray, but they may leave the model without a solution."""
        if self.lowering.is_complete or self.search.best:
            self.search.unbounded = True
            return
        builder, search = self.lowering.builder, self.search
        builder.cost[:], builder.square[:], builder.offset = 0.0, 0.0, 0.0
        anything = Affine(np.zeros(1))
        model = replace(search.model, objective=replace(search.model.objective, value=Quadratic(anything)))
        trial = Search(model, search.clock, seed=search.seed, threads=search.threads)
        bound = BranchAndCut(trial, self.lowering, self.solver, seconds=self._time_left()).run()
        search.unbounded = trial.best is not None
        if bound == math.inf:
            self._raise(self._parts[-1], bound)
