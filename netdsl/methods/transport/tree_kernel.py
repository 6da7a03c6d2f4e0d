"""The inner loops of the dynamic program."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import kernel

# A step of `tree_recursion.Plan`. A table is given by its place in `values`, its least sum and its size.
_TABLES = [f"{table}_{part}" for table in ("child", "old", "new") for part in ("at", "low", "size")]
_WHOLE = ["child", "parent", "least", "count", "child_sign", "parent_sign", "lower", "upper", "closed_at", *_TABLES]
STEP = np.dtype([(name, np.int64) for name in _WHOLE] + [(name, float) for name in ("along", "against", "fixed")])


@kernel(lazy=True, fastmath=("nnan", "nsz", "reassoc"))
def merge_children(steps: np.ndarray, begin: int, end: int, values: Floats) -> None:
    """The steps, for their amounts number `begin .. end`.

    A step closes the child's subtree for each amount of its edge, and then adds that edge to the parent's sums.
    """
    for number in range(len(steps)):
        step = steps[number]
        for k in range(begin, min(end, step["count"])):
            amount, best = step["least"] + k, np.inf
            rest = step["child_low"] + step["child_sign"] * amount
            low, high = max(step["lower"] - rest, 0), min(step["upper"] - rest + 1, step["child_size"])
            below = values[step["child_at"] + low : step["child_at"] + high]
            for s in range(len(below)):
                best = below[s] if below[s] < best else best
            if amount != 0:
                best += step["fixed"] + (step["along"] * amount if amount > 0 else -step["against"] * amount)
            values[step["closed_at"] + k] = best
            shift = step["old_low"] + step["parent_sign"] * amount - step["new_low"]
            low, high = max(-shift, 0), min(step["new_size"] - shift, step["old_size"])
            old, new = values[step["old_at"] + low : step["old_at"] + high], values[step["new_at"] + shift + low :]
            for s in range(len(old)):
                new[s] = old[s] + best if old[s] + best < new[s] else new[s]


@kernel(lazy=True)
def trace_back(steps: np.ndarray, values: Floats, sums: Ints, known: Ints, amounts: Floats) -> None:
    """Parents before children: a node's best sum tells its last child's amount, and so the sum before that child."""
    for number in range(len(steps) - 1, -1, -1):
        step, parent, best = steps[number], steps[number]["parent"], np.inf
        for s in range(0 if known[parent] else step["new_size"]):
            if values[step["new_at"] + s] < best:
                best, sums[parent] = values[step["new_at"] + s], step["new_low"] + s
        best, amount = np.inf, 0
        for k in range(step["count"]):
            s = sums[parent] - step["parent_sign"] * (step["least"] + k) - step["old_low"]
            if 0 <= s < step["old_size"] and values[step["old_at"] + s] + values[step["closed_at"] + k] < best:
                best, amount = values[step["old_at"] + s] + values[step["closed_at"] + k], step["least"] + k
        amounts[number], sums[parent] = amount, sums[parent] - step["parent_sign"] * amount
        best, rest = np.inf, step["child_low"] + step["child_sign"] * amount
        for s in range(max(step["lower"] - rest, 0), min(step["upper"] - rest + 1, step["child_size"])):
            if values[step["child_at"] + s] < best:
                best, sums[step["child"]] = values[step["child_at"] + s], step["child_low"] + s
        known[parent] = known[step["child"]] = 1
