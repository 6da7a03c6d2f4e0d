"""The master's linear relaxation, on HiGHS, with the cuts that have lately been tight."""

import math

import highspy
import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats
from netdsl.methods.copies import settings
from netdsl.methods.copies.oracle import Oracle
from netdsl.methods.copies.rows import Rows

_FAR = 1e9  # stands for a missing bound until there are cuts; a value that rests on it is no bound
_Status = highspy.HighsModelStatus


class Relaxation:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._matrix = oracle, oracle.master.matrix
        matrix = self._matrix
        self.cuts, self._idle = Rows.none(matrix.column_count), np.zeros(0, dtype=int)
        self.point, self.value = oracle.inner, math.nan  # inf if it is infeasible, and NaN without an answer
        self._lower = np.where(np.isinf(matrix.lower) & (matrix.cost > 0), -_FAR, matrix.lower)
        self._upper = np.where(np.isinf(matrix.upper) & (matrix.cost < 0), _FAR, matrix.upper)
        self._highs, self._columns = highspy.Highs(), np.arange(matrix.column_count, dtype=np.int32)
        for name, value in {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(matrix.column_count, self._lower, self._upper)
        self._highs.changeColsCost(matrix.column_count, self._columns, matrix.cost)
        self._add(matrix.matrix, matrix.row_lower, matrix.row_upper)

    @property
    def is_bound(self) -> bool:
        """Whether `value` holds for the master, within the bounds that it was given."""
        is_boxed = (self._lower != self._matrix.lower) | (self._upper != self._matrix.upper)
        is_held = not is_boxed.any() if self.value == math.inf else (np.abs(self.point[is_boxed]) < _FAR / 2).all()
        return bool(is_held) and not math.isnan(self.value)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        lower, upper = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def add(self, rows: Rows) -> None:
        if rows.size:
            self._add(csr_array(rows.coefficients), rows.sides, np.full(rows.size, np.inf))
            self.cuts, self._idle = Rows.stack([self.cuts, rows]), np.append(self._idle, np.zeros(rows.size, dtype=int))

    def solve(self) -> bool:
        """Whether there is an optimum."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + self._oracle.search.clock.remaining)
        highs.run()
        if highs.getModelStatus() != _Status.kOptimal:  # a fresh start confirms it
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != _Status.kOptimal:
            self.value = math.inf if highs.getModelStatus() == _Status.kInfeasible else math.nan
            return False
        self.point = np.clip(highs.getSolution().col_value, self._lower, self._upper)
        self.value = float(self._matrix.cost @ self.point)
        self._idle = (self._idle + 1) * (self.cuts.shortfall(self.point) < -1e-6 * (1 + np.abs(self.cuts.sides)))
        if np.count_nonzero(is_old := self._idle > settings.IDLE_ROUNDS) > len(is_old) / 4:
            old = (self._matrix.row_count + np.flatnonzero(is_old)).astype(np.int32)
            highs.deleteRows(len(old), old)
            self.cuts, self._idle = self.cuts.take(~is_old), self._idle[~is_old]
        return True

    def tighten(self, step: float, is_sample: bool) -> bool:
        """One round, at this share of the way from the inner point to the optimum. False if it finds no cut."""
        oracle, point = self._oracle, self.point
        found = oracle.cutsets(point, settings.ROOT_DEPTH)
        for share in dict.fromkeys((step, 1.0)) if found.size < settings.ENOUGH_CUTSETS else ():
            at = oracle.inner + share * (1 - 1e-6) * (point - oracle.inner)
            rows, is_feasible = oracle.cuts(at, point, is_sample=is_sample)
            oracle.inner = at if is_feasible and share < 1 else oracle.inner
            if (found := Rows.stack([found, rows])).size:
                break
        self.add(found)
        return bool(found.size)

    def _add(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        if self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data) == _REFUSED:
            raise OutOfRange


_REFUSED = highspy.HighsStatus.kError


class OutOfRange(Exception):
    """A row has numbers that HiGHS does not take."""
