"""Chooses the corridor to split: by pseudocosts, and then by trying the most promising ones."""

import math

from netdsl.methods.grids.compiled.node import narrow
from netdsl.methods.grids.compiled.rules import INTACT
from netdsl.methods.grids.compiled.simplex import PRUNED, restore, safe_bound, save, solve
from netdsl.methods.grids.compiled.state import Grid, Simplex, State, Tree
from netdsl.methods.kernels import inner

NARROWED = -1
_FIRST_CIRCUIT, _FURTHER_CIRCUIT, _NEEDED, _LAW = 0, 1, 2, 3  # kinds of split
_NOISE = 1e-6  # of flows and counts
_LEAST_DISTANCE = 0.02  # from a side, by which its gain is divided
_FLOOR = 0.01  # of the gap: what a side counts for even where it gains nothing
_PATIENCE = 4  # splits that are tried after the best so far
_MEMORY = 0.95  # the weight that earlier gains keep at each new one


@inner
def list_splits(lp: Simplex, grid: Grid, tree: Tree, room: float) -> int:
    """Returns the number of corridors that are fractional or break the voltage law; with none, `plan` is a solution."""
    unsettled, secure = 0, len(grid.laws) > 1
    for c in range(len(grid.free)):
        lo, hi, flow, law = int(grid.span[c, 0]), int(grid.span[c, 1]), lp.x[grid.flow[c]], grid.laws[INTACT, c]
        paid = max(lp.x[grid.paid[c]], 0.0) if grid.paid[c] >= 0 else 0.0
        each = law.susceptance * (lp.x[grid.angles[c, 0]] - lp.x[grid.angles[c, 1]]) + law.shifted
        need = flow / (law.most if flow > 0 else law.least) if abs(flow) > _NOISE else 0.0
        most = min(hi, grid.free[c] + int(paid + 0.5))
        count = int(min(max(flow / each + 0.5, lo), most)) if abs(each) > _NOISE and (lo > 0 or need > 0) else lo
        count = most if grid.is_exact[c] else count
        lawful = abs(flow - count * each) <= _NOISE and (count == 0 or law.least - _NOISE <= each <= law.most + _NOISE)
        tree.plan[c], tree.splits[c].score = count, -1.0
        below, above, last, kind = 1.0, 1.0, int(math.ceil(need - _NOISE)) - 1, _NEEDED
        if lo < hi and abs(paid - math.floor(paid + 0.5)) > _NOISE:
            below, last = paid - math.floor(paid), grid.free[c] + int(paid)
            above, kind = 1 - below, _FIRST_CIRCUIT if last == 0 else _FURTHER_CIRCUIT
        elif lo == hi or (most == lo if secure and c < grid.lines else lawful):
            continue
        elif secure:  # an outage's rules are exact only at the range's lower end
            last = most - 1
        elif last >= lo:
            below = need - last
        else:
            last, kind = min(count - 1 if abs(flow) < abs(count * each) else count, most - 1), _LAW
        unsettled, split = unsettled + 1, tree.splits[c]
        down, up = tree.pseudocosts[c, kind, 0], tree.pseudocosts[c, kind, 1]
        low = below * down.total / down.observations if down.observations > 0 else room
        high = above * up.total / up.observations if up.observations > 0 else room
        split.score, split.last, split.kind = _score(low, high, room), max(lo, min(last, hi - 1)), kind
        split.below, split.above = max(below, _LEAST_DISTANCE), max(above, _LEAST_DISTANCE)
    return unsettled


@inner
def _score(low: float, high: float, room: float) -> float:
    return (min(low, room) + _FLOOR * room) * (min(high, room) + _FLOOR * room)


@inner
def choose_split(state: State, cutoff: float, bound: float, room: float) -> int:
    """The corridor to split, or `NARROWED` if one side of a split was pruned and the node is now the other."""
    rows, lp, trail, grid, tree = state
    best, chosen, patience = -1.0, 0, _PATIENCE
    while patience > 0:
        c = 0
        for other in range(len(grid.free)):
            if tree.splits[other].score > tree.splits[c].score:
                c = other
        split, lo, hi = tree.splits[c], int(grid.span[c, 0]), int(grid.span[c, 1])
        if split.score < 0:
            break
        split.score, last, low, high = -1.0, split.last, 0.0, 0.0
        for side in range(2):
            save(trail)
            narrow(rows, lp, grid, c, last + 1 if side else lo, hi if side else last)
            pruned = solve(rows, lp, trail, cutoff) == PRUNED
            gain = room if pruned else max(safe_bound(rows, lp) - bound, 0.0)
            restore(lp, trail)
            seen, low, high = tree.pseudocosts[c, split.kind, side], high, gain
            seen.total = _MEMORY * seen.total + min(gain, room) / (split.above if side else split.below)
            seen.observations = _MEMORY * seen.observations + 1
            if pruned:
                narrow(rows, lp, grid, c, lo if side else last + 1, last if side else hi)
                return NARROWED
        patience, score = patience - 1, _score(low, high, room)
        if score > best:
            best, chosen, patience = score, c, _PATIENCE
            tree.children[0], tree.children[1] = bound + low, bound + high
    return chosen
