"""Vectors of linear expressions in a matrix's columns, so that a formulation reads like its mathematics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints, add_up, matching_pairs


@dataclass(frozen=True, eq=False)
class Linear:
    """Expression `i` is `constant[i]` plus `value * column` over the entries whose `row` is `i`."""

    row: Ints
    column: Ints
    value: Floats
    constant: Floats

    __array_ufunc__ = None  # so that `array * linear` comes to `__rmul__`

    @staticmethod
    def of_columns(columns: Ints) -> Linear:
        """One expression for each column; -1 stands for a column that is known to be 0."""
        columns = np.ravel(columns)
        row = np.flatnonzero(columns >= 0)
        return Linear(row, columns[row], np.ones(len(row)), np.zeros(len(columns)))

    @staticmethod
    def of_constants(constants: Floats) -> Linear:
        nothing = np.zeros(0, dtype=int)
        return Linear(nothing, nothing, np.zeros(0), np.asarray(constants, dtype=float))

    @staticmethod
    def stack(parts: list[Linear]) -> Linear:
        """The expressions of all parts, one part after another."""
        parts = [Linear.of_constants(np.zeros(0)), *parts]
        starts = np.cumsum([0, *map(len, parts)])
        return Linear(
            np.concatenate([part.row + start for part, start in zip(parts, starts)]),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.constant for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Linear | Floats | float) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.row, self.column, self.value, self.constant + other)
        if len(other) != len(self):
            raise ValueError(f"cannot add {len(other)} expressions to {len(self)}")
        return Linear(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.value, other.value]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Floats | float) -> Linear:
        by_entry = factor if np.ndim(factor) == 0 else np.asarray(factor)[self.row]
        return Linear(self.row, self.column, self.value * by_entry, self.constant * factor)

    def __truediv__(self, divisor: Floats) -> Linear:
        return Linear(self.row, self.column, self.value / divisor[self.row], self.constant / divisor)

    def __neg__(self) -> Linear:
        return self * -1.0

    def __sub__(self, other: Linear | Floats | float) -> Linear:
        return self + other * -1.0

    def __rsub__(self, other: Floats | float) -> Linear:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __getitem__(self, rows: Ints) -> Linear:
        """The expressions at the given positions, which may repeat, or where a mask is true."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        row, entry = matching_pairs(rows, self.row)
        return Linear(row, self.column[entry], self.value[entry], self.constant[rows])

    def sum_by(self, groups: Ints, size: int) -> Linear:
        """`size` expressions: expression `g` is the sum of those whose group is `g`."""
        return Linear(groups[self.row], self.column, self.value, add_up(groups, self.constant, size))

    def sum(self) -> Linear:
        return self.sum_by(np.zeros(len(self), dtype=int), 1)

    def at(self, point: Floats) -> Floats:
        return self.constant + add_up(self.row, self.value * point[self.column], len(self))
