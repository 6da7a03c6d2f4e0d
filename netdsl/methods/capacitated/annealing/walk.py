"""The annealing kernel. A move's threshold is drawn first, so the simplex method can give up on it early."""

from typing import Any, NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.annealing.detours import detour
from netdsl.methods.capacitated.annealing.moves import OPENED, Moves, close_relieved, flip_any, flip_beside, uniform
from netdsl.methods.capacitated.routing.paths import copy_basis
from netdsl.methods.capacitated.routing.simplex import SOLVED, UNTOUCHED, optimise, routing_cost
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch
from netdsl.methods.kernels import inner, kernel

# The kinds of move. RELIEVE opens an edge, routes, and closes one that lost load; SWAP trades an edge for one with the
# same tail or head, SWAP_NEAR for any that meets it, and CROSS does two swaps in a chain. Three detours come last.
CLOSE, OPEN, RELIEVE, SWAP, SWAP_NEAR, TWO_FOR_ONE, ONE_FOR_TWO, CROSS, DETOURS = range(9)
KINDS = DETOURS + 3
_PATIENCE = 200_000_000  # the most work for one move
_LEAST_EXCESS = 0.05  # that a broken row counts for, however narrowly


# The present routing cost, the best cost, and the price of missing a side constraint by 1.
STATE = np.dtype([("routing", float), ("best", float), ("penalty", float)])
TALLY = np.dtype([("tries", float), ("work", float), ("gain", float)])


class Walk(NamedTuple):
    design: Bools  # the present one
    best: Bools
    state: Any  # one record of type STATE
    mix: Floats  # cumulative chances of the kinds of move
    tally: Any  # a record of type TALLY for each kind of move
    first_entry: Ints  # the side constraints, by row
    entry_edge: Ints
    entry: Floats
    row_lower: Floats
    row_upper: Floats


@inner
def _design_cost(walk: Walk, fixed: Floats, opened: Bools) -> tuple[float, float]:
    """With the price of the excess over the side constraints, and that excess."""
    cost = excess = 0.0
    for edge in range(len(opened)):
        cost += fixed[edge] * opened[edge]
    for row in range(len(walk.row_upper)):
        activity = 0.0
        for i in range(walk.first_entry[row], walk.first_entry[row + 1]):
            activity += walk.entry[i] * opened[walk.entry_edge[i]]
        missed = max(activity - walk.row_upper[row], walk.row_lower[row] - activity)
        excess += missed + _LEAST_EXCESS if missed > 1e-11 else 0.0
    return cost + walk.state[0].penalty * excess, excess


@inner
def _close_idle(walk: Walk, moves: Moves, opened: Bools, load: Floats) -> None:
    for i in range(len(moves.edges)):
        edge = moves.edges[i]
        if opened[edge] and load[edge] < 1e-10 and moves.chance[1, edge] > 0:
            before = _design_cost(walk, moves.fixed, opened)[0]
            opened[edge] = False
            opened[edge] = _design_cost(walk, moves.fixed, opened)[0] >= before


@inner
def _flip(net: Net, moves: Moves, opened: Bools, kind: int) -> bool:
    closing = kind != OPEN and kind != RELIEVE and kind != TWO_FOR_ONE
    edge = flip_any(moves, opened, closing)
    if edge < 0 or kind <= RELIEVE:
        return edge >= 0
    other = flip_beside(net, moves, opened, not closing, edge, kind != SWAP_NEAR)
    if other >= 0 and kind == CROSS:
        edge = other = flip_beside(net, moves, opened, closing, other, OPENED)
    if other >= 0 and kind >= TWO_FOR_ONE:
        other = flip_beside(net, moves, opened, not closing, edge, OPENED)
    return other >= 0


@inner
def _draw_kind(walk: Walk, moves: Moves) -> int:
    drawn, kind = uniform(moves.random), 0
    while walk.mix[kind] < drawn:
        kind += 1
    return kind


@inner
def _accept(walk: Walk, opened: Bools, routing: float, feasible_cost: float) -> None:
    record = feasible_cost < walk.state[0].best
    walk.state[0].routing, walk.state[0].best = routing, min(feasible_cost, walk.state[0].best)
    for edge in range(len(opened)):
        walk.design[edge] = opened[edge]
        walk.best[edge] = opened[edge] if record else walk.best[edge]


@kernel
def anneal(
    net: Net, basis: Basis, scratch: Scratch, saved: Basis, moves: Moves, walk: Walk, temperature: float, until: int
) -> None:
    """`basis` and `saved` both hold the routing of the walk's design, before and after."""
    opened, work = scratch.opened, scratch.work
    present = walk.state[0].routing + _design_cost(walk, moves.fixed, opened)[0]
    while work[0] < until:
        began, kind, status = work[0], _draw_kind(walk, moves), UNTOUCHED
        threshold = present - temperature * np.log(uniform(moves.random))
        if kind >= DETOURS:
            work[0] += detour(net, basis, moves, opened, kind - DETOURS)
        going = work[0] > began if kind >= DETOURS else _flip(net, moves, opened, kind)
        touched = going and kind == RELIEVE
        if touched:
            going = optimise(net, basis, scratch, np.inf, began + _PATIENCE) == SOLVED
            going = going and close_relieved(moves, opened, saved.load, basis.load) >= 0
        if going:
            limit = threshold - _design_cost(walk, moves.fixed, opened)[0]
            status = optimise(net, basis, scratch, limit, began + _PATIENCE)
        routing = cost = excess = np.inf
        if status == SOLVED:
            routing, unrouted = routing_cost(net, basis, scratch)
            _close_idle(walk, moves, opened, basis.load)
            cost, excess = _design_cost(walk, moves.fixed, opened)
            cost += np.inf if unrouted else routing
        work[0] += 500 + 2 * len(opened) + 2 * len(walk.entry) + 10 * len(net.demand) * (status != UNTOUCHED)
        walk.tally[kind].tries += 1
        walk.tally[kind].work += work[0] - began
        if cost < threshold:
            walk.tally[kind].gain, present = walk.tally[kind].gain + max(present - cost, 0.0), cost
            _accept(walk, opened, routing, np.inf if excess else cost)
            copy_basis(basis, saved)
        else:
            if touched or status != UNTOUCHED:
                copy_basis(saved, basis)
            for edge in range(len(opened)):
                opened[edge] = walk.design[edge]
