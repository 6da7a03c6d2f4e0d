"""The subproblem's choice of edges where the design has constraints of its own: a small linear program."""

import highspy
import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.problem import Problem


class SideRows:
    """Only costs and bounds change between solves, so each starts from the last basis."""

    def __init__(self, problem: Problem) -> None:
        rows, count = problem.rows, problem.edge_count
        self._columns = np.arange(count, dtype=np.int32)
        self._scale = problem.usual_fixed
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("threads", 1)
        highs.addVars(count, np.zeros(count), np.ones(count))
        starts, indices = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        highs.addRows(rows.shape[0], problem.row_lower, problem.row_upper, rows.nnz, starts, indices, rows.data)

    def restrict(self, lower: Bools, upper: Bools) -> None:
        self._lower, self._upper = lower, upper
        self._highs.changeColsBounds(len(lower), self._columns, lower.astype(float), upper.astype(float))

    def solve(self, values: Floats) -> tuple[Floats, Floats] | None:
        """The fractional design of least value and the rows' multipliers, or None if the rows allow none."""
        self._highs.changeColsCost(len(values), self._columns, values / self._scale)
        self._highs.run()
        highspy.Highs.resetGlobalScheduler(False)  # or its thread count would bind the caller's own runs
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:  # leaving the rows out is weaker, but still a relaxation
            return 1.0 * (self._lower | (self._upper & (values < 0))), np.zeros(self._highs.getNumRow())
        solution = self._highs.getSolution()
        return np.clip(solution.col_value, 0.0, 1.0), -self._scale * np.array(solution.row_dual)
