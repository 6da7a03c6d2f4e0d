"""Copies with whole numbers of their own, solved at a design of binaries (the integer L-shaped method).

What a copy costs beyond its linear program is added to that program's cut, and taken off again for each binary that
differs. A copy without a solution bars the design, with all that give it no more room.
"""

import math

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies import settings
from netdsl.methods.copies.programs import Sparse
from netdsl.methods.copies.rows import Rows
from netdsl.methods.copies.split import Split
from netdsl.methods.copies.subproblems import Subproblems
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome

_EXACT = 1e-9


class Recourse:
    def __init__(self, search: Search, split: Split, copies: Subproblems) -> None:
        self._search, self._split, self._copies = search, split, copies
        self._last = np.full(len(split.is_whole), np.nan)  # each copy's latest solution, which may serve again
        self._losses = np.zeros(copies.count)  # by whole numbers, lately; inf where they left no solution
        self._seen: set[bytes] = set()

    def solve(self, point: Floats, room: float) -> tuple[Rows, bool]:
        """After an exact round at the point. Rows that bar it, and whether the findings now hold a solution.

        It stops once whole numbers have cost `room`. A design is solved roughly at first, and in full if it comes back.
        """
        split, search, copies = self._split, self._search, self._copies
        key, gap = np.packbits(point[np.unique(split.link_column)] > 0.5).tobytes(), search.gap / 4
        waiting, seconds = self._fractional(), search.clock.remaining
        if key not in self._seen:
            gap = max(gap, min(settings.FIRST_GAP_SHARE * search.relative_gap, settings.WIDEST_GAP))
            seconds *= min(settings.COPY_TIME_SHARE * copies.width / max(len(waiting), 1), 1)
        self._seen.add(key)
        is_complete, barred = True, [Rows.none(len(point))]
        for first in range(0, len(waiting), copies.width):
            if search.done or room <= 0 or len(barred) > 1:
                return Rows.stack(barred), False
            matrices = {copy: self._at(copy, point) for copy in waiting[first : first + copies.width].tolist()}
            matrices = {copy: matrix for copy, matrix in matrices.items() if not self._serves_again(copy, matrix, gap)}
            options = search.solver_options(seconds, gap=gap, threads=1, settings=settings.SMALL_PROGRAMS)
            for copy, outcome in zip(matrices, copies.solve_whole(list(matrices.values()), options)):
                is_complete &= outcome.point is not None
                if outcome.status == "infeasible" and not outcome.caution:
                    self._losses[copy] = math.inf
                    barred.append(self._barring(copy, point))
                else:
                    room -= self._take(copy, outcome, point)
        return Rows.stack(barred), is_complete

    def _fractional(self) -> Ints:
        """Those that lost the most come first."""
        x, first = self._copies.findings.x, self._split.programs.first_column
        is_fractional = np.logical_or.reduceat(self._split.is_whole & (np.abs(x - np.round(x)) > _EXACT), first[:-1])
        np.copyto(self._last, x, where=np.repeat(~is_fractional, np.diff(first)))
        order = np.argsort(-self._losses, kind="stable")
        return order[is_fractional[order]]

    def _at(self, copy: int, point: Floats) -> MatrixModel:
        p, links = self._split.programs.of_copies(copy, copy + 1), self._links(copy)
        taken = _matrix(p.links, p.first_link[1]) @ point[self._split.link_column[links]]
        columns = p.lower, p.upper, self._split.is_whole[self._columns(copy)], p.cost
        return _program(*columns, _matrix(p.by_row, len(p.cost)), p.row_lower - taken, p.row_upper - taken)

    def with_own_design(self, copy: int, prices: Floats) -> MatrixModel:
        """The copy's program, with its links as further columns at these prices."""
        p, count = self._split.programs.of_copies(copy, copy + 1), len(prices)
        matrix = csr_array(hstack([_matrix(p.by_row, len(p.cost)), _matrix(p.links, count)], format="csr"))
        own = p.lower, p.upper, self._split.is_whole[self._columns(copy)], p.cost
        more = np.zeros(count), np.ones(count), np.ones(count, dtype=bool), prices
        lower, upper, is_whole, cost = map(np.append, own, more)
        return _program(lower, upper, is_whole, cost, matrix, p.row_lower, p.row_upper)

    def _serves_again(self, copy: int, matrix: MatrixModel, gap: float) -> bool:
        out, last = self._copies.findings, self._last[self._columns(copy)]
        cost = matrix.objective_at(last)
        if not (cost - out.value[copy] <= gap * abs(cost) and satisfies(matrix, last, _EXACT)):
            return False
        out.x[self._columns(copy)], out.value[copy] = last, cost
        return True

    def _take(self, copy: int, outcome: Outcome, point: Floats) -> float:
        """Gives what whole numbers surely cost here."""
        copies, links, out = self._copies, self._links(copy), self._copies.findings
        design, loss = point[self._split.link_column[links]], 0.0
        if outcome.bound is not None and not outcome.caution:
            loss = max(outcome.bound - out.value[copy], 0.0) * self._split.weight[copy]
            copies.constants[copy] += loss * (1 - design.sum())
            copies.slopes[links] += loss * (2 * design - 1)
        if outcome.point is not None:
            out.x[self._columns(copy)] = self._last[self._columns(copy)] = outcome.point
            out.value[copy] = outcome.objective
        self._losses[copy] = loss
        return float(loss)

    def _barring(self, copy: int, point: Floats) -> Rows:
        columns, row = self._split.link_column[self._links(copy)], np.zeros((1, len(point)))
        way = 1 - 2 * point[columns]
        row[0, columns] = way * (way != -self._split.lenient_way[columns])
        return Rows(row, row @ point + 1)

    def _columns(self, copy: int) -> slice:
        return slice(*self._split.programs.first_column[copy : copy + 2])

    def _links(self, copy: int) -> slice:
        return slice(*self._split.programs.first_link[copy : copy + 2])


def _matrix(rows: Sparse, width: int) -> csr_array:
    parts = rows.value.copy(), rows.place.astype(np.int32), rows.start.astype(np.int32)
    return csr_array(parts, shape=(len(rows.start) - 1, width)).sorted_indices()


def _program(lower: Floats, upper: Floats, is_whole: Bools, cost: Floats, *rows: object) -> MatrixModel:
    zeros = np.zeros(len(cost))
    return MatrixModel(lower, upper, is_whole, zeros.astype(int), cost, zeros, 0.0, False, *rows)  # type: ignore[arg-type]
