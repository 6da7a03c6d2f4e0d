"""The kernel for commodities that take one path each: take a few off the network and route them again.

Overload is allowed at a penalty. A commodity that overloads a resource may eject one of its other users, and so on.
"""

from typing import Any, NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.annealing.moves import uniform
from netdsl.methods.capacitated.routing.paths import consume, copy_path, entries_of, shortest_path, usage
from netdsl.methods.capacitated.routing.tables import Net
from netdsl.methods.kernels import inner, kernel, signed

MOST_MOVED = 16  # commodities in one move
_MOST_LIFTED = 4  # at its start, unless it empties an edge
_EMPTYING_CHANCE, _EJECTION_CHANCE, _OVERLOADED_CHANCE = 0.3, 0.75, 0.5
_TOLERANCE = 1e-13  # of a capacity

# The present cost without the penalty, that penalty, the best cost without any, the work done, and a setting.
STATE = np.dtype([("cost", float), ("overload", float), ("best", float), ("work", float), ("least_excess", float)])


class Packing(NamedTuple):
    paths: Ints  # by commodity, laid out as in the basis
    best_paths: Ints
    load: Floats  # by resource
    penalty: Floats  # by resource, for a unit of overload
    users: Ints  # by edge
    charge: Floats  # by edge: paid while it has a user
    arcs: Ints  # those that routes may take
    state: Any  # one record of type STATE
    random: Ints
    moved: Ints  # the rest is scratch
    is_moved: Bools
    old_paths: Ints
    lengths: Floats
    labels: Floats
    queue: Ints


@inner
def _overload(net: Net, packing: Packing, resource: int, load: float) -> float:
    """Its penalty. Any overload counts for a little more than it is, as it takes a whole commodity to end it."""
    excess = load - net.capacity[resource] * (1 + _TOLERANCE) - 1e-10
    return packing.penalty[resource] * (excess + packing.state[0].least_excess) if excess > 0 else 0.0


@inner
def _unit_cost(net: Net, arc: int, k: int) -> float:
    return net.cost[arc] + net.own_cost[min(arc, len(net.own_cost) - 1), net.group[k]]


@inner
def _place(net: Net, packing: Packing, k: int, sign: int) -> None:
    """Put the commodity on its path (1), or take it off (-1)."""
    path, state, amount = packing.paths[k], packing.state[0], sign * net.demand[k]
    for i in range(2, path[0] + 2):
        edge = net.edge[path[i]]
        packing.users[edge] += sign
        is_switched = packing.users[edge] == (sign > 0)
        state.cost += amount * _unit_cost(net, signed(path[i]), k) + sign * is_switched * packing.charge[edge]
    consume(net, path, amount, packing.load)


@inner
def _route(net: Net, packing: Packing, k: int, avoided: int) -> bool:
    """On the path that adds least."""
    demand, load, path = net.demand[k], packing.load, packing.paths[k]
    for j in range(len(packing.arcs)):
        arc = packing.arcs[j]
        edge = signed(net.edge[arc])
        excess = _overload(net, packing, edge, load[edge] + demand) - _overload(net, packing, edge, load[edge])
        if len(net.entry_weight):
            path[2] = arc
            first, last = entries_of(net, path, signed(2))
            for entry in range(first, last):
                row = signed(net.entry_resource[entry])
                more = load[row] + demand * net.entry_weight[entry]
                excess += _overload(net, packing, row, more) - _overload(net, packing, row, load[row])
        opening = packing.charge[edge] if packing.users[edge] == 0 else 0.0
        packing.lengths[arc] = np.inf if edge == avoided else demand * _unit_cost(net, arc, k) + opening + excess
    packing.state[0].work += 8 * len(packing.arcs) + 3 * len(net.tail)
    origin, destination = signed(net.origin[k]), signed(net.destination[k])
    return shortest_path(net, packing.lengths, origin, destination, packing.labels, packing.queue, path)


