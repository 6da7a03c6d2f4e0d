"""The disjunctive model on a solver, from a good start, without symmetry, and with cuts at its root."""

from functools import partial

import numpy as np

from netdsl.matrix.model import Role, Separator
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.grids.cutsets import Cutsets
from netdsl.methods.grids.heuristics import build_up, open_lines, round_up
from netdsl.methods.grids.restoring import from_keeping_all
from netdsl.methods.grids.steps import without_removals
from netdsl.methods.grids.twins import order_twins
from netdsl.methods.search import Search
from netdsl.strategies.grids.cycles import Cycles
from netdsl.strategies.grids.transport import State, intact_states
from netdsl.strategies.lowering import Lowering


def run(search: Search, small: bool = False) -> None:
    """A small model is solved sooner than heuristics and cuts are found for it."""
    with from_keeping_all(search, partial(_solve, small=small)):
        if not small and without_removals(search.model):
            open_lines(search, search.clock.remaining / 3)
        _solve(search, search.clock.remaining, small)


def _solve(search: Search, seconds: float, small: bool) -> None:
    deadline = search.clock.elapsed + seconds
    lowering, solver = mip.prepare(search)
    if pairs := sum(order_twins(lowering, grid) for grid in search.model.kirchhoffs.values()):
        search.plan.append(f"identical parallel lines are built in order; pairs: {pairs}")
    if not small and lowering.builder.integer[lowering.builder.lower < lowering.builder.upper].any():
        search.plan.append("cutset and cycle inequalities strengthen the root")
        for state in intact_states(lowering):
            _add_separators(lowering, state)
        if not search.best:
            (build_up if lowering.refiners else round_up)(search, lowering, solver, seconds / 2)
    BranchAndCut(search, lowering, solver, seconds=deadline - search.clock.elapsed).run()


def _add_separators(lowering: Lowering, state: State) -> None:
    cycles, cutsets = Cycles(state), Cutsets(lowering, state)
    separators = [Separator(f"{state.name}_cutset", Role.TIGHTENING, cutsets.columns, cutsets, callback=False)]
    if np.isfinite([cycles.lower[cycles.possible], cycles.upper[cycles.possible]]).all():
        separators.append(Separator(f"{state.name}_cycle", Role.TIGHTENING, cycles.columns, cycles, callback=False))
    lowering.builder.separators += separators
