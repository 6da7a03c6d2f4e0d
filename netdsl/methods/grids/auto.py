"""The default search for a grid whose circuits can change.

A plain expansion, re-design or switching model goes to the compiled search. Any other, and any too small to be worth
loading it for, gets a start from heuristics and then the disjunctive model, strengthened, on a solver.
"""

import numpy as np

from netdsl.methods.grids import strengthened
from netdsl.methods.grids.compiled.program import Program, build_program
from netdsl.methods.grids.corridors import Corridors, NotPlain, find_corridors
from netdsl.methods.grids.restoring import KEEPING_ALL, reserve_time
from netdsl.methods.grids.steps import all_steps
from netdsl.methods.kernels import abandoned_when, is_ready
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.structure import value_range

_SMALL = 42  # up to this size a solver is done about as soon as Numba is loaded


def declines(model: NetworkModel) -> str | None:
    return None if any(len(steps.entry) for steps in all_steps(model)) else "the circuits are fixed"


def run(search: Search) -> None:
    reserve_time(search)
    if _size(search.model) <= _SMALL:
        strengthened.run(search, small=True)
        return
    try:
        corridors = find_corridors(search.model)
        run_compiled(search, corridors, build_program(corridors))
    except NotPlain as reason:
        search.plan.append(f"no compiled search, as {reason}")
    if not search.done:
        strengthened.run(search)


def _size(model: NetworkModel) -> float:
    """The binary digits of the number of plans. Under outages they count fivefold."""
    size = 0.0
    for grid in model.kirchhoffs.values():
        least, most = value_range(model, grid.circuits)
        size += np.log2(1 + most - least).sum() * (5 if grid.outages.any() else 1)
    return size


def run_compiled(search: Search, corridors: Corridors, program: Program) -> None:
    if not is_ready("grids", search.notes):
        search.plan.append("a solver searched while the kernels were compiled, which happens once for an installation")
        strengthened.run(search.within(stop=lambda: is_ready("grids", search.notes)))
    if not search.done:
        with abandoned_when(lambda: search.done):
            _search_plans(search, corridors, program)


def _search_plans(search: Search, corridors: Corridors, program: Program) -> None:
    from netdsl.methods.grids.compiled.search import PlanSearch

    plans = PlanSearch(search, corridors, program)
    with search.clock.phase("solve"):
        if (corridors.free > corridors.least).any():
            search.plan += [KEEPING_ALL] * (KEEPING_ALL not in search.plan)
            plans.run(corridors.free, search.clock.remaining / 3)
        plans.run(corridors.least)
    search.plan.append(
        f"compiled branch and cut on {len(corridors.edge)} corridors, without big-Ms, with rounded cutset and "
        f"voltage-law cuts{', outage cuts' * bool(corridors.grid.outages.any())} and searches near the best plan; "
        f"nodes: {plans.nodes}"
    )
