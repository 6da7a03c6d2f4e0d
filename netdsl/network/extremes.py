"""`max`, `min` and `abs` of decisions: their true values, and the model as its user sees it."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution

_ROUNDING = 1e-14  # relative


def greatest(groups: Ints, values: Floats, size: int, floor: float = -np.inf) -> Floats:
    """The greatest of `values` in each of `size` groups."""
    best = np.full(size, floor)
    np.maximum.at(best, groups, values)
    return best


def net_sum(first: Floats, second: Floats) -> Floats:
    """0 where they cancel but for rounding, so that an option of 0.1 + 0.2 meets a limit of 0.3."""
    total = first + second
    return np.where(np.abs(total) < _ROUNDING * np.abs(second), 0.0, total)


def settled(model: NetworkModel, solution: Solution) -> Solution:
    """With each extreme at its true value. In a search it is only a bound on its options, or is absent."""
    for name, extreme in model.extremes.items():
        values = extreme.sign * greatest(extreme.entry, extreme.sign * solution.evaluate(extreme.options), len(extreme))
        solution = replace(solution, values=solution.values | {name: values + 0.0})
    return solution


def as_written(model: NetworkModel) -> NetworkModel:
    """Without the decisions and rows that stand for extremes and totals. It is for showing, not for solving."""
    if not (implied := {*model.extremes, *(block.total for block in model.equilibria.values())}):
        return model
    decisions = {name: each for name, each in model.decisions.items() if name not in implied}
    constraints = tuple(each for each in model.constraints if each.name not in model.extremes)
    return replace(model, decisions=decisions, constraints=constraints)
