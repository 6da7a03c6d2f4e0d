"""A dense dual simplex method on the rows: any violated row may enter, so rows come and go at no cost.

The inverse is only ever updated, never factorised again, and nothing is believed on its word: each bound and each
proof of infeasibility is recomputed from the original rows, with the variables' bounds taking up what is left over.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.grids.compiled.state import LEVEL, PIVOTS, TRAIL, WATCHED, Rows, Simplex, Trail
from netdsl.methods.kernels import inner

FEASIBLE = 1e-7
PRUNED, SOLVED, STUCK = 0, 1, 2
_MOST_PIVOTS = 3000  # in one solve
_LEAST_PIVOT = 1e-7
_DUAL_SLACK = 1e-11  # of Harris's ratio test
_ZERO, _ZERO_DUAL, _ZERO_MULTIPLIER = 1e-11, 1e-15, 1e-13  # smaller entries of the inverse are taken for noise
ALL = np.int64(0)  # a plain 0 would be a literal, for which Numba compiles the callee again


@inner
def save(trail: Trail) -> None:
    level = trail.counters[LEVEL]
    for i in range(len(trail.reals)):
        trail.saved_reals[level, i] = trail.reals[i]
    for i in range(len(trail.wholes)):
        trail.saved_wholes[level, i] = trail.wholes[i]
    trail.marks[level] = trail.counters[TRAIL]
    trail.counters[LEVEL] = level + 1


@inner
def restore(lp: Simplex, trail: Trail) -> None:
    level = trail.counters[LEVEL] - 1
    for i in range(len(trail.reals)):
        trail.reals[i] = trail.saved_reals[level, i]
    for i in range(len(trail.wholes)):
        trail.wholes[i] = trail.saved_wholes[level, i]
    for copy in range(trail.marks[level], trail.counters[TRAIL]):
        j = trail.copied_row[copy]
        trail.stamp[j] = trail.copied_stamp[copy]
        for i in range(len(lp.row)):
            lp.inverse[j, i] = trail.copies[copy, i]
    trail.counters[TRAIL] = trail.marks[level]
    trail.counters[LEVEL] = level


@inner
def solve(rows: Rows, lp: Simplex, trail: Trail, cutoff: float) -> int:
    """`PRUNED` is proved: the rows are infeasible, or their least cost reaches the cutoff."""
    size = len(lp.row)
    for _ in range(_MOST_PIVOTS):
        if lp.x[size + 1] >= cutoff and safe_bound(rows, lp) >= cutoff:
            return PRUNED
        row, sign, violation = _most_violated(rows, lp)
        if row < 0:
            return SOLVED
        trail.counters[PIVOTS] += 1
        if rows.limits[row, 0] > rows.limits[row, 1] + FEASIBLE:
            return PRUNED
        slot = _leaving_slot(rows, lp, row, sign)
        if slot < 0:
            return PRUNED if _is_infeasible(rows, lp, row, sign) else STUCK
        _pivot(lp, trail, slot, violation)
        lp.row[slot], lp.sign[slot] = row, sign
        lp.side[slot] = rows.limits[row, 0] if sign > 0 else -rows.limits[row, 1]
        lp.loose[slot] = rows.limits[row, 0] != rows.limits[row, 1]
    return STUCK


@inner
def _most_violated(rows: Rows, lp: Simplex) -> tuple[int, float, float]:
    """By an estimate of the steepest edge."""
    size, best, chosen, gap = len(lp.row), 0.0, -1, 0.0
    for place in range(size + lp.sizes[WATCHED]):
        if place < size:
            row, total = place, lp.x[place]
        else:
            row, total = lp.watch[place - size], 0.0
            if row < 0:
                continue
            for k in range(rows.start[row], rows.start[row + 1]):
                total += rows.value[k] * lp.x[rows.column[k]]
        short, over = rows.limits[row, 0] - total, total - rows.limits[row, 1]
        violation = max(short, over)
        if violation > FEASIBLE:
            weight = 1e-9
            for k in range(rows.start[row], rows.start[row + 1]):
                weight += rows.value[k] * rows.value[k] * lp.norm[rows.column[k]]
            if violation * violation > best * weight:
                best, chosen, gap = violation * violation / weight, row, short if short > over else -over
    return chosen, 1.0 if gap > 0 else -1.0, abs(gap)


@inner
def _leaving_slot(rows: Rows, lp: Simplex, row: int, sign: float) -> int:
    """Harris's ratio test. Leaves the entering row, in terms of the slots, in `by_slot`."""
    size, alpha = len(lp.row), lp.by_slot
    for i in range(size):
        alpha[i] = 0.0
    for k in range(rows.start[row], rows.start[row + 1]):
        j, value = rows.column[k], sign * rows.value[k]
        for i in range(size):
            alpha[i] += value * lp.inverse[j, i]
    ratio, slot, largest = 1e300, -1, _LEAST_PIVOT
    for i in range(size):
        if lp.loose[i] < 0 and abs(alpha[i]) > _LEAST_PIVOT:
            return i
        if alpha[i] * lp.loose[i] > _LEAST_PIVOT:
            ratio = min(ratio, (max(lp.inverse[size, i], 0.0) + _DUAL_SLACK) / alpha[i])
    for i in range(size):
        if alpha[i] * lp.loose[i] > largest and lp.inverse[size, i] <= ratio * alpha[i]:
            slot, largest = i, alpha[i]
    return slot


