"""Kernels that price rows on amounts, and add up what the knapsacks put into them."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.dual.knapsacks import Knapsacks
from netdsl.methods.kernels import kernel


class Entries(NamedTuple):
    """The rows' coefficients, by arc and then commodity."""

    first: Ints
    row: Ints
    weight: Floats
    unpriced: Floats  # the knapsacks' `own_cost` without the rows


@kernel
def price_amounts(sacks: Knapsacks, entries: Entries, edges: Ints, multipliers: Floats) -> None:
    """Write the knapsacks' own costs on these edges."""
    count = sacks.own_cost.shape[1]
    for i in range(len(edges)):
        for arc in range(edges[i], len(sacks.tail), len(sacks.capacity)):
            own, first = sacks.own_cost[arc], entries.first[arc * count :]
            unpriced = entries.unpriced[min(arc, len(entries.unpriced) - 1)]
            for k in range(count):
                cost = unpriced[k]
                for entry in range(first[k], first[k + 1]):
                    cost += entries.weight[entry] * multipliers[entries.row[entry]]
                own[k] = cost


@kernel
def add_activity(sacks: Knapsacks, entries: Entries, potentials: Floats, design: Floats, activity: Floats) -> None:
    """Add to each row what the open edges carry, as `add_outflows` does for the nodes."""
    count = sacks.own_cost.shape[1]
    for arc in range(len(sacks.tail)):
        edge = arc % len(design)
        if design[edge] == 0:
            continue
        start, end, own = potentials[sacks.tail[arc]], potentials[sacks.head[arc]], sacks.own_cost[arc]
        amount, first = sacks.amount[min(arc, len(sacks.amount) - 1)], entries.first[arc * count :]
        cost, price = sacks.cost[arc], np.float32(sacks.price[edge])
        for k in range(count):
            gain = end[k] - start[k] - own[k] - cost
            if gain >= price:
                carried = design[edge] * min(amount[k], sacks.most[arc]) * (1.0 if gain > price else sacks.share[edge])
                for entry in range(first[k], first[k + 1]):
                    activity[entries.row[entry]] += carried * entries.weight[entry]
