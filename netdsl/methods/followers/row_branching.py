"""Branching on the side rows, where they hold the bound back: on a slack's range, or on an item of a knapsack."""

import math

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.followers.kernels.pricing import Pricing
from netdsl.methods.followers.row_table import RowTable
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.followers.tree import Subproblem

_SLACK_WORTH = 0.1  # the share of the gap that a slack's unpaid level must be worth to be branched on
_NARROWEST = 0.003  # a continuous slack's range is not split once it is worth less than this share of the cost
_ITEM_WORTH = 0.01  # likewise for an item's price, weighted by how undecided it is
_OVERFULL = 0.05  # the share of the gap that counts as the price of an item in a row that is overfull


class RowBranching:
    """It reads the running averages of the node that was priced last."""

    def __init__(self, table: RowTable, pricing: Pricing) -> None:
        self._table, self._pricing = table, pricing
        # Prices are exact for a continuous slack of one row, and the ascent sees to the rows without a price.
        rows = add_up(table.slack, pricing.is_priced, len(table.slack_cost))
        self._splittable = (table.slack_cost > 0) & (rows + table.is_whole > 1)

    def split(self, node: Subproblem, prices: Floats, target: float) -> list[Subproblem]:
        """Nothing if a switch is the better choice."""
        return self._split_slack(node, target) or self._split_item(node, prices, target)

    def _split_slack(self, node: Subproblem, target: float) -> list[Subproblem]:
        if not self._splittable.any():
            return []
        table, (_, _, lower, upper) = self._table, node.domain
        needed = lower.copy()
        np.maximum.at(needed, table.slack, self._pricing.direction / table.relief)
        needed = np.minimum(np.where(table.is_whole, np.ceil(needed), needed), upper)
        is_wide = table.is_whole | (table.slack_cost * (upper - lower) > _NARROWEST * abs(target))
        worth = table.slack_cost * (needed - lower) * (self._splittable & is_wide)
        if worth[slack := int(np.argmax(worth))] <= _SLACK_WORTH * (target - node.bound):
            return []
        below, above = node.domain.copy(), node.domain.copy()
        below.upper[slack] = above.lower[slack] = (lower[slack] + needed[slack]) / 2
        if table.is_whole[slack]:
            below.upper[slack] = math.floor(below.upper[slack])
            above.lower[slack] = below.upper[slack] + 1
        return [node._replace(domain=below), node._replace(domain=above)]

    def _split_item(self, node: Subproblem, prices: Floats, target: float) -> list[Subproblem]:
        table, usage, gap = self._table, self._pricing.usage, target - node.bound
        items = np.flatnonzero((usage > 0) & (node.domain.items == FREE))
        if not len(items):
            return []
        row, value, used = table.item_row[items], table.item_value[items], usage[items]
        is_overfull = self._pricing.direction[row] > table.relief[row] * node.domain.upper[table.slack[row]]
        worth = value * (prices[row] * used * (1.1 - used) + _OVERFULL * gap * used * is_overfull)
        if worth[best := np.argmax(worth)] <= _ITEM_WORTH * gap:
            return []
        children = [node._replace(domain=node.domain.copy()) for _ in range(2)]
        for child, state in zip(children, (CLOSED, OPEN)):
            child.domain.items[items[best]] = state
        return children