@inner
def _pivot(lp: Simplex, trail: Trail, slot: int, violation: float) -> None:
    size, alpha, level = len(lp.row), lp.by_slot, trail.counters[LEVEL]
    pivot = alpha[slot]
    alpha[slot] -= 1.0
    lp.loose[slot] = 1.0
    for j in range(size + 2):
        if abs(lp.inverse[j, slot]) < (_ZERO if j < size else _ZERO_DUAL):
            continue
        if trail.stamp[j] != level:
            copy = trail.counters[TRAIL]
            trail.copied_row[copy], trail.copied_stamp[copy], trail.stamp[j] = j, trail.stamp[j], level
            trail.counters[TRAIL] = copy + 1
            for i in range(size):
                trail.copies[copy, i] = lp.inverse[j, i]
        step, norm = lp.inverse[j, slot] / pivot, 0.0
        for i in range(size):
            entry = lp.inverse[j, i] - step * alpha[i]
            lp.inverse[j, i] = entry
            norm += entry * entry * abs(lp.loose[i])
        lp.x[j] += step * violation
        lp.norm[j] = norm


@inner
def add_row(rows: Rows, row: int, weight: float, total: Floats) -> None:
    for k in range(rows.start[row], rows.start[row + 1]):
        total[rows.column[k]] += weight * rows.value[k]


@inner
def _add_slots(rows: Rows, lp: Simplex, multipliers: Floats, factor: float) -> float:
    """Take those multiples of the slots' rows that are valid from `by_variable`, and return their sides' sum."""
    size, side = len(lp.row), 0.0
    for i in range(size):
        weight = factor * multipliers[i]
        if (
            lp.row[i] >= size
            and abs(weight) > _ZERO_MULTIPLIER
            and (lp.loose[i] == 0 or (lp.loose[i] > 0 and weight > 0))
        ):
            add_row(rows, lp.row[i], -weight * lp.sign[i], lp.by_variable)
            side += weight * lp.side[i]
    return side


@inner
def least_within_bounds(rows: Rows, costs: Floats, first: int) -> float:
    least = 0.0
    for j in range(first, len(costs)):
        least += min(costs[j] * rows.limits[j, 0], costs[j] * rows.limits[j, 1])
    return least


@inner
def safe_bound(rows: Rows, lp: Simplex) -> float:
    """A Lagrangian bound, which holds whatever the duals. Leaves the reduced costs in `by_variable`."""
    for j in range(len(lp.row)):
        lp.by_variable[j] = lp.cost[j]
    return _add_slots(rows, lp, lp.inverse[len(lp.row) + 1], 1.0) + least_within_bounds(rows, lp.by_variable, ALL)


@inner
def _is_infeasible(rows: Rows, lp: Simplex, row: int, sign: float) -> bool:
    """Leaves the proof: the rows imply `by_variable @ x + x[-1] <= 0`, and no point within the bounds satisfies it."""
    for j in range(len(lp.row)):
        lp.by_variable[j] = 0.0
    add_row(rows, row, -sign, lp.by_variable)
    side = (rows.limits[row, 0] if sign > 0 else -rows.limits[row, 1]) + _add_slots(rows, lp, lp.by_slot, -1.0)
    lp.x[len(lp.row) + 1] = side
    return side + least_within_bounds(rows, lp.by_variable, ALL) > FEASIBLE / 2
