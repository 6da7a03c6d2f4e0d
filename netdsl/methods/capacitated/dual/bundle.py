"""A proximal bundle method.

Each item `i` is a cut `L(centre + d) <= L(centre) + error[i] + slope[i] @ d`. The next trial maximises their minimum
less `|d|^2 / (2 t)`, with `t` the step size. The dual of that is the master: weights `w` on the simplex that minimise
`t |w @ slope|^2 / 2 + w @ error`, and then `d = t (w @ slope)`. When the bundle is full and every item has weight, the
lightest ones are aggregated into their weighted mean, which keeps the master's answer.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.capacitated.dual.ascent import Ascent, Dual, Trial, dot
from netdsl.methods.capacitated.dual.master import least_on_simplex

_MOST_ITEMS, _MOST_BYTES = 20, 400 * 2**20
_SERIOUS = 0.01  # the share of the promised gain that moves the centre


class Bundle(Ascent):
    def __init__(self, function: Dual, point: Floats, step_size: float | None = None) -> None:
        super().__init__(function, point, step_size)
        self._centre, self._longest = self.best, 1e9 * self.step_size
        size = min(max(_MOST_BYTES // point.nbytes, 3), _MOST_ITEMS)
        self._slopes = np.zeros((size, point.size), dtype=np.float32)
        self._designs = np.zeros((size, len(self.estimate)))
        self._products = np.zeros((size, size))
        self._errors, self._weights, self._count = np.zeros(size), np.zeros(size), 1
        self._store(0, self.best.slope.ravel(), self.best.design, 0.0)
        self._weights[0] = 1.0

    def _step(self) -> Trial:
        count, centre, size = self._count, self._centre, self.step_size
        products, errors = self._products[:count, :count], self._errors[:count]
        weights = self._weights[:count] = least_on_simplex(size * products, errors, self._weights[:count])
        self.estimate = np.einsum("i,ij->j", weights, self._designs[:count])
        move = np.einsum("i,ij->j", (size * weights).astype(np.float32), self._slopes[:count])
        move, rises = move.reshape(centre.point.shape), size * (products @ weights)
        trial = self.function(centre.point + move)
        gain, promise = trial.value - centre.value, float(weights @ (rises + errors))
        self.best = trial if trial.value > self.best.value else self.best
        if self.hopeless:
            return trial
        if gain > _SERIOUS * promise:
            errors[:] = np.maximum(errors + rises - gain, 0)
            self._centre, error = trial, 0.0
            self.step_size = min(size * (2.0 if gain > promise / 2 else 1.1), self._longest)
        else:
            error = max(gain - dot(trial.slope, move), 0.0)
            self.step_size = max(size * 0.97, 1e-15 * self._longest)
        self._store(self._free_place(), trial.slope.ravel(), trial.design, error)
        return trial

    def _free_place(self) -> int:
        weights = self._weights
        if self._count < len(weights):
            self._count += 1
            return self._count - 1
        if not weights.all():
            return int(np.where(weights == 0, self._errors, -1.0).argmax())
        pair = np.argsort(weights)[:2]
        shares = weights[pair] / weights[pair].sum()
        slope, design = (shares[0] * of[pair[0]] + shares[1] * of[pair[1]] for of in (self._slopes, self._designs))
        self._store(pair[1], slope, design, shares @ self._errors[pair])
        weights[pair] = 0.0, weights[pair].sum()
        return int(pair[0])

    def _store(self, place: int, slope: Floats, design: Floats, error: float) -> None:
        self._slopes[place], self._designs[place], self._errors[place] = slope, design, error
        self._products[place] = self._products[:, place] = np.einsum("ij,j->i", self._slopes, self._slopes[place])
