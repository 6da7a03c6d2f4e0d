"""Finds the copy to which each column of a lowered model belongs. The columns that copies share are the master's."""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from netdsl.arrays import Bools, Ints, add_up
from netdsl.matrix.entries import rows_of
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies import settings

_REACH = 6  # rows, through which a copy claims the columns near its own
_NONE = np.iinfo(np.int32).max


def owners(model: MatrixModel, blocks: list[tuple[Ints, Ints]]) -> Ints:
    """By column, its copy or -1. Each block gives its own columns, and their copies.

    Whole numbers in rows over several copies are the master's. So are those of all copies if they are few, as its tree
    then does better than solving each copy for them.
    """
    copies, is_whole = (
        max(int(each.max(initial=0)) + 1 for _, each in blocks),
        model.integer & (model.lower < model.upper),
    )
    few, is_seed = max(settings.FEW_WHOLE, settings.FEW_WHOLE_IN_A_COPY * copies), np.zeros_like(is_whole)
    for columns, _ in blocks:
        is_seed[columns] = True
    own = is_whole
    while (own & is_seed).any() or np.count_nonzero(own) > few:
        owner = _owners(model, blocks, is_whole & ~own)
        is_tied = np.bincount(model.matrix[coupling_rows(model, owner)].indices, minlength=len(own)) > 0
        kept = own & (owner >= 0) & (is_seed | ~is_tied)
        if np.array_equal(kept, is_whole & (owner >= 0)):
            if (kept & is_seed).any() or np.count_nonzero(kept) > few or not kept.any():
                return owner
            break
        own = kept
    return _owners(model, blocks, is_whole)


def _owners(model: MatrixModel, blocks: list[tuple[Ints, Ints]], is_shared: Bools) -> Ints:
    """A column that two copies of one block reach at once is the master's, and so is a whole number that none reaches.

    Copies of different blocks that share a row become one. A row over several copies of one block joins nothing: see
    `with_shares`.
    """
    row, column = rows_of(model.matrix), model.matrix.indices
    is_own, is_coupling = ~is_shared & (model.lower < model.upper), np.zeros(model.row_count, dtype=bool)
    labels = []
    for columns, copies in blocks:
        label = np.full(model.column_count, -1, dtype=np.int32)
        label[columns] = copies
        labels.append(label)
    is_seed = np.any([label >= 0 for label in labels], axis=0)
    for label in labels:
        kept = is_own[column]
        row, column = row[kept], column[kept]
        if label.max() > 0:
            _spread(label, row, column, is_own, is_coupling, is_seed)
    is_own &= ~model.integer | np.any([label >= 0 for label in labels], axis=0)
    kept = is_own[column] & ~is_coupling[row]
    row, column, size = row[kept], column[kept], model.column_count
    ends = [(column, size + row), *(_chain(np.flatnonzero(is_own & (each >= 0)), each) for each in labels)]
    tails, heads = (np.concatenate(end) for end in zip(*ends))
    graph = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(size + model.row_count,) * 2)
    count, component = connected_components(graph, directed=False)
    has_seed = np.bincount(component[:size][is_seed & is_own], minlength=count) > 0
    return np.where(has_seed, np.cumsum(has_seed) - 1, -1)[component[:size]]


def _spread(label: Ints, row: Ints, column: Ints, is_own: Bools, is_coupling: Bools, is_seed: Bools) -> None:
    for _ in range(_REACH):
        least, most = _range_by(row, label[column], len(is_coupling))
        is_coupling |= least < most
        reached = (label[column] < 0) & is_own[column] & (least == most)[row]
        least, most = _range_by(column[reached], most[row[reached]], len(label))
        is_own &= ~(least < most)
        if not (claimed := (least == most) & ~is_seed).any():
            return
        label[claimed] = most[claimed]


def _range_by(groups: Ints, labels: Ints, count: int) -> tuple[Ints, Ints]:
    least, most, given = np.full(count, _NONE, dtype=np.int32), np.full(count, -1, dtype=np.int32), labels >= 0
    np.minimum.at(least, groups[given], labels[given])
    np.maximum.at(most, groups[given], labels[given])
    return least, most


def _chain(columns: Ints, label: Ints) -> tuple[Ints, Ints]:
    """Pairs that join all columns of a copy, whether or not its rows do."""
    _, first, copy = np.unique(label[columns], return_index=True, return_inverse=True)
    return columns, columns[first][copy]


def coupling_rows(model: MatrixModel, owner: Ints) -> Ints:
    least, most = _range_by(rows_of(model.matrix), owner[model.matrix.indices].astype(np.int32), model.row_count)
    return np.flatnonzero(least < most)


def with_shares(model: MatrixModel, owner: Ints, rows: Ints) -> tuple[MatrixModel, Ints]:
    """In each of these rows, a new column of the master stands for each copy's part: the share that it is allowed."""
    part = model.matrix[rows].tocoo()
    mine, count = owner[part.col] >= 0, int(owner.max()) + 1
    pairs, share = np.unique(part.row[mine].astype(int) * count + owner[part.col[mine]], return_inverse=True)
    source, size, column, value = pairs // count, len(pairs), part.col[mine], part.data[mine]
    unit = np.zeros(size)
    np.maximum.at(unit, share, np.abs(value))
    value = value / unit[share]
    ends = np.sort(value * np.stack([model.lower[column], model.upper[column]]), axis=0)
    own = csr_array((value, (share, column)), shape=(size, model.column_count))
    moved = csr_array((part.data[mine], (rows[part.row[mine]], column)), shape=model.matrix.shape)
    shares = csr_array((unit, (rows[source], np.arange(size))), shape=(model.row_count, size))
    minus_one = csr_array((-np.ones(size), (np.arange(size),) * 2))
    added = {
        "lower": add_up(share, ends[0], size),
        "upper": add_up(share, ends[1], size),
        "row_lower": np.where(np.isfinite(model.row_lower[rows[source]]), 0.0, -np.inf),
        "row_upper": np.where(np.isfinite(model.row_upper[rows[source]]), 0.0, np.inf),
    } | {name: np.zeros(size, getattr(model, name).dtype) for name in ("integer", "priority", "cost", "square")}
    vectors = {name: np.concatenate([getattr(model, name), more]) for name, more in added.items()}
    matrix = csr_array(block_array([[model.matrix - moved, shares], [own, minus_one]], format="csr"))
    return replace(model, matrix=matrix, **vectors), np.concatenate([owner, np.full(size, -1)])  # type: ignore[arg-type]
