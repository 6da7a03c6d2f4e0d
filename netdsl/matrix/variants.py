"""Models derived from a `MatrixModel`, with the same columns and rows."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.matrix.model import MatrixModel


def with_whole_bounds(model: MatrixModel) -> MatrixModel:
    """Solvers and file readers differ on fractional bounds of whole-number columns."""
    lower = np.where(model.integer, np.ceil(model.lower - 1e-9) + 0.0, model.lower)
    upper = np.where(model.integer, np.floor(model.upper + 1e-9), model.upper)
    return replace(model, lower=lower, upper=upper)


def without_objective(model: MatrixModel) -> MatrixModel:
    nothing = np.zeros(model.column_count)
    return replace(model, cost=nothing, square=nothing, offset=0.0, maximize=False)


def relaxed(model: MatrixModel) -> MatrixModel:
    return replace(model, integer=np.zeros(model.column_count, dtype=bool))


def fixed(model: MatrixModel, columns: Bools, point: Floats) -> MatrixModel:
    return replace(model, lower=np.where(columns, point, model.lower), upper=np.where(columns, point, model.upper))


def continuous_part(model: MatrixModel, point: Floats) -> MatrixModel:
    """What is left to choose once the whole numbers are those of the point."""
    return relaxed(fixed(model, model.integer, np.round(point)))


def recession_cone(model: MatrixModel) -> MatrixModel:
    """The directions, within the unit box, in which one can move for ever without moving a squared column.

    A model that has a solution is unbounded exactly when one of them improves the objective.
    """
    straight = model.square == 0
    return replace(
        relaxed(model),
        lower=np.where(np.isneginf(model.lower) & straight, -1.0, 0.0),
        upper=np.where(np.isposinf(model.upper) & straight, 1.0, 0.0),
        row_lower=np.where(np.isneginf(model.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isposinf(model.row_upper), np.inf, 0.0),
        square=np.zeros(model.column_count),
        offset=0.0,
        separators=(),
    )
