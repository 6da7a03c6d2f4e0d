"""Chooses the corridor to split: by the gains seen so far, and then by trying the most promising ones."""

import math

from netdsl.methods.grids.compiled.node import narrow
from netdsl.methods.grids.compiled.rules import INTACT
from netdsl.methods.grids.compiled.simplex import PRUNED, restore, safe_bound, save, solve
from netdsl.methods.grids.compiled.state import Grid, Rows, Simplex, Trail, Tree
from netdsl.methods.kernels import inner

NARROWED = -1
SCORE, LAST, _KIND, _UNITS = 0, 1, 2, 3  # in `Tree.splits`
_FIRST_CIRCUIT, _FURTHER_CIRCUIT, _NEEDED, _LAW = 0, 1, 2, 3  # kinds of split
_NOISE = 1e-6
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
        each = law[0] * (lp.x[grid.angles[c, 0]] - lp.x[grid.angles[c, 1]]) + law[1]
        need = flow / (law[3] if flow > 0 else law[2]) if abs(flow) > _NOISE else 0.0
        most = min(hi, grid.free[c] + int(paid + 0.5))
        count = int(min(max(flow / each + 0.5, lo), most)) if abs(each) > _NOISE and (lo > 0 or need > 0) else lo
        lawful = abs(flow - count * each) <= _NOISE and (count == 0 or law[2] - _NOISE <= each <= law[3] + _NOISE)
        tree.plan[c], tree.splits[c, SCORE] = count, -1.0
        below, above, last, kind = 1.0, 1.0, int(math.ceil(need - _NOISE)) - 1, _NEEDED
        if lo < hi and abs(paid - math.floor(paid + 0.5)) > _NOISE:
            below, last = paid - math.floor(paid), grid.free[c] + int(paid)
            above, kind = 1 - below, _FIRST_CIRCUIT if last == 0 else _FURTHER_CIRCUIT
        elif lo == hi or (most == lo if secure else lawful):
            continue
        elif secure:  # an outage's rules are exact only at the range's lower end
            last = most - 1
        elif last >= lo:
            below = need - last
        else:
            last, kind = min(count - 1 if abs(flow) < abs(count * each) else count, most - 1), _LAW
        unsettled, gains, split = unsettled + 1, tree.gains[c, kind], tree.splits[c]
        low = below * gains[0, 0] / gains[0, 1] if gains[0, 1] > 0 else room
        high = above * gains[1, 0] / gains[1, 1] if gains[1, 1] > 0 else room
        split[SCORE], split[LAST], split[_KIND] = _score(low, high, room), max(lo, min(last, hi - 1)), kind
        split[_UNITS], split[_UNITS + 1] = max(below, 0.02), max(above, 0.02)
    return unsettled


@inner
def _score(low: float, high: float, room: float) -> float:
    return (min(low, room) + _FLOOR * room) * (min(high, room) + _FLOOR * room)


@inner
def choose_split(
    rows: Rows, lp: Simplex, trail: Trail, grid: Grid, tree: Tree, cutoff: float, bound: float, room: float
) -> int:
    """The corridor to split, or `NARROWED` if one side of a split was pruned and the node is now the other."""
    best, chosen, patience = -1.0, 0, _PATIENCE
    while patience > 0:
        c = 0
        for other in range(len(grid.free)):
            if tree.splits[other, SCORE] > tree.splits[c, SCORE]:
                c = other
        split, lo, hi = tree.splits[c], int(grid.span[c, 0]), int(grid.span[c, 1])
        if split[SCORE] < 0:
            break
        split[SCORE], last, low, high = -1.0, int(split[LAST]), 0.0, 0.0
        for side in range(2):
            save(trail)
            narrow(rows, lp, grid, c, last + 1 if side else lo, hi if side else last)
            pruned = solve(rows, lp, trail, cutoff) == PRUNED
            gain = room if pruned else max(safe_bound(rows, lp) - bound, 0.0)
            restore(lp, trail)
            gains, low, high = tree.gains[c, int(split[_KIND]), side], high, gain
            gains[0] = _MEMORY * gains[0] + min(gain, room) / split[_UNITS + side]
            gains[1] = _MEMORY * gains[1] + 1
            if pruned:
                narrow(rows, lp, grid, c, lo if side else last + 1, last if side else hi)
                return NARROWED
        patience, score = patience - 1, _score(low, high, room)
        if score > best:
            best, chosen, patience = score, c, _PATIENCE
            tree.children[0], tree.children[1] = bound + low, bound + high
    return chosen
