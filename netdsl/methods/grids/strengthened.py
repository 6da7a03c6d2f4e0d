"""The disjunctive model for a solver: from a good start, without symmetry, and with cuts at its root."""

import numpy as np

from netdsl.matrix.model import Role, Separator
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.grids.cutsets import Cutsets
from netdsl.methods.grids.heuristics import build_up, round_up
from netdsl.methods.grids.twins import order_twins
from netdsl.methods.search import Search
from netdsl.strategies.grids.cycles import Cycles
from netdsl.strategies.grids.transport import State, intact_states
from netdsl.strategies.lowering import Lowering

_START_SHARE = 1 / 2  # of the time, at most, for a first plan


def formulate(search: Search, with_cuts: bool) -> BranchAndCut:
    """All is derived from the search's own model, so it holds whatever else that model has."""
    lowering, solver = mip.prepare(search)
    if pairs := sum(order_twins(lowering, grid) for grid in search.model.kirchhoffs.values()):
        search.say(f"identical parallel lines are built in order; pairs: {pairs}")
    if with_cuts and lowering.builder.integer[lowering.builder.lower < lowering.builder.upper].any():
        search.say("cutset and cycle inequalities strengthen the root")
        for state in intact_states(lowering):
            _add_separators(lowering, state)
        if not search.best:
            start = build_up if lowering.refiners else round_up
            start(search.within(_START_SHARE * search.clock.remaining), lowering, solver)
    return BranchAndCut(search, lowering, solver)


def _add_separators(lowering: Lowering, state: State) -> None:
    cycles, cutsets = Cycles(state), Cutsets(lowering, state)
    separators = [Separator(f"{state.name}_cutset", Role.TIGHTENING, cutsets.columns, cutsets, callback=False)]
    if np.isfinite([cycles.lower[cycles.possible], cycles.upper[cycles.possible]]).all():
        separators.append(Separator(f"{state.name}_cycle", Role.TIGHTENING, cycles.columns, cycles, callback=False))
    lowering.builder.separators += separators
