"""What the rows on decisions leave of their ranges, and designs that keep the rows."""

import numpy as np

from netdsl.methods.congestion.kernels.records import Rows
from netdsl.methods.kernels import kernel

_PASSES = 100


@kernel
def narrow(rows: Rows, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Tighten the whole numbers' bounds. False if a row cannot be kept, even with its tolerance."""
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
                column, room = rows.column[i], np.floor(slack / abs(rows.weight[i]) + 1e-6)
                if rows.is_whole[column] and room < upper[column] - lower[column]:
                    has_moved = True
                    if rows.weight[i] > 0:
                        upper[column] = lower[column] + room
                    else:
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
