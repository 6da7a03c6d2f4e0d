"""Simulated annealing over the spanning trees of a network, by the pivots of the network simplex method."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import kernel

AMOUNT, ROOM, UNIT, EASED, FIXED = range(5)
PARENT, ARC, ALONG, SIZE = range(4)


@kernel(lazy=True)
def pivot(ends: Ints, arcs: Floats, tree: Ints, tries: Ints, allowances: Floats, costs: Floats, best: Floats) -> None:
    """Each try sends as much as it can round an arc's cycle, unless that costs more than the try's allowance.

    `tree` has for each node its parent, the arc to it, 1 or -1 for that arc's direction, and the size of its subtree.
    `costs` holds the current and the best cost, and the amount that counts as 0.
    Moves are judged by the eased fixed costs, and solutions by the true ones.
    """
    tiny = costs[2]
    for attempt in range(len(tries)):
        entering = tries[attempt]
        start, end = ends[entering, 0], ends[entering, 1]
        if tree[start, ARC] == entering or tree[end, ARC] == entering:
            continue
        way, most, saved, paid = 1, arcs[entering, ROOM], 0.0, arcs[entering, EASED]
        if arcs[entering, AMOUNT] > 0:
            way, most, saved, paid, start, end = -1, arcs[entering, AMOUNT], paid, 0.0, end, start
        slope, leaving, leaving_side = way * arcs[entering, UNIT], -1, 0
        down, up = start, end
        while down != up:
            if tree[down, SIZE] < tree[up, SIZE]:
                node, side, down = down, -1, tree[down, PARENT]
            else:
                node, side, up = up, 1, tree[up, PARENT]
            arc, sign = tree[node, ARC], side * tree[node, ALONG]
            amount, fixed = arcs[arc, AMOUNT], arcs[arc, EASED]
            slope += sign * arcs[arc, UNIT]
            paid += fixed if amount == 0 else 0.0
            room = arcs[arc, ROOM] - amount if sign > 0 else amount
            if room <= most + tiny:
                if room < most - tiny:
                    saved = 0.0
                if room < most - tiny or (attempt + node) & 1:
                    most, leaving, leaving_side = room, node, side
                saved += fixed if sign < 0 else 0.0
        change = most * slope + paid - saved
        if most <= tiny and leaving >= 0:  # nothing moves, but a cheap idle arc is the likelier to be used later
            change = 0.4 * (arcs[entering, EASED] - arcs[tree[leaving, ARC], EASED])
        if change > allowances[attempt] or most == np.inf:
            continue
        top = up
        if most > tiny:
            arc, sign, down, up = entering, way, start, end
            while True:
                amount = arcs[arc, AMOUNT] + sign * most
                costs[0] += arcs[arc, FIXED] * ((amount > tiny) - (arcs[arc, AMOUNT] > 0))
                arcs[arc, AMOUNT] = amount if amount > tiny else 0.0
                if down != top:
                    arc, sign, down = tree[down, ARC], -tree[down, ALONG], tree[down, PARENT]
                elif up != top:
                    arc, sign, up = tree[up, ARC], tree[up, ALONG], tree[up, PARENT]
                else:
                    break
            costs[0] += most * slope
            if costs[0] < costs[1]:
                costs[1] = costs[0]
                for arc in range(len(best)):
                    best[arc] = arcs[arc, AMOUNT]
        if leaving < 0:
            continue
        # The subtree below the leaving arc is hung from the entering one, which turns round the path between them.
        node, parent = (start, end) if leaving_side < 0 else (end, start)
        moved = tree[leaving, SIZE]
        for side in range(-1, 2, 2):
            above = tree[leaving, PARENT] if side < 0 else parent
            while above != top:
                tree[above, SIZE] += side * moved
                above = tree[above, PARENT]
        arc, along, size = entering, 1 if ends[entering, 0] == node else -1, moved
        while parent != leaving:
            following, next_arc, next_along, below = (
                tree[node, PARENT],
                tree[node, ARC],
                tree[node, ALONG],
                tree[node, SIZE],
            )
            tree[node, PARENT], tree[node, ARC], tree[node, ALONG], tree[node, SIZE] = parent, arc, along, size
            parent, node, arc, along, size = node, following, next_arc, -next_along, moved - below
