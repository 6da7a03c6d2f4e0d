"""One node of the search: its ranges, its linear program with cuts, and the ranges that reduced costs rule out."""

import numpy as np

from netdsl.methods.grids.compiled.cuts import add_cuts, drop_slack_cuts
from netdsl.methods.grids.compiled.outages import add_outage_cuts
from netdsl.methods.grids.compiled.rules import INTACT, RULES
from netdsl.methods.grids.compiled.simplex import SOLVED, solve
from netdsl.methods.grids.compiled.state import WATCHED, Grid, Outages, Rows, Simplex, Trail
from netdsl.methods.kernels import inner

_PROGRESS = 0.07  # the share of the remaining gap that a round of cuts must close to earn another
_WIDEST_GAP = 0.1  # of the bound: a wider gap counts as this
_SOME = np.bool_(False)


@inner
def narrow(rows: Rows, lp: Simplex, grid: Grid, c: int, lo: int, hi: int) -> None:
    grid.span[c, 0], grid.span[c, 1] = lo, hi
    for rule in range(RULES):
        lp.watch[RULES * c + rule] = grid.rules[INTACT, c, lo, hi, rule]
    flow, paid = grid.flow[c], grid.paid[c]
    rows.limits[flow, 0] = min(grid.laws[INTACT, c].least, 0.0) * hi
    rows.limits[flow, 1] = max(grid.laws[INTACT, c].most, 0.0) * hi
    if paid >= 0:
        rows.limits[paid, 0], rows.limits[paid, 1] = max(lo - grid.free[c], 0), max(hi - grid.free[c], 0)


@inner
def tighten(
    rows: Rows, lp: Simplex, trail: Trail, grid: Grid, outages: Outages | None, cutoff: float, rounds: int
) -> int:
    """Solve, with rounds of cuts while they raise the bound. Outage cuts are dear, so slack ones stay."""
    first, objective = lp.sizes[WATCHED], len(lp.row) + 1
    status = solve(rows, lp, trail, cutoff)
    for _ in range(rounds):
        before = lp.x[objective]
        if status != SOLVED:
            break
        added = add_cuts(rows, lp, grid.whole)
        if outages is not None:
            added += add_outage_cuts(rows, lp, trail, grid, outages, _SOME)
        if added == 0:
            break
        status = solve(rows, lp, trail, cutoff)
        if outages is None:
            drop_slack_cuts(rows, lp, first)
        if lp.x[objective] - before < _PROGRESS * min(cutoff - before, _WIDEST_GAP * abs(before)):
            break
    return status


@inner
def fix_by_reduced_costs(rows: Rows, lp: Simplex, grid: Grid, room: float) -> bool:
    fixed = False
    for c in range(len(grid.free)):
        paid, lo, hi = grid.paid[c], np.int64(grid.span[c, 0]), np.int64(grid.span[c, 1])
        if paid >= 0 and abs(lp.by_variable[paid]) * (rows.limits[paid, 1] - rows.limits[paid, 0]) > room * (1 + 1e-6):
            steps, fixed = int(room / abs(lp.by_variable[paid]) * (1 + 1e-9)), True
            if lp.by_variable[paid] > 0:
                hi = max(lo, grid.free[c]) + steps
            else:
                lo = hi - steps
            narrow(rows, lp, grid, c, lo, hi)
    return fixed
