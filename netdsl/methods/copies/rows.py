"""Dense rows `coefficients @ point >= sides` of the master, and their strengthening over whole numbers."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies.rounding import strengthen

BROKEN = 1e-5  # a row that is missed by less is kept
_LEAST_SHARE = 1e-8  # of a row's largest coefficient; a smaller one is rounded up to this, or taken into the side
_MOST_PARALLEL = 0.98


class Rows(NamedTuple):
    coefficients: Floats
    sides: Floats

    @staticmethod
    def stack(parts: "list[Rows]") -> "Rows":
        return Rows(*(np.concatenate(each) for each in zip(*parts)))

    @staticmethod
    def none(width: int) -> "Rows":
        return Rows(np.zeros((0, width)), np.zeros(0))

    @property
    def size(self) -> int:
        return len(self.sides)

    def take(self, rows: Ints | Bools) -> "Rows":
        return Rows(self.coefficients[rows], self.sides[rows])

    def over(self, divisors: Floats) -> "Rows":
        return Rows(self.coefficients / divisors[:, None], self.sides / divisors)

    def shortfall(self, point: Floats) -> Floats:
        return self.sides - self.coefficients @ point


def deepest(rows: Rows, point: Floats, least: float, most: int) -> Rows:
    """Those further than `least` from the point, without near twins, each with 1 as its largest coefficient."""
    rows = rows.take(rows.shortfall(point) > 0)
    largest = np.abs(rows.coefficients).max(axis=1, initial=0.0)
    rows = rows.over(np.where(largest > 0, largest, np.abs(rows.sides) + 1e-300))
    norms = np.maximum(np.linalg.norm(rows.coefficients, axis=1), 1.0)
    depth = rows.shortfall(point) / norms
    order = np.argsort(-depth, kind="stable")[: min(np.count_nonzero(depth > least), 4 * most)]
    directions = rows.over(norms).coefficients[order]
    has_twin = np.tril(directions @ directions.T > _MOST_PARALLEL, -1).any(axis=1)
    return rows.take(order[~has_twin][:most])


def without_dust(rows: Rows, master: MatrixModel) -> Rows:
    """Solvers drop tiny coefficients, which could cut off solutions. Here the side makes up for them."""
    sizes = np.abs(rows.coefficients)
    row, column = np.nonzero((sizes > 0) & (sizes < _LEAST_SHARE * sizes.max(axis=1, initial=0.0)[:, None]))
    if not len(row):
        return rows
    values, coefficients, sides = rows.coefficients[row, column], rows.coefficients.copy(), rows.sides.copy()
    most = values * np.where(values > 0, master.upper[column], master.lower[column])
    least = np.where(values > 0, master.lower[column], master.upper[column])
    raised = np.where(np.isfinite(least), np.sign(values) * _LEAST_SHARE * sizes.max(axis=1)[row], values)
    coefficients[row, column] = np.where(np.isfinite(most), 0.0, raised)
    np.add.at(
        sides, row, np.where(np.isfinite(most), -most, (raised - values) * np.where(np.isfinite(least), least, 0))
    )
    return Rows(coefficients, sides)


def strengthened(rows: Rows, master: MatrixModel, point: Floats) -> Rows:
    """Rows over whole numbers are clipped, and joined by their deepest roundings."""
    both = Rows.stack([rows, Rows(np.zeros_like(rows.coefficients), np.zeros(rows.size))])
    steps = np.where(master.integer & (master.lower == 0), master.upper, 0.0)
    strengthen(*both, steps, point, np.zeros((3, len(point))), np.zeros(len(point), dtype=int))
    return both
