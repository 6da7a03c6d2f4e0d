"""What a design and its routes put on the side rows, and what the slacks then cost."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.routing import Routes
from netdsl.methods.followers.row_table import RowTable
from netdsl.methods.followers.switches import OPEN
from netdsl.methods.kernels import inner, kernel


class Loads(NamedTuple):
    excess: Floats  # by row: its left side less `most`, without the slack
    level: Floats  # by slack
    first_column: Ints  # by traveller

    @staticmethod
    def of(table: RowTable, switch_count: int, shape: tuple[int, ...]) -> "Loads":
        first_column = switch_count + shape[1] * np.arange(shape[0])
        return Loads(np.zeros(len(table.most)), np.zeros(len(table.slack_cost)), first_column)


@inner
def level_for(table: RowTable, row: int, excess: float) -> float:
    """The level at which the row's slack makes up for this excess."""
    level = excess / table.relief[row]
    return np.ceil(level) if table.is_whole[table.slack[row]] else level


@inner
def add_column(table: RowTable, column: int, excess: Floats) -> None:
    for entry in range(table.first[column], table.first[column + 1]):
        excess[table.row[entry]] += table.value[entry]


@inner
def load_switches(table: RowTable, design: Ints, excess: Floats) -> None:
    """Start afresh, with the open switches alone."""
    for row in range(len(excess)):
        excess[row] = -table.most[row]
    for switch in range(len(design) if len(excess) else 0):
        if design[switch] == OPEN:
            add_column(table, switch, excess)


@kernel
def evaluate_rows(table: RowTable, design: Ints, routes: Routes, loads: Loads) -> tuple[float, float]:
    """The slacks' cost, and the total of what they cannot make up for."""
    excess, level, first_column = loads
    load_switches(table, design, excess)
    for k in range(len(routes.size) if len(excess) else 0):
        for i in range(routes.size[k]):
            add_column(table, first_column[k] + routes.arcs[k, i], excess)
    cost = violation = 0.0
    for slack in range(len(level)):
        level[slack] = 0.0
    for row in range(len(excess)):
        if excess[row] > 0:
            slack = table.slack[row]
            level[slack] = max(level[slack], min(level_for(table, row, excess[row]), table.slack_upper[slack]))
            violation += max(excess[row] - table.relief[row] * table.slack_upper[slack], 0.0)
    for slack in range(len(level)):
        cost += table.slack_cost[slack] * level[slack]
    return cost, violation
