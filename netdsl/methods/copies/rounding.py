"""Strengthens rows over whole numbers: clips them, and finds a deep mixed-integer rounding (Marchand and Wolsey).

The formula is that of `methods/rounding.py`. It is compiled here because every node of the tree rounds many rows.
"""

import math

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner, kernel

_DIVISORS = 16
_SMALLEST_REMAINDER = 1e-3  # below it, rounding errors in the demands could decide the row
_SMALLEST_DIVISOR = 1e-4  # of the side
_SAFETY = 1e-9  # taken off a side that is a sum of fractions
_WHOLE = 1e-6


@kernel
def strengthen(rows: Floats, sides: Floats, steps: Floats, point: Floats, room: Floats, listed: Ints) -> None:
    """Clips the first half of `rows @ y >= sides` in place, and writes their roundings into the second.

    `steps` has the upper bound of each whole number that starts at 0, and 0 for any other column.
    """
    half, size, at, flipped = len(sides) // 2, room[0], room[1], room[2]
    for r in range(half):
        row, need, count, fits = rows[r], sides[r], 0, True
        for j in range(len(row)):
            fits &= row[j] == 0 or steps[j] == 1 or (steps[j] > 0 and row[j] > 0)
            need -= min(row[j], 0.0) * (1 - _SAFETY)
        if not fits or need <= 0:
            continue
        sides[r] = need
        for j in range(len(row)):
            row[j] = min(max(row[j], -need), need)
            sides[r] += min(row[j], 0.0)
            value = point[j] if row[j] > 0 else 1 - point[j]  # a binary that counts against the row is turned round
            if row[j] != 0 and value > _WHOLE:
                listed[count], size[count], at[count] = j, abs(row[j]), value
                count += 1
        best, divisor, limit = 0.0, 0.0, 0.0
        for above in (0.5, 1 - _WHOLE, math.inf):
            for k in range(count):
                flipped[k] = at[k] > above and steps[listed[k]] == 1
            for k in range(min(count, _DIVISORS)):
                if size[k] > _SMALLEST_DIVISOR * need:
                    depth = _depth(room, count, need, size[k])
                    if depth > best:
                        best, divisor, limit = depth, size[k], above
        if best == 0:
            continue
        left = need
        for k in range(count):
            flipped[k] = at[k] > limit and steps[listed[k]] == 1
        for k in range(count):
            if steps[listed[k]] == 1:
                flipped[k] = 1 - flipped[k]
                depth = _depth(room, count, need, divisor)
                best, flipped[k] = max(best, depth), flipped[k] if depth > best else 1 - flipped[k]
            left -= size[k] * flipped[k]
        side, remainder, new = math.ceil(left / divisor) - _SAFETY, _fraction(left / divisor), rows[half + r]
        for j in range(len(row)):
            new[j] = _rounded(abs(row[j]) / divisor, remainder)
        for k in range(count):
            if flipped[k]:
                new[listed[k]] = -_rounded(-size[k] / divisor, remainder)
                side += new[listed[k]]
        sides[half + r] = side
        for j in range(len(row)):
            new[j] = min(new[j], max(side + _SAFETY, 0.0)) * (-1.0 if row[j] < 0 else 1.0)
            sides[half + r] += min(new[j], 0.0)


@inner
def _fraction(value: float) -> float:
    return value - math.floor(value)


@inner
def _rounded(size: float, remainder: float) -> float:
    return math.floor(size) + min(_fraction(size) / remainder, 1.0)


@inner
def _depth(room: Floats, count: int, need: float, divisor: float) -> float:
    """How far the rounding is from the point, among the columns that are not 0 there."""
    size, at, flipped = room[0], room[1], room[2]
    for k in range(count):
        need -= size[k] * flipped[k]
    remainder, short, norm = _fraction(need / divisor), float(math.ceil(need / divisor)), 1.0
    if remainder < _SMALLEST_REMAINDER:
        return 0.0
    for k in range(count):
        value = _rounded((-size[k] if flipped[k] else size[k]) / divisor, remainder)
        short -= value * (1 - at[k] if flipped[k] else at[k])
        norm += value * value
    return short / math.sqrt(norm)
