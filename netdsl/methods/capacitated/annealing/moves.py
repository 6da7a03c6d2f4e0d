"""The state that moves draw on, and the kernels that flip single edges."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.tables import Net
from netdsl.methods.kernels import inner, signed

OPENED = np.True_  # for a plain `True`, Numba would compile each callee again


class Moves(NamedTuple):
    edges: Ints  # those that may change
    chance: Floats  # by (whether it is open, edge): of being taken when drawn; 0 for an edge that may not change
    around: Ints  # `edges` by node, each at both of its ends
    first_around: Ints
    fixed: Floats
    random: Ints  # the generator's state
    lengths: Floats  # the rest is scratch for detours
    labels: Floats
    load: Floats
    charge: Floats
    strictness: Floats  # one number
    lifted: Floats
    order: Ints
    queue: Ints
    path: Ints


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
        charge=np.zeros(problem.edge_count),
        strictness=np.zeros(1),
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
    return (signed(bits >> np.uint64(12)) + 0.5) / 2.0**52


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
    edge = draw(moves, opened, state, moves.edges, signed(0), len(moves.edges))
    if edge >= 0:
        opened[edge] = not state
    return edge


@inner
def flip_beside(net: Net, moves: Moves, opened: Bools, state: bool, other: int, alike: bool) -> int:
    """Flip an edge that meets the other; with `alike` one that has the same tail or the same head."""
    ends = net.tail if uniform(moves.random) < 0.5 else net.head
    node = signed(ends[other])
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
