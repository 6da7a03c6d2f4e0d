"""The search's best solution and bound, sharpened by the step in which all costs come."""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.methods.search import Search
from netdsl.methods.transport.problem import FixedCharge


class Incumbent:
    def __init__(self, search: Search, problem: FixedCharge) -> None:
        self.search, self.problem = search, problem
        extremes = (problem.edge_costs(slice(None), side) for side in (problem.sums.least, problem.sums.most))
        dearest = float(np.maximum(np.maximum(*extremes), problem.fixed).sum())
        self._ceiling = problem.offset + dearest + 1e-3 * (dearest + abs(problem.offset)) + search.resolution
        self._step = _common_step(np.concatenate([problem.along, problem.against, problem.fixed]))

    @property
    def cutoff(self) -> float:
        """Only solutions that cost less matter."""
        if self.search.best is None:
            return self._ceiling
        return min(self.search.cutoff, self._next_cost(self.search.cost) - 0.99 * self._step)

    def offer(self, amounts: Floats) -> None:
        """The proof counts on the search's accepting all amounts that keep the limits."""
        if self.problem.cost(amounts) < self.cutoff and self.problem.sums.allows(amounts):
            self.search.rejection = None
            if not self.search.offer(self.problem.solution(amounts)) and self.search.rejection:
                raise InternalError(f"the transportation search failed the independent check: {self.search.rejection}")

    def prove(self, bound: float) -> None:
        """No solution costs less than both the bound and the cutoff."""
        if bound >= self.cutoff and self.search.best is None:
            self.search.prove(math.inf)
        elif math.isfinite(bound := min(bound, self.cutoff)):
            self.search.prove(max(bound, self._next_cost(bound)))

    def _next_cost(self, bound: float) -> float:
        """The least cost from about `bound` on that whole amounts can have."""
        offset = self.problem.offset
        return offset + self._step * math.ceil((bound - offset) / self._step - 0.005) if self._step else bound


def _common_step(costs: Floats) -> float:
    """The largest decimal that divides all costs, or 0 where rounding errors could blur it."""
    for digits in range(5):
        scaled = np.abs(costs) * 10**digits
        if scaled.max(initial=0) < 1e8 and np.all(np.abs(scaled - np.round(scaled)) <= 1e-15 * scaled):
            return float(np.gcd.reduce(np.round(scaled).astype(int))) / 10**digits
    return 0.0
