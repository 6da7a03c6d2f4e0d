"""Column generation: grow the trees, pivot on the paths that they offer, and again until they offer none."""

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.capacitated.routing.inversion import refresh
from netdsl.methods.capacitated.routing.paths import copy_path, crosses, entries_of
from netdsl.methods.capacitated.routing.pivots import pivot
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch
from netdsl.methods.capacitated.routing.trees import grow_trees, link_open_arcs, trace
from netdsl.methods.kernels import inner, kernel, signed

SOLVED, UNTOUCHED, ABOVE, PAUSED, STUCK = range(5)  # UNTOUCHED is ABOVE, seen before the basis changed
_LIKELY = 0.8  # the optimum is seldom less than this share of the way from the duals' bound up to the basis's cost
_FRESH_PIVOTS = 100  # between inversions, beside one for each row
_SURCHARGE_GROWTH = 1.7  # in each round in which a closed edge is still used


@inner
def _length(net: Net, scratch: Scratch, path: Ints) -> float:
    total = 0.0 if path[0] else net.penalty
    for i in range(2, path[0] + 2):
        total += scratch.length[path[i]]
    if len(net.own_cost) == len(net.tail):
        for i in range(2, path[0] + 2):
            total += net.own_cost[path[i], net.group[path[1]]]
    for i in range(2, path[0] + 2 if len(net.entry_weight) else 0):
        first, last = entries_of(net, path, i)
        for entry in range(first, last):
            total += (
                net.entry_weight[entry] * scratch.length[len(net.tail) - net.edge_count + net.entry_resource[entry]]
            )
    return total


@inner
def _limit_duals(net: Net, basis: Basis, path: Ints) -> float:
    total = 0.0
    for i in range(basis.size[0]):
        if basis.rows[i, 1] == path[1]:
            total += basis.dual[i] * crosses(net.edge, path, basis.rows[i, 0])
    return total


@inner
def _charge_duals(net: Net, basis: Basis, scratch: Scratch, share: float, surcharge: float) -> None:
    """Make the lengths hold `share` of the capacities' duals."""
    for i in range(basis.size[0]):
        edge = basis.rows[i, 0]
        if edge >= net.edge_count:
            scratch.length[len(net.tail) - net.edge_count + edge] = share * basis.dual[i]
        elif basis.rows[i, 1] < 0:
            price = share * basis.dual[i] + (0.0 if scratch.opened[edge] else surcharge)
            scratch.length[edge] = net.cost[edge] + price
            if len(net.tail) > net.edge_count:
                scratch.length[edge + net.edge_count] = net.cost[edge + net.edge_count] + price


@inner
def _compute_duals(net: Net, basis: Basis, scratch: Scratch, surcharge: float) -> None:
    for arc in range(len(net.tail)):
        scratch.length[arc] = net.cost[arc] + (0.0 if scratch.opened[net.edge[arc]] else surcharge)
    for row in range(len(net.tail), len(scratch.length)):
        scratch.length[row] = 0.0
    size, keys = basis.size[0], len(net.demand)
    for j in range(size):
        path = basis.paths[keys + j]
        scratch.column[j] = _length(net, scratch, basis.paths[path[1]]) - _length(net, scratch, path)
    for i in range(size):
        dual = 0.0
        for j in range(size):
            dual += basis.inverse[i, j] * scratch.column[j]
        basis.dual[i] = dual
    _charge_duals(net, basis, scratch, 1.0, surcharge)
    scratch.work[0] += size * size


@inner
def _list_improvable(net: Net, basis: Basis, scratch: Scratch) -> tuple[int, float]:
    """How many commodities have a shorter path, and what they would save on it."""
    count, saving = 0, 0.0
    for k in range(len(net.demand)):
        length = _length(net, scratch, basis.paths[k])
        if len(net.limit):
            length += _limit_duals(net, basis, basis.paths[k])
        scratch.improvable[count] = k
        surplus = length - scratch.distance[net.destination[k], net.group[k]]
        count, saving = count + (surplus > 2e-11 * net.penalty), saving + surplus * net.demand[k]
    return count, saving


