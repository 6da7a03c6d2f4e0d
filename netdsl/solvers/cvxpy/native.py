"""A `MatrixModel` as a `cvxpy.Problem`, and the answer back from it."""

from dataclasses import replace
from typing import Any

import cvxpy
import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import error
from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.scaling import Scaling, with_objective_times
from netdsl.matrix.variants import with_whole_bounds
from netdsl.solvers.contract import plainly_infeasible, rescaled
from netdsl.solvers.cvxpy.engines import ACCURATE, search_gap
from netdsl.solvers.interface import Outcome
from netdsl.solvers.quadratic import is_optimal

_MEANINGFUL = 1e-4  # values that miss the rows by more are no attempt at a solution


class Native:
    """A CVXPY problem cannot be changed: users build another from its objective and constraints, and solve that."""

    def __init__(self, model: MatrixModel) -> None:
        self._model = model = with_whole_bounds(model)
        self._sign = -1.0 if model.maximize else 1.0
        self.variables: list[tuple[Ints, cvxpy.Variable]] = []
        for name, whole in (("whole", True), ("continuous", False)):
            if len(columns := np.flatnonzero(model.integer == whole)):
                bounds = [np.minimum(model.lower, model.upper)[columns], model.upper[columns]]
                self.variables.append((columns, cvxpy.Variable(len(columns), name=name, integer=whole, bounds=bounds)))
        self.sides = self._sides()
        constraints = [constraint for _, _, constraint in self.sides]
        if plainly_infeasible(model):
            constraints.append(cvxpy.Variable(name="impossible", nonneg=True) <= -1)
        self.problem = cvxpy.Problem(self._objective(), constraints)

    def expression(self, linear: Linear) -> cvxpy.Expression:
        shape = len(linear), self._model.column_count
        return self._times(csr_array((linear.value, (linear.row, linear.column)), shape=shape)) + linear.constant

    def read(self, problem: cvxpy.Problem | None = None) -> Outcome:
        """The variables' values. Only the solved problem can say that there are none, or that they are best."""
        solved = self.problem if problem is None else problem
        if solved.status in (cvxpy.INFEASIBLE, cvxpy.UNBOUNDED):
            return Outcome(solved.status, "finished")
        point = self.point()
        if point is None and solved.status is None:
            raise error("call", "the CVXPY problem has not been solved", hint="call its `solve()` first")
        if point is None or not self._model_holds(point):
            return Outcome("unknown", "time_limit" if solved.status == cvxpy.USER_LIMIT else "finished")
        objective = self._model.objective_at(point)
        if solved.status != cvxpy.OPTIMAL or solved.objective is not self.problem.objective:
            return Outcome(
                "feasible", "time_limit" if solved.status == cvxpy.USER_LIMIT else "finished", point, objective
            )
        outcome = Outcome("optimal", "finished", point, objective, objective, self._duals())
        if (distance := self._distance_to_bound(solved, outcome)) is None:
            return replace(outcome, status="feasible", bound=None)
        return replace(outcome, bound=objective - self._sign * distance)

    def point(self) -> Floats | None:
        point = np.zeros(self._model.column_count)
        for columns, variable in self.variables:
            if variable.value is None:
                return None
            point[columns] = variable.value
        return point

    def _times(self, matrix: csr_array) -> cvxpy.Expression:
        products = [matrix[:, columns] @ variable for columns, variable in self.variables if matrix.shape[0]]
        return sum(products[1:], products[0]) if products else cvxpy.Constant(np.zeros(matrix.shape[0]))

    def _objective(self) -> Any:
        model = self._model
        total = cvxpy.Constant(model.offset)
        for columns, variable in self.variables:
            total = total + model.cost[columns] @ variable
            if len(squared := np.flatnonzero(model.square[columns])):
                total = total + model.square[columns[squared]] @ cvxpy.square(variable[squared])
        return cvxpy.Maximize(total) if model.maximize else cvxpy.Minimize(total)

    def _sides(self) -> list[tuple[Ints, float, Any]]:
        """(rows, sign, constraint), each constraint being `sign * row == sign * bound`, or the same with `<=`."""
        model = self._model
        used, equal = np.diff(model.matrix.indptr) > 0, model.row_lower == model.row_upper
        sides = []
        for mask, sign, bound in (
            (equal, 1, model.row_upper),
            (~equal, 1, model.row_upper),
            (~equal, -1, model.row_lower),
        ):
            if len(rows := np.flatnonzero(mask & used & np.isfinite(bound))):
                body, limit = self._times(model.matrix[rows] * sign), bound[rows] * sign
                sides.append((rows, float(sign), body == limit if mask is equal else body <= limit))
        return sides

    def _model_holds(self, point: Floats) -> bool:
        """HiGHS, stopped without a solution, leaves values that mean nothing."""
        scaling = Scaling.of(self._model)
        return satisfies(scaling.model, point / scaling.columns, _MEANINGFUL)

    def _distance_to_bound(self, solved: cvxpy.Problem, outcome: Outcome) -> float | None:
        """An engine says `optimal` within a gap of its own, and states its bound without the constant or the sign."""
        assert solved.solver_stats is not None and outcome.objective is not None
        engine, statistics = solved.solver_stats.solver_name, solved.solver_stats.extra_stats
        if not solved.is_mixed_integer():
            minimized = with_objective_times(self._model, self._sign), rescaled(outcome, self._sign)
            return 0.0 if engine in ACCURATE or is_optimal(*minimized) else None
        return search_gap(engine, statistics, self._sign * (outcome.objective - self._model.offset))

    def _duals(self) -> Floats | None:
        if self._model.integer.any() or any(constraint.dual_value is None for _, _, constraint in self.sides):
            return None
        duals = np.zeros(self._model.row_count)
        for rows, sign, constraint in self.sides:
            duals[rows] += sign * np.ravel(constraint.dual_value)
        return duals if self._model.maximize else -duals


def to_native(model: MatrixModel) -> Native:
    return Native(model)
