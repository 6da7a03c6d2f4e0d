"""Moves that open whole paths, found with each fixed cost perturbed at random and spread over the amount at hand."""

import numpy as np

from netdsl.arrays import Bools
from netdsl.methods.capacitated.annealing.moves import OPENED, Moves, flip_any, flip_beside, uniform
from netdsl.methods.capacitated.routing.paths import crosses, shortest_path, spread
from netdsl.methods.capacitated.routing.tables import Basis, Net
from netdsl.methods.kernels import inner, signed

_MOST_SEARCHES = 24  # for paths, in one move
_FULL_SURCHARGE = 1e3  # on an edge without any room, in fixed costs at a strictness of 1
_LEAST_NOISE, _MOST_STRICTNESS = 0.2, 1.5


@inner
def _route(net: Net, moves: Moves, opened: Bools, request: tuple[int, int, int, int], amount: float) -> float:
    """Open a cheap path and load it; return how much of the amount it takes.

    The request is the path's two ends, the commodity and an edge to avoid. An open edge that lacks room has a
    surcharge but is not barred, since the simplex method may move others out of the way.
    """
    (start, end, k, avoided), load, strictness = request, moves.load, moves.strictness[0]
    for i in range(len(moves.edges)):
        edge = moves.edges[i]
        room, surcharge = net.capacity[edge] - load[edge], moves.charge[edge] / min(amount, net.capacity[edge])
        if opened[edge]:
            surcharge *= strictness * max(0.0, 1 - room / amount) if room > 1e-9 else _FULL_SURCHARGE * strictness**6
        for arc in range(edge, len(net.tail), len(opened)):
            own = net.own_cost[min(arc, len(net.own_cost) - 1), net.group[k]]
            moves.lengths[arc] = np.inf if edge == avoided else net.cost[arc] + own + surcharge
    shortest_path(net, moves.lengths, start, end, moves.labels, moves.queue, moves.path)
    for i in range(2, moves.path[0] + 2):
        edge = net.edge[moves.path[i]]
        room, opened[edge] = net.capacity[edge] - load[edge], True
        amount = min(amount, room) if room > 1e-9 else amount
    spread(net.edge, moves.path, amount, load)
    return amount


@inner
def _lift_stretch(net: Net, basis: Basis, moves: Moves, edge: int) -> tuple[int, int, int]:
    """Take the edge's load off a random stretch of one path through it. Its ends and its commodity, or -1."""
    slots = len(net.demand) + basis.size[0]
    start = int(uniform(moves.random) * slots)
    for turn in range(slots):
        slot = start + turn - slots * (start + turn >= slots)
        path = basis.paths[slot]
        for place in range(2, path[0] + 2):
            if net.edge[path[place]] == edge and basis.amount[slot] > 1e-9:
                last = 2 + int(uniform(moves.random) * (place - 1))
                first = place + int(uniform(moves.random) * (path[0] + 2 - place))
                for i in range(last, first + 1):
                    moves.load[net.edge[path[i]]] -= basis.load[edge]
                return signed(net.tail[path[first]]), signed(net.head[path[last]]), signed(path[1])
    return -1, -1, -1


@inner
def _lift_paths(net: Net, basis: Basis, moves: Moves, edge: int, second: int, whole: bool) -> int:
    """Lift the paths through two edges, and with `whole` the rest of one commodity. List their owners shuffled."""
    chosen, count = -1, 0
    for turn in range(2 if whole else 1):
        for slot in range(len(net.demand) + basis.size[0]):
            path = basis.paths[slot]
            through = crosses(net.edge, path, edge) + crosses(net.edge, path, second)
            if basis.amount[slot] > 1e-9 and (through > 0 if turn == 0 else through == 0 and path[1] == chosen):
                spread(net.edge, path, -basis.amount[slot], moves.load)
                if moves.lifted[path[1]] == 0:
                    place = int(uniform(moves.random) * (count + 1))
                    moves.order[count], count = moves.order[place], count + 1
                    moves.order[place] = path[1]
                moves.lifted[path[1]] += basis.amount[slot]
        chosen = moves.order[0] if count else -1
    return count


@inner
def detour(net: Net, basis: Basis, moves: Moves, opened: Bools, reach: int) -> int:
    """Close an edge, lift flow, close what that leaves empty, and lay the flow again. About the work that this took.

    With `reach` 0 the edge's load goes round a stretch of one path, with 1 each path through it is laid anew from
    origin to destination, and with 2 so is all of one commodity.
    """
    edge = flip_any(moves, opened, OPENED)
    if edge < 0:
        return 0
    for other in range(len(opened)):
        moves.load[other] = basis.load[other]
    start = end = -1
    if reach == 0:
        start, end, k = _lift_stretch(net, basis, moves, edge)
        count = signed(k >= 0)
        moves.order[0], moves.lifted[k] = k, count * basis.load[edge]
    else:
        second = flip_beside(net, moves, opened, OPENED, edge, ~OPENED) if uniform(moves.random) < 0.5 else -1
        count = _lift_paths(net, basis, moves, edge, second, reach == 2)
    noise = _LEAST_NOISE + (1 - _LEAST_NOISE) * uniform(moves.random)
    moves.strictness[0], searches = _MOST_STRICTNESS * uniform(moves.random), 0
    for i in range(len(moves.edges)):
        other = moves.edges[i]
        opened[other] &= moves.load[other] > 1e-9 or moves.chance[1, other] == 0
        moves.charge[other] = (1 + noise * (2 * uniform(moves.random) - 1)) * max(moves.fixed[other], 0.0)
    most = _MOST_SEARCHES if reach else 1 + int(3 * uniform(moves.random) ** 2)
    for turn in range(count):
        k = moves.order[turn]
        request = (signed(net.origin[k]), signed(net.destination[k]), k, edge) if reach else (start, end, k, edge)
        left, moves.lifted[k] = moves.lifted[k], 0.0
        while left > 1e-9 and searches < most:
            left, searches = left - _route(net, moves, opened, request, left), searches + 1
    return (1 + searches) * (12 * len(moves.edges) + 2 * len(net.tail)) + 15 * len(net.demand)