@inner
def _pivot_on_batch(net: Net, basis: Basis, scratch: Scratch, count: int, surcharge: float) -> int:
    """Pivot on the best of the batch's paths and the rows' slacks while one pays. The number of pivots, or -1."""
    batch, pivots = scratch.batch, 0
    while pivots < 4 * len(batch):
        least, chosen, slack = -1e-11 * net.penalty, -1, signed(-1)
        for i in range(count):
            key = basis.paths[batch[i, 1]]
            reduced = _length(net, scratch, batch[i]) - _length(net, scratch, key)
            if len(net.limit):
                reduced += _limit_duals(net, basis, batch[i]) - _limit_duals(net, basis, key)
            if reduced < least:
                least, chosen = reduced, i
        for i in range(basis.size[0]):
            if basis.dual[i] < least:
                least, slack = basis.dual[i], i
        if chosen < 0 and slack < 0:
            break
        _charge_duals(net, basis, scratch, 0.0, surcharge)
        if not pivot(net, basis, scratch, batch[max(chosen, 0)], slack, least):
            return -1
        _charge_duals(net, basis, scratch, 1.0, surcharge)
        if slack < 0:
            count -= 1
            copy_path(batch[count], batch[chosen])
        pivots += 1
        scratch.work[0] += 15 * count
    return pivots


@inner
def _uses_closed_edge(basis: Basis, scratch: Scratch) -> bool:
    found = False
    for edge in range(len(scratch.opened)):
        found |= (basis.load[edge] > 1e-10) & ~scratch.opened[edge]
    return found


@kernel
def optimise(net: Net, basis: Basis, scratch: Scratch, limit: float, until: int) -> int:
    """Route over `scratch.opened`. Give up once the cost looks to be above `limit`, or the work reaches `until`.

    Under a limit, the surcharge on closed edges starts low and grows. That keeps the duals near their last values, so
    their bound refuses most changes after few pivots.
    """
    link_open_arcs(net, scratch)
    first, surcharge, improvable = True, net.first_surcharge if limit < np.inf else 2 * net.penalty, 0
    while True:
        bound = grow_trees(net, basis, scratch)
        if bound > limit:
            return UNTOUCHED if first else ABOVE
        if not first:
            improvable, saving = _list_improvable(net, basis, scratch)
            if bound + _LIKELY * saving > limit:
                return ABOVE
        settled = not first and (surcharge == 2 * net.penalty or not _uses_closed_edge(basis, scratch))
        if not settled:
            first, surcharge = False, surcharge if first else min(_SURCHARGE_GROWTH * surcharge, 2 * net.penalty)
            _compute_duals(net, basis, scratch, surcharge)
            improvable, _ = _list_improvable(net, basis, scratch)
        for start in range(0, max(improvable, 1), len(scratch.batch)):
            count = min(len(scratch.batch), improvable - start)
            for i in range(count):
                trace(net, scratch, scratch.improvable[start + i], scratch.batch[i])
            pivots = _pivot_on_batch(net, basis, scratch, count, surcharge)
            worn = basis.size[1] > _FRESH_PIVOTS + basis.size[0]
            if pivots < 0 or (worn and not refresh(net, basis, scratch)):
                return STUCK
            if worn:
                _compute_duals(net, basis, scratch, surcharge)
            if pivots and scratch.work[0] >= until:
                return PAUSED
            settled &= pivots == 0
        if settled:
            return SOLVED


@kernel
def routing_cost(net: Net, basis: Basis, scratch: Scratch) -> tuple[float, float]:
    """The cost of what is routed over open edges, and the amount that is not."""
    cost = unrouted = 0.0
    for slot in range(len(net.demand) + basis.size[0]):
        path, unit, barred = basis.paths[slot], 0.0, False
        for i in range(2, path[0] + 2):
            unit += net.cost[path[i]] + net.own_cost[min(signed(path[i]), len(net.own_cost) - 1), net.group[path[1]]]
            barred |= not scratch.opened[net.edge[path[i]]]
        if path[0] and not barred:
            cost += unit * basis.amount[slot]
        elif basis.amount[slot] > 1e-9 * net.demand[path[1]]:
            unrouted += basis.amount[slot]
    return cost, unrouted
