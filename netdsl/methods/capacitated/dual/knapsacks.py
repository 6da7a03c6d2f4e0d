"""Kernels of the Lagrangian subproblem: a continuous knapsack for each edge, in single precision.

Commodity `k` gains `gain = p[head, k] - p[tail, k] - cost` for each unit on an arc. An open edge takes the greatest
gains until it is full; its `price` is the gain at which that happens, or 0. Both directions of an edge go in
the knapsack as separate items. That is exact where costs are not negative, as at most one gains, and else a relaxation.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import ANY_ORDER, inner, kernel, signed


class Knapsacks(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats  # by arc: the part that all commodities share
    own_cost: Floats  # by (arc, commodity), or one row of zeros
    amount: Floats  # by (arc, commodity), or one row: the most that the commodity brings
    most: Floats  # by arc: the most that any one commodity brings
    capacity: Floats  # by edge, like the results below
    price: Floats
    share: Floats  # how much is taken of the items whose gain is the price
    profit: Floats  # or a value above it, where the edge was passed over
    exact: Ints


@inner(fastmath=ANY_ORDER)
def _profit_above(sacks: Knapsacks, potentials: Floats, arc: int, price: float) -> tuple[float, float]:
    """The profit beyond the price, and the amount that makes it."""
    start, end = potentials[sacks.tail[arc]], potentials[sacks.head[arc]]
    own, amount = sacks.own_cost[min(arc, len(sacks.own_cost) - 1)], sacks.amount[min(arc, len(sacks.amount) - 1)]
    hurdle, most, zero = np.float32(sacks.cost[arc] + price), sacks.most[arc], np.float32(0)
    total = brought = zero
    for k in range(len(start)):
        gain = end[k] - start[k] - own[k] - hurdle
        taken = (amount[k] if amount[k] < most else most) * np.float32(gain > zero)
        total, brought = total + gain * taken, brought + taken
    return np.float64(total), np.float64(brought)


@inner
def _gather(sacks: Knapsacks, potentials: Floats, edge: int, floor: float, items: Floats) -> int:
    """List the gains above `floor` with their amounts."""
    count, gains, amounts, least = np.uint64(0), items[0], items[1], np.float32(floor)
    for arc in range(edge, len(sacks.tail), len(sacks.capacity)):
        start, end = potentials[sacks.tail[arc]], potentials[sacks.head[arc]]
        own, amount = sacks.own_cost[min(arc, len(sacks.own_cost) - 1)], sacks.amount[min(arc, len(sacks.amount) - 1)]
        cost, most = sacks.cost[arc], sacks.most[arc]
        for k in range(len(start)):
            gain = end[k] - start[k] - own[k] - cost
            gains[count], amounts[count] = gain, amount[k] if amount[k] < most else most
            count += np.uint64(gain > least)
    return signed(count)


@inner(fastmath=ANY_ORDER)
def _totals(items: Floats, count: int, price: float) -> tuple[float, float, float]:
    """The amounts that gain more than the price and exactly the price, and the profit beyond the price."""
    gains, amounts, level = items[0], items[1], np.float32(price)
    above = at = profit = 0.0
    for i in range(count):
        amount = np.float64(amounts[i]) if gains[i] > level else 0.0
        above += amount
        at += np.float64(amounts[i]) if gains[i] == level else 0.0
        profit += amount * (np.float64(gains[i]) - price)
    return above, at, profit


@inner
def _fill(items: Floats, count: int, room: float) -> tuple[float, float, float]:
    """Price, share and profit of items that overfill the room, by selection without sorting."""
    gains, amounts = items[0], items[1]
    price = taken = 0.0
    while count > 0:
        price = np.float64(gains[count // 2])
        above, at, profit = _totals(items, count, price)
        side = np.float32(1)
        if above <= room:
            taken += profit + price * min(room, above + at)
            if above + at > room:
                return price, (room - above) / at, taken
            room, side = room - above - at, np.float32(-1)
        kept, level = np.uint64(0), np.float32(price)
        for i in range(count):
            gain = gains[i]
            gains[kept], amounts[kept] = gain, amounts[i]
            kept += np.uint64(side * gain > side * level)
        count = signed(kept)
    return price, 1.0, taken


@kernel
def solve_edges(sacks: Knapsacks, potentials: Floats, edges: Ints, needed: Floats, items: Floats) -> None:
    """Solve the edges' knapsacks, but pass over one whose last price shows that its profit is below `needed`."""
    for i in range(len(edges)):
        edge = edges[i]
        price, room = sacks.price[edge], sacks.capacity[edge]
        if needed[edge] > 0 or price == 0:
            profit, brought = price * room, 0.0
            for arc in range(edge, len(sacks.tail), len(sacks.capacity)):
                beyond, amount = _profit_above(sacks, potentials, arc, price)
                profit, brought = profit + beyond, brought + amount
            fits = price == 0 and brought <= room
            if fits or profit < needed[edge]:
                sacks.profit[edge], sacks.share[edge], sacks.exact[edge] = profit, 0.0, fits
                continue
        floor = 0.75 * price  # prices move little, and few items are left above this
        while True:
            count = _gather(sacks, potentials, edge, floor, items)
            brought, _, profit = _totals(items, count, 0.0)
            if brought > room or floor == 0:
                break
            floor = 0.0
        price, share = 0.0, 0.0
        if brought > room:
            price, share, profit = _fill(items, count, room)
        sacks.price[edge], sacks.share[edge], sacks.profit[edge], sacks.exact[edge] = price, share, profit, 1


@kernel
def add_outflows(sacks: Knapsacks, potentials: Floats, design: Floats, first: int, last: int, net: Floats) -> None:
    """Add to each node's net outflow, for a range of commodities, what the edges carry as far as they are open."""
    zero = np.float32(0)
    for arc in range(len(sacks.tail)):
        edge, tail, head = arc % len(design), sacks.tail[arc], sacks.head[arc]
        if design[edge] == 0 or tail == head:
            continue
        start, end, leaving, entering = potentials[tail], potentials[head], net[tail], net[head]
        own, amount = sacks.own_cost[min(arc, len(sacks.own_cost) - 1)], sacks.amount[min(arc, len(sacks.amount) - 1)]
        cost, most, price = sacks.cost[arc], sacks.most[arc], np.float32(sacks.price[edge])
        whole, part = np.float32(design[edge]), np.float32(design[edge] * sacks.share[edge])
        for k in range(np.uint64(first), np.uint64(last)):
            gain = end[k] - start[k] - own[k] - cost  # as in `_gather`, to the last bit
            taken = whole if gain > price else (part if gain == price else zero)
            carried = taken * (amount[k] if amount[k] < most else most)
            leaving[k] += carried
            entering[k] -= carried
