"""Lagrangian prices on the side rows, moved by subgradient steps.

With prices `p` of 0 or more, switches and arcs cost `p @ column` more, `p @ most` is refunded, and a slack takes
whichever end of its range is cheaper at its cost less `p @ relief`.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.kernels.loads import Loads, add_column, load_switches
from netdsl.methods.followers.kernels.routing import Routes
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.row_table import Domain, RowTable
from netdsl.methods.followers.switches import CLOSED, OPEN
from netdsl.methods.kernels import kernel

_NEWTON_STEPS = 6  # for the slacks' levels in a step
_ROUNDING = 1e-13  # relative to the refund


class Pricing(NamedTuple):
    room: Floats  # by row, from `propagate`
    cost: Floats  # these two with the prices; an arc that the domain rules out costs inf
    fixed: Floats
    reduced: Floats  # by slack: its cost with the prices
    curvature: Floats  # by slack
    direction: Floats  # by row: a running average of the excess
    usage: Floats  # by item: a running average
    is_priced: Bools  # by row
    loads: Loads

    @staticmethod
    def of(problem: Problem, table: RowTable) -> "Pricing":
        rows, slacks = len(problem.rows), len(problem.slacks)
        return Pricing(
            room=np.zeros(rows),
            cost=problem.cost.copy(),
            fixed=problem.fixed.copy(),
            reduced=np.zeros(slacks),
            curvature=np.zeros(slacks),
            direction=np.zeros(rows),
            usage=np.zeros(len(table.item_row)),
            is_priced=table.least_on_arcs == 0,  # a price must make no arc cheaper
            loads=Loads.of(table, len(problem.switches), problem.cost.shape),
        )


@kernel
def apply_prices(
    table: RowTable, domain: Domain, prices: Floats, cost: Floats, fixed: Floats, pricing: Pricing
) -> float:
    """Fill in the costs with prices, and return the constant that goes with them. An open item is paid in advance."""
    reduced, constant, size = pricing.reduced, 0.0, 0.0
    for slack in range(len(reduced)):
        reduced[slack] = table.slack_cost[slack]
    for row in range(len(prices)):
        if prices[row] > 0:
            reduced[table.slack[row]] -= prices[row] * table.relief[row]
            constant, size = constant - prices[row] * table.most[row], size + prices[row] * abs(table.most[row])
    for slack in range(len(reduced)):
        constant += reduced[slack] * (domain.lower[slack] if reduced[slack] > 0 else domain.upper[slack])
    for item in range(len(domain.items)):
        constant += prices[table.item_row[item]] * table.item_value[item] if domain.items[item] == OPEN else 0.0
    for switch in range(len(fixed)):
        pricing.fixed[switch] = fixed[switch]
        for entry in range(table.first[switch], table.first[switch + 1]):
            pricing.fixed[switch] += prices[table.row[entry]] * table.value[entry]
    for k in range(len(cost) if table.first[len(fixed)] < len(table.row) else 0):
        column = pricing.loads.first_column[k]
        for arc in range(cost.shape[1]):
            priced = cost[k, arc]
            for entry in range(table.first[column + arc], table.first[column + arc + 1]):
                row, item, value = table.row[entry], table.item[entry], table.value[entry]
                if item < 0 or domain.items[item] != OPEN:
                    is_barred = value > pricing.room[row] or (item >= 0 and domain.items[item] == CLOSED)
                    priced += np.inf if is_barred else prices[row] * value
            pricing.cost[k, arc] = priced
    return constant - _ROUNDING * size


@kernel
def average_in(table: RowTable, items: Ints, design: Ints, routes: Routes, weight: float, pricing: Pricing) -> None:
    """Give the relaxation's design and routes this weight in the direction and the items' usage."""
    excess, usage = pricing.loads.excess, pricing.usage
    load_switches(table, design, excess)
    for item in range(len(items)):
        usage[item] *= 1 - weight
        excess[table.item_row[item]] += table.item_value[item] if items[item] == OPEN else 0.0
    for k in range(len(routes.size)):
        for i in range(routes.size[k]):
            column = pricing.loads.first_column[k] + routes.arcs[k, i]
            add_column(table, column, excess)
            for entry in range(table.first[column], table.first[column + 1]):
                item = table.item[entry]
                if item >= 0:
                    usage[item] += weight
                    excess[table.row[entry]] -= table.value[entry] if items[item] == OPEN else 0.0
    for row in range(len(excess)):
        pricing.direction[row] += weight * (excess[row] - pricing.direction[row])


@kernel
def step_prices(table: RowTable, domain: Domain, prices: Floats, size: float, pricing: Pricing, moved: Floats) -> float:
    """A step of this size along the direction. Returns the squared length of the slope that it has followed.

    The step is proximal in the slacks: each takes the level at which the new prices just pay for it, if that is in its
    range. Taking an end of the range instead would make the prices zigzag.
    """
    level, unpaid, curvature = pricing.loads.level, pricing.reduced, pricing.curvature
    for slack in range(len(level)):
        level[slack] = domain.lower[slack]
    for _ in range(_NEWTON_STEPS):
        squared, has_risen = 0.0, False
        for slack in range(len(level)):
            unpaid[slack], curvature[slack] = table.slack_cost[slack], 0.0
        for row in range(len(prices)):
            slack, relief = table.slack[row], table.relief[row]
            slope = pricing.direction[row] - relief * level[slack]
            moved[row] = max(prices[row] + size * slope, 0.0) if pricing.is_priced[row] else 0.0
            squared += (moved[row] - prices[row]) * (moved[row] - prices[row])
            unpaid[slack] -= moved[row] * relief
            curvature[slack] += size * relief * relief if moved[row] > 0 else 0.0
        for slack in range(len(level)):
            if unpaid[slack] < -1e-9 * table.slack_cost[slack] and level[slack] < domain.upper[slack]:
                level[slack], has_risen = (
                    min(level[slack] - unpaid[slack] / curvature[slack], domain.upper[slack]),
                    True,
                )
        if not has_risen:
            break
    return squared / (size * size)
