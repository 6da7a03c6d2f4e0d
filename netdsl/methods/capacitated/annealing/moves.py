"""Kernels that propose a change of design."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.compiled import inner
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.paths import crosses, shortest_path, spread
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch

_OPEN = np.True_  # for a plain `True`, Numba would compile each callee again


class Moves(NamedTuple):
    edges: Ints  # those that may change
    chance: Floats  # by (whether it is open, edge): of being taken when drawn; 0 for an edge that may not change
    around: Ints  # `edges` by node, each at both of its ends
    first_around: Ints
    fixed: Floats
    lengths: Floats  # the rest is scratch for detours
    labels: Floats
    load: Floats
    noise: Floats
    lifted: Floats
    order: Ints
    queue: Ints
    path: Ints
    random: Ints  # the generator's state


def moves_for(problem: Problem, design: Bools, opening: Floats, closing: Floats, random: np.random.Generator) -> Moves:
    """A closed edge with no chance of opening takes no part."""
    free, nodes = problem.upper & ~problem.lower, problem.node_count
    edges = np.flatnonzero((free & (opening > 0)) | design)
    ends = np.concatenate([problem.tail[edges], problem.head[edges]])
    order = np.argsort(ends, kind="stable")
    return Moves(
        edges=edges,
        chance=np.stack([np.maximum(opening, 0.02), closing]) * free,
        around=np.tile(edges, 2)[order],
        first_around=np.searchsorted(ends[order], np.arange(nodes + 1)),
        fixed=problem.fixed,
        random=random.integers(1, 2**63, 1).astype(np.uint64),
        lengths=np.full(len(problem.tail), np.inf),
        labels=np.zeros(nodes),
        queue=np.zeros((3, nodes), dtype=np.int64),
        path=np.zeros(nodes + 2, dtype=np.uint32),
        load=np.zeros(problem.edge_count),
        noise=np.zeros(problem.edge_count),
        lifted=np.zeros(len(problem.demand)),
        order=np.zeros(len(problem.demand), dtype=np.int64),
    )


@inner
def uniform(state: Ints) -> float:
    """Above 0 and below 1, by Marsaglia's xorshift."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    state[0] = bits = bits ^ (bits << np.uint64(17))
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inner
def draw(moves: Moves, opened: Bools, state: bool, among: Ints, first: int, last: int) -> int:
    """An edge in the given state from a part of a list, or -1."""
    for _ in range(min(8 * (last - first), 400)):
        edge = among[first + int(uniform(moves.random) * (last - first))]
        if opened[edge] == state and uniform(moves.random) < moves.chance[int(state), edge]:
            return edge
    return -1


@inner
def flip_any(moves: Moves, opened: Bools, state: bool) -> int:
    edge = draw(moves, opened, state, moves.edges, np.int64(0), len(moves.edges))
    if edge >= 0:
        opened[edge] = not state
    return edge


@inner
def flip_beside(net: Net, moves: Moves, opened: Bools, state: bool, other: int, alike: bool) -> int:
    """Flip an edge that meets the other; with `alike` one that has the same tail or the same head."""
    ends = net.tail if uniform(moves.random) < 0.5 else net.head
    node = np.int64(ends[other])
    for _ in range(6):
        edge = draw(moves, opened, state, moves.around, moves.first_around[node], moves.first_around[node + 1])
        if edge < 0:
            break
        if edge != other and (not alike or ends[edge] == node or len(net.tail) > len(opened)):
            opened[edge] = not state
            return edge
    return -1


@inner
def close_relieved(moves: Moves, opened: Bools, before: Floats, after: Floats) -> int:
    """Close an edge that has lost load, the more likely the greater a share it lost."""
    chosen, best = -1, 0.0
    for i in range(len(moves.edges)):
        edge = moves.edges[i]
        if opened[edge] and after[edge] < 0.999 * before[edge]:
            score = (1 - after[edge] / before[edge]) * uniform(moves.random) * moves.chance[1, edge]
            if score > best:
                chosen, best = edge, score
    if chosen >= 0:
        opened[chosen] = False
    return chosen


