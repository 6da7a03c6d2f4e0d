"""Simulated annealing over the spanning trees of a network, by the pivots of the network simplex method.

Moves are judged by discounted fixed costs and a penalty on broken degree limits, and solutions by their true costs.
"""

from typing import Any, NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed

_ENDS = [("tail", np.int32), ("head", np.int32)]
ARC = np.dtype(_ENDS + [(name, float) for name in ("amount", "capacity", "unit_cost", "fixed", "discounted")])
# By node: its parent, the arc to it, 1 or -1 for that arc's direction, and the number of nodes in its subtree.
LINK = np.dtype([(name, np.int64) for name in ("parent", "arc", "direction", "weight")])
NODE = np.dtype([(name, float) for name in ("degree", "max_degree", "fixed", "discounted")])
TOTALS = np.dtype([(name, float) for name in ("cost", "excess", "best_cost")])  # excess: over the degree limits

_IDLE_BIAS = 0.4  # where nothing moves, a cheap idle arc is the likelier to be used later: the share of its cost


class Walk(NamedTuple):
    arcs: np.ndarray  # of `ARC`
    tree: np.ndarray  # of `LINK`
    nodes: np.ndarray  # of `NODE`; empty if no node has rules. The extra node is not listed
    totals: np.ndarray  # one of `TOTALS`
    best: Floats  # by arc, the amounts of the cheapest solution so far
    zero: float  # the amount that counts as 0


class Cycle(NamedTuple):
    """The amount goes over the entering arc from `start` to `end`, up the tree to `top`, and down to `start`."""

    entering: int
    direction: int
    start: int
    end: int
    top: int
    amount: float


@kernel
def pivot(walk: Walk, tries: Ints, thresholds: Floats, penalty: float) -> None:
    """Each try sends as much as it can round an arc's cycle, unless that costs more than the try's threshold."""
    arcs, tree, zero = walk.arcs, walk.tree, walk.zero
    for attempt in range(len(tries)):
        entering = tries[attempt]
        own = arcs[entering]
        start, end = signed(own.tail), signed(own.head)
        if tree[start].arc == entering or tree[end].arc == entering:
            continue
        direction, most, saved, paid = signed(1), own.capacity, 0.0, own.discounted
        if own.amount > 0:
            direction, most, saved, paid, start, end = -direction, own.amount, paid, 0.0, end, start
        slope, leaving, leaving_side = direction * own.unit_cost, signed(-1), 0
        down, up = start, end
        while down != up:
            if tree[down].weight < tree[up].weight:
                node, side, down = down, -1, tree[down].parent
            else:
                node, side, up = up, 1, tree[up].parent
            arc, sign = arcs[tree[node].arc], side * tree[node].direction
            slope += sign * arc.unit_cost
            paid += arc.discounted if arc.amount == 0 else 0.0
            room = arc.capacity - arc.amount if sign > 0 else arc.amount
            if room <= most + zero:
                if room < most - zero:
                    saved = 0.0
                if room < most - zero or (attempt + node) & 1:
                    most, leaving, leaving_side = room, node, side
                saved += arc.discounted if sign < 0 else 0.0
        if most == np.inf:
            continue
        cycle, change = Cycle(entering, direction, start, end, up, most), most * slope + paid - saved
        if most <= zero:
            if leaving >= 0:
                change = _IDLE_BIAS * (own.discounted - arcs[tree[leaving].arc].discounted)
        elif len(walk.nodes):
            change += _count_degrees(walk, cycle, 1.0, penalty)
            if change > thresholds[attempt]:
                _count_degrees(walk, cycle, -1.0, penalty)
        if change > thresholds[attempt]:
            continue
        if most > zero:
            _send(walk, cycle, slope)
        if leaving >= 0:
            _rehang(walk, cycle, leaving, leaving_side < 0)


@inner
def _next_arc(tree: Any, top: int, down: int, up: int) -> tuple[int, int, int, int]:
    """The cycle's next tree arc and its direction, or -1 after the last; and where its two sides have got to."""
    if down != top:
        return tree[down].arc, -tree[down].direction, tree[down].parent, up
    if up != top:
        return tree[up].arc, tree[up].direction, down, tree[up].parent
    return signed(-1), signed(0), down, up


@inner
def _count_degrees(walk: Walk, cycle: Cycle, times: float, penalty: float) -> float:
    """Counts the cycle's changes at the nodes, or with -1 takes them back. Returns what they cost the move."""
    number, sign, down, up = cycle.entering, cycle.direction, cycle.start, cycle.end
    totals, change = walk.totals[0], 0.0
    while number >= 0:
        arc = walk.arcs[number]
        step = times * ((arc.amount + sign * cycle.amount > walk.zero) - (arc.amount > 0))
        if step != 0 and max(arc.tail, arc.head) < len(walk.nodes):
            for end in (arc.tail, arc.head):
                node = walk.nodes[end]
                used = (node.degree + step > 0) - (node.degree > 0)
                excess = max(node.degree + step - node.max_degree, 0.0) - max(node.degree - node.max_degree, 0.0)
                node.degree += step
                totals.cost += used * node.fixed
                totals.excess += excess
                change += used * node.discounted + excess * penalty
        number, sign, down, up = _next_arc(walk.tree, cycle.top, down, up)
    return change


@inner
def _send(walk: Walk, cycle: Cycle, slope: float) -> None:
    number, sign, down, up, totals = cycle.entering, cycle.direction, cycle.start, cycle.end, walk.totals[0]
    while number >= 0:
        arc = walk.arcs[number]
        amount = arc.amount + sign * cycle.amount
        totals.cost += arc.fixed * ((amount > walk.zero) - (arc.amount > 0))
        arc.amount = amount if amount > walk.zero else 0.0
        number, sign, down, up = _next_arc(walk.tree, cycle.top, down, up)
    totals.cost += cycle.amount * slope
    if totals.cost < totals.best_cost and totals.excess == 0:
        totals.best_cost = totals.cost
        for number in range(len(walk.best)):
            walk.best[number] = walk.arcs[number].amount


@inner
def _rehang(walk: Walk, cycle: Cycle, leaving: int, is_above_start: bool) -> None:
    """The subtree below the leaving node's arc is hung from the entering one, which turns round the path between."""
    tree, moved = walk.tree, walk.tree[leaving].weight
    node, parent = (cycle.start, cycle.end) if is_above_start else (cycle.end, cycle.start)
    for side in range(-1, 2, 2):
        above = tree[leaving].parent if side < 0 else parent
        while above != cycle.top:
            tree[above].weight += side * moved
            above = tree[above].parent
    arc, direction, size = cycle.entering, 1 if walk.arcs[cycle.entering].tail == node else -1, moved
    while parent != leaving:
        link = tree[node]
        following, next_arc, next_direction, below = link.parent, link.arc, link.direction, link.weight
        link.parent, link.arc, link.direction, link.weight = parent, arc, direction, size
        parent, node, arc, direction, size = node, following, next_arc, -next_direction, moved - below
