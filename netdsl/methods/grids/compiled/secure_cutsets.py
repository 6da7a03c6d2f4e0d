"""Cutset inequalities for N-1 security, in the corridors' paid circuits `a`.

The circuits across a cut must carry its need without the largest of them that can fail. Let `b > 0` be what the free
circuits leave of the need after their own largest loss `M`. A paid circuit of rating `F` that can fail raises that loss
by `max(F - M, 0)`, and the largest circuit in use raises it most, so

    sum of F / (b + max(F - M, 0)) a >= 1.

The outages' own cuts miss this: a relaxed plan spreads its fractions over many corridors, and loses little with each.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.rules import SPARED
from netdsl.methods.grids.compiled.state import CUTS, ROWS, WATCHED, State
from netdsl.methods.grids.node_sets import NodeSets
from netdsl.methods.rounding import rounded

_LARGEST_SET = 24  # nodes
_NEED_WEIGHTS = 1.0, 0.0  # the ways in which sets are grown
_DIVISORS = 6  # of a row: its coefficients of the corridors that the relaxation builds most on
_ROWS_IN_A_ROUND = 15
_LEAST_DEPTH = 1e-3
_LEAST_NEED = 1e-4  # of a typical rating; less may be a rounding error
_SAFETY = 1e-7  # of a typical rating, taken off each need
_SPARE_CUTS = CUTS // 2  # left for the kernels' own


class SecureCutsets:
    def __init__(self, program: Program) -> None:
        corridors, grid, lines = program.corridors, program.corridors.grid, len(program.corridors.edge)
        least, most = corridors.lowering.builder.bounds(corridors.lowering.linear(grid.injection))
        self._sets = NodeSets(grid.network.tail[corridors.edge], grid.network.head[corridors.edge], least, most)
        laws, self._power_unit = program.laws[SPARED, :lines], program.power_unit
        self._rating = np.maximum(np.abs(laws["least"]), np.abs(laws["most"])) * program.power_unit
        self._free, self._can_fail = corridors.free[:lines], grid.outages[corridors.edge]
        self._paid = program.variables.paid[:lines]

    @staticmethod
    def has_room(state: State) -> bool:
        return bool(state.lp.sizes[WATCHED] + _SPARE_CUTS < len(state.lp.watch))

    def add_to(self, state: State) -> int:
        """From now on, watch the rows that the tree's last point breaks most. Returns their number."""
        paid = np.where(self._paid >= 0, state.tree.point[self._paid], 0.0).clip(0)
        rows, sides = self.rows(paid)
        rows[:, self._paid < 0] = 0
        depth = (sides - rows @ paid) / np.maximum(np.linalg.norm(rows, axis=1), _LEAST_DEPTH)
        _, distinct = np.unique(-depth.round(9), return_index=True)
        return sum(
            self._watch(state, rows[i], sides[i]) for i in distinct[:_ROWS_IN_A_ROUND] if depth[i] > _LEAST_DEPTH
        )

    def rows(self, paid: Floats) -> tuple[Floats, Floats]:
        """`rows @ a >= sides`, for the sets that are tight under these paid circuits, as they are and rounded."""
        capacity = self._rating * (self._free + paid)
        sets = np.concatenate([self._sets.tight(capacity, _LARGEST_SET, weight) for weight in _NEED_WEIGHTS])
        need = self._sets.need(sets) - _SAFETY * self._power_unit
        rating = np.minimum(self._sets.crossing(sets) * self._rating, need[:, None])
        loss = (rating * (self._can_fail & (self._free > 0))).max(axis=1, initial=0.0)
        left = need + loss - rating @ self._free
        kept = np.minimum(need, left) > _LEAST_NEED * self._power_unit
        rating, loss, left = rating[kept], loss[kept, None], left[kept, None]
        rows = np.minimum(rating / (left + np.maximum(rating * self._can_fail - loss, 0)), 1)
        divisors = np.take_along_axis(rows, np.argsort(-(rows > 0).astype(float) * paid, axis=1)[:, :_DIVISORS], axis=1)
        row, column = np.nonzero(divisors > _LEAST_DEPTH)
        more, sides = rounded(rows[row] / divisors[row, column, None], 1 / divisors[row, column])
        return np.concatenate([rows, more]), np.append(np.ones(len(rows)), sides)

    def _watch(self, state: State, row: Floats, side: float) -> bool:
        rows, lp, used = state.rows, state.lp, np.flatnonzero(row)
        number, start = lp.sizes[ROWS], int(rows.start[lp.sizes[ROWS]])
        if not len(used) or not self.has_room(state) or start + len(used) > len(rows.column):
            return False
        end = rows.start[number + 1] = start + len(used)
        rows.column[start:end], rows.value[start:end] = self._paid[used], row[used] / row.max()
        rows.limits[number] = side / row.max() - _SAFETY, 1e300
        lp.watch[lp.sizes[WATCHED]] = number
        lp.sizes[[ROWS, WATCHED]] += 1
        return True
