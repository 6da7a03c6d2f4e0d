"""Solvers' tolerances are absolute, so a matrix is put in units in which they mean something.

All factors are powers of two, which round nothing.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel, Separator

_LARGE = 1e6  # amounts from here on are counted in a larger unit
_COMFORTABLE = 1e3


@dataclass(frozen=True, eq=False)
class Scaling:
    """A scaled column times `columns` is the original one; an original row times `rows` is the scaled one."""

    columns: Floats
    rows: Floats

    @staticmethod
    def of(model: MatrixModel) -> "Scaling":
        """Rows of tiny numbers, such as probabilities, are lifted. Huge amounts, such as watts, get a larger unit."""
        unit, is_continuous = _unit(amounts(model)), ~model.integer
        columns = np.where(is_continuous, unit, 1.0)
        rows = np.where(_largest_by_row(model.matrix, is_continuous) > 0, 1 / unit, 1.0)
        return Scaling(columns, rows * _lift(_largest_by_row(model.matrix, columns) * rows))

    def apply(self, model: MatrixModel) -> MatrixModel:
        entries, columns = model.matrix, self.columns
        values = entries.data * np.repeat(self.rows, np.diff(entries.indptr)) * columns[entries.indices]
        return replace(
            model,
            lower=model.lower / columns,
            upper=model.upper / columns,
            cost=model.cost * columns,
            square=model.square * columns**2,
            matrix=csr_array((values, entries.indices, entries.indptr), shape=entries.shape),
            row_lower=model.row_lower * self.rows,
            row_upper=model.row_upper * self.rows,
            separators=tuple(map(self._separator, model.separators)) if np.any(columns != 1) else model.separators,
        )

    def _separator(self, separator: Separator) -> Separator:
        def separate(point: Floats) -> Linear | None:
            if (cuts := separator.separate(point * self.columns)) is None:
                return None
            unit = np.ones(len(cuts))
            np.maximum.at(unit, cuts.row, self.columns[cuts.column])
            return replace(cuts, value=cuts.value * self.columns[cuts.column]) * (1 / unit)

        return replace(separator, separate=separate)


def amounts(model: MatrixModel) -> Floats:
    """The sizes that the continuous columns are compared with: bounds, right-hand sides and big-M values."""
    entries, per_unit = model.matrix, _largest_by_row(model.matrix, ~model.integer)
    row = np.repeat(np.arange(model.row_count), np.diff(entries.indptr))
    mixed, switches = per_unit > 0, model.integer[entries.indices] & (per_unit > 0)[row]
    sides = [side[mixed] / per_unit[mixed] for side in (model.row_lower, model.row_upper)]
    bounds = [side[~model.integer] for side in (model.lower, model.upper)]
    sizes = np.abs(np.concatenate([*sides, *bounds, entries.data[switches] / per_unit[row[switches]]]))
    return sizes[np.isfinite(sizes) & (sizes > 1e-6)]


def _unit(sizes: Floats) -> float:
    """Never so large that an amount would fall below 1."""
    if sizes.max(initial=0.0) < _LARGE:
        return 1.0
    return float(2.0 ** np.floor(np.log2(np.clip(sizes.min(), 1.0, sizes.max() / _COMFORTABLE))))


def _largest_by_row(entries: csr_array, weights: Floats | Bools) -> Floats:
    largest, filled = np.zeros(entries.shape[0]), np.diff(entries.indptr) > 0
    largest[filled] = np.maximum.reduceat(np.abs(entries.data) * weights[entries.indices], entries.indptr[:-1][filled])
    return largest


def _lift(largest: Floats) -> Floats:
    """Brings a number below 1 to about 1."""
    return 2.0 ** np.ceil(-np.log2(np.where((largest > 1e-30) & (largest < 1), largest, 1.0)))
