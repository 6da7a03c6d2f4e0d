"""`auto` for one product with fixed charges: the dynamic program, the node hull, or local search and then `mip`."""

import math

import numpy as np

from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.search import Search
from netdsl.methods.transport import tree_dp
from netdsl.methods.transport.annealing import Annealing
from netdsl.methods.transport.diagram import Layout, lay_out
from netdsl.methods.transport.hull_search import HullSearch
from netdsl.methods.transport.problem import FixedCharge, recognise
from netdsl.methods.transport.relaxation import Relaxed, relax
from netdsl.methods.transport.tree_recursion import Plan
from netdsl.network.model import NetworkModel
from netdsl.strategies.transport.sums import balanced

SMALL = 120  # edges; up to here a solver is done before the compiled kernels have loaded
_MOST_ARCS = 8_000_000  # of the nodes' recursions
_WORK_OF_A_TRY = 100  # in arcs scanned


def declines(model: NetworkModel) -> str | None:
    problem = recognise(model)
    if isinstance(problem, str):
        return problem
    if _suits_recursion(problem):
        return None
    if not problem.fixed.any():
        return "no edge has a fixed cost"
    if not np.maximum(problem.sums.most, -problem.sums.least).max() < 1e15:
        return "an edge's amount has no bound"
    if len(problem.fixed) <= SMALL:
        large = _layout(problem)
        return f"the model is small{f' and {large}' if isinstance(large, str) else ''}, which suits the standard model"
    return None


def run(search: Search) -> None:
    problem = recognise(search.model)
    assert not isinstance(problem, str)
    if _suits_recursion(problem):
        tree_dp.solve(search, problem)
        return
    relaxed = relax(search, problem)
    if relaxed is not None:
        search.offer(problem.solution(relaxed.amounts))
    if search.proved:
        search.plan.append("the standard linear relaxation settled the model")
    if relaxed is None or search.done:
        return
    annealing = Annealing(search, problem, relaxed) if problem.is_network and search.best else None
    layout = _layout(problem)
    if not isinstance(layout, str):
        _search_hull(search, problem, relaxed, layout, annealing)
        return
    search.plan.append(f"falling back to the standard model, as {layout}")
    if annealing:
        _search_locally(search, problem, annealing)


def _suits_recursion(problem: FixedCharge) -> bool:
    """A forest, unless its amounts are so large for its size that a solver is likely to be quicker."""
    plan = tree_dp.planned(problem)
    if not isinstance(plan, Plan):
        return plan is None
    return (
        plan.work.sum() <= max(3e5 * len(problem.fixed), 4e5) and plan.work.sum() <= 1e3 * len(problem.fixed) ** 3 + 4e5
    )


def _layout(problem: FixedCharge) -> Layout | str:
    """The nodes' recursions, or why they cannot be used."""
    if problem.fractional:
        return problem.fractional
    sums = balanced(problem.sums) if problem.is_network else problem.sums
    if (sums.most - sums.least + 1).sum() <= _MOST_ARCS / 8:
        layout = lay_out(sums)
        if max(layout.recursions.size, layout.recursions.first_state[-1]) <= _MOST_ARCS:
            return layout
    most = np.maximum(sums.most, -sums.least).max() * problem.unit
    return f"amounts of up to {most:,.0f} are too large for the nodes' recursions"


def _search_hull(
    search: Search, problem: FixedCharge, relaxed: Relaxed, layout: Layout, annealing: Annealing | None
) -> None:
    def improve(work: float) -> None:
        if annealing:
            annealing.run(int(work / _WORK_OF_A_TRY))

    if layout.recursions.size > 300_000:  # the bound will take a while
        improve(60 * layout.recursions.size)
    if not search.done:
        HullSearch(search, problem, relaxed).run(layout, improve)


def _search_locally(search: Search, problem: FixedCharge, annealing: Annealing) -> None:
    """Short runs, then the solver's root for a bound, and longer runs while that bound is far off and they differ."""
    edges, clock = len(problem.fixed), search.clock
    budget, tries = min(500 * edges * problem.sums.node_count, 4e8), min(500 * edges, 5_000_000)
    annealing.run(tries // 5)
    began, costs = clock.elapsed, [annealing.run(tries)]
    rate = tries / max(clock.elapsed - began, 1e-6)
    if budget > 3e7 and not search.done:
        root = {"highs": {"mip_max_nodes": 1}, "scip": {"limits/nodes": 1}}
        BranchAndCut(search, *mip.prepare(search), seconds=clock.remaining / 8, settings=root).run()
    reserve = 0.1 * clock.remaining if math.isfinite(clock.remaining) else 0.0
    while not search.done and search.cost - search.bound > 1e-3 * abs(search.cost - problem.offset):
        tries = int(min(3 * tries, 1e8, budget, rate * (clock.remaining - reserve)))
        if tries < 100 * edges or sum(cost <= search.cost + (search.cost - search.cutoff) for cost in costs) >= 2:
            break
        began, budget = clock.elapsed, budget - tries
        costs.append(annealing.run(tries))
        rate = tries / max(clock.elapsed - began, 1e-6)