@inner
def _lift_user(net: Net, packing: Packing, resource: int, count: int) -> int:
    """Take a random commodity that has not yet moved off the resource. The new number of moved ones."""
    total = len(net.demand)
    start = int(uniform(packing.random) * total)
    for turn in range(total if count < MOST_MOVED else 0):
        k = start + turn - total * (start + turn >= total)
        packing.state[0].work += 5
        if not packing.is_moved[k] and usage(net, packing.paths[k], resource) > 0:
            copy_path(packing.paths[k], packing.old_paths[count])
            _place(net, packing, k, signed(-1))
            packing.moved[count], packing.is_moved[k] = k, True
            return count + 1
    return count


@inner
def _scan(net: Net, packing: Packing) -> tuple[float, int]:
    """The penalty on all overload, and a random overloaded resource or -1."""
    total, count, chosen = 0.0, 0, -1
    for resource in range(len(packing.load)):
        if packing.load[resource] > net.capacity[resource] * (1 + _TOLERANCE) + 1e-10:
            total, count = total + _overload(net, packing, resource, packing.load[resource]), count + 1
            chosen = resource if uniform(packing.random) * count < 1 else chosen
    packing.state[0].work += len(packing.load)
    return total, chosen


@inner
def _move(net: Net, packing: Packing) -> tuple[int, bool]:
    """How many commodities were lifted, and whether each found a path. One that did not is left without arcs."""
    resource, count, avoided = _scan(net, packing)[1], signed(0), signed(-1)
    wanted = 1 + int(uniform(packing.random) * _MOST_LIFTED)
    if resource < 0 or uniform(packing.random) > _OVERLOADED_CHANCE:
        path = packing.paths[int(uniform(packing.random) * len(net.demand))]
        resource = signed(net.edge[path[2 + int(uniform(packing.random) * path[0])]])
        if packing.users[resource] <= MOST_MOVED and uniform(packing.random) < _EMPTYING_CHANCE:
            wanted, avoided = packing.users[resource], resource
    for _ in range(wanted):
        count = _lift_user(net, packing, resource, count)
    turn, is_routed = 0, True
    while turn < count:
        k, turn = packing.moved[turn], turn + 1
        is_routed &= _route(net, packing, k, avoided)
        _place(net, packing, k, signed(1))
        for i in range(2, packing.paths[k, 0] + 2):
            edge = signed(net.edge[packing.paths[k, i]])
            if _overload(net, packing, edge, packing.load[edge]) > 0 and uniform(packing.random) < _EJECTION_CHANCE:
                count = _lift_user(net, packing, edge, count)
    return count, is_routed


@kernel
def repack(net: Net, packing: Packing, temperature: float, work: float) -> None:
    """Anneal for so much work. Loads and costs are first added up afresh, so that no rounding error lasts."""
    state = packing.state[0]
    state.cost = state.work = 0.0
    for resource in range(len(packing.load)):
        packing.load[resource] = packing.users[min(resource, net.edge_count - 1)] = 0
    for k in range(len(net.demand)):
        _place(net, packing, k, signed(1))
    state.overload = _scan(net, packing)[0]
    while True:
        if state.overload == 0 and state.cost < state.best - 1e-9 * abs(state.cost):
            state.best = state.cost
            for k in range(len(net.demand)):
                copy_path(packing.paths[k], packing.best_paths[k])
        if state.work >= work:
            return
        threshold = state.cost + state.overload - temperature * np.log(uniform(packing.random))
        count, is_routed = _move(net, packing)
        overload = _scan(net, packing)[0]
        is_kept = is_routed and state.cost + overload <= threshold
        state.overload = overload if is_kept else state.overload
        for turn in range(count):
            k = packing.moved[turn]
            packing.is_moved[k] = False
            if not is_kept:
                _place(net, packing, k, signed(-1))
                copy_path(packing.old_paths[turn], packing.paths[k])
                _place(net, packing, k, signed(1))
