"""The one test of whether a point satisfies a matrix."""

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel

TOLERANCE = 1e-6  # what solvers allow themselves
_ROUNDING = 1e-10  # of a row's terms


def satisfies(model: MatrixModel, point: Floats, tolerance: float = TOLERANCE) -> bool:
    """Whether it meets the bounds, the rows and integrality. Rows not yet generated are not asked.

    The tolerance is absolute, as the solvers' are, so the model should be in the units of `Scaling`.
    """
    values = np.concatenate([point, model.matrix @ point])
    slack = tolerance + _ROUNDING * np.concatenate([np.abs(point), abs(model.matrix) @ np.abs(point)])
    lower, upper = np.concatenate([model.lower, model.row_lower]), np.concatenate([model.upper, model.row_upper])
    is_whole = np.abs(point - np.round(point))[model.integer] <= tolerance
    return bool(np.all((values >= lower - slack) & (values <= upper + slack)) and is_whole.all())


def rounded(model: MatrixModel, point: Floats) -> Floats:
    """The point with its whole numbers whole, and within the bounds."""
    return np.clip(np.where(model.integer, np.round(point), point), model.lower, model.upper)
