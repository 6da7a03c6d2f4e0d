"""The knapsack that limits closures most."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.followers.rows import Rows

_ROWS_TRIED = 10  # alone: those that count the most closures


class ClosureBudget(NamedTuple):
    factors: Floats  # by row: the budget is the sum of the rows times these
    weight: Floats  # of closing each switch
    most_closures: int


def closure_budget(rows: Rows, levels: Floats, is_free: Bools) -> ClosureBudget:
    """One row, or the sum of all that count closures, with the slacks at these levels."""
    weights, counts = -rows.on_switches.minimum(0), (rows.on_switches < 0).sum(axis=1)
    room = rows.most + rows.relief * levels[rows.slack] + weights.sum(axis=1) - rows.on_arcs.minimum(0).sum(axis=1)

    def budget(factors: Floats) -> ClosureBudget:
        weight = (factors @ weights).astype(float)
        fits = np.cumsum(np.sort(weight[is_free])) <= room[factors > 0].sum() * (1 + 1e-9)
        return ClosureBudget(factors, weight, int(np.count_nonzero(fits)))

    alone = (np.eye(1, len(rows), row)[0] for row in np.argsort(-counts)[:_ROWS_TRIED])
    return min(map(budget, [(counts > 0).astype(float), *alone]), key=lambda each: each.most_closures)
