"""The inner loops of the dynamic program. A row of `steps` is a step of `tree_recursion.Plan`."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import kernel

CHILD, PARENT, LEAST, COUNT, CHILD_SIGN, PARENT_SIGN, LOWER, UPPER, CLOSED_AT = range(9)
CHILD_AT, CHILD_LOW, CHILD_SIZE, OLD_AT, OLD_LOW, OLD_SIZE, NEW_AT, NEW_LOW, NEW_SIZE = range(9, 18)


@kernel(lazy=True, fastmath=("nnan", "nsz", "reassoc"))
def merge_children(first: int, last: int, begin: int, end: int, steps: Ints, costs: Floats, values: Floats) -> None:
    """Steps `first .. last`, for their amounts number `begin .. end`.

    A step closes the child's subtree for each amount of its edge, and then adds that edge to the parent's sums.
    """
    for number in range(first, last):
        step = steps[number]
        for k in range(begin, min(end, step[COUNT])):
            amount, best = step[LEAST] + k, np.inf
            rest = step[CHILD_LOW] + step[CHILD_SIGN] * amount
            low, high = max(step[LOWER] - rest, 0), min(step[UPPER] - rest + 1, step[CHILD_SIZE])
            below = values[step[CHILD_AT] + low : step[CHILD_AT] + high]
            for s in range(len(below)):
                best = below[s] if below[s] < best else best
            if amount != 0:
                best += costs[2, number] + (costs[0, number] * amount if amount > 0 else -costs[1, number] * amount)
            values[step[CLOSED_AT] + k] = best
            shift = step[OLD_LOW] + step[PARENT_SIGN] * amount - step[NEW_LOW]
            low, high = max(-shift, 0), min(step[NEW_SIZE] - shift, step[OLD_SIZE])
            old, new = values[step[OLD_AT] + low : step[OLD_AT] + high], values[step[NEW_AT] + shift + low :]
            for s in range(len(old)):
                new[s] = old[s] + best if old[s] + best < new[s] else new[s]


@kernel(lazy=True)
def trace_back(steps: Ints, values: Floats, sums: Ints, known: Ints, amounts: Floats) -> None:
    """Parents before children: a node's best sum tells its last child's amount, and so the sum before that child."""
    for number in range(len(steps) - 1, -1, -1):
        step, parent, best = steps[number], steps[number, PARENT], np.inf
        for s in range(0 if known[parent] else step[NEW_SIZE]):
            if values[step[NEW_AT] + s] < best:
                best, sums[parent] = values[step[NEW_AT] + s], step[NEW_LOW] + s
        best, amount = np.inf, 0
        for k in range(step[COUNT]):
            s = sums[parent] - step[PARENT_SIGN] * (step[LEAST] + k) - step[OLD_LOW]
            if 0 <= s < step[OLD_SIZE] and values[step[OLD_AT] + s] + values[step[CLOSED_AT] + k] < best:
                best, amount = values[step[OLD_AT] + s] + values[step[CLOSED_AT] + k], step[LEAST] + k
        amounts[number], sums[parent] = amount, sums[parent] - step[PARENT_SIGN] * amount
        best, rest = np.inf, step[CHILD_LOW] + step[CHILD_SIGN] * amount
        for s in range(max(step[LOWER] - rest, 0), min(step[UPPER] - rest + 1, step[CHILD_SIZE])):
            if values[step[CHILD_AT] + s] < best:
                best, sums[step[CHILD]] = values[step[CHILD_AT] + s], step[CHILD_LOW] + s
        known[parent] = known[step[CHILD]] = 1
