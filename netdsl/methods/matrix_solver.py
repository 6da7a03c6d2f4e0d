"""Picks the solver for a matrix, hands it the matrix in suitable units, and has doubtful answers confirmed."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netdsl.matrix.model import MatrixModel, Role
from netdsl.matrix.scaling import Scaling
from netdsl.matrix.variants import with_whole_bounds
from netdsl.solvers.confirmation import solve_confirmed
from netdsl.solvers.contract import solve_times
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.registry import SOLVERS
from netdsl.strategies.offers import misfit
from netdsl.syntax.tree import Choice


@dataclass(frozen=True)
class MatrixSolver:
    name: str
    engine: str | None = None

    def __str__(self) -> str:
        return f"{self.name}(engine={self.engine})" if self.engine else self.name

    @property
    def callbacks(self) -> bool:
        return SOLVERS[self.name].callbacks

    def solve(self, matrix: MatrixModel, options: SolveOptions) -> Outcome:
        """Scale, solve, and confirm a second way what the solver cannot be trusted with."""
        is_settled = (matrix.lower == matrix.upper) & (matrix.lower == np.round(matrix.lower))
        scaling, on_solution = Scaling.of(with_whole_bounds(matrix)), options.on_solution
        units = scaling.columns
        options = replace(
            options,
            engine=self.engine,
            start=None if options.start is None else options.start / units,
            on_solution=(lambda point: on_solution(point * units)) if on_solution else None,
        )
        scaled = replace(scaling.model, integer=matrix.integer & ~is_settled)
        outcome = solve_times(-1.0 if matrix.maximize else 1.0, partial(solve_confirmed, self.name), scaled, options)
        return replace(
            outcome,
            point=None if outcome.point is None else outcome.point * units,
            duals=None if outcome.duals is None else outcome.duals * scaling.rows,
            other_points=tuple(point * units for point in outcome.other_points),
        )


def named_solver(choice: Choice) -> MatrixSolver:
    if choice.name not in SOLVERS:
        raise misfit(choice, f"`{choice.name}` is not a solver", SOLVERS, lambda name: True)
    for argument in choice.arguments:
        if (choice.name, argument) != ("cvxpy", "engine"):
            raise misfit(choice, f"`{choice.name}` has no argument `{argument}`", SOLVERS, lambda name: True)
    engine = choice.arguments.get("engine")
    return MatrixSolver(choice.name, None if engine is None else str(engine).upper())


def select_solver(choice: Choice | None, matrix: MatrixModel, preferred: str | None = None) -> tuple[MatrixSolver, str]:
    """The solver and why. The user's choice goes before a method's preference."""
    if choice is not None:
        solver = named_solver(choice)
        if refusal := SOLVERS[solver.name].declines(matrix, solver.engine):
            why = f"solver `{choice}` does not fit this model: {refusal}"
            raise misfit(choice, why, SOLVERS, lambda name: not SOLVERS[name].declines(matrix, None))
        return solver, "as asked"
    if preferred:
        return MatrixSolver(preferred), "the method's choice"
    if any(separator.callback and separator.role is not Role.GUARD for separator in matrix.separators):
        return MatrixSolver("scip"), "it can add cuts during its search"
    if matrix.is_quadratic and (matrix.integer & (matrix.lower < matrix.upper)).any():
        return MatrixSolver("scip"), "it branches on quadratic models directly"
    return MatrixSolver("highs"), "the default for a model with all its rows written out"
