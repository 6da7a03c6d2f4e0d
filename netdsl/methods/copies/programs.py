"""The copies' linear programs as flat arrays, and the room that the simplex method works in."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints

OPTIMAL, INFEASIBLE, STUCK = 0, 1, 2
AT_LOWER, AT_UPPER, AT_ZERO, BASIC = 0, 1, 2, 3
SOLVE, SOLVE_EXACTLY, BOUND_COST, PROVE_INFEASIBLE = 0, 1, 2, 3  # the last two take the multipliers as they are
MOST_UPDATES = 40  # pivots, after which the inverse is computed anew
_FILL = 100  # entries of the inverse for each row


class Sparse(NamedTuple):
    """A compressed matrix. `start` and `place` have no sign, which spares kernels the test for a negative index."""

    start: Ints
    place: Ints
    value: Floats

    def part(self, lines: slice) -> "Sparse":
        entries = slice(self.start[lines.start], self.start[lines.stop])
        start = self.start[lines.start : lines.stop + 1] - self.start[lines.start]
        return Sparse(start, self.place[entries], self.value[entries])


class Programs(NamedTuple):
    """For each copy, the least `cost @ x` with `row_lower <= A x + T y <= row_upper`, where `y` are its links.

    A link is a column of the master. The copies' columns, rows and links lie one copy after another, and entries
    count from their copy's first. Rows `x[j] + T y <= row_upper` come last: they only bound a column, and never stand
    in a basis.
    """

    first_column: Ints  # by copy, and one more
    first_row: Ints
    first_link: Ints
    height: Ints  # by copy: its rows before those
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    by_row: Sparse  # `A`
    by_column: Sparse  # `A` without the rows that bound
    links: Sparse  # `T` by row

    @property
    def copy_count(self) -> int:
        return len(self.height)

    def of_copies(self, first: int, end: int) -> "Programs":
        """Those copies alone, to be sent elsewhere."""
        columns, rows = (slice(starts[first], starts[end]) for starts in (self.first_column, self.first_row))
        starts = (each[first : end + 1] - each[first] for each in (self.first_column, self.first_row, self.first_link))
        return Programs._make(
            [
                *(*starts, self.height[first:end], self.cost[columns], self.lower[columns], self.upper[columns]),
                *(self.row_lower[rows], self.row_upper[rows]),
                *(self.by_row.part(rows), self.by_column.part(columns), self.links.part(rows)),
            ]
        )


class Findings(NamedTuple):
    """What solving the copies gives. Each has the cut `constant + slopes @ y`.

    It is at most the copy's cost, or if the copy is `INFEASIBLE`, at most 0 wherever the copy has a solution.
    """

    status: Ints
    value: Floats
    constant: Floats
    slopes: Floats  # by link
    multipliers: Floats  # by (copy, row): the duals, or the proof of infeasibility
    x: Floats  # by column

    @staticmethod
    def of(programs: Programs) -> "Findings":
        count, links, columns = programs.copy_count, programs.first_link[-1], programs.first_column[-1]
        by_row = np.zeros((count, programs.height.max(initial=0)))
        return Findings._make([np.full(count, STUCK), *map(np.zeros, (count, count, links)), by_row, np.zeros(columns)])


class Work(NamedTuple):
    """For one copy at a time. Its variables are its columns, and then for each row minus the row's activity."""

    low: Floats
    high: Floats
    x: Floats
    reduced: Floats
    alpha: Floats  # the pivot row; all 0 between pivots
    rho: Floats  # this and the next two by row
    tau: Floats
    column: Floats
    high_row: Ints  # by column: the row that gives its upper bound, or -1
    listed: Ints
    flipped: Ints

    @staticmethod
    def of(programs: Programs) -> "Work":
        size = int(programs.height.max() + np.diff(programs.first_column).max())
        return Work._make([*np.zeros((8, size)), *np.zeros((3, size), dtype=np.int64)])


class Inverse(NamedTuple):
    """A product of etas: matrices that differ from the identity in the column `row`."""

    start: Ints
    row: Ints
    order: Ints
    place: Ints
    value: Floats
    pivot: Floats
    sizes: Ints  # see below
    head: Ints  # by row: its basic variable

    @staticmethod
    def of(programs: Programs) -> "Inverse":
        rows = int(programs.height.max())
        etas, entries = 2 * rows + MOST_UPDATES + 1, _FILL * rows
        unsigned = [np.zeros(count, dtype=np.uint32) for count in (etas, etas, etas, entries)]
        return Inverse._make([*unsigned, np.zeros(entries), np.zeros(etas), np.zeros(6, int), np.zeros(rows, int)])


# The places in `Inverse.sizes`: etas stored, etas in use and updates; pivots and solves so far; and the pivots that it
# has lately taken from the basis of the copy before.
STORED, ORDERED, UPDATED, PIVOTS, SOLVES, FROM_NEIGHBOUR = range(6)
