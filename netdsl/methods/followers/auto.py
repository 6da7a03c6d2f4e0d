"""`auto` for followers: annealing for a design, then a tree of paths for the proof, or `mip` where that is better."""

import numpy as np

from netdsl.methods.followers import core
from netdsl.methods.followers.problem import Problem, build_problem
from netdsl.methods.followers.switches import Unfit
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.strategies.followers.router import Router

_TINY = 250  # pairs of a commodity and an arc


def declines(model: NetworkModel) -> str | None:
    flows = [follower.flow for follower in model.followers.values()]
    if sum(f.commodities.routed.sum() * f.shape[1] for f in flows if f.commodities is not None) <= _TINY:
        return "the model is so small that a solver is done before compiled code has loaded"
    return None


def run(search: Search) -> None:
    try:
        problem = build_problem(search.model)
    except Unfit as reason:
        _search_core(search, reason)
    else:
        _search(search, problem)


def _search_core(search: Search, reason: Unfit) -> None:
    clock = search.clock
    inner = Search(core.core_of(search.model), clock, search.gap, search.seed, search.threads, plan=search.plan)
    try:
        problem = build_problem(inner.model)
    except Unfit as refusal:
        search.plan.append(f"no annealing or tree, as {refusal}; `mip` starts from the design with everything open")
        core.complete(search, core.everything_open(search.model))
        return
    search.plan.append(f"only the followers' part of the model is searched, for a start and a bound, as {reason}")
    limit, clock.time_limit = clock.time_limit, clock.elapsed + min(clock.remaining / 3, core.SECONDS)
    try:
        _search(inner, problem)
    finally:
        clock.time_limit = limit
    core.adopt(search, inner)


def _search(search: Search, problem: Problem) -> None:
    _offer_everything_open(search, problem)
    if search.done:
        return
    from netdsl.methods.followers.schedule import Schedule

    Schedule(search, problem).run()


def _offer_everything_open(search: Search, problem: Problem) -> None:
    """A first design that needs no compiled code: what the followers use of the whole network."""
    model, switches = search.model, problem.switches
    if len(model.followers) < len(model.flows):
        return
    design, solution = np.ones(len(switches)), Solution(switches.values(np.ones(len(switches))))
    design[problem.droppable] = 0
    for follower in model.followers.values():
        if search.done or (rerouted := Router(model, follower).reroute(solution)) is None:
            return
        solution, name = rerouted, follower.flow.name
        design[switches.of_edge[name][follower.network.arc_edge[solution.flows[name].indices]]] = 1
    search.offer(Solution(switches.values(design), solution.flows))
