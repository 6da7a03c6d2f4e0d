"""A dual simplex method with bounds and long steps, for many small programs that are each solved again and again.

Nothing is believed on its word: `cuts.py` computes each cut from the multipliers and the original rows.
"""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies.inverse import ZERO, backward, factorise, forward, update
from netdsl.methods.copies.programs import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    INFEASIBLE,
    MOST_UPDATES,
    OPTIMAL,
    PIVOTS,
    STORED,
    STUCK,
    UPDATED,
    Inverse,
    Sparse,
    Work,
)
from netdsl.methods.kernels import inner

FEASIBLE = 1e-8
_DUAL_SLACK = 1e-9  # of Harris's ratio test
_LEAST_PIVOT = 1e-7
_SHIFT = 1e-3  # a reduced cost of the wrong sign up to this is taken for 0 where its variable has no other bound
_PIVOTS_PER_ROW = 30
_LEAST_WEIGHT = 1e-2

Shape = tuple[int, int, int, int]  # a copy's first column, their number, its first row and its height


@inner
def solve(
    by_row: Sparse, a: Sparse, inverse: Inverse, w: Work, shape: Shape, cost: Floats, state: Ints, weight: Floats
) -> int:
    """From the basis in `state`, within `w.low` and `w.high`. The duals, or the proof, are left in `w.rho`.

    `weight` has the steepest-edge weights by basic variable, which go with the basis from one solve to the next.
    """
    (first, columns, _, rows), is_stale = shape, True
    for _ in range(_PIVOTS_PER_ROW * (rows + 10)):
        is_full = inverse.start[inverse.sizes[STORED]] + rows > len(inverse.value)
        if is_stale or is_full or inverse.sizes[UPDATED] >= MOST_UPDATES:
            if not (
                factorise(a, inverse, w, first, columns, rows, state) and _restart(a, inverse, w, shape, cost, state)
            ):
                return STUCK
            is_stale = False
        row, best, excess = -1, 0.0, 0.0
        for i in range(rows):
            j = inverse.head[i]
            beyond = max(w.low[j] - w.x[j], w.x[j] - w.high[j])
            if beyond > FEASIBLE and beyond * beyond > best * weight[j]:
                row, best, excess = i, beyond * beyond / weight[j], beyond
        if row < 0:
            for i in range(rows):
                w.rho[i] = -w.reduced[columns + i]
            return OPTIMAL
        leaving = inverse.head[row]
        sign = 1.0 if w.x[leaving] > w.high[leaving] else -1.0
        for i in range(rows):
            w.rho[i] = 0.0
        w.rho[row] = sign
        backward(inverse, w.rho)
        size, norm = _pivot_row(by_row, w, shape, state)
        entering, flips = _ratio_test(w, size, state, excess)
        pivot = w.alpha[entering] if entering >= 0 else np.inf
        step = max(w.reduced[entering] / pivot, 0.0)
        for place in range(size):
            j = w.listed[place]
            w.reduced[j] -= step * w.alpha[j]
            w.alpha[j] = 0.0
        if entering < 0:
            return INFEASIBLE
        w.reduced[entering], w.reduced[leaving] = 0.0, -step * sign
        if flips:
            for i in range(rows):
                w.column[i] = 0.0
            for place in range(flips):
                j = w.flipped[place]
                state[j] = AT_UPPER if state[j] == AT_LOWER else AT_LOWER
                target = w.low[j] if state[j] == AT_LOWER else w.high[j]
                _add_column(a, w.column, first, columns, j, target - w.x[j])
                w.x[j] = target
            forward(inverse, w.column)
            for i in range(rows):
                w.x[inverse.head[i]] -= w.column[i]
        for i in range(rows):
            w.column[i], w.tau[i] = 0.0, w.rho[i]
        _add_column(a, w.column, first, columns, entering, 1.0)
        forward(inverse, w.column)
        forward(inverse, w.tau)
        if not abs(w.column[row] * sign - pivot) <= 1e-6 * abs(pivot):
            if inverse.sizes[UPDATED] == 0:
                return STUCK
            is_stale = True
            continue
        target = w.high[leaving] if sign > 0 else w.low[leaving]
        move = (w.x[leaving] - target) / w.column[row]
        for i in range(rows):
            if w.column[i] != 0:
                j, ratio = inverse.head[i], w.column[i] / pivot
                w.x[j] -= move * w.column[i]
                weight[j] = max(weight[j] + ratio * (ratio * norm - 2 * w.tau[i]), _LEAST_WEIGHT)
        w.x[leaving], inverse.head[row], weight[entering] = target, entering, max(norm / (pivot * pivot), _LEAST_WEIGHT)
        w.x[entering] += move
        state[leaving], state[entering] = AT_UPPER if sign > 0 else AT_LOWER, BASIC
        update(inverse, w.column, rows, row)
        inverse.sizes[PIVOTS] += 1
    return STUCK