@inner
def detour(net: Net, basis: Basis, scratch: Scratch, moves: Moves) -> int:
    """Close an edge, with its like on a stretch of one route through it, and open a cheap way round that stretch."""
    opened, load, slots = scratch.opened, basis.load, len(net.demand) + basis.size[0]
    edge = flip_any(moves, opened, _OPEN)
    start, found, place = int(uniform(moves.random) * slots), -1, 0
    for turn in range(slots * (edge >= 0)):
        slot = start + turn - slots * (start + turn >= slots)
        for i in range(2, basis.paths[slot, 0] + 2):
            if net.edge[basis.paths[slot, i]] == edge and basis.amount[slot] > 1e-9:
                found, place = slot, i
        if found >= 0:
            break
    if found < 0:
        return edge
    path, amount = basis.paths[found], max(load[edge], 1e-9)
    last = 2 + int(uniform(moves.random) * (place - 1))
    first = place + int(uniform(moves.random) * (path[0] + 2 - place))
    for i in range(last, first + 1):
        other = net.edge[path[i]]
        if load[other] <= amount * 1.001 and moves.chance[1, other] > 0:
            opened[other] = False
    group, strictness = net.group[path[1]], uniform(moves.random)
    for i in range(len(moves.edges)):
        other = moves.edges[i]
        toll = max(moves.fixed[other], 0.0) / min(amount, net.capacity[other]) * 2 * uniform(moves.random)
        if opened[other]:
            toll *= strictness * max(0.0, 1 - (net.capacity[other] - load[other]) / amount) * 2
        elif load[other] < 1e-9:
            toll /= np.sqrt(moves.chance[0, other])
        for arc in range(other, len(net.tail), len(opened)):
            own = net.own_cost[min(arc, len(net.own_cost) - 1), group]
            moves.lengths[arc] = np.inf if other == edge else net.cost[arc] + own + toll
    ends = np.int64(net.tail[path[first]]), np.int64(net.head[path[last]])
    shortest_path(net, moves.lengths, ends[0], ends[1], moves.labels, moves.queue, moves.path)
    for i in range(2, moves.path[0] + 2):
        opened[net.edge[moves.path[i]]] = True
    scratch.work[0] += 15 * len(moves.edges) + 3 * len(net.tail)
    return edge


@inner
def reroute(net: Net, basis: Basis, scratch: Scratch, moves: Moves, whole: bool) -> int:
    """Lift the paths through an edge, close what they leave empty, and lay them again where it looks cheap."""
    opened, load, lifted, keys = scratch.opened, moves.load, moves.lifted, len(net.demand)
    edge = flip_any(moves, opened, _OPEN)
    second = -1
    if edge >= 0 and uniform(moves.random) < 0.5:
        second = flip_beside(net, moves, opened, _OPEN, edge, ~_OPEN)
    chosen, count = -1, 0
    for other in range(len(load)):
        load[other] = basis.load[other]
    for turn in range(2 if whole else 1):
        for slot in range(keys + basis.size[0]):
            path = basis.paths[slot]
            through = crosses(net.edge, path, edge) + crosses(net.edge, path, second)
            if basis.amount[slot] > 1e-9 and (through > 0 if turn == 0 else through == 0 and path[1] == chosen):
                spread(net.edge, path, -basis.amount[slot], load)
                if lifted[path[1]] == 0:
                    place = int(uniform(moves.random) * (count + 1))
                    moves.order[count], count = moves.order[place], count + 1
                    moves.order[place] = path[1]
                lifted[path[1]] += basis.amount[slot]
        chosen = moves.order[0] if count else -1
    noise = 0.2 + 0.8 * uniform(moves.random)
    for i in range(len(moves.edges)):
        other = moves.edges[i]
        opened[other] &= load[other] > 1e-9 or moves.chance[1, other] == 0
        moves.noise[other] = (1 + noise * (2 * uniform(moves.random) - 1)) * max(moves.fixed[other], 0.0)
    strictness, searches = uniform(moves.random) * 1.5, 0
    for turn in range(count):
        k = moves.order[turn]
        left, lifted[k] = lifted[k], 0.0
        while left > 1e-9 and searches < 24:
            searches += 1
            for i in range(len(moves.edges)):
                other = moves.edges[i]
                room = net.capacity[other] - load[other]
                toll = moves.noise[other] / min(left, net.capacity[other])
                if opened[other]:
                    toll *= strictness * max(0.0, 1 - room / left) if room > 1e-9 else 1e3 * strictness**6
                for arc in range(other, len(net.tail), len(opened)):
                    own = net.own_cost[min(arc, len(net.own_cost) - 1), net.group[k]]
                    moves.lengths[arc] = np.inf if other == edge else net.cost[arc] + own + toll
            ends = np.int64(net.origin[k]), np.int64(net.destination[k])
            shortest_path(net, moves.lengths, ends[0], ends[1], moves.labels, moves.queue, moves.path)
            amount = left
            for i in range(2, moves.path[0] + 2):
                other = net.edge[moves.path[i]]
                room, opened[other] = net.capacity[other] - load[other], True
                amount = min(amount, room) if room > 1e-9 else amount
            spread(net.edge, moves.path, amount, load)
            left -= amount
    scratch.work[0] += (1 + searches) * (12 * len(moves.edges) + 2 * len(net.tail)) + 15 * keys
    return edge
