"""The inner loops of the dynamic program."""

import numpy as np

from netdsl.arrays import Floats, Ints


def merge_children(
    first: int, last: int, begin: int, end: int, plan: Ints, costs: Floats, values: Floats, choices: Ints
) -> None:
    """Steps `first .. last`, for their amounts number `begin .. end`. The rows of `plan` are those of `Plan`.

    A step closes the child's subtree for each amount of its edge, and then adds that edge to the parent's sums.
    """
    for step in range(first, last):
        least, count, child_sign, parent_sign = plan[0, step], plan[1, step], plan[2, step], plan[3, step]
        child_at, child_low, child_size = plan[4, step], plan[5, step], plan[6, step]
        old_at, old_low, old_size = plan[7, step], plan[8, step], plan[9, step]
        new_at, new_low, new_size = plan[10, step], plan[11, step], plan[12, step]
        lower, upper = plan[13, step], plan[14, step]
        for k in range(begin, min(end, count)):
            amount, best = least + k, np.inf
            rest = child_low + child_sign * amount
            for s in range(max(lower - rest, 0), min(upper - rest + 1, child_size)):
                if values[child_at + s] < best:
                    best = values[child_at + s]
            if amount != 0:
                best += costs[2, step] + (costs[0, step] * amount if amount > 0 else -costs[1, step] * amount)
            shift = old_low + parent_sign * amount - new_low
            for s in range(max(-shift, 0), min(new_size - shift, old_size)):
                value = values[old_at + s] + best
                if value < values[new_at + shift + s]:
                    values[new_at + shift + s] = value
                    choices[new_at + shift + s] = k
