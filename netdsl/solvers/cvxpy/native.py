"""A `MatrixModel` as a `cvxpy.Problem`, and the answer back from it."""

from typing import Any

import cvxpy
import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.variants import with_whole_bounds
from netdsl.solvers.contract import plainly_infeasible
from netdsl.solvers.interface import Outcome


class Native:
    """A CVXPY problem cannot be changed: users build another from its objective and constraints, and solve that."""

    def __init__(self, model: MatrixModel) -> None:
        self._model = model = with_whole_bounds(model)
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
        return Outcome("optimal", "finished", point, objective, self._bound(solved, objective), self._duals())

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
        model = self._model
        activity, slack = model.matrix @ point, 1e-4 * (1 + abs(model.matrix) @ np.abs(point))
        return bool(np.all((activity >= model.row_lower - slack) & (activity <= model.row_upper + slack)))

    def _bound(self, solved: cvxpy.Problem, objective: float) -> float:
        """HiGHS stops at a gap of 1e-4 unless told otherwise, and states its bound without the constant or the sign."""
        statistics = solved.solver_stats.extra_stats if solved.solver_stats else None
        if not self._model.integer.any() or not hasattr(statistics, "mip_dual_bound"):
            return objective
        distance = abs(statistics.objective_function_value - statistics.mip_dual_bound)  # type: ignore[union-attr]
        return objective + distance if self._model.maximize else objective - distance

    def _duals(self) -> Floats | None:
        if self._model.integer.any() or any(constraint.dual_value is None for _, _, constraint in self.sides):
            return None
        duals = np.zeros(self._model.row_count)
        for rows, sign, constraint in self.sides:
            duals[rows] += sign * np.ravel(constraint.dual_value)
        return duals if self._model.maximize else -duals


def to_native(model: MatrixModel) -> Native:
    return Native(model)
