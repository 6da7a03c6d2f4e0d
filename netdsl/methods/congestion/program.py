"""A linear program that is solved again and again with other bounds and cuts. Its bounds do not rest on the solver."""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array

from netdsl.arrays import Floats, Ints

_CANCELLED = 1e-9  # of a sum's terms: what is left of them is taken as 0 beside an infinite bound
_PROOF = 1e-9  # of its terms: by so much a ray must show that there is no solution
_Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Cut:
    """`weights @ x[columns] >= least`, with distinct columns."""

    columns: Ints
    weights: Floats
    least: float


@dataclass(frozen=True, eq=False)
class Relaxed:
    bound: float  # inf: no solution
    point: Floats
    reduced: Floats  # by column: what the bound gains for each step away from the better end of its range
    priced: Floats  # by column, its cost with the prices of the rows, but not of the cuts
    binding: tuple[Cut, ...]


class Program:
    """Minimises `offset + cost @ x` with `floor <= matrix @ x <= ceiling`. `size` is each column's usual value."""

    def __init__(
        self, cost: Floats, offset: float, matrix: csr_array, floor: Floats, ceiling: Floats, size: Floats
    ) -> None:
        self._cost, self._offset, self._floor, self._ceiling, self._size = cost, offset, floor, ceiling, size
        self._transposed, self._columns = matrix.T.tocsr(), np.arange(len(cost), dtype=np.int32)
        self._absolute = abs(self._transposed)
        scaled = csr_array(matrix @ diags_array(size))
        largest = abs(scaled).max(axis=1).toarray().ravel() if scaled.shape[0] else np.zeros(0)
        self._row_scale = 1 / np.where(largest > 0, largest, 1.0)
        scaled, weights = csr_array(diags_array(self._row_scale) @ scaled), np.abs(cost * size)
        self._unit = math.sqrt(weights.max() * weights[weights > 0].min()) if weights.any() else 1.0
        self._highs = highs = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(name, value)
        highs.addVars(len(cost), np.zeros(len(cost)), np.zeros(len(cost)))
        highs.changeColsCost(len(cost), self._columns, cost * size / self._unit)
        sides, starts = (floor * self._row_scale, ceiling * self._row_scale), scaled.indptr[:-1].astype(np.int32)
        highs.addRows(len(floor), *sides, scaled.nnz, starts, scaled.indices.astype(np.int32), scaled.data)
        self._cuts: dict[Cut, float] = {}  # those that the solver holds, in its order, with their scales

    def solve(self, lower: Floats, upper: Floats, cuts: tuple[Cut, ...], seconds: float) -> Relaxed:
        highs = self._highs
        self._hold(cuts)
        highs.changeColsBounds(len(lower), self._columns, lower / self._size, upper / self._size)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highspy.Highs.resetGlobalScheduler(False)  # the thread count is shared by the whole process
        highs.run()
        highspy.Highs.resetGlobalScheduler(False)
        status, scales = highs.getModelStatus(), np.concatenate([self._row_scale, list(self._cuts.values())])
        point, duals = np.clip(0.0, lower, upper), np.zeros(len(scales))
        if status == _Status.kOptimal:
            solution = highs.getSolution()
            point, duals = self._size * solution.col_value, self._unit * scales * solution.row_dual
        elif status == _Status.kInfeasible and (ray := highs.getDualRay())[1]:
            for sign in (1.0, -1.0):
                least, size, _, _ = self._lagrangian(0 * self._cost, sign * scales * ray[2], lower, upper)
                if least > _PROOF * size:
                    return Relaxed(math.inf, point, point, point, ())
        least, _, priced, reduced = self._lagrangian(self._cost, duals, lower, upper)
        binding = [cut for cut, dual in zip(self._cuts, duals[len(self._floor) :].tolist()) if dual > 0]
        return Relaxed(
            float(self._offset + least), point, reduced, priced, tuple(binding) if status == _Status.kOptimal else cuts
        )

    def _hold(self, cuts: tuple[Cut, ...]) -> None:
        wanted = set(cuts)
        if gone := [len(self._floor) + place for place, cut in enumerate(self._cuts) if cut not in wanted]:
            self._highs.deleteRows(len(gone), np.array(gone, dtype=np.int32))
            self._cuts = {cut: scale for cut, scale in self._cuts.items() if cut in wanted}
        for cut in cuts:
            if cut not in self._cuts:
                weights = cut.weights * self._size[cut.columns]
                self._cuts[cut] = scale = 1 / (np.abs(weights).max(initial=0.0) or 1.0)
                self._highs.addRow(
                    scale * cut.least, math.inf, len(weights), cut.columns.astype(np.int32), scale * weights
                )
        assert self._highs.getNumRow() == len(self._floor) + len(self._cuts)

    def _lagrangian(
        self, cost: Floats, duals: Floats, lower: Floats, upper: Floats
    ) -> tuple[float, float, Floats, Floats]:
        """The bound that these prices prove, the size of its terms, and `Relaxed.priced` and `reduced`."""
        own = duals[: len(self._floor)]
        side = np.where(own > 0, self._floor, self._ceiling)
        own, side = np.where(np.isinf(side), 0.0, [own, side])
        priced, noise = cost - self._transposed @ own, np.abs(cost) + self._absolute @ np.abs(own)
        reduced, least, size = priced.copy(), float(own @ side), float(np.abs(own) @ np.abs(side))
        for cut, dual in zip(self._cuts, duals[len(self._floor) :].tolist()):
            if dual > 0:
                reduced[cut.columns] -= dual * cut.weights
                noise[cut.columns] += dual * np.abs(cut.weights)
                least, size = least + dual * cut.least, size + dual * abs(cut.least)
        end = np.where(reduced > 0, lower, upper)
        end[np.isinf(end) & (np.abs(reduced) <= _CANCELLED * noise)] = 0.0
        return (
            least + float(reduced @ end),
            size + float(noise @ np.abs(np.where(np.isinf(end), 0, end))),
            priced,
            reduced,
        )
