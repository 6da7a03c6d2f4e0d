"""Takes needlessly large numbers out of a matrix, keeping its columns and rows in their places."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.matrix.entries import rows_of, with_values
from netdsl.matrix.model import MatrixModel

_ROUNDING = 1e-12  # of a sum's terms
_MARGIN = 1e-9  # of a row's side: keeps a clipped coefficient clear of rounding


def without_fixed_entries(model: MatrixModel) -> MatrixModel:
    """The terms of fixed columns move to the rows' sides and the offset. Solutions and duals stay the same."""
    is_fixed = (model.lower == model.upper) & np.isfinite(model.lower)
    if not is_fixed.any():
        return model
    matrix, values = model.matrix, np.where(is_fixed, model.lower, 0.0)
    activity, noise = matrix @ values, _ROUNDING * (abs(matrix) @ np.abs(values))
    lower, upper = (np.where(abs(s - activity) <= noise, 0.0, s - activity) for s in (model.row_lower, model.row_upper))
    return replace(
        model,
        cost=model.cost * ~is_fixed,
        square=model.square * ~is_fixed,
        offset=model.objective_at(values),
        matrix=with_values(matrix, matrix.data * ~is_fixed[matrix.indices]),
        row_lower=lower,
        row_upper=upper,
    )


def with_tight_big_ms(model: MatrixModel) -> MatrixModel:
    """Clips the coefficients of whole numbers that start at 0, in rows with one side. The solutions stay the same.

    A step that frees its row need give little more room than the rest can fill, and a step that breaks its row
    whatever the rest does need not break it by much. A row that nothing can break loses its entries.
    """
    matrix, row, column, count = model.matrix, rows_of(model.matrix), model.matrix.indices, model.row_count
    has_upper, has_lower = np.isfinite(model.row_upper), np.isfinite(model.row_lower)
    one_sided, sign = has_upper != has_lower, np.where(has_upper, 1.0, -1.0)
    side = np.where(one_sided, np.where(has_upper, model.row_upper, -model.row_lower), 0.0)
    values, bounds = matrix.data * sign[row], np.stack([model.lower[column], model.upper[column]])
    is_step = one_sided[row] & model.integer[column] & (bounds[0] == 0)

    slack = side - add_up(row, (values * bounds).min(axis=0), count)
    values = np.where(is_step & (slack > 0)[row], np.minimum(values, (2 * slack + np.abs(side))[row]), values)

    excess = add_up(row, (values * bounds).max(axis=0), count) - side
    is_idle = (one_sided & (excess <= 0)) | ~(has_upper | has_lower)
    room = 2 * excess[row] + np.where(values < 0, 1.0, _MARGIN) * np.abs(side)[row]
    is_big = is_step & (np.abs(values) > room) & ((values < 0) | (bounds[1] == 1))
    clipped, frees_at_0 = np.where(is_big, np.copysign(room, values), values), is_big & (values > 0)
    side = side - add_up(row, values * frees_at_0, count) + add_up(row, clipped * frees_at_0, count)
    side[is_idle] = np.inf
    return replace(
        model,
        matrix=with_values(matrix, clipped * sign[row] * ~is_idle[row]),
        row_lower=np.where(one_sided & has_lower, -side, model.row_lower),
        row_upper=np.where(one_sided & has_upper, side, model.row_upper),
    )


def favoured_bounds(model: MatrixModel) -> Floats:
    """For each column, the bound towards which its cost pushes it."""
    return np.where((model.cost > 0) != model.maximize, model.lower, model.upper)


def with_costs_capped(model: MatrixModel, cap: float) -> MatrixModel:
    """A relaxation in which no column pays more than `cap` for each unit away from the bound that it favours.

    A solution that leaves the capped columns at those bounds keeps its value.
    """
    favoured = favoured_bounds(model)
    capped = np.flatnonzero((np.abs(model.cost) > cap) & np.isfinite(favoured))
    cost = model.cost.copy()
    cost[capped] = np.copysign(cap, cost[capped])
    offset = model.offset + model.cost[capped] @ favoured[capped] - cost[capped] @ favoured[capped]
    return replace(model, cost=cost, offset=float(offset))
