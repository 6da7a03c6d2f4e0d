"""Benders's subproblem: run the grid under a fixed plan, shedding load if need be, and turn the duals into a cut."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel
from netdsl.methods.grids.operating import offer_plan
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome
from netdsl.strategies.lowering import Lowering

_MARGIN = 1e-4  # a cut must be broken by this much, and is loosened by a tenth of it, to stay clear of rounding


@dataclass
class Subproblem:
    """Both lowerings have the same whole-number columns in the same order: these are the plan."""

    search: Search
    master: Lowering
    whole: Lowering
    solver: MatrixSolver
    cuts: dict[bytes, Linear | None] = field(default_factory=dict)  # by plan

    def cut(self, point: Floats) -> Linear | None:
        """The master's own rows make it exact, so a plan may pass without a cut."""
        builder = self.master.builder
        values = point[np.flatnonzero(builder.integer)]
        plan = np.round(values) + 0.0
        within = (builder.lower[builder.integer] <= plan) & (plan <= builder.upper[builder.integer])
        if np.abs(values - plan).max(initial=0.0) > 1e-5 or not within.all():
            return None
        if (key := plan.tobytes()) not in self.cuts:
            self.cuts[key] = self._judge(plan)
        cut = self.cuts[key]
        return cut if cut is not None and cut.at(point)[0] > _MARGIN else None

    def _judge(self, plan: Floats) -> Linear | None:
        while True:
            matrix = self._fixed(plan)
            running = self._solve(matrix)
            if running.status == "infeasible":
                balances = np.concatenate(list(self.whole.balance_rows.values()))
                return self._feasibility_cut(_shedding(matrix, balances), plan)
            if running.status != "optimal" or running.point is None:
                return None
            if not any([refine(running.point) for refine in self.whole.refiners]):  # noqa: C419 (all must run)
                offer_plan(self.search, self.whole.solution(running.point))
                return self._optimality_cut(matrix, running, plan)

    def _fixed(self, plan: Floats) -> MatrixModel:
        """Rows in the plan alone are the master's business."""
        matrix = self.whole.builder.build()
        matrix.lower[matrix.integer] = matrix.upper[matrix.integer] = plan
        own = abs(matrix.matrix) @ ~matrix.integer > 0
        row_lower, row_upper = np.where(own, matrix.row_lower, -np.inf), np.where(own, matrix.row_upper, np.inf)
        return replace(matrix, row_lower=row_lower, row_upper=row_upper)

    def _solve(self, matrix: MatrixModel) -> Outcome:
        return self.solver.solve(replace(matrix, integer=np.zeros_like(matrix.integer)), self.search.solver_options())

    def _feasibility_cut(self, matrix: MatrixModel, plan: Floats) -> Linear | None:
        """`shed + slope @ (x - plan) <= 0`, divided by the load shed."""
        outcome, builder = self._solve(matrix), self.master.builder
        if outcome.status != "optimal" or outcome.duals is None or (shed := outcome.objective or 0.0) < _MARGIN:
            return None
        slope = -(outcome.duals @ matrix.matrix)[matrix.integer] / shed
        lower, upper = builder.lower[builder.integer], builder.upper[builder.integer]
        slope[(np.abs(slope) < 1e-9) | (lower == upper)] = 0.0
        if ((plan == lower) | (plan == upper))[slope != 0].all():
            # Each whole number can only move one way, and by at least 1: no move need count for more than the whole.
            way = np.where(plan == lower, 1.0, -1.0)
            slope = -way * np.clip(-way * slope, 0.0, 1.0)
        return self._change(slope, plan) + (1 - _MARGIN / 10)

    def _optimality_cut(self, matrix: MatrixModel, outcome: Outcome, plan: Floats) -> Linear | None:
        """`cost of the plan + slope @ (x - plan) <= the master's objective`, which must be linear to stand in a row."""
        if matrix.is_quadratic or not matrix.cost[~matrix.integer].any() or outcome.duals is None:
            return None
        builder, value = self.master.builder, outcome.objective or 0.0
        slope = (matrix.cost - outcome.duals @ matrix.matrix)[matrix.integer]
        costly = np.flatnonzero(builder.cost)
        objective = (Linear.of_columns(costly) * builder.cost[costly]).sum() + builder.offset
        scale = self.search.model.objective.sign / np.abs(builder.cost).max()
        return (self._change(slope, plan) + value - objective) * scale - _MARGIN / 10

    def _change(self, slope: Floats, plan: Floats) -> Linear:
        return ((Linear.of_columns(np.flatnonzero(self.master.builder.integer)) - plan) * slope).sum()


def _shedding(matrix: MatrixModel, rows: Ints) -> MatrixModel:
    """Minimise the load and the generation that must be dropped from the given balances."""
    size, zeros = 2 * len(rows), np.zeros(matrix.column_count)
    slack = csr_array(
        (np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), np.arange(size))), (matrix.row_count, size)
    )
    return replace(
        matrix,
        lower=np.append(matrix.lower, np.zeros(size)),
        upper=np.append(matrix.upper, np.full(size, np.inf)),
        integer=np.append(matrix.integer, np.zeros(size, dtype=bool)),
        priority=np.append(matrix.priority, np.zeros(size, dtype=int)),
        cost=np.append(zeros, np.ones(size)),
        square=np.append(zeros, np.zeros(size)),
        offset=0.0,
        maximize=False,
        matrix=csr_array(hstack([matrix.matrix, slack], format="csr")),
        column_families=(),
    )
