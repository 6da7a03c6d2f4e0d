"""Depth-first search below a node. A commodity whose best path is not shortest takes one of its tolls, or does not.

Pseudocosts choose the split. Where they are not yet reliable, and near the root, both sides are tried first.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.grids.compiled.simplex import restore, save
from netdsl.methods.grids.compiled.state import LEVEL, NODES, PSEUDOCOST, ROWS, Rows, Simplex, Trail
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.pricing.choices import BITS, Choices, Trie, following, has
from netdsl.methods.pricing.clashes import Clashes
from netdsl.methods.pricing.node import VIOLATED, Node, drop_dear_paths, relax, separate

LEVELS = 100
PAUSED, AT_A_LEAF, FULL = 0, 1, 2
SEPARATIONS = 0  # in `Stack.counters`
EVERY = -1  # commodity
_AVOIDS, _TAKES = 0, 1
_RELIABLE, _MEMORY = 2, 30  # observations
_MOST_TRIALS, _MOST_ROUNDS = 20, 200  # at a node
_LEAST_GAIN = 0.01  # of the gap, which each side's gain counts for in any case
_SPARE_ROWS = 1000

# `toll` is the number of tolls for a split on the best path as a whole. Avoiding it loses `sure` at least.
SPLIT = np.dtype(
    [
        ("commodity", np.int64),
        ("toll", np.int64),
        ("sure", float),
        ("scale", float),
        ("score", float),
        ("bounds", float, 2),
    ]
)


class Stack(NamedTuple):
    """A node waits at each level from 1 up to that of the trail, which holds its parent's program."""

    left: Ints  # this and the next five by level
    limits: Floats  # of the tolls
    bounds: Floats
    parent_bounds: Floats  # nan where there is nothing to learn
    splits: np.ndarray
    sides: Ints
    pseudocosts: np.ndarray  # by (commodity, toll, side)
    candidates: np.ndarray
    leaf: Floats  # the last one's tolls, and its bound
    counters: Ints


def new_stack(choices: Choices) -> Stack:
    (tolls, words), count = choices.users.shape, len(choices.start)
    return Stack(
        left=np.zeros((LEVELS, words), dtype=np.int64),
        limits=np.zeros((LEVELS, tolls, 2)),
        bounds=np.zeros(LEVELS),
        parent_bounds=np.zeros(LEVELS),
        splits=np.zeros(LEVELS, SPLIT),
        sides=np.zeros(LEVELS, dtype=np.int64),
        pseudocosts=np.zeros((count, tolls + 1, 2), PSEUDOCOST),
        candidates=np.zeros(count * (tolls + 1), SPLIT),
        leaf=np.zeros(tolls + 1),
        counters=np.zeros(1, dtype=np.int64),
    )


class Diver(NamedTuple):
    choices: Choices
    trie: Trie
    clashes: Clashes
    node: Node
    rows: Rows
    lp: Simplex
    trail: Trail
    stack: Stack


@kernel
def rewind(lp: Simplex, trail: Trail) -> None:
    """To the first basis, with a node waiting at level 1."""
    while trail.counters[LEVEL]:
        restore(lp, trail)
    save(trail)
    save(trail)


