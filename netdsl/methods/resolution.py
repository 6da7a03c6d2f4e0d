"""How close two values of an objective must be to count as equal, which matters only where the optimum is about 0."""

import numpy as np

from netdsl.network.affine import Quadratic
from netdsl.network.solution import Solution

_RELATIVE = 1e-9
_OF_SMALLEST_WEIGHT = 1e-6


class Resolution:
    """It follows the size of a solution's own terms, so that a large cost which is not paid blurs nothing."""

    def __init__(self, objective: Quadratic) -> None:
        self._objective = objective
        weights = [np.abs(term.coefficient) for term in objective.affine.terms]
        weights += [np.abs(squares.weight) for squares in objective.squares]
        largest = max((w.max(initial=0.0) for w in weights), default=0.0)
        smallest = min((w.min(initial=np.inf, where=w > 0) for w in weights), default=np.inf)
        self._coarsest = _RELATIVE * min(float(largest) or 1.0, 1.0)
        self._at_zero = min(self._coarsest, _OF_SMALLEST_WEIGHT * float(smallest))
        self._latest: tuple[Solution | None, float] = None, self._at_zero

    def at(self, solution: Solution | None, cost: float) -> float:
        if solution is None or self._objective.squares or _RELATIVE * abs(cost) >= self._coarsest:
            return self._coarsest
        known, resolution = self._latest
        if known is not solution:
            affine = self._objective.affine
            size = float(solution.magnitude(affine)[0] + abs(affine.constant[0]))
            resolution = min(self._coarsest, _RELATIVE * size) or self._at_zero
            self._latest = solution, resolution
        return resolution
