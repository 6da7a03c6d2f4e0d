"""N-1 security by cuts. Each outage has a linear program of its own, in which the plan and the injections are fixed.

Its rows are the rules of the node's ranges, so a proof that it is infeasible is a cut in the paid circuits and the
user's variables that holds for the node's subtree. Once the ranges are single counts, the program is the load flow.
"""

import numpy as np

from netdsl.methods.grids.compiled.cuts import store
from netdsl.methods.grids.compiled.rules import RULES, SPARED, STRUCK
from netdsl.methods.grids.compiled.simplex import PRUNED, STUCK, least_within_bounds, solve
from netdsl.methods.grids.compiled.state import PIVOTS, Grid, Outages, Rows, Simplex, Trail
from netdsl.methods.kernels import inner

_NONE = np.int64(-1)
_FRESH_EVERY = 300  # calls, since rounding errors pile up in an inverse
_REST_PER_PASS, _LONGEST_REST = 2, 200  # calls that an outage sits out for each test that it has passed in a row
_LEAST_DEPTH = 1e-6  # of a cut


@inner
def add_outage_cuts(rows: Rows, lp: Simplex, trail: Trail, grid: Grid, outages: Outages, every: bool) -> int:
    """An outage that has passed many tests in a row sits out some, unless `every` one is asked for."""
    size, shared, added = len(lp.row), grid.flow[0], 0
    for j in range(shared):
        outages.rows.limits[j, 0] = outages.rows.limits[j, 1] = lp.x[j]
    for c in range(grid.lines):
        _watch_corridor(grid, outages, c, _NONE)
    for o in range(len(outages.corridor)):
        record, c = outages.records[o], outages.corridor[o]
        record.resting -= 1
        if grid.span[c, 1] == 0 or (record.resting > 0 and not every):
            continue
        _watch_corridor(grid, outages, c, c)
        own = _resume(outages, o, shared)
        status = solve(outages.rows, own, outages.trail, 1e200)
        record.age = 0 if status == STUCK else (record.age + 1) % _FRESH_EVERY
        record.passed = 0 if status == PRUNED else record.passed + 1
        record.resting = min(_REST_PER_PASS * record.passed, _LONGEST_REST)
        if status == PRUNED:
            side = own.x[size + 1] + least_within_bounds(outages.rows, own.by_variable, shared)
            for j in range(size):
                lp.by_variable[j] = -own.by_variable[j] if j < shared else 0.0
            added += store(rows, lp, side, size, _LEAST_DEPTH)
        _watch_corridor(grid, outages, c, _NONE)
    trail.counters[PIVOTS] += outages.trail.counters[PIVOTS]
    outages.trail.counters[PIVOTS] = 0
    return added


@inner
def _watch_corridor(grid: Grid, outages: Outages, c: int, lost: int) -> None:
    struck = c == lost
    situation, lo, hi = STRUCK if struck else SPARED, grid.span[c, 0], grid.span[c, 1]
    for rule in range(RULES):
        outages.lp.watch[RULES * c + rule] = grid.rules[situation, c, lo, hi, rule]
    limits, most = outages.rows.limits[grid.flow[c]], hi - 1 if struck else hi
    limits[0], limits[1] = most * grid.laws[situation, c].least, most * grid.laws[situation, c].most


@inner
def _resume(outages: Outages, o: int, shared: int) -> Simplex:
    """The outage's last basis, under the present bounds. Any point will do, so any positive duals do too."""
    base, limits, inverse = outages.lp, outages.rows.limits, outages.inverse[o]
    norm, side, loose = outages.norm[o], outages.side[o], outages.loose[o]
    row, sign, size = outages.row[o], outages.sign[o], len(base.row)
    if outages.records[o].age == 0:
        for j in range(size):
            row[j], sign[j], norm[j], loose[j] = j, 1, 1.0, 1.0
            for i in range(size):
                inverse[j, i] = i == j
    for i in range(size):
        if row[i] < size:
            side[i], loose[i] = limits[row[i], 0] if sign[i] > 0 else -limits[row[i], 1], row[i] >= shared
        elif outages.owner[row[i]] >= 0 and base.watch[outages.owner[row[i]]] != row[i]:
            loose[i] = -1.0
        else:
            loose[i] = limits[row[i], 0] != limits[row[i], 1]
        inverse[size, i] = outages.duals[i] if loose[i] > 0 else 0.0
    for j in range(size):
        total = 0.0
        for i in range(size):
            total += inverse[j, i] * side[i]
        base.x[j] = total
    base.x[size + 1] = 0.0
    return Simplex(
        inverse, base.x, norm, row, sign, side, loose, base.watch, base.sizes, base.cost, base.by_slot, base.by_variable
    )
