"""Simulated annealing over plans and injections, with a penalty on each line's worst overload under any outage.

The load flow comes from the inverse of the susceptance matrix, which a circuit more or less changes by rank one. Every
corridor also has a faint line without capacity, so that an island's imbalance shows as an overload.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner, kernel

FAINT = 1e-5  # of a circuit's susceptance
_FAINT_RATING = 1e-3  # in typical ratings, so that a wide angle alone is no overload

_WHOLE = [(name, np.int64) for name in ("tail", "head", "count", "least", "free", "most", "can_fail")]
LINE = np.dtype(_WHOLE + [(name, float) for name in ("susceptance", "rating", "cost")])
# One circuit more on one line and one less on another, and an amount of injection shifted; -1 for no line.
MOVE = np.dtype(
    [(name, np.int64) for name in ("added", "removed", "raised", "lowered")] + [("amount", float), ("threshold", float)]
)
TOTALS = np.dtype([(name, float) for name in ("cost", "overload", "best_cost", "tolerance", "penalty")])


class Walk(NamedTuple):
    lines: np.ndarray  # of `LINE`
    injection: Floats  # by node, with its limits
    least: Floats
    most: Floats
    inverse: Floats
    totals: np.ndarray  # one of `TOTALS`
    best: Ints  # the counts of the cheapest plan whose overload was within the tolerance
    trial: Floats  # room to work in: an inverse,
    by_node: Floats
    spread: Floats  # and by line, the angle between its ends and its worst overload
    worst: Floats


@kernel
def walk_on(walk: Walk, moves: np.ndarray) -> int:
    """Takes each move that adds less than its threshold. Returns the number of load flows."""
    totals, load_flows = walk.totals[0], 0
    for number in range(len(moves)):
        move = moves[number]
        amount = min(move.amount, walk.most[move.raised] - walk.injection[move.raised])
        amount = min(amount, walk.injection[move.lowered] - walk.least[move.lowered])
        added = move.added if move.added >= 0 and walk.lines[move.added].count < walk.lines[move.added].most else -1
        can_remove = move.removed >= 0 and walk.lines[move.removed].count > walk.lines[move.removed].least
        removed = move.removed if can_remove and move.removed != added else -1
        if removed != move.removed or (added < 0 and removed < 0 and amount <= 0):
            continue
        cost = totals.cost + _count(walk, added, 1) + _count(walk, removed, -1)
        walk.injection[move.raised] += amount
        walk.injection[move.lowered] -= amount
        allowed, overload = totals.overload + (totals.cost - cost + move.threshold) / totals.penalty, np.inf
        if allowed >= 0:
            _copy(walk.inverse, walk.trial)
            _update(walk, added, 1.0)
            _update(walk, removed, -1.0)
            overload, count = _overload(walk, allowed)
            load_flows += count
        if overload <= allowed:
            _copy(walk.trial, walk.inverse)
            totals.cost, totals.overload = cost, overload
            if overload <= totals.tolerance and cost < totals.best_cost:
                totals.best_cost = cost
                for c in range(len(walk.best)):
                    walk.best[c] = walk.lines[c].count
        else:
            _count(walk, added, -1)
            _count(walk, removed, 1)
            walk.injection[move.raised] -= amount
            walk.injection[move.lowered] += amount
    return load_flows


@inner
def _count(walk: Walk, c: int, step: int) -> float:
    """Changes the line's count, and returns what that costs."""
    if c < 0:
        return 0.0
    line = walk.lines[c]
    line.count += step
    return line.cost * (max(line.count - line.free, 0) - max(line.count - step - line.free, 0))


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


@inner
def _response(walk: Walk, c: int, circuits: float) -> float:
    """Leaves in `by_node` the angles of a unit sent along the line. Returns their factor under more of its circuits."""
    line, inverse, angles = walk.lines[c], walk.trial, walk.by_node
    for i in range(len(angles)):
        angles[i] = inverse[line.tail, i] - inverse[line.head, i]
    change = circuits * line.susceptance
    return -change / (1 + change * (angles[line.tail] - angles[line.head]))


@inner
def _update(walk: Walk, c: int, circuits: float) -> None:
    if c >= 0:
        factor, angles = _response(walk, c, circuits), walk.by_node
        for i in range(len(angles)):
            weight = factor * angles[i]
            for j in range(len(angles)):
                walk.trial[i, j] += weight * angles[j]


@inner
def _overload(walk: Walk, allowed: float) -> tuple[float, int]:
    """The total, unless it is seen to exceed what is allowed; and the number of load flows."""
    lines, angles, total, load_flows = walk.lines, walk.by_node, 0.0, 0
    for i in range(len(angles)):
        angle = 0.0
        for j in range(len(angles)):
            angle += walk.trial[i, j] * walk.injection[j]
        angles[i] = angle
    for c in range(len(lines)):
        walk.spread[c], walk.worst[c] = angles[lines[c].tail] - angles[lines[c].head], 0.0
    for lost in range(-1, len(lines)):
        if lost >= 0 and not (lines[lost].can_fail and lines[lost].count):
            continue
        factor = _response(walk, lost, -1.0) * walk.spread[lost] if lost >= 0 else 0.0
        for c in range(len(lines)):
            line = lines[c]
            flow = line.susceptance * abs(walk.spread[c] + factor * (angles[line.tail] - angles[line.head]))
            count = line.count - (c == lost)
            excess = max(count * (flow - line.rating), FAINT * flow - _FAINT_RATING)
            if excess > walk.worst[c]:
                total, walk.worst[c] = total + excess - walk.worst[c], excess
        load_flows += 1
        if total > allowed:
            break
    return total, load_flows
