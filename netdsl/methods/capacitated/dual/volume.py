"""The Volume algorithm of Barahona and Anbil: steps from the best point along a running average of the slopes.

The same average of the subproblems' designs estimates the linear relaxation's. The step follows their colours:
longer after a green trial (better, and still uphill), a little after a yellow one (better), shorter after reds.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.capacitated.dual.ascent import Ascent, Dual, Trial, dot

_GREEN, _YELLOW, _RED = 1.3, 1.1, 0.965
_FIRST_WEIGHT, _LAST_WEIGHT = 0.15, 0.01  # the most that a new slope counts in the average
_WEIGHT_DECAY = 0.7  # in 100 iterations


class Volume(Ascent):
    def __init__(self, function: Dual, point: Floats, step_size: float | None = None) -> None:
        super().__init__(function, point, step_size)
        self.direction, self._longest = self.best.slope.copy(), 1e9 * self.step_size

    def adapt(self) -> None:
        """Go on after the function was restricted anew, with the direction found so far."""
        self.best = self.function(self.best.point)

    def _step(self) -> Trial:
        direction = self.direction
        trial = self.function(self.best.point + np.float32(self.step_size) * direction)
        old, new = self.function.projected(self.best.point, direction, trial.slope)
        shared = dot(new, old)
        weight = self._weight(dot(old, old), shared, dot(new, new))
        direction *= np.float32(1 - weight)
        direction += np.float32(weight) * trial.slope
        self.estimate += weight * (trial.design - self.estimate)
        if trial.value > self.best.value:
            self.best = trial
            self.step_size = min(self.step_size * (_GREEN if shared >= 0 else _YELLOW), self._longest)
        else:
            self.step_size = max(self.step_size * _RED, 1e-15 * self._longest)
        return trial

    def _weight(self, old: float, shared: float, new: float) -> float:
        """The new slope's weight: the one that makes the average shortest, within limits that fall with time."""
        most = max(_FIRST_WEIGHT * _WEIGHT_DECAY ** (self.iterations / 100), _LAST_WEIGHT)
        return min(max((old - shared) / max(old - 2 * shared + new, 1e-30), most / 5), most)