@inner
def _add_column(a: Sparse, vector: Floats, first: int, columns: int, variable: int, times: float) -> None:
    if variable >= columns:
        vector[variable - columns] += times
    else:
        for k in range(a.start[first + variable], a.start[first + variable + 1]):
            vector[a.place[k]] += times * a.value[k]


@inner
def _restart(a: Sparse, inverse: Inverse, w: Work, shape: Shape, cost: Floats, state: Ints) -> bool:
    """Compute reduced costs and values. Each variable goes to the bound that its cost asks for, if it has it."""
    first, columns, _, rows = shape
    for i in range(rows):
        w.rho[i], w.column[i] = cost[first + inverse.head[i]] if inverse.head[i] < columns else 0.0, 0.0
    backward(inverse, w.rho)
    for j in range(columns + rows):
        low, high, reduced = w.low[j], w.high[j], 0.0
        if state[j] != BASIC:
            if j >= columns:
                reduced = -w.rho[j - columns]
            elif low < high:
                reduced = cost[first + j]
                for k in range(a.start[first + j], a.start[first + j + 1]):
                    reduced -= w.rho[a.place[k]] * a.value[k]
            wants_upper = reduced < -_DUAL_SLACK or (state[j] == AT_UPPER and reduced <= _DUAL_SLACK)
            if abs(high if wants_upper else low) == np.inf:
                if abs(reduced) > _SHIFT:
                    return False
                reduced, wants_upper = 0.0, not wants_upper
            state[j], w.x[j] = (AT_UPPER, high) if wants_upper else (AT_LOWER, low)
            if abs(w.x[j]) == np.inf:
                state[j], w.x[j] = AT_ZERO, 0.0
            if w.x[j] != 0:
                _add_column(a, w.column, first, columns, j, -w.x[j])
        w.reduced[j] = reduced
    forward(inverse, w.column)
    for i in range(rows):
        w.x[inverse.head[i]] = w.column[i]
    return True


@inner
def _pivot_row(by_row: Sparse, w: Work, shape: Shape, state: Ints) -> tuple[int, float]:
    """`w.rho` times the variables outside the basis, in `w.alpha` at `w.listed`. Gives their count and rho's norm."""
    _, columns, first_row, rows = shape
    size, norm = 0, 0.0
    for i in range(rows):
        weight = w.rho[i]
        if abs(weight) > ZERO:
            norm += weight * weight
            if state[columns + i] != BASIC:
                w.alpha[columns + i], w.listed[size] = weight, columns + i
                size += 1
            for k in range(by_row.start[first_row + i], by_row.start[first_row + i + 1]):
                j = by_row.place[k]
                if w.low[j] < w.high[j] and state[j] != BASIC:
                    if w.alpha[j] == 0:
                        w.listed[size] = j
                        size += 1
                    entry = w.alpha[j] + weight * by_row.value[k]
                    w.alpha[j] = entry if entry != 0 else 1e-100  # so that it is listed once
    return size, norm


@inner
def _ratio_test(w: Work, size: int, state: Ints, excess: float) -> tuple[int, int]:
    """The entering variable or -1, and how many of `w.flipped` go to their other bound on the way to it."""
    count, flips = 0, 0
    for place in range(size):
        j = w.listed[place]
        alpha = w.alpha[j]
        pull = alpha if state[j] == AT_LOWER else -alpha if state[j] == AT_UPPER else abs(alpha)
        if pull > _LEAST_PIVOT and w.low[j] < w.high[j]:
            w.flipped[count] = j
            count += 1
    while flips < count:
        limit, end, entering, largest = np.inf, flips, -1, 0.0
        for place in range(flips, count):
            j = w.flipped[place]
            limit = min(limit, max(w.reduced[j] / w.alpha[j], 0.0) + _DUAL_SLACK / abs(w.alpha[j]))
        for place in range(flips, count):
            j = w.flipped[place]
            if not w.reduced[j] / w.alpha[j] > limit:
                w.flipped[place], w.flipped[end] = w.flipped[end], j
                end += 1
                excess -= abs(w.alpha[j]) * (w.high[j] - w.low[j])
                if abs(w.alpha[j]) > largest:
                    entering, largest = j, abs(w.alpha[j])
        if not excess > FEASIBLE:
            return entering, flips
        flips = end
    return -1, 0
