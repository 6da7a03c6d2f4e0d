"""Copies with whole numbers of their own, solved at a design of binaries (the integer L-shaped method).

What a copy costs beyond its linear program is added to that program's cut, and taken off again for each binary that
differs. A copy without a solution bars the design, with all that give it no more room.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies import settings
from netdsl.methods.copies.dives import WHOLE, Dives
from netdsl.methods.copies.programs import Sparse
from netdsl.methods.copies.rows import Rows
from netdsl.methods.copies.split import Split
from netdsl.methods.copies.subproblems import Subproblems
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome


class Recourse:
    def __init__(self, search: Search, split: Split, copies: Subproblems) -> None:
        self._search, self._split, self._copies = search, split, copies
        self._last = np.full(len(split.is_whole), np.nan)  # each copy's latest solution, which may serve again
        self._losses = np.zeros(copies.count)  # by whole numbers, lately; inf where they left no solution
        self._dives = Dives(split, search.threads)
        self._seen: set[bytes] = set()

    def solve(self, point: Floats, room: float) -> tuple[Rows, bool]:
        """After an exact round at the point. Rows that bar it, and whether the findings now hold a solution.

        It stops once whole numbers have cost `room`. A design is solved roughly at first, and in full if it comes back.
        """
        split, search, copies = self._split, self._search, self._copies
        key, gap = np.packbits(point[np.unique(split.link_column)] > 0.5).tobytes(), search.gap / 4
        waiting, is_new = self._fractional(), key not in self._seen
        self._seen.add(key)
        if is_new:
            self._dives.run(waiting, point, self._last, lambda: search.done)
            gap = max(gap, self._rough_gap())
        matrices = {copy: self._at(copy, point) for copy in waiting.tolist()}
        known = {copy: self._known_cost(copy, matrix) for copy, matrix in matrices.items()}
        doubtful = [copy for copy, cost in known.items() if not _is_within(gap, cost, copies.findings.value[copy])]
        doubtful.sort(key=lambda copy: known[copy] < math.inf)
        share = min(settings.COPY_TIME_SHARE * copies.width / max(len(doubtful), 1), 1) if is_new else 1
        own = {"gap": min(gap, settings.WIDEST_GAP), "threads": 1, "settings": settings.SMALL_PROGRAMS}
        seconds = share * search.clock.remaining
        for first in range(0, len(doubtful), copies.width):
            if search.done or room <= 0:
                return Rows.none(len(point)), False
            batch, barred = doubtful[first : first + copies.width], [Rows.none(len(point))]
            outcomes = copies.solve_whole([matrices[copy] for copy in batch], search.solver_options(seconds, **own))
            for copy, outcome in zip(batch, outcomes):
                if outcome.status == "infeasible" and not outcome.caution and known[copy] == math.inf:
                    self._losses[copy] = math.inf
                    barred.append(self._barring(copy, point))
                    continue
                room -= self._raise_cut(copy, outcome, point)
                if outcome.point is not None and (cost := matrices[copy].objective_at(outcome.point)) < known[copy]:
                    self._last[self._columns(copy)], known[copy] = outcome.point, cost
            if any(known[copy] == math.inf for copy in batch):
                return Rows.stack(barred), False
        for copy, cost in known.items():
            copies.findings.x[self._columns(copy)], copies.findings.value[copy] = self._last[self._columns(copy)], cost
        return Rows.none(len(point)), True

    def _rough_gap(self) -> float:
        """All copies together may then lose a small share of the search's gap."""
        search, costs = self._search, float(self._split.weight @ np.abs(self._copies.findings.value))
        return settings.FIRST_GAP_SHARE * (search.cost - search.bound) / costs if costs else math.inf

    def _fractional(self) -> Ints:
        """Those that lost the most come first."""
        x, first = self._copies.findings.x, self._split.programs.first_column
        is_fractional = np.logical_or.reduceat(self._split.is_whole & (np.abs(x - np.round(x)) > WHOLE), first[:-1])
        np.copyto(self._last, x, where=np.repeat(~is_fractional, np.diff(first)))
        order = np.argsort(-self._losses, kind="stable")
        return order[is_fractional[order]]

    def _at(self, copy: int, point: Floats) -> MatrixModel:
        p, links = self._split.programs.of_copies(copy, copy + 1), self._links(copy)
        taken = _matrix(p.links, p.first_link[1]) @ point[self._split.link_column[links]]
        return MatrixModel(
            lower=p.lower,
            upper=p.upper,
            integer=self._split.is_whole[self._columns(copy)],
            priority=np.zeros(len(p.cost), dtype=int),
            cost=p.cost,
            square=np.zeros(len(p.cost)),
            offset=0.0,
            maximize=False,
            matrix=_matrix(p.by_row, len(p.cost)),
            row_lower=p.row_lower - taken,
            row_upper=p.row_upper - taken,
        )

    def _known_cost(self, copy: int, matrix: MatrixModel) -> float:
        last = self._last[self._columns(copy)]
        return matrix.objective_at(last) if np.isfinite(last).all() and satisfies(matrix, last, WHOLE) else math.inf

    def _raise_cut(self, copy: int, outcome: Outcome, point: Floats) -> float:
        """Gives what whole numbers surely cost here."""
        copies, links, out = self._copies, self._links(copy), self._copies.findings
        design, loss = point[self._split.link_column[links]], 0.0
        if outcome.bound is not None and math.isfinite(outcome.bound) and not outcome.caution:
            loss = max(outcome.bound - out.value[copy], 0.0) * self._split.weight[copy]
            copies.constants[copy] += loss * (1 - design.sum())
            copies.slopes[links] += loss * (2 * design - 1)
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


def _is_within(gap: float, cost: float, bound: float) -> bool:
    return cost < math.inf and cost - bound <= gap * max(abs(cost), WHOLE)


def _matrix(rows: Sparse, width: int) -> csr_array:
    parts = rows.value.copy(), rows.place.astype(np.int32), rows.start.astype(np.int32)
    return csr_array(parts, shape=(len(rows.start) - 1, width)).sorted_indices()
