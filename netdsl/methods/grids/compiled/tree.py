"""Depth-first search of one subtree. A node is a range of circuits for each corridor.

This is the kernels' only entry from Python.
"""

import numpy as np

from netdsl.methods.grids.compiled.branching import NARROWED, choose_split, list_splits
from netdsl.methods.grids.compiled.cuts import drop_slack_cuts
from netdsl.methods.grids.compiled.node import fix_by_reduced_costs, narrow, tighten
from netdsl.methods.grids.compiled.outages import add_outage_cuts
from netdsl.methods.grids.compiled.simplex import PRUNED, SOLVED, restore, safe_bound, save
from netdsl.methods.grids.compiled.state import (
    LEVEL,
    LEVELS,
    NODES,
    PIVOTS,
    WATCHED,
    Outages,
    State,
    Tree,
)
from netdsl.methods.kernels import inner, kernel

PAUSED = 3

_ROOT_ROUNDS, _FIRST_ROUNDS = 10, 5  # of cuts: at the root, and at the first node of a call
_ROUNDS, _ROUNDS_WITH_OUTAGES = 1, 4  # at the other nodes
_KEPT_CUTS, _KEPT_CUTS_WITH_OUTAGES = 100, 400  # beyond so many, the slack ones are dropped
_WIDEST_GAP, _LEAST_WIDEST_GAP = (
    0.3,
    3.0,
)  # of the bound, and in typical costs: a wider gap counts as this


@kernel
def explore(state: State, outages: Outages | None, cutoff: float, work: int, greedy: bool) -> tuple[int, int]:
    """Search the node in `spans[0]` until it is `PRUNED` whole, a plan is `SOLVED`, it is `STUCK`, or `PAUSED`.

    Returns which, and how many nodes wait in `spans` and `bounds`; the last is the one that it was at. With no `work`
    to do, the node becomes the root instead: the state from which every later call starts. A `greedy` search takes
    the side with more circuits first.
    """
    rows, lp, trail, grid, tree = state
    depth, rounds, limit, first = (
        0,
        _FIRST_ROUNDS if work else _ROOT_ROUNDS,
        trail.counters[PIVOTS] + work,
        lp.sizes[WATCHED],
    )
    first_node = trail.counters[NODES] + 1
    if work:
        save(trail)
    while True:
        for c in range(len(grid.free)):
            lo, hi = np.int64(tree.spans[depth, c, 0]), np.int64(tree.spans[depth, c, 1])
            if lo != grid.span[c, 0] or hi != grid.span[c, 1]:
                narrow(rows, lp, grid, c, lo, hi)
        trail.counters[NODES] += 1
        status, rounds = (
            tighten(rows, lp, trail, grid, outages, cutoff, rounds),
            _ROUNDS if outages is None else _ROUNDS_WITH_OUTAGES,
        )
        if trail.counters[NODES] == first_node:
            for j in range(len(tree.point)):
                tree.point[j] = lp.x[j]
        if not work:
            return status, 0
        if lp.sizes[WATCHED] > first + (_KEPT_CUTS if outages is None else _KEPT_CUTS_WITH_OUTAGES):
            drop_slack_cuts(rows, lp, first)
        bound = safe_bound(rows, lp)
        if status == PRUNED or bound >= cutoff:
            depth -= 1
            if depth < 0:
                status = PRUNED
                break
            restore(lp, trail)
            continue
        chosen, room = NARROWED, min(cutoff - bound, max(_WIDEST_GAP * abs(bound), _LEAST_WIDEST_GAP))
        settled = not fix_by_reduced_costs(rows, lp, grid, cutoff - bound)
        if status == SOLVED and list_splits(lp, grid, tree, room) > 0:
            settled, chosen = False, choose_split(state, cutoff, bound, room)
        if outages is not None and settled and status == SOLVED:
            settled = add_outage_cuts(rows, lp, trail, grid, outages, settled) == 0
        tree.bounds[depth] = max(tree.bounds[depth], bound)
        for c in range(len(grid.free)):
            for end in range(2):
                tree.spans[depth, c, end] = tree.spans[depth + 1, c, end] = grid.span[c, end]
        if settled or status != SOLVED:
            break
        if chosen != NARROWED:
            _split(tree, depth, chosen, greedy)
            save(trail)
            depth += 1
        if trail.counters[PIVOTS] > limit or depth >= LEVELS - 3:
            status = PAUSED
            break
    while trail.counters[LEVEL] > 0:
        restore(lp, trail)
    return status, depth + 1


@inner
def _split(tree: Tree, depth: int, c: int, greedy: bool) -> None:
    """The side with the lower bound goes on at the next level, and the other waits at this one."""
    last, bound = tree.splits[c].last, tree.bounds[depth]
    first = int(greedy or tree.children[0] >= tree.children[1] - 1e-7)
    tree.spans[depth + 1 - first, c, 1], tree.spans[depth + first, c, 0] = last, last + 1
    tree.bounds[depth + 1] = max(bound, tree.children[first])
    tree.bounds[depth] = max(bound, tree.children[1 - first])
