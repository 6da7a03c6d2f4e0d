"""Mixed-integer rounding of the rows that make a corridor's paid circuits fractional.

Those rows are the current law of a set of nodes and the ratings around it, so the plainest such cut is a cutset
inequality; where the voltage law is among them, it rounds up what the set's cycles really let through. The inverse
only suggests the multipliers: the cut is derived from the original rows, and holds for the node's whole subtree.
"""

import math

import numpy as np

from netdsl.methods.grids.compiled.simplex import add_row
from netdsl.methods.grids.compiled.state import ROWS, WATCHED, Rows, Simplex
from netdsl.methods.kernels import inner

_LONGEST = np.int64(24)  # coefficients; denser cuts slow each pivot by more than they gain
_LEAST_FRACTION = 0.005  # of a variable whose row is rounded
_LEAST_DEPTH = 1e-3  # a cut's violation, over its largest coefficient
_NEGLIGIBLE = 1e-5  # of the largest coefficient


@inner
def add_cuts(rows: Rows, lp: Simplex, whole: int) -> int:
    """One round for the first `whole` variables, which are the whole-number ones. Returns the number of cuts."""
    added = 0
    for j in range(whole):
        if _LEAST_FRACTION < lp.x[j] - math.floor(lp.x[j]) < 1 - _LEAST_FRACTION:
            added += store(rows, lp, _round(rows, lp, whole, j), _LONGEST, _LEAST_DEPTH)
    return added


@inner
def _round(rows: Rows, lp: Simplex, whole: int, variable: int) -> float:
    """Leaves the cut's coefficients in `by_variable`, and returns the least that they add up to."""
    size, total, side = len(lp.row), lp.by_variable, 0.0
    for j in range(size):
        total[j] = 0.0
    for i in range(size):
        weight = lp.inverse[variable, i]
        if lp.row[i] >= whole and abs(weight) > 1e-10:
            add_row(rows, lp.row[i], weight * lp.sign[i], total)
            side += weight * lp.side[i]
    for j in range(size):
        lower, upper = rows.limits[j, 0], rows.limits[j, 1]
        if j < whole:
            side -= total[j] * (upper if lp.x[j] > upper - 1e-6 else lower)
        else:
            side -= max(total[j] * lower, total[j] * upper)
            total[j] = 0.0
    side -= 1e-9
    fraction = side - math.floor(side)
    side = fraction * (math.floor(side) + 1)
    for j in range(whole):
        way = -1.0 if lp.x[j] > rows.limits[j, 1] - 1e-6 else 1.0
        floor = math.floor(way * total[j])
        total[j] = way * (floor * fraction + min(way * total[j] - floor, fraction))
        side += total[j] * (rows.limits[j, 1] if way < 0 else rows.limits[j, 0])
    for i in range(size):
        weight = lp.inverse[variable, i]
        if lp.row[i] >= whole and weight < -1e-10 and lp.loose[i] != 0:  # the row's slack stays in the cut
            add_row(rows, lp.row[i], -weight * lp.sign[i], total)
            side -= weight * lp.side[i]
    return side


@inner
def store(rows: Rows, lp: Simplex, side: float, longest: int, depth: float) -> int:
    """Watch the cut if it is short and violated enough. Tiny coefficients and fixed variables go to its side."""
    size, total, row, largest = len(lp.row), lp.by_variable, lp.sizes[ROWS], 1e-4
    if row + 2 > len(rows.start) or rows.start[row] + size > len(rows.column) or lp.sizes[WATCHED] == len(lp.watch):
        return 0
    for j in range(size):
        if rows.limits[j, 0] < rows.limits[j, 1]:
            largest = max(largest, abs(total[j]))
    end, activity = int(rows.start[row]), 0.0
    for j in range(size):
        lower, upper = rows.limits[j, 0], rows.limits[j, 1]
        if lower == upper or abs(total[j]) < _NEGLIGIBLE * largest:
            side -= max(total[j] * lower, total[j] * upper)
        else:
            rows.column[end], rows.value[end] = j, total[j] / largest
            end, activity = end + 1, activity + total[j] * lp.x[j]
    if side - activity < depth * largest or end - rows.start[row] > longest:
        return 0
    rows.start[row + 1], rows.limits[row, 0], rows.limits[row, 1] = end, side / largest - 1e-9, 1e300
    lp.watch[lp.sizes[WATCHED]] = row
    lp.sizes[ROWS], lp.sizes[WATCHED] = row + 1, lp.sizes[WATCHED] + 1
    return 1


@inner
def drop_slack_cuts(rows: Rows, lp: Simplex, first: int) -> None:
    """Stop watching the cuts, from the given place on, that are not tight."""
    kept = first
    for place in range(first, lp.sizes[WATCHED]):
        row, total = lp.watch[place], 0.0
        for k in range(rows.start[row], rows.start[row + 1]):
            total += rows.value[k] * lp.x[rows.column[k]]
        if total < rows.limits[row, 0] + 1e-6:
            lp.watch[kept] = row
            kept += 1
    lp.sizes[WATCHED] = kept
