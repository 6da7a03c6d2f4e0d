"""The search's best solution and bound, sharpened by the step in which all costs come."""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.methods.search import Search
from netdsl.methods.transport.problem import FixedCharge

_MARGIN = 1e-3  # by which the cutoff without a solution exceeds the dearest one
_ALMOST, _STEP_NOISE = 0.99, 0.005  # of a step: what a better solution must save, and what rounding errors may add
_MOST_DECIMALS = 4


class Incumbent:
    def __init__(self, search: Search, problem: FixedCharge) -> None:
        self.search, self.problem = search, problem
        extremes = (problem.edge_costs(slice(None), side) for side in (problem.sums.least, problem.sums.most))
        dearest = float(np.maximum(np.maximum(*extremes), problem.fixed).sum() + problem.rules.cost.sum())
        self._ceiling = problem.offset + dearest + _MARGIN * (dearest + abs(problem.offset)) + search.resolution
        self._step = common_step(np.concatenate([problem.along, problem.against, problem.fixed, problem.rules.cost]))

    @property
    def cutoff(self) -> float:
        """Only solutions that cost less matter."""
        if self.search.best is None:
            return self._ceiling
        return min(self.search.cutoff, self.below(self.search.cost))

    @property
    def has_solution(self) -> bool:
        return self.search.best is not None

    def below(self, cost: float) -> float:
        """Whatever costs less than a solution of this cost, costs less than that."""
        return self._next_cost(cost) - _ALMOST * self._step if cost < math.inf else self._ceiling

    def offer(self, amounts: Floats) -> None:
        amounts = amounts[: len(self.problem.fixed)]  # a diagram lists its node switches after them
        if self.problem.cost(amounts) < self.cutoff and self.problem.allows(amounts):
            self._take(amounts)

    def _take(self, amounts: Floats) -> None:
        """The proof counts on the search's accepting all amounts that keep the limits."""
        self.search.rejection = None
        if not self.search.offer(self.problem.solution(amounts)) and self.search.rejection:
            raise InternalError(f"the transportation search failed the independent check: {self.search.rejection}")

    def prove(self, bound: float) -> None:
        """No solution costs less than both the bound and the cutoff."""
        if bound >= self.cutoff and not self.has_solution:
            self.search.prove(math.inf)
        elif math.isfinite(bound := min(bound, self.cutoff)):
            self.search.prove(max(bound, self._next_cost(bound)))

    def _next_cost(self, bound: float) -> float:
        """The least cost from about `bound` on that whole amounts can have."""
        offset = self.problem.offset
        return offset + self._step * math.ceil((bound - offset) / self._step - _STEP_NOISE) if self._step else bound


def common_step(numbers: Floats) -> float:
    """The largest decimal that divides all numbers, or 0 where rounding errors could blur it."""
    for digits in range(_MOST_DECIMALS + 1):
        scaled = np.abs(numbers) * 10**digits
        if scaled.max(initial=0) < 1e8 and np.all(np.abs(scaled - np.round(scaled)) <= 1e-15 * scaled):
            return float(np.gcd.reduce(np.round(scaled).astype(int))) / 10**digits
    return 0.0
