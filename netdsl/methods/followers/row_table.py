"""The side rows as the kernels read them, and the part of the search space that a node of a tree stands for."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.rows import ROUNDING
from netdsl.methods.followers.switches import FREE


class RowTable(NamedTuple):
    """See `Rows`. The columns are the switches, and then each traveller's arcs.

    Where a traveller adds either one fixed amount to a row or nothing, as on an edge with a capacity, that is an item
    of a knapsack. A tree may branch on it: an open item is in the route, and a closed one is not.
    """

    first: Ints  # by column, and one past the last
    row: Ints  # these three by entry
    value: Floats
    item: Ints  # or -1
    most: Floats  # these four by row
    least_on_arcs: Floats  # below 0 if the row has a negative coefficient on an arc
    slack: Ints
    relief: Floats
    slack_cost: Floats  # these three by slack
    slack_upper: Floats
    is_whole: Bools
    item_row: Ints  # these three by item
    item_value: Floats
    item_switch: Ints  # one that it needs


class Domain(NamedTuple):
    state: Ints  # by switch: CLOSED, OPEN or FREE
    items: Ints  # likewise
    lower: Floats  # these two by slack
    upper: Floats

    @staticmethod
    def of(problem: Problem, table: RowTable) -> "Domain":
        items, lower = np.full(len(table.item_row), FREE, np.int8), np.zeros(len(problem.slacks))
        return Domain(problem.switches.state.copy(), items, lower, table.slack_upper.copy())

    def copy(self) -> "Domain":
        return Domain(self.state.copy(), self.items.copy(), self.lower.copy(), self.upper.copy())


class Resources(NamedTuple):
    """For each traveller, the tightest of the rows that hold no other's arcs, such as a limit on its detour."""

    row: Ints  # or -1
    use: Floats  # by (traveller, arc), 0 or more


def row_table(problem: Problem) -> RowTable:
    rows, slacks = problem.rows, problem.slacks
    columns = csc_array(hstack([rows.on_switches, rows.on_arcs]))
    first, row, value = columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data.astype(float)
    least_on_arcs, item = rows.on_arcs.minimum(0).sum(axis=1).astype(float), np.full(len(row), -1)
    column = np.repeat(np.arange(columns.shape[1]), np.diff(first)) - len(problem.switches)
    entries = np.flatnonzero((column >= 0) & (least_on_arcs[row] == 0))
    item[entries], member, item_switch = _items(problem, row[entries], column[entries], value[entries])
    size = problem.highest_levels.copy()
    np.maximum.at(size, rows.slack, np.abs(np.where(np.isfinite(rows.most), rows.most, 0)) / rows.relief)
    return RowTable(
        first,
        row,
        value,
        item,
        rows.most,
        least_on_arcs,
        rows.slack,
        rows.relief,
        problem.slack_cost,
        problem.highest_levels + ROUNDING * size * ~slacks.is_whole,
        slacks.is_whole,
        row[entries[member]],
        value[entries[member]],
        item_switch,
    )


def _items(problem: Problem, row: Ints, column: Ints, value: Floats) -> tuple[Ints, Ints, Ints]:
    """Each entry's item or -1; and for each item, one of its entries and its switch."""
    graph, (traveller, arc) = problem.graph, np.divmod(column, problem.cost.shape[1])
    tail, head, switch = (table[graph.view_of[traveller], arc] for table in (graph.tail, graph.head, graph.switch))
    _, member, group = np.unique(row * len(problem.cost) + traveller, return_index=True, return_inverse=True)

    def is_constant(data: np.ndarray) -> Bools:
        return add_up(group, data != data[member][group], len(member)) == 0

    joins_one_pair = is_constant(np.minimum(tail, head)) & is_constant(np.maximum(tail, head))
    is_item = is_constant(value) & (is_constant(tail) | is_constant(head) | joins_one_pair)
    needed = np.where(is_constant(switch), switch[member], len(problem.switches) - 1).astype(np.int64)
    return np.where(is_item, np.cumsum(is_item) - 1, -1)[group], member[is_item], needed[is_item]


def resources(problem: Problem, table: RowTable) -> Resources:
    rows, width = problem.rows, problem.cost.shape[1]
    found, entries = Resources(np.full(len(problem.cost), -1), np.zeros(problem.cost.shape)), rows.on_arcs.tocoo()
    if not entries.nnz:
        return found
    owner = np.zeros(len(rows), dtype=int)
    owner[entries.row] = entries.col // width
    is_mixed = add_up(entries.row, (owner[entries.row] != entries.col // width) | (entries.data < 0), len(rows)) > 0
    own = np.setdiff1d(np.flatnonzero(~is_mixed & (np.diff(rows.on_arcs.indptr) > 0)), table.item_row)
    own = own[np.argsort(-rows.most[own] / rows.on_arcs.sum(axis=1)[own], kind="stable")]
    found.row[owner[own]] = own
    is_chosen = found.row[owner[entries.row]] == entries.row
    found.use.ravel()[entries.col[is_chosen]] = entries.data[is_chosen]
    return found
