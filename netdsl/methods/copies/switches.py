"""Copies that a binary switches on, under a budget for those that are off: a chance constraint.

If `a @ y >= h[c]` holds whenever copy `c` is on, and the copies with the largest `h` cannot all be off, then `a @ y`
is at least the quantile of `h`. Mixing (Günlük and Pochet; Luedtke) adds what the copies above the quantile ask for.
"""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies.rows import Rows
from netdsl.methods.copies.split import Split

_TOLERANCE = 1e-6  # of the budget: a quantile is never higher for a rounding error in the probabilities


@dataclass(frozen=True, eq=False)
class Switches:
    column: Ints  # by copy, in the master; -1 for a copy that is always on
    on: Floats  # by copy: 0 or 1
    price: Floats  # of being off; inf for a copy that is always on
    budget: float

    @staticmethod
    def of(split: Split) -> "Switches":
        """The longest row of the master over binaries that each stand in one copy, no two in the same."""
        master, count = split.master, len(split.weight)
        copy = np.full(master.column_count, -1)
        copy[split.link_column] = split.link_copy
        is_single = np.bincount(split.link_column, minlength=master.column_count) == 1
        fits = is_single & master.is_binary
        column, on, price = np.full(count, -1), np.ones(count), np.full(count, np.inf)
        lengths = np.diff(master.matrix.indptr) * (abs(master.matrix) @ ~fits == 0)
        for row in np.argsort(-lengths)[:1] if lengths.max(initial=0) > 1 else ():
            entries = slice(*master.matrix.indptr[row : row + 2])
            columns, sign = master.matrix.indices[entries], -1.0 if np.isfinite(master.row_lower[row]) else 1.0
            values = sign * master.matrix.data[entries]
            if len(set(copy[columns])) == len(columns):
                column[copy[columns]], on[copy[columns]], price[copy[columns]] = columns, values < 0, np.abs(values)
                side = -master.row_lower[row] if sign < 0 else master.row_upper[row]
                return Switches(column, on, price, side - values[values < 0].sum() + _TOLERANCE * np.abs(values).sum())
        return Switches(column, on, price, 0.0)

    @property
    def copies(self) -> Ints:
        return np.flatnonzero(self.column >= 0)

    def off(self, point: Floats) -> Floats:
        """By copy, from 0 to 1."""
        return np.where(self.column >= 0, np.abs(point[self.column] - self.on), 0.0)

    def all_on(self, point: Floats) -> Floats:
        point, copies = point.copy(), self.copies
        point[self.column[copies]] = self.on[copies]
        return point

    def rounded(self, point: Floats, guide: Floats) -> Floats:
        """With those copies off that are most nearly so in the guide, as far as the budget goes."""
        point, order = self.all_on(point), np.argsort(-self.off(guide), kind="stable")
        off = order[(np.cumsum(self.price[order]) <= self.budget) & (self.off(guide)[order] > 0)]
        point[self.column[off]] = 1 - self.on[off]
        return point

    def joined(self, rows: Rows, copies: Ints, point: Floats, lower: Floats) -> Rows:
        """Mixes one cut of each copy. They get the largest of their coefficients, and so differ only in their sides."""
        column, coefficients, row = self.column[copies], rows.coefficients.copy(), np.arange(rows.size)
        own = np.where(column >= 0, coefficients[row, column], 0.0)
        coefficients[row, column] -= own
        if not (rows.size and len(self.copies)) or (lower[coefficients.any(axis=0)] < 0).any():
            return Rows.none(len(point))
        needs = np.zeros((1, len(self.column)))
        needs[0, copies] = rows.sides - own * self.on[copies]
        return self.mixed(np.maximum(coefficients.max(axis=0), 0.0)[None], needs, point)

    def mixed(self, rows: Floats, needs: Floats, point: Floats) -> Rows:
        """`rows @ y`, never negative, reaches `needs[:, c]` if copy `c` is on: its quantile and mixing rows."""
        if not len(self.copies):
            return Rows(rows, needs.max(axis=1))
        order = np.argsort(-needs, axis=1)
        may_be_off = np.cumsum(self.price[order], axis=1) <= self.budget
        depth, needs = may_be_off.sum(axis=1), np.maximum(np.take_along_axis(needs, order, axis=1), 0.0)
        quantile = np.pad(needs, ((0, 0), (0, 1)))[np.arange(len(rows)), depth]
        top = slice(depth.max(initial=0))
        off, needs = np.where(may_be_off[:, top], self.off(point)[order[:, top]], np.inf), needs[:, top]
        is_step = off < np.minimum.accumulate(np.pad(off, ((0, 0), (1, 0)), constant_values=1 - 1e-6), axis=1)[:, :-1]
        levels = np.column_stack([np.where(is_step, needs, 0.0), quantile])
        levels = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
        row, place = np.nonzero(is_step)
        copy, step = order[row, place], -np.diff(levels, axis=1)[row, place]
        mixing, sides = rows.copy(), levels[:, 0].copy()
        mixing[row, self.column[copy]] += step * (1 - 2 * self.on[copy])
        np.subtract.at(sides, row, step * self.on[copy])
        return Rows.stack([Rows(rows, quantile), Rows(mixing, sides).take(np.unique(row))])