@kernel
def dive(diver: Diver, cutoff: float, nodes: int, trials: int) -> int:
    """Visits up to so many of the waiting nodes. It tries splits until `trials` in a row were no better."""
    choices, trie, clashes, node, rows, lp, trail, stack = diver
    for _ in range(nodes):
        level = trail.counters[LEVEL] - 1
        if level < 1:
            break
        if level + 3 >= LEVELS or lp.sizes[ROWS] + _SPARE_ROWS >= len(rows.start):
            return FULL
        restore(lp, trail)
        if stack.bounds[level] >= cutoff:
            continue
        trail.counters[NODES] += 1
        _load(node, rows, stack, level)
        bound, has_dropped = -np.inf, False
        for round_ in range(_MOST_ROUNDS + 1):
            bound = relax(choices, clashes, node, rows, lp, trail, cutoff)
            if not round_ and stack.parent_bounds[level] < cutoff:
                _learn(
                    stack.pseudocosts,
                    stack.splits[level],
                    stack.sides[level],
                    min(bound, cutoff) - stack.parent_bounds[level],
                )
            stack.counters[SEPARATIONS] += bound < cutoff
            if bound >= cutoff or round_ == _MOST_ROUNDS:
                break
            if not separate(choices, trie, node, rows, lp):
                if has_dropped or not drop_dear_paths(choices, clashes, node, cutoff - bound):
                    break
                has_dropped = True
        if bound >= cutoff:
            continue
        count = _list_splits(choices, node, stack, lp.x, cutoff - bound)
        if count:
            chosen = _choose(diver, count, bound, cutoff, trials)
            _push_paths(choices, node, rows, trail, stack, chosen, bound)
        elif not _push_whole_toll(node, rows, trail, stack, lp.x, bound):
            for toll in range(len(node.step)):
                stack.leaf[toll] = lp.x[toll]
            stack.leaf[-1] = max(bound, stack.bounds[level])
            return AT_A_LEAF
        if clashes.allowance[0] <= 0:
            break
    return PAUSED


@inner
def _copy(source: Ints, target: Ints) -> None:
    for word in range(len(source)):
        target[word] = source[word]


@inner
def _load(node: Node, rows: Rows, stack: Stack, level: int) -> None:
    _copy(stack.left[level], node.left)
    for toll in range(len(node.step)):
        rows.limits[toll, 0], rows.limits[toll, 1] = stack.limits[level, toll, 0], stack.limits[level, toll, 1]
    _mark(node, stack.splits[level].commodity)


@inner
def _mark(node: Node, changed: int) -> None:
    for k in range(len(node.best)):
        node.is_changed[k], node.is_stale[k] = changed == k or changed == EVERY, False  # noqa: SIM109


