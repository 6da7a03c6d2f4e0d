"""`auto` for one product with fixed charges: the dynamic program, the node hull, or local search and then `mip`."""

import math

import numpy as np

from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.search import Search
from netdsl.methods.transport import tree_dp
from netdsl.methods.transport.annealing import Annealing
from netdsl.methods.transport.diagram import Layout, lay_out
from netdsl.methods.transport.hull_search import HullSearch
from netdsl.methods.transport.problem import FixedCharge, recognise
from netdsl.methods.transport.relaxation import relax
from netdsl.methods.transport.tree_recursion import Plan
from netdsl.network.model import NetworkModel
from netdsl.strategies.transport.sums import balanced

# Numbers of edges. A solver finishes a tiny model, and a small one with a close relaxation, before kernels have loaded.
TINY, SMALL = 80, 130
_MOST_ARCS = 8_000_000  # of the nodes' recursions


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
    if len(problem.fixed) <= TINY:
        return _with_reason("the model is tiny", _layout(problem))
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
    layout, is_close = _layout(problem), search.cost - search.bound < 0.25 * abs(search.cost - problem.offset)
    annealing = Annealing(search, problem, relaxed) if problem.is_network and search.best else None
    if len(problem.fixed) <= SMALL and (is_close or isinstance(layout, str)):
        search.plan.append(f"falling back to the standard model, as {_with_reason('the model is small', layout)}")
    elif isinstance(layout, str):
        search.plan.append(f"falling back to the standard model, as {layout}")
        if annealing:
            with abandoned_when(lambda: search.done):
                _search_locally(search, problem, annealing)
    else:
        with abandoned_when(lambda: search.done):
            HullSearch(search, problem, layout, relaxed, annealing).run()


def _with_reason(reason: str, layout: Layout | str) -> str:
    return f"{reason} and {layout}" if isinstance(layout, str) else reason


def _suits_recursion(problem: FixedCharge) -> bool:
    """A forest, unless its amounts are so large for its size that a solver is likely to be quicker."""
    plan = tree_dp.planned(problem)
    if not isinstance(plan, Plan):
        return plan is None
    edges = len(problem.fixed)
    return bool(plan.work.sum() <= 4e5 + edges * min(1e3 * edges**2, 1e7))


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


def _search_locally(search: Search, problem: FixedCharge, annealing: Annealing) -> None:
    """Short runs, then the solver's root for a bound, and longer runs while that bound is far off and they differ.

    Where nodes pass the product on, most pivots move nothing, and the solver makes better use of the time.
    """
    edges, clock = len(problem.fixed), search.clock
    budget, tries = min(500 * edges * problem.sums.node_count, 4e8), min(500 * edges, 5_000_000)
    annealing.run(tries // 5)
    if not problem.is_bipartite:
        return
    costs = [annealing.run(tries)]
    if budget > 3e7 and not search.done:
        root = {"highs": {"mip_max_nodes": 1}}
        BranchAndCut(search, *mip.prepare(search), seconds=clock.remaining / 8, settings=root).run()
    reserve = 0.1 * clock.remaining if math.isfinite(clock.remaining) else 0.0
    while not search.done and search.cost - search.bound > 0.005 * abs(search.cost - problem.offset):
        tries = int(min(3 * tries, 1e8, budget, annealing.rate * (clock.remaining - reserve)))
        if tries < 100 * edges or np.isclose(costs, search.cost, rtol=1e-9, atol=0).sum() >= 2:
            break
        costs.append(annealing.run(tries))
        budget -= tries
