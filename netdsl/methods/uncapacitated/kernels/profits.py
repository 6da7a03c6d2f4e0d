"""The subproblem of the Lagrangian bound: what each edge would earn at given potentials."""

from typing import NamedTuple

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import ANY_ORDER, inner, kernel
from netdsl.methods.uncapacitated.graph import Graph


class Profits(NamedTuple):
    """Commodities are in the order of their groups."""

    amount: Floats
    first_member: Ints  # by group
    cost: Floats  # of one unit, by (arc, commodity), or with one column for all
    gain: Floats  # scratch, by (direction, commodity)
    profit: Floats  # by edge; where it is below the fixed cost it may be overstated


@inner(fastmath=ANY_ORDER)
def _gains(graph: Graph, profits: Profits, potential: Floats, arc: int, gain: Floats) -> float:
    """What each commodity would pay to cross the arc, and their sum."""
    start, end, cost, total = potential[graph.tail[arc]], potential[graph.head[arc]], profits.cost[arc], 0.0
    if len(cost) == 1:
        for k in range(len(gain)):
            gain[k] = max(1.0 * end[k] - 1.0 * start[k] - profits.amount[k] * cost[0], 0.0)
    else:
        for k in range(len(gain)):
            gain[k] = max(1.0 * end[k] - 1.0 * start[k] - profits.amount[k] * cost[k], 0.0)
    for k in range(len(gain)):
        total += gain[k]
    return total


@inner
def _better_ways(profits: Profits) -> float:
    """Keep each group's gains in only the direction in which they are greater, and return their sum."""
    gain, total = profits.gain, 0.0
    for group in range(len(profits.first_member) - 1):
        along, against = 0.0, 0.0
        for k in range(profits.first_member[group], profits.first_member[group + 1]):
            along, against = along + gain[0, k], against + gain[1, k]
        total += max(along, against)
        for k in range(profits.first_member[group], profits.first_member[group + 1]):
            gain[int(along > against), k] = 0.0
    return total


@inner
def _send(graph: Graph, arc: int, gain: Floats, slope: Floats) -> None:
    start, end = slope[graph.tail[arc]], slope[graph.head[arc]]
    for k in range(len(gain)):
        start[k] += gain[k] > 0
        end[k] -= gain[k] > 0


@kernel
def open_profitable(graph: Graph, profits: Profits, fixed: Floats, potential: Floats, slope: Floats) -> None:
    """Fill in the profits. Where one exceeds the fixed cost, add the commodities that pay to the nodes' outflows.

    `potential` and `slope` are by (node, commodity).
    """
    along, against = profits.gain[0], profits.gain[1]
    for arc in range(len(graph.arc)):
        back, edge = graph.back[arc], graph.edge[arc]
        if back > arc:
            continue
        profit = _gains(graph, profits, potential, arc, along)
        if back >= 0:
            profit += _gains(graph, profits, potential, back, against)
            if profit > fixed[edge] and len(profits.first_member) <= len(along):
                profit = _better_ways(profits)
        profits.profit[edge] = profit
        if profit > fixed[edge]:
            _send(graph, arc, along, slope)
            if back >= 0:
                _send(graph, back, against, slope)
