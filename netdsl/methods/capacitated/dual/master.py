"""The bundle method's quadratic master, by an active-set method that starts from the last answer."""

import numpy as np

from netdsl.arrays import Floats


def least_on_simplex(square: Floats, linear: Floats, start: Floats) -> Floats:
    """Weights, 0 or more and 1 in all, that minimise `w @ square @ w / 2 + linear @ w`."""
    scale = max(float(square.diagonal().max()), 1e-300)
    square, linear = square / scale + 1e-9 * np.eye(len(linear)), linear / scale  # equal slopes would be singular
    weights, active, least = start.copy(), start > 0, np.inf
    for _ in range(3 * len(linear)):
        target = _least_on_face(square, linear, np.flatnonzero(active))
        if (falling := np.flatnonzero(target < 0)).size:
            shares = weights[falling] / (weights[falling] - target[falling])
            weights = np.maximum(weights + shares.min() * (target - weights), 0)
            blocked = falling[shares.argmin()]
            weights[blocked], active[blocked] = 0.0, False
            continue
        weights, slope = target, square @ target + linear
        entering, level = np.where(active, np.inf, slope).argmin(), slope @ weights
        value = float(level + linear @ weights) / 2
        if active[entering] or slope[entering] >= level - 1e-9 * abs(level) or value >= least - 1e-14:
            break
        active[entering], least = True, value
    return weights / weights.sum()


def _least_on_face(square: Floats, linear: Floats, members: np.ndarray) -> Floats:
    system = np.ones((len(members) + 1, len(members) + 1))
    system[:-1, :-1], system[-1, -1] = square[members[:, None], members], 0.0
    weights = np.zeros(len(linear))
    weights[members] = np.linalg.solve(system, np.append(linear[members].min() - linear[members], 1.0))[:-1]
    return weights