@inner
def _narrow(choices: Choices, left: Ints, k: int, toll: int, side: int) -> None:
    best = following(left, choices.start[k], choices.end[k])
    for word in range(best // BITS, (choices.end[k] - 1) // BITS + 1):
        taking = choices.users[toll, word] if toll < len(choices.users) else np.int64(word == best >> 6) << (best & 63)
        left[word] &= taking if side == _TAKES else ~taking


@inner
def _learn(pseudocosts: np.ndarray, split: np.record, side: int, gain: float) -> None:
    record = pseudocosts[split.commodity, split.toll, side]
    kept = 1 - (record.observations > _MEMORY) / 10
    record.total = kept * record.total + max(gain / split.scale if side == _TAKES else gain - split.sure, 0.0)
    record.observations = kept * record.observations + 1


@inner
def _score(avoiding: float, taking: float, gap: float) -> float:
    return (min(avoiding / gap, 1.0) + _LEAST_GAIN) * (min(taking / gap, 1.0) + _LEAST_GAIN)


@inner
def _list_splits(choices: Choices, node: Node, stack: Stack, point: Floats, gap: float) -> int:
    """Those whose pseudocosts are unreliable have scores above 2."""
    count, tolls = 0, len(node.step)
    for k in range(len(choices.start)):
        best, end = node.best[k], choices.end[k]
        first, last = choices.first_entry[best], choices.first_entry[best + 1]
        excess = choices.cost[best] - point[tolls + k]
        for entry in range(first, last):
            excess += point[choices.toll[entry]]
        for entry in range(first, last + 1 if excess > VIOLATED else first):
            toll, other = choices.toll[entry] if entry < last else tolls, following(node.left, best + 1, end)
            while toll < tolls and other < end and has(choices.users[toll], other):
                other = following(node.left, other + 1, end)
            if other == end:
                continue
            split, count = stack.candidates[count], count + 1
            split.commodity, split.toll, split.scale = k, toll, np.sqrt(excess)
            split.sure = choices.weight[k] * (choices.waived[other] - choices.waived[best])
            avoids, takes = stack.pseudocosts[k, toll, _AVOIDS], stack.pseudocosts[k, toll, _TAKES]
            if min(avoids.observations, takes.observations) < _RELIABLE:
                split.score = 3 + split.sure * excess
            else:
                avoiding = split.sure + avoids.total / avoids.observations
                split.score = _score(avoiding, split.scale * takes.total / takes.observations, gap)
    return count


@inner
def _choose(diver: Diver, count: int, bound: float, cutoff: float, trials: int) -> int:
    """Leaves the bounds of the chosen split's sides in it."""
    choices, _, clashes, node, rows, lp, trail, stack = diver
    splits, kept, chosen, best, fruitless = stack.candidates, stack.left[0], -1, -1.0, 0
    _copy(node.left, kept)
    for _ in range(min(count, _MOST_TRIALS)):
        place = 0
        for other in range(count):
            place = other if splits[other].score > splits[place].score else place
        split = splits[place]
        is_reliable, split.score = split.score < 2, -1.0
        split.bounds[_AVOIDS], split.bounds[_TAKES] = bound + split.sure, bound
        if is_reliable and chosen < 0 and not trials:
            return place
        for side in range(2):
            save(trail)
            _narrow(choices, node.left, split.commodity, split.toll, side)
            _mark(node, split.commodity)
            split.bounds[side] = max(relax(choices, clashes, node, rows, lp, trail, cutoff), split.bounds[side])
            _learn(stack.pseudocosts, split, side, min(split.bounds[side], cutoff) - bound)
            restore(lp, trail)
            _copy(kept, node.left)
        if max(split.bounds[_AVOIDS], split.bounds[_TAKES]) >= cutoff:
            return place
        score = _score(split.bounds[_AVOIDS] - bound, split.bounds[_TAKES] - bound, cutoff - bound)
        if score > best:
            chosen, best, fruitless = place, score, 0
        fruitless += is_reliable
        if fruitless > trials:
            break
    return chosen


@inner
def _push(node: Node, rows: Rows, trail: Trail, stack: Stack, bound: float) -> int:
    """A copy of the node, and the level at which it waits."""
    level = trail.counters[LEVEL]
    _copy(node.left, stack.left[level])
    for toll in range(len(node.step)):
        stack.limits[level, toll, 0], stack.limits[level, toll, 1] = rows.limits[toll, 0], rows.limits[toll, 1]
    stack.bounds[level], stack.parent_bounds[level], stack.splits[level].commodity = bound, np.nan, len(node.best)
    save(trail)
    return level


@inner
def _push_paths(
    choices: Choices, node: Node, rows: Rows, trail: Trail, stack: Stack, chosen: int, bound: float
) -> None:
    split, inherited = stack.candidates[chosen], stack.bounds[trail.counters[LEVEL]]
    for side in range(2):
        level = _push(node, rows, trail, stack, max(split.bounds[side], inherited))
        _narrow(choices, stack.left[level], split.commodity, split.toll, side)
        stack.splits[level], stack.sides[level], stack.parent_bounds[level] = split, side, bound


@inner
def _push_whole_toll(node: Node, rows: Rows, trail: Trail, stack: Stack, point: Floats, bound: float) -> bool:
    """Splits the range of the toll that is farthest from a whole step, if there is one."""
    chosen, farthest = signed(-1), VIOLATED
    for toll in range(len(node.step)):
        step = node.step[toll]
        if step and rows.limits[toll, 1] - rows.limits[toll, 0] > step / 2:
            value = min(max(point[toll], rows.limits[toll, 0]), rows.limits[toll, 1])
            distance = abs(value - np.floor(value / step + 0.5) * step)
            if distance > farthest:
                chosen, farthest = toll, distance
    for side in range(2 if chosen >= 0 else 0):
        level, step = _push(node, rows, trail, stack, bound), node.step[chosen]
        stack.limits[level, chosen, side] = (np.floor(point[chosen] / step) + 1 - side) * step
    return chosen >= 0
