"""The annealing kernel. A move's threshold is drawn first, so the simplex method can give up on it early."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.annealing.moves import (
    Moves,
    close_relieved,
    detour,
    flip_any,
    flip_beside,
    reroute,
    uniform,
)
from netdsl.methods.capacitated.compiled import inner, kernel
from netdsl.methods.capacitated.routing.paths import copy_basis
from netdsl.methods.capacitated.routing.simplex import SOLVED, UNTOUCHED, optimise, routing_cost
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch

ROUTING, BEST, WEIGHT = range(3)
KINDS = 11
CLOSE, OPEN, SWAP, SWAP_NEAR, DETOUR, RELIEVE, TWO_ONE, ONE_TWO, CROSS, REROUTE, WHOLE = range(KINDS)


class Walk(NamedTuple):
    design: Bools  # the present one
    best: Bools
    numbers: Floats  # the present routing cost, the best cost, and the price of missing a side constraint by 1
    mix: Floats  # cumulative chances of the kinds of move
    tally: Floats  # by kind of move: tries, work and gain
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
        excess += missed + 0.05 if missed > 1e-11 else 0.0
    return cost + walk.numbers[WEIGHT] * excess, excess


@inner
def _close_idle(walk: Walk, moves: Moves, opened: Bools, load: Floats) -> None:
    for i in range(len(moves.edges)):
        edge = moves.edges[i]
        if opened[edge] and load[edge] < 1e-10 and moves.chance[1, edge] > 0:
            before = _design_cost(walk, moves.fixed, opened)[0]
            opened[edge] = False
            opened[edge] = _design_cost(walk, moves.fixed, opened)[0] >= before


@inner
def _propose(net: Net, basis: Basis, scratch: Scratch, moves: Moves, kind: int) -> bool:
    opened = scratch.opened
    if kind == DETOUR:
        return detour(net, basis, scratch, moves) >= 0
    if kind >= REROUTE:
        return reroute(net, basis, scratch, moves, kind == WHOLE) >= 0
    closing = kind != OPEN and kind != RELIEVE and kind != TWO_ONE
    edge = flip_any(moves, opened, closing)
    if edge < 0 or kind in (CLOSE, OPEN, RELIEVE):
        return edge >= 0
    other = flip_beside(net, moves, opened, not closing, edge, kind != SWAP_NEAR)
    if other >= 0 and kind in (TWO_ONE, ONE_TWO):
        other = flip_beside(net, moves, opened, not closing, edge, kind != SWAP_NEAR)
    elif other >= 0 and kind == CROSS:
        other = flip_beside(net, moves, opened, closing, other, np.bool_(True))
        if other >= 0:
            other = flip_beside(net, moves, opened, not closing, other, kind != SWAP_NEAR)
    return other >= 0


@kernel
def anneal(
    net: Net, basis: Basis, scratch: Scratch, saved: Basis, moves: Moves, walk: Walk, temperature: float, until: int
) -> None:
    """`basis` and `saved` both hold the routing of the walk's design, before and after."""
    opened, numbers = scratch.opened, walk.numbers
    present = numbers[ROUTING] + _design_cost(walk, moves.fixed, opened)[0]
    while scratch.work[0] < until:
        began, drawn, kind, status = scratch.work[0], uniform(moves.random), 0, UNTOUCHED
        while walk.mix[kind] < drawn:
            kind += 1
        threshold = present - temperature * np.log(uniform(moves.random))
        patience, touched, going = began + 300_000_000, False, _propose(net, basis, scratch, moves, kind)
        if going and kind == RELIEVE:
            touched = True
            going = optimise(net, basis, scratch, np.inf, patience) == SOLVED
            going = going and close_relieved(moves, opened, saved.load, basis.load) >= 0
        if going:
            status = optimise(net, basis, scratch, threshold - _design_cost(walk, moves.fixed, opened)[0], patience)
        routing = cost = excess = np.inf
        if status == SOLVED:
            routing, unrouted = routing_cost(net, basis, scratch)
            _close_idle(walk, moves, opened, basis.load)
            cost, excess = _design_cost(walk, moves.fixed, opened)
            cost += np.inf if unrouted else routing
        scratch.work[0] += 500 + 2 * len(opened) + 2 * len(walk.entry) + 10 * len(net.demand) * (status != UNTOUCHED)
        walk.tally[kind, 0] += 1
        walk.tally[kind, 1] += scratch.work[0] - began
        if cost < threshold:
            walk.tally[kind, 2] += max(present - cost, 0.0)
            present, numbers[ROUTING] = cost, routing
            record = excess == 0 and cost < numbers[BEST]
            numbers[BEST] = cost if record else numbers[BEST]
            copy_basis(basis, saved)
            for edge in range(len(opened)):
                walk.design[edge] = opened[edge]
                walk.best[edge] = opened[edge] if record else walk.best[edge]
        else:
            if touched or status != UNTOUCHED:
                copy_basis(saved, basis)
            for edge in range(len(opened)):
                opened[edge] = walk.design[edge]
