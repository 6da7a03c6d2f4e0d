"""Mixed-integer rounding of cutset inequalities.

A cutset gives `a @ y >= b` over whole `y >= 0`. For any divisor `d`, with `r` the fractional part of `b / d`,

    sum of (floor(a[j] / d) + min(frac(a[j] / d) / r, 1)) y[j] >= ceil(b / d).

A binary that is nearly 1 is often better complemented first, that is, written as `1 - z`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats

_SMALLEST_REMAINDER = 1e-3  # below it, rounding errors in the demands could decide the row
_SAFETY = 1e-9  # taken off a side that is a sum of fractions
_LEAST_DEPTH = 0.01


class Cut(NamedTuple):
    depth: float  # its distance from the point that it cuts off
    coefficients: Floats
    side: float


def rounded(sizes: Floats, needs: Floats) -> tuple[Floats, Floats]:
    """Rows `sizes @ y >= needs`, already divided, after rounding. One that cannot be rounded becomes `0 >= 0`."""
    remainder = needs % 1
    is_safe, (whole, fraction) = remainder > _SMALLEST_REMAINDER, np.divmod(sizes, 1)
    rows = whole + np.minimum(fraction / np.where(is_safe, remainder, 1.0)[:, None], 1)
    return rows * is_safe[:, None], np.ceil(needs) * is_safe


def deepest_cut(
    sizes: Floats, need: float, point: Floats, divisors: Floats, complements: Iterable[Bools]
) -> Cut | None:
    """The rounding of `sizes @ y >= need` over binaries that is furthest from the point, if any is far enough."""
    best = None
    for is_complemented in complements:
        sign = np.where(is_complemented, -1.0, 1.0)
        rows, sides = rounded(sign * sizes / divisors[:, None], (need - sizes @ is_complemented) / divisors)
        rows *= sign
        sides += rows @ is_complemented
        depths = (sides - rows @ point) / np.maximum(np.linalg.norm(rows, axis=1), _SAFETY)
        if depths.max(initial=0.0) > (best.depth if best else _LEAST_DEPTH):
            choice = depths.argmax()
            best = Cut(float(depths[choice]), rows[choice], float(sides[choice]) - _SAFETY)
    return best
