"""Solvers' tolerances are absolute, so columns, rows and the objective are put in units in which they mean something.

All factors are powers of two, which round nothing.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.entries import largest_by, rows_of, smallest_by, with_values
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel, Separator
from netdsl.matrix.ranges import SMALL, Amounts, bound_sizes, forced, is_ordinary, largest_cost
from netdsl.matrix.reductions import with_tight_big_ms, without_fixed_entries

_SMALLEST_AMOUNT = 8.0  # a solver's tolerance is then well within what the checker forgives
_LARGEST_AMOUNT = 1e5
_SMALLEST_STEP = 8 * SMALL  # a whole number's coefficient
_DUST = 1e-30
_USUAL_COST = 128.0
_LARGEST_COST = 1e9


@dataclass(frozen=True, eq=False)
class Scaling:
    """A scaled column times `columns` is the original one; an original row times `rows` is the scaled one."""

    model: MatrixModel  # in the new units
    columns: Floats
    rows: Floats

    @staticmethod
    def of(model: MatrixModel) -> "Scaling":
        """An ordinary model keeps its units, but that rows of tiny numbers, such as probabilities, are lifted."""
        if is_ordinary(model):
            columns, values, row = np.ones(model.column_count), model.matrix.data, rows_of(model.matrix)
            rows, separators = _lift(largest_by(row, np.abs(values), model.row_count)), model.separators
        else:
            model = with_tight_big_ms(without_fixed_entries(model))
            columns, column, row = _column_units(model), model.matrix.indices, rows_of(model.matrix)
            values = model.matrix.data * columns[column]
            rows = _row_factors(row, np.abs(values), model.integer[column], model.row_count)
            separators = tuple(_in_units(separator, columns, model.integer) for separator in model.separators)
        scaled = replace(
            model,
            lower=model.lower / columns,
            upper=model.upper / columns,
            cost=model.cost * columns,
            square=model.square * columns**2,
            matrix=with_values(model.matrix, values * rows[row]),
            row_lower=model.row_lower * rows,
            row_upper=model.row_upper * rows,
            separators=separators,
        )
        return Scaling(scaled, columns, rows)


def objective_factor(model: MatrixModel, wanted: float | None = None) -> float:
    """As near to the wanted factor as the largest cost allows. Without one, costs that are all tiny are lifted."""
    largest = largest_cost(model)
    if largest < _DUST:
        return 1.0
    if wanted is None:
        wanted = _USUAL_COST / largest if largest < 1 else 1.0
    return 2.0 ** math.floor(math.log2(min(wanted, _LARGEST_COST / largest)))


def with_objective_times(model: MatrixModel, factor: float) -> MatrixModel:
    """A negative factor turns the sense round."""
    cost, square, offset = model.cost * factor, model.square * factor, model.offset * factor
    return replace(model, cost=cost, square=square, offset=offset, maximize=model.maximize != (factor < 0))


def _column_units(model: MatrixModel) -> Floats:
    """Columns that share rows get units in which their coefficients are alike and their amounts moderate.

    The amounts are those that the model forces, since a limit may be a huge number that stands for none.
    """
    from netdsl.matrix.equilibration import relative_units

    continuous, bounds = ~model.integer, bound_sizes(model)
    entries = np.flatnonzero(continuous[model.matrix.indices])
    row, column = rows_of(model.matrix)[entries], model.matrix.indices[entries]
    units, group = relative_units(row, column, np.abs(model.matrix.data[entries]), model.matrix.shape)
    amounts, count = Amounts.of(model, units), group.max(initial=0) + 1
    groups = np.concatenate([group[column], group])
    needs = np.concatenate([amounts.forced[row], forced(model.lower, model.upper) / units])
    limits = np.concatenate([amounts.limit[row], bounds / units])
    least, most = smallest_by(groups, needs, count), largest_by(groups, needs, count)
    least = np.where(most > 0, least, smallest_by(groups, limits, count))
    units = units * np.maximum(least / _SMALLEST_AMOUNT, most / _LARGEST_AMOUNT)[group]
    is_boxed = np.isfinite(model.lower) & np.isfinite(model.upper) & (bounds > 0)
    units = np.where(is_boxed, np.minimum(units, bounds / _SMALLEST_AMOUNT), units)
    return _power_of_two(np.where(continuous & np.isfinite(units) & (units > _DUST), units, 1.0))


def _row_factors(row: Ints, sizes: Floats, is_whole: Bools, count: int) -> Floats:
    """The largest continuous coefficient becomes about 1. A row of whole numbers must still tell their steps apart."""
    per_unit, largest = largest_by(row, sizes * ~is_whole, count), largest_by(row, sizes, count)
    smallest = np.minimum(smallest_by(row, sizes, count), largest)
    step = np.maximum(np.clip(largest / _LARGEST_AMOUNT, smallest, smallest / _SMALLEST_STEP), 1.0)
    return np.where(per_unit > _DUST, 1.0, _lift(largest)) / _power_of_two(np.where(per_unit > _DUST, per_unit, step))


def _in_units(separator: Separator, columns: Floats, integer: Bools) -> Separator:
    def separate(point: Floats) -> Linear | None:
        if (cuts := separator.separate(point * columns)) is None:
            return None
        cuts = replace(cuts, value=cuts.value * columns[cuts.column])
        return cuts * _row_factors(cuts.row, np.abs(cuts.value), integer[cuts.column], len(cuts))

    return replace(separator, separate=separate)


def _power_of_two(sizes: Floats) -> Floats:
    return 2.0 ** np.floor(np.log2(sizes))


def _lift(largest: Floats) -> Floats:
    """Brings a number below 1 to about 1."""
    return 1 / _power_of_two(np.where((largest > _DUST) & (largest < 1), largest, 1.0))
