"""Picks the solver for a matrix, and keeps the matrix's numbers in the range where tolerances mean something."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel, Role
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
        """Solvers' tolerances are absolute, so rows of tiny numbers, such as probabilities, are scaled up first."""
        entries = matrix.matrix
        rows = _lift(abs(entries).max(axis=1).toarray().ravel()) if entries.nnz else np.ones(matrix.row_count)
        outcome = SOLVERS[self.name].solve(_scaled(matrix, rows), replace(options, engine=self.engine))
        return outcome if outcome.duals is None else replace(outcome, duals=outcome.duals * rows)


def _lift(largest: Floats) -> Floats:
    """A power of two, so that scaling rounds nothing, which brings a number below 1 to about 1."""
    return 2.0 ** np.ceil(-np.log2(np.where((largest > 1e-30) & (largest < 1), largest, 1.0)))


def _scaled(model: MatrixModel, rows: Floats) -> MatrixModel:
    entries = model.matrix
    values = entries.data * np.repeat(rows, np.diff(entries.indptr))
    return replace(
        model,
        integer=model.integer & ((model.lower != model.upper) | (model.lower != np.round(model.lower))),
        matrix=csr_array((values, entries.indices, entries.indptr), shape=entries.shape),
        row_lower=model.row_lower * rows,
        row_upper=model.row_upper * rows,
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
