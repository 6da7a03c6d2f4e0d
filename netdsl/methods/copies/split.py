"""Splits a matrix into a master and the linear programs that are left once the master's columns are fixed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.matrix.entries import rows_of
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies.programs import Programs, Sparse


@dataclass(frozen=True, eq=False)
class Split:
    """The master has no cost for the copies yet. A copy's cost is its program's times its `weight`."""

    master: MatrixModel
    programs: Programs
    link_column: Ints  # by link: its column in the master
    weight: Floats  # 0 for a copy that only has to be feasible
    master_columns: Ints  # in the matrix
    copy_columns: Ints
    is_whole: Bools  # by column of the programs, which relax that
    rest: Floats  # the matrix's point with its fixed columns alone

    @cached_property
    def link_copy(self) -> Ints:
        return np.repeat(np.arange(len(self.weight)), np.diff(self.programs.first_link))

    @property
    def least_costs(self) -> Floats:
        """By copy, what follows from its columns' bounds."""
        p = self.programs
        least = p.cost * np.where(p.cost > 0, p.lower, np.where(p.cost < 0, p.upper, 0.0))
        return np.add.reduceat(least, p.first_column[:-1]) * self.weight

    @cached_property
    def lenient_way(self) -> Floats:
        """By column of the master: 1 or -1 if all its rows gain room that way, and a fraction if only most do."""
        p, count = self.programs, self.master.column_count
        column, row = self.link_entries
        loosens = np.sign(p.links.value) * (1.0 * np.isposinf(p.row_upper) - np.isneginf(p.row_lower))[row]
        return add_up(column, loosens, count) / np.maximum(np.bincount(column, minlength=count), 1)

    @property
    def link_entries(self) -> tuple[Ints, Ints]:
        """By entry of the programs' links: its column in the master, and its row."""
        p = self.programs
        row = np.repeat(np.arange(len(p.row_lower)), np.diff(p.links.start))
        return self.link_column[np.repeat(p.first_link[:-1], np.diff(p.first_row))[row] + p.links.place], row

    def whole_point(self, point: Floats, x: Floats) -> Floats:
        whole = self.rest.copy()
        whole[self.master_columns], whole[self.copy_columns] = point[: len(self.master_columns)], x
        return whole


def split(model: MatrixModel, owner: Ints) -> Split:
    """`owner` gives each column's copy, or -1. The model is minimised, and no row holds columns of two copies."""
    matrix, count, is_fixed = model.matrix, int(owner.max()) + 1, model.lower == model.upper
    master_columns, copy_columns = np.flatnonzero((owner < 0) & ~is_fixed), _grouped(owner, np.zeros_like(owner))
    own, shared = matrix[:, copy_columns], matrix[:, master_columns]
    column_copy, length = owner[copy_columns], np.diff(own.indptr)
    row_copy = np.full(model.row_count, -1)
    row_copy[length > 0] = column_copy[own.indices[own.indptr[:-1][length > 0]]]
    master = _part(model, master_columns, row_copy < 0, shared)

    factor, is_bound = _bounding_rows(model, own, shared, master, model.lower[copy_columns])
    rows = _grouped(np.where(np.isneginf(model.row_lower) & np.isposinf(model.row_upper), -1, row_copy), is_bound)
    factor, is_bound, row_copy = factor[rows], is_bound[rows], row_copy[rows]
    own, shared = (_rows_times(part[rows], factor) for part in (own, shared))
    sides = np.stack([model.row_lower[rows], model.row_upper[rows]]) * factor
    first_column, first_row = (np.searchsorted(each, np.arange(count + 1)) for each in (column_copy, row_copy))
    by_column = _rows_times(own, 1.0 * ~is_bound).tocsc()

    width, entry_copy = max(len(master_columns), 1), row_copy[rows_of(shared)]
    links, link = np.unique(entry_copy * width + shared.indices, return_inverse=True)
    first_link = np.searchsorted(links // width, np.arange(count + 1))
    cost = model.cost[copy_columns]
    weight = _typical(cost, column_copy, count)
    row_lower, row_upper = np.where(factor > 0, sides, sides[::-1])
    programs = Programs(
        *(first_column, first_row, first_link, np.bincount(row_copy[~is_bound], minlength=count)),
        *(cost / np.where(weight > 0, weight, 1.0)[column_copy], model.lower[copy_columns], model.upper[copy_columns]),
        *(row_lower, row_upper),
        _compressed(own, own.indices - first_column[column_copy[own.indices]]),
        _compressed(by_column, by_column.indices - first_row[row_copy[by_column.indices]]),
        _compressed(shared, link - first_link[entry_copy]),
    )
    rest = np.where(is_fixed, model.lower, 0.0)
    return Split(
        master, programs, links % width, weight, master_columns, copy_columns, model.integer[copy_columns], rest
    )


def _grouped(group: Ints, last: Bools) -> Ints:
    """The places with a group, in its order; within a group, those marked come last."""
    places = np.flatnonzero(group >= 0)
    return places[np.argsort(2 * group[places] + last[places], kind="stable")]


def _part(model: MatrixModel, columns: Ints, rows: Bools, matrix: csr_array) -> MatrixModel:
    """A row without entries stays only if it is broken."""
    rows = rows & ((np.diff(matrix.indptr) > 0) | (model.row_lower > 0) | (model.row_upper < 0))
    vectors = {name: getattr(model, name)[columns] for name in ("lower", "upper", "integer", "priority", "cost")}
    sides = {"row_lower": model.row_lower[rows], "row_upper": model.row_upper[rows]}
    bare = replace(model, column_families=(), row_families=(), separators=())
    return replace(bare, square=np.zeros(len(columns)), matrix=matrix[rows], **vectors, **sides)


def _bounding_rows(
    model: MatrixModel, own: csr_array, shared: csr_array, master: MatrixModel, lower: Floats
) -> tuple[Floats, Bools]:
    """Rows that bound one column from above, and never below its lower bound; and the factors that make its entry 1."""
    is_single = np.diff(own.indptr) == 1
    entry = np.minimum(own.indptr[:-1], own.nnz - 1)
    factor = np.where(is_single, 1 / own.data[entry], 1.0)
    values = shared.data * factor[rows_of(shared)]
    most = values * np.where(values > 0, master.upper[shared.indices], master.lower[shared.indices])
    floor, ceiling = np.sort(np.stack([model.row_lower, model.row_upper]) * factor, axis=0)
    with np.errstate(invalid="ignore"):
        is_safe = ceiling - add_up(rows_of(shared), most, model.row_count) >= lower[own.indices[entry]]
    is_bound = is_single & np.isneginf(floor) & is_safe
    return np.where(is_bound, factor, 1.0), is_bound


def _rows_times(matrix: csr_array, factor: Floats) -> csr_array:
    values = matrix.data * factor[rows_of(matrix)]
    product = csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    product.eliminate_zeros()
    return product


def _compressed(matrix: csr_array, indices: Ints) -> Sparse:
    return Sparse(matrix.indptr.astype(np.uint32), indices.astype(np.uint32), matrix.data)


def _typical(cost: Floats, copy: Ints, count: int) -> Floats:
    """By copy, the geometric mean of the costs that are not 0."""
    has_cost = cost != 0
    sizes = np.bincount(copy[has_cost], minlength=count)
    logarithms = add_up(copy[has_cost], np.log(np.abs(cost[has_cost])), count)
    return np.exp(logarithms / np.maximum(sizes, 1)) * (sizes > 0)
