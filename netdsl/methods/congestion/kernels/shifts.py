"""Moves flow from dearer ways to cheaper ones.

A pass over the bushes finds the pairs of ways. Most of the work is then done on those pairs alone, without labels.
"""

import numpy as np

from netdsl.methods.congestion.kernels.bushes import label_nearest
from netdsl.methods.congestion.kernels.curves import set_load
from netdsl.methods.congestion.kernels.records import Bushes, Curves, Labels, Pairs, Roads, Traffic
from netdsl.methods.kernels import inner, kernel, signed

_ROUNDING = 4e-16  # of two ways' costs: a smaller difference is none
_RESIDUE = 1e-13  # of an arc's flow: what a shift leaves of it by rounding
_OVERSHOOT = 0.8  # of a difference: a step that turns it into a larger one of the other sign is halved
_HALVINGS = 200
_BOOST = 1.4  # over-relaxes the sweeps' steps
_FALL = 1e-3  # of the excess cost; beyond it, other pairs matter more
_SKIPPED = 0.3  # of the mean excess: a pair with less waits for a later sweep


@kernel
def gather(bushes: Bushes, curves: Curves, traffic: Traffic) -> tuple[float, float]:
    """Add up the loads, and price them. Returns the sums of `load * cost` and of `load^2 * slope`."""
    for arc in range(len(traffic.load)):
        traffic.load[arc] = 0.0
    for bush in range(len(bushes.size)):
        for position in range(bushes.size[bush]):
            traffic.load[bushes.arcs[bush, position]] += bushes.flow[bush, position]
    total = steepness = 0.0
    for arc in range(len(traffic.load)):
        load = traffic.load[arc]
        set_load(curves, traffic, signed(arc), load)
        if load > 0:
            total, steepness = total + load * traffic.cost[arc], steepness + load * load * traffic.slope[arc]
    return total, steepness


@inner
def _equalise(
    bushes: Bushes, curves: Curves, traffic: Traffic, pairs: Pairs, pair: int, least: float, boost: float
) -> float:
    """A Newton step, unless the excess cost is below `least`. Returns that excess."""
    start, middle, end = pairs.ends[pair, 0], pairs.ends[pair, 1], pairs.ends[pair, 2]
    one = other = slope = 0.0
    for step in range(start, middle):
        one += traffic.cost[pairs.arc[step]]
        slope += traffic.slope[pairs.arc[step]]
    for step in range(middle, end):
        other += traffic.cost[pairs.arc[step]]
        slope += traffic.slope[pairs.arc[step]]
    difference, sign, noise = abs(one - other), 1.0 if one > other else -1.0, _ROUNDING * (one + other)
    if difference <= noise:
        return 0.0
    flow, room = bushes.flow[pairs.bush[pair]], np.inf
    for step in range(start if one > other else middle, middle if one > other else end):
        room = min(room, flow[pairs.position[step]])
    if room * difference <= least and (room == 0 or difference < slope * room):
        return room * difference
    amount, moved = min(boost * difference / slope, room) if 0 < slope < np.inf else room, 0.0
    for _ in range(_HALVINGS):
        left = 0.0
        for step in range(start, end):
            arc, way = signed(pairs.arc[step]), -sign if step < middle else sign
            set_load(curves, traffic, arc, max(traffic.load[arc] + way * (amount - moved), 0.0))
            left -= way * traffic.cost[arc]
        moved = amount
        if left >= -_OVERSHOOT * difference - 4 * noise:
            break
        amount /= 2
    for step in range(start, end):
        before = flow[pairs.position[step]]
        after = before + (-sign if step < middle else sign) * moved
        flow[pairs.position[step]] = after if after > _RESIDUE * before else 0.0
    return room * difference


@inner
def _label_farthest(roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, bush: int) -> None:
    """The dearest ways that carry flow."""
    far = labels.far
    for node in range(len(far)):
        far[node], labels.far_by[node] = -np.inf, labels.near_by[node]
    far[bushes.origin[bush]] = 0.0
    for position in range(bushes.size[bush]):
        arc = bushes.arcs[bush, position]
        head, way = roads.head[arc], far[roads.tail[arc]] + cost[arc]
        if bushes.flow[bush, position] > 0 and way > far[head]:
            far[head], labels.far_by[head] = way, position


@inner
def _trace(roads: Roads, arcs: np.ndarray, labels: Labels, pairs: Pairs, pair: int, start: int, position: int) -> int:
    """Pair the dearest way over an arc with the cheapest way to its head, from where they part. Returns its end."""
    near_by, cheap = labels.near_by, labels.queue
    pairs.position[start], cheap[0] = position, near_by[roads.head[arcs[position]]]
    end, count = start + 1, signed(1)
    dear_at, cheap_at = roads.tail[arcs[position]], roads.tail[arcs[cheap[0]]]
    while dear_at != cheap_at:
        if near_by[dear_at] > near_by[cheap_at]:
            pairs.position[end] = labels.far_by[dear_at]
            dear_at = roads.tail[arcs[pairs.position[end]]]
            end += 1
        else:
            cheap[count] = near_by[cheap_at]
            cheap_at = roads.tail[arcs[cheap[count]]]
            count += 1
    for i in range(count):
        pairs.position[end + i] = cheap[i]
    for step in range(start, end + count):
        pairs.arc[step] = arcs[pairs.position[step]]
    pairs.ends[pair, 0], pairs.ends[pair, 1], pairs.ends[pair, 2] = start, end, end + count
    return end + count


@kernel
def shift(
    roads: Roads,
    bushes: Bushes,
    curves: Curves,
    traffic: Traffic,
    labels: Labels,
    pairs: Pairs,
    budget: float,
    enough: float,
) -> float:
    """One pass, and then sweeps until the excess cost is `enough`, has fallen far, or `budget` steps are used.

    Returns the steps taken.
    """
    count, used, excess = signed(0), signed(0), 0.0
    for bush in range(len(bushes.size)):
        arcs = bushes.arcs[bush]
        label_nearest(roads, bushes, traffic.cost, labels, bush)
        _label_farthest(roads, bushes, traffic.cost, labels, bush)
        for position in range(bushes.size[bush] - 1, -1, -1):
            if bushes.flow[bush, position] > 0 and labels.near_by[roads.head[arcs[position]]] != position:
                pairs.bush[count], end = bush, _trace(roads, arcs, labels, pairs, count, used, position)
                excess += _equalise(bushes, curves, traffic, pairs, count, 0.0, 1.0)
                if count + 1 < len(pairs.bush) and end + 2 * len(labels.near) < len(pairs.arc):
                    count, used = count + 1, end
    steps, left = float(used), excess
    while steps < budget and left > max(enough, _FALL * excess):
        least, left = _SKIPPED * left / max(count, 1), 0.0
        for pair in range(count):
            left += _equalise(bushes, curves, traffic, pairs, pair, least, _BOOST)
        steps += used
    return steps
