"""`vfhlb`: Gonzalez's iterated local search: variable fixing, then local branching and cycle ejection in turn.

Each solver call stops at a number of nodes rather than at a time, so that a seed repeats its run.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from netdsl.matrix.linear import Linear
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.followers.gonzalez import lbound
from netdsl.methods.followers.gonzalez.partial import PartialModel, prepare_bellman
from netdsl.methods.followers.gonzalez.structure import plain_problem
from netdsl.methods.followers.switches import FREE, Unfit
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice

if TYPE_CHECKING:
    from netdsl.methods.followers.gonzalez.decoupling import Decoupling, Plan

_ROUNDS = 10  # of cycle ejection and local branching, after the first local branching
_LEAST_RADIUS = 4  # switches that local branching may flip
_NODES = 100  # for one solver call
_FIXING_SHARE, _BRANCHING_SHARE = 1 / 4, 1 / 3  # of the time left: for variable fixing, and for one local branching
_SETTINGS = {"highs": {"mip_max_nodes": _NODES}, "scip": {"limits/totalnodes": _NODES}}


def declines(model: NetworkModel, choice: Choice) -> str | None:
    try:
        plain_problem(model)
    except Unfit as reason:
        return str(reason)
    return None


def run(search: Search, choice: Choice) -> None:
    from netdsl.methods.followers.designs import Designs
    from netdsl.methods.followers.gonzalez.decoupling import Decoupling

    problem, rounds = plain_problem(search.model), 0
    with abandoned_when(lambda: search.done):
        decoupling = Decoupling(Designs(search, problem))
        plan = decoupling.eject_routes(decoupling.construct())
        _fix_variables(search, decoupling)
        if (best := decoupling.designs.best) is not None:
            plan = decoupling.plan_of(best)
        explored, radius = set(), math.ceil(np.count_nonzero(problem.switches.state == FREE) / 2)
        while rounds <= _ROUNDS and not search.done:
            plan = decoupling.eject_cycle(plan) if rounds else plan
            if (key := (plan.design.tobytes(), radius)) not in explored:
                explored.add(key)
                plan, is_finished = _branch_locally(search, decoupling, plan, radius)
                radius = radius if is_finished else min(radius, max(radius // 2, _LEAST_RADIUS))
            rounds += 1
    search.plan.append(f"variable fixing, then local branching and cycle ejection; rounds: {rounds}")
    if search.best is None and not search.done:
        search.notes.append("`vfhlb` met no design that keeps the constraints; `auto` can tell whether there is one")


def _fix_variables(search: Search, decoupling: Decoupling) -> None:
    """After `lbound`, make one commodity's flow whole at a time, and close the edges whose reduced cost is too high."""
    problem, partial = decoupling.problem, PartialModel(search, _SETTINGS, _FIXING_SHARE * search.clock.remaining)
    relaxed = partial.solve()
    lbound.tighten(partial, relaxed)
    for k in decoupling.candidate_order(np.arange(len(problem.travellers))):
        if search.done:
            return
        flow, commodity, *_ = problem.travellers[k]
        columns = partial.lowering.flows[flow.name].columns[commodity]
        partial.whole[columns[columns >= 0]] = True
        partial.whole &= partial.matrix.integer
        partial.fix_by_reduced_costs(relaxed)
        if (outcome := partial.solve()).point is not None:
            decoupling.plan_of(problem.switches.design(partial.lowering.solution(outcome.point).values))
        if outcome.status != "optimal":
            return


def _branch_locally(search: Search, decoupling: Decoupling, plan: Plan, radius: int) -> tuple[Plan, bool]:
    """The best design found that differs from the plan's in at most `radius` switches, and whether that is proved."""
    problem, switches = decoupling.problem, decoupling.problem.switches
    lowering, solver = prepare_bellman(search)
    free = np.flatnonzero(switches.state == FREE)
    columns = np.concatenate([np.zeros(0, dtype=int), *(lowering.columns[name] for name in search.model.decisions)])
    opened = (Linear.of_columns(columns[free]) - switches.offset[free]) * switches.sign[free]
    flips = opened * (1.0 - 2 * plan.design[free]) + plan.design[free]
    lowering.builder.add_rows("local_branching", (), flips.sum(), upper=radius)
    nearby = search.child(search.model, _BRANCHING_SHARE * search.clock.remaining)
    if plan.rank.violation == 0:
        nearby.offer(problem.solution(plan.design, plan.routes))
    bound = BranchAndCut(nearby, lowering, solver, "part", settings=_SETTINGS).run()
    if nearby.best is None:
        return plan, True
    search.offer(nearby.best)
    return decoupling.plan_of(switches.design(nearby.best.values)), bound >= nearby.cutoff
