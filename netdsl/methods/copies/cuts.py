"""Solves copies at a point of the master, and turns any multipliers into a cut that holds whatever they are."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies.programs import (
    AT_LOWER,
    BASIC,
    BOUND_COST,
    FROM_NEIGHBOUR,
    INFEASIBLE,
    OPTIMAL,
    PIVOTS,
    SOLVE_EXACTLY,
    SOLVES,
    STUCK,
    Findings,
    Inverse,
    Programs,
    Work,
)
from netdsl.methods.copies.simplex import Shape, solve
from netdsl.methods.kernels import inner, kernel, signed

_NOISE = 1e-9  # a reduced cost that would make the cut infinite is taken for 0 up to this
_TRIAL = 16  # one solve in so many starts from the copy before, to learn whether that pays
_TIE = 1e-13
_AGREEMENT = 1e-8  # between an exact solve's cost and its cut


@kernel
def treat(
    p: Programs,
    inverse: Inverse,
    w: Work,
    out: Findings,
    copies: Ints,
    links: Floats,
    steering: Floats,
    states: Ints,
    weights: Floats,
    task: int,
) -> None:
    """Do the task for each copy. Its value becomes its cost if it is solved, and otherwise that of its cut.

    A copy starts from its own basis in `states`, or from that of the copy before if this has been taking fewer pivots.
    """
    before, last = -1, (signed(0), signed(0), signed(0), signed(0))
    sizes, from_own = inverse.sizes, 0
    for copy in copies:
        first, rows, state, weight = p.first_column[copy], p.height[copy], states[copy], weights[copy]
        columns = p.first_column[copy + 1] - first
        shape = first, columns, p.first_row[copy], rows
        own = slice(p.first_link[copy], p.first_link[copy + 1])
        _place(p, w.low, w.high, w.high_row, shape, p.first_row[copy + 1], links[own])
        status, value, size = OPTIMAL if task == BOUND_COST else INFEASIBLE, 0.0, 1.0
        if task <= SOLVE_EXACTLY:
            sizes[SOLVES] += 1
            is_nearer = sizes[FROM_NEIGHBOUR] < from_own or sizes[SOLVES] % _TRIAL == 0
            follows, pivots = (state[0] < 0 or is_nearer) and last[1] == columns and last[3] == rows, sizes[PIVOTS]
            if follows:
                for j in range(columns + rows):
                    state[j], weight[j] = states[before, j], weights[before, j]
            before, last, is_cold, cost, passes = copy, shape, state[0] < 0, steering, 1 + task
            while passes:
                if is_cold and passes > task:
                    for j in range(columns + rows):
                        state[j], weight[j] = AT_LOWER if j < columns else BASIC, 1.0
                status = solve(p.by_row, p.by_column, inverse, w, shape, cost, state, weight)
                if status == STUCK and not is_cold:
                    is_cold, cost, passes = True, steering, 1 + task
                else:
                    cost, passes = p.cost, passes - 1 if status == OPTIMAL else 0
            pivots = sizes[PIVOTS] - pivots
            if follows:
                sizes[FROM_NEIGHBOUR] = (3 * sizes[FROM_NEIGHBOUR] + pivots) // 4
            else:
                from_own = (3 * from_own + pivots) // 4 if from_own else pivots
            for j in range(columns):
                out.x[first + j] = min(max(w.x[j], w.low[j]), w.high[j])
                value += p.cost[first + j] * out.x[first + j]
                size += abs(p.cost[first + j] * out.x[first + j])
            for i in range(rows):
                out.multipliers[copy, i] = w.rho[i]
        slopes = out.slopes[own]
        reached = _cut(p, w.low, w.high, w.high_row, shape, out.multipliers[copy], slopes, status == OPTIMAL)
        out.constant[copy] = reached
        for k in range(len(slopes)):
            reached += slopes[k] * links[p.first_link[copy] + k]
        out.value[copy] = value if task <= SOLVE_EXACTLY and status == OPTIMAL else reached
        if task <= SOLVE_EXACTLY:
            needed = 0.0 if status == INFEASIBLE else value - _AGREEMENT * size if task == SOLVE_EXACTLY else -np.inf
            out.status[copy] = status if reached > needed else STUCK


@inner
def _place(p: Programs, low: Floats, high: Floats, high_row: Ints, shape: Shape, end_row: int, links: Floats) -> None:
    """Set the variables' bounds. On a tie a row bounds its column, which gives the stronger cut."""
    first, columns, first_row, rows = shape
    for j in range(columns):
        low[j], high[j], high_row[j] = p.lower[first + j], p.upper[first + j], -1
    for row in range(first_row, end_row):
        taken = 0.0
        for k in range(p.links.start[row], p.links.start[row + 1]):
            taken += p.links.value[k] * links[p.links.place[k]]
        most = p.row_upper[row] - taken
        if row < first_row + rows:
            low[columns + row - first_row], high[columns + row - first_row] = -most, taken - p.row_lower[row]
            continue
        j = p.by_row.place[p.by_row.start[row]]
        if most <= high[j] + _TIE * abs(most):
            high[j], high_row[j] = max(most, low[j]), row


@inner
def _cut(
    p: Programs,
    low: Floats,
    high: Floats,
    high_row: Ints,
    shape: Shape,
    multipliers: Floats,
    slopes: Floats,
    has_costs: bool,
) -> float:
    """The Lagrangian of the multipliers as a function of the links: its constant, and its slopes in `slopes`."""
    (first, columns, first_row, rows), constant = shape, 0.0
    for k in range(len(slopes)):
        slopes[k] = 0.0
    for i in range(rows):
        row, multiplier = first_row + i, multipliers[i]
        side = p.row_lower[row] if multiplier > 0 else p.row_upper[row]
        if multiplier == 0 or abs(side) == np.inf:
            multipliers[i] = 0.0
            continue
        constant += multiplier * side
        for k in range(p.links.start[row], p.links.start[row + 1]):
            slopes[p.links.place[k]] -= multiplier * p.links.value[k]
    for j in range(columns):
        reduced = p.cost[first + j] if has_costs else 0.0
        for k in range(p.by_column.start[first + j], p.by_column.start[first + j + 1]):
            reduced -= multipliers[p.by_column.place[k]] * p.by_column.value[k]
        row, bound = high_row[j], low[j] if reduced > 0 else high[j]
        if reduced < 0 and row >= 0:
            constant += reduced * p.row_upper[row]
            for k in range(p.links.start[row], p.links.start[row + 1]):
                slopes[p.links.place[k]] -= reduced * p.links.value[k]
        elif abs(bound) < np.inf or abs(reduced) > _NOISE:
            constant += reduced * bound
    return constant
