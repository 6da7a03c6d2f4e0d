"""Short rows that count open switches, such as a node's degree, as subproblems of the ascent.

Each switch pays a price of its own to each such row, and the row picks the switches that pay most, as many as are worth
its slack's cost. One price for the whole row would see only a fraction of a hub that any third edge needs.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.methods.followers.kernels.loads import level_for
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.row_table import Domain, RowTable
from netdsl.methods.kernels import inner, kernel

_LONGEST = 40  # switches in such a row
_PASSED_ON = 0.3  # the share of a switch's surplus that its rows get, beyond what it costs them


class Cardinalities(NamedTuple):
    first: Ints  # by switch, into the entries
    group: Ints  # these two by entry; a group is one of the rows
    price: Floats
    row: Ints  # these three by group
    first_member: Ints
    cost: Floats  # by (group, number of free switches that are opened): the slack's, above its lower bound
    member: Ints  # the entries, ordered by group
    ranked: Floats  # working space

    @staticmethod
    def of(problem: Problem) -> "Cardinalities":
        rows, sizes = problem.rows, np.diff(problem.rows.on_switches.indptr)
        is_uniform = rows.on_switches.sum(axis=1) >= sizes  # as the largest coefficient is 1
        shares_slack = add_up(rows.slack, np.ones(len(rows)), len(problem.slacks)) * problem.slack_cost.astype(bool) > 1
        is_short = (sizes > 1) & (sizes <= _LONGEST) & (np.diff(rows.on_arcs.indptr) == 0)
        row = np.flatnonzero(is_uniform & is_short & ~shares_slack[rows.slack])
        entries = csc_array(rows.on_switches[row])
        first, group = entries.indptr.astype(np.int64), entries.indices.astype(np.int64)
        starts, member = np.append(0, np.cumsum(sizes[row])).astype(np.int64), np.argsort(group, kind="stable")
        cost = np.zeros((len(row), _LONGEST + 1))
        return Cardinalities(first, group, np.zeros(len(group)), row, starts, cost, member, np.zeros(_LONGEST))


@kernel
def tabulate_costs(table: RowTable, domain: Domain, room: Floats, rows: Cardinalities) -> None:
    for group in range(len(rows.row)):
        row = rows.row[group]
        slack = table.slack[row]
        least = table.relief[row] * domain.upper[slack] - room[row]
        for count in range(rows.first_member[group + 1] - rows.first_member[group] + 1):
            rise = max(level_for(table, row, least + count) - domain.lower[slack], 0.0)
            rows.cost[group, count] = table.slack_cost[slack] * rise if count <= room[row] else np.inf


@inner
def least_cost(rows: Cardinalities, group: int, left_out: int, forced: int) -> float:
    """The row's best choice among its entries but one, beside `forced` switches that pay nothing."""
    ranked, count = rows.ranked, 0
    for i in range(rows.first_member[group], rows.first_member[group + 1]):
        price, place = rows.price[rows.member[i]], count
        if price > 0 and rows.member[i] != left_out:
            while place and ranked[place - 1] < price:
                ranked[place], place = ranked[place - 1], place - 1
            ranked[place], count = price, count + 1
    least, earned = rows.cost[group, forced], 0.0
    for i in range(count):
        earned += ranked[i]
        least = min(least, rows.cost[group, forced + i + 1] - earned)
    return least


@inner
def set_prices(rows: Cardinalities, switch: int, surplus: float) -> None:
    """Between what opening the switch costs its rows and the `surplus` that it brings elsewhere."""
    first, end, spare, none, one = rows.first[switch], rows.first[switch + 1], surplus, np.int64(0), np.int64(1)
    for entry in range(first, end):
        group, rows.price[entry] = rows.group[entry], 0.0
        if surplus > 0:
            rows.price[entry] = min(least_cost(rows, group, entry, one) - least_cost(rows, group, entry, none), surplus)
            spare -= rows.price[entry]
    for entry in range(first, end if surplus > 0 else first):
        group, price = rows.group[entry], rows.price[entry]
        price = price + _PASSED_ON * spare / (end - first) if spare > 0 else price * surplus / (surplus - spare)
        dearest = rows.cost[group, rows.first_member[group + 1] - rows.first_member[group]]
        rows.price[entry] = max(min(price, dearest), 0.0)


@inner
def total_price(rows: Cardinalities, switch: int) -> float:
    total = 0.0
    for entry in range(rows.first[switch], rows.first[switch + 1]):
        total += rows.price[entry]
    return total
