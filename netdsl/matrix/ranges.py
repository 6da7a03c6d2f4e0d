"""How large and how far apart a matrix's numbers are."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.entries import largest_by, rows_of, smallest_by
from netdsl.matrix.model import MatrixModel

LARGE = 1e6  # a solver's tolerance of 1e-6 on a whole number times this is a whole unit
SMALL = 1e-3  # a thousand times that tolerance
WIDE = 1e6  # between the numbers of one row, or between costs
_WIDE_UNSCALED = 1e8  # a solver's own scaling makes up for the rest
_TINY_COST = 1e-5


@dataclass(frozen=True, eq=False)
class Amounts:
    """The sizes that continuous columns are compared with in their rows, in the unit of each row's largest term."""

    per_unit: Floats  # by row: the largest coefficient of a continuous column, or 0
    forced: Floats  # by row: what its sides demand, which is never a mere "no limit"; or 0
    limit: Floats  # by row: the largest of its finite sides and its whole numbers' coefficients

    @staticmethod
    def of(model: MatrixModel, units: Floats | float = 1.0) -> "Amounts":
        row, column, count = rows_of(model.matrix), model.matrix.indices, model.row_count
        sizes = np.abs(model.matrix.data)
        per_unit = largest_by(row, sizes * np.where(model.integer, 0.0, units)[column], count)
        limit = np.maximum(largest_by(row, sizes * model.integer[column], count), _largest_side(model))
        divisor = np.where(per_unit > 0, per_unit, np.inf)
        return Amounts(per_unit, forced(model.row_lower, model.row_upper) / divisor, limit / divisor)


def forced(lower: Floats, upper: Floats) -> Floats:
    """How far each range keeps from 0."""
    return finite_sizes(np.maximum(np.maximum(lower, -upper), 0.0))


def finite_sizes(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def _largest_side(model: MatrixModel) -> Floats:
    return np.maximum(finite_sizes(model.row_lower), finite_sizes(model.row_upper))


def bound_sizes(model: MatrixModel) -> Floats:
    return np.maximum(finite_sizes(model.lower), finite_sizes(model.upper))


def is_ordinary(model: MatrixModel) -> bool:
    """Whether the columns suit a solver in the units that they have."""
    amounts, sizes, continuous = Amounts.of(model), np.abs(model.matrix.data), ~model.integer
    bounds, widths = bound_sizes(model), (model.upper - model.lower)[continuous]
    if max(values.max(initial=0.0) for values in (sizes, amounts.limit, bounds[continuous])) >= LARGE:
        return False
    row, column = rows_of(model.matrix), model.matrix.indices
    reach, most = largest_by(column, sizes, model.column_count)[continuous], sizes * bounds[column]
    # What a row can ask of a column without bounds, such as a peak over tiny demands.
    terms = largest_by(row, most, model.row_count)
    asked = np.maximum(terms / np.where(amounts.per_unit > 0, amounts.per_unit, np.inf), amounts.limit)
    typical = amounts.forced.max(initial=0.0) or 1.0
    # All that a column can put into a row with a whole number, such as a tiny demand under a big-M.
    is_switched = continuous[column] & (largest_by(row, 1.0 * model.integer[column], model.row_count) > 0)[row]
    small = (reach, widths, asked, most[is_switched])
    return typical >= SMALL and not any(((values > 0) & (values < SMALL)).any() for values in small)


def wide_numbers(model: MatrixModel, ratio: float = WIDE) -> str | None:
    """Says which row has numbers too large or too far apart for a solver to be trusted, if any has.

    A row's continuous coefficients are compared with each other; its amounts with each other and with 1.
    """
    if not model.matrix.nnz:
        return None
    row, count, sizes = rows_of(model.matrix), model.row_count, np.abs(model.matrix.data)
    steps, demanded = sizes * model.integer[model.matrix.indices], forced(model.row_lower, model.row_upper)
    most = np.maximum(largest_by(row, sizes, count), demanded)
    least = np.minimum(smallest_by(row, steps, count), np.where(demanded > 0, np.minimum(demanded, 1.0), 1.0))
    ratios = np.maximum(most / least, largest_by(row, sizes - steps, count) / smallest_by(row, sizes - steps, count))
    binds = (np.isfinite(model.row_lower) | np.isfinite(model.row_upper)) & (np.diff(model.matrix.indptr) > 0)
    worst = int(np.argmax(ratios * binds))
    if not binds[worst] or ratios[worst] < ratio:
        return None
    family = next((each for each in model.row_families if each.start <= worst < each.start + each.size), None)
    place = "a row" if family is None else f"`{family.name}`" + (f" ({family.span})" if family.span else "")
    return f"the numbers in {place} are far apart"


def beyond_trust(model: MatrixModel, value: float | None) -> str | None:
    """Why a proof of this objective value means little if the solver got the model unscaled, or None."""
    largest = largest_cost(model)
    if cost_ratio(model) >= WIDE and value is not None and largest >= WIDE * abs(value):
        return "the costs are far apart"
    return "the costs are tiny" if 0 < largest < _TINY_COST else wide_numbers(model, _WIDE_UNSCALED)


def largest_cost(model: MatrixModel) -> float:
    return float(max(np.abs(model.cost).max(initial=0.0), np.abs(model.square).max(initial=0.0)))


def cost_ratio(model: MatrixModel) -> float:
    """Of the largest cost to the smallest that is not 0."""
    costs = np.abs(model.cost[model.cost != 0])
    return float(costs.max() / costs.min()) if len(costs) else 1.0
