"""What the rows on decisions leave of their ranges, and designs that keep the rows."""

import numpy as np

from netdsl.methods.congestion.kernels.records import Boxes, Rows
from netdsl.methods.kernels import kernel, signed

_PASSES = 100
_WHOLE_SLACK = 1e-6  # of a step
_NOTABLE = 0.99  # a continuous range that shrinks to this share is worth another pass


@kernel
def narrow(rows: Rows, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Tighten the bounds. False if a row cannot be kept, even with its tolerance."""
    for _ in range(_PASSES):
        has_moved = False
        for row in range(len(rows.limit)):
            slack = rows.limit[row] + rows.tolerance[row] * abs(rows.limit[row])
            for i in range(rows.start[row], rows.start[row + 1]):
                least = rows.weight[i] * (lower[rows.column[i]] if rows.weight[i] > 0 else upper[rows.column[i]])
                slack -= least - rows.tolerance[row] * abs(least)
            if slack < 0:
                return False
            for i in range(rows.start[row], rows.start[row + 1]):
                column, size = rows.column[i], abs(rows.weight[i])
                width = upper[column] - lower[column]
                if not (slack < size * width and rows.may_shrink[column]):
                    continue
                if rows.is_whole[column]:
                    room = np.floor(slack / size + _WHOLE_SLACK)
                    has_moved |= room < width
                else:
                    room = slack / (size * (1 - rows.tolerance[row]))
                    has_moved |= room < _NOTABLE * width
                if room < width and rows.weight[i] > 0:
                    upper[column] = lower[column] + room
                elif room < width:
                    lower[column] = upper[column] - room
        if not has_moved:
            break
    return True


@kernel
def dive(rows: Rows, lower: np.ndarray, upper: np.ndarray, order: np.ndarray, wanted: np.ndarray) -> bool:
    """Fix the columns in turn, each as near to what is wanted as those before it allow."""
    for column in order:
        if lower[column] < upper[column]:
            lower[column] = upper[column] = min(max(wanted[column], lower[column]), upper[column])
            if not narrow(rows, lower, upper):
                return False
    return True


@kernel
def list_designs(rows: Rows, order: np.ndarray, stack: Boxes, kept: np.ndarray, out: np.ndarray, steps: int) -> int:
    """Split the stack's first box in every way that fixes the columns in `order` and keeps the rows.

    `out` gets the lower bounds of the columns `kept`. Returns how many ways there are, or -1 if room or steps run out.
    """
    depth, count = signed(0), signed(0)
    for _ in range(steps):
        lower, upper = stack.lower[depth], stack.upper[depth]
        if narrow(rows, lower, upper):
            column = signed(-1)
            for other in order:
                if column < 0 and lower[other] < upper[other]:
                    column = other
            if column >= 0:
                depth += 1
                for other in range(len(lower)):
                    stack.lower[depth, other], stack.upper[depth, other] = lower[other], upper[other]
                stack.upper[depth, column], lower[column] = lower[column], lower[column] + 1
                continue
            if count == len(out):
                return -1
            for i in range(len(kept)):
                out[count, i] = lower[kept[i]]
            count += 1
        if depth == 0:
            return count
        depth -= 1
    return -1


@kernel
def narrow_each(rows: Rows, stack: Boxes, kept: np.ndarray, fixed: int, listed: np.ndarray, out: np.ndarray) -> None:
    """Narrow the stack's first box for each row of `listed`, which has lower bounds for the columns `kept`.

    The first `fixed` of those are upper bounds too. `out` gets the upper bounds of the others, and last the least
    value of the last row, which is inf if the rows cannot be kept.
    """
    lower, upper, last = stack.lower[1], stack.upper[1], len(rows.limit) - 1
    for entry in range(len(listed)):
        for column in range(len(lower)):
            lower[column], upper[column] = stack.lower[0, column], stack.upper[0, column]
        for i in range(len(kept)):
            lower[kept[i]] = listed[entry, i]
            if i < fixed:
                upper[kept[i]] = listed[entry, i]
        least = 0.0 if narrow(rows, lower, upper) else np.inf
        for i in range(rows.start[last], rows.start[last + 1]):
            least += rows.weight[i] * (lower[rows.column[i]] if rows.weight[i] > 0 else upper[rows.column[i]])
        for i in range(fixed, len(kept)):
            out[entry, i - fixed] = upper[kept[i]]
        out[entry, -1] = least
