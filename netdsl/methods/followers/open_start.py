"""First designs that need no kernels: everything open."""

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import CoreSearch
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import CLOSED, OPEN
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of
from netdsl.strategies.followers.router import Router

_SECONDS = 10.0  # for a solver to complete the design


class OpenStart(CoreSearch):
    """For followers that the kernels cannot take: a solver completes that design, and then goes on from it."""

    needs_kernels = False

    def begin(self) -> None:
        search = self.search
        lowering, solver = mip.prepare(search)
        for name, values in _most_open(search.model).items():
            lowering.builder.lower[lowering.columns[name]] = lowering.builder.upper[lowering.columns[name]] = values
        BranchAndCut(search, lowering, solver, scope="part", seconds=min(_SECONDS, search.clock.remaining / 2)).run()


def offer_everything_open(search: Search, problem: Problem) -> None:
    """What the followers use of the whole network."""
    model, switches = problem.model, problem.switches
    if len(model.followers) < len(model.flows):
        return
    everything = Solution(switches.values(np.ones(len(switches))))
    routers = {follower.flow.name: Router(model, follower) for follower in model.followers.values()}
    is_open = {name: router.open_arcs(everything).tolist() for name, router in routers.items()}
    design, routes = np.where(problem.droppable, CLOSED, OPEN), []
    for (flow, commodity, _, arcs), view in zip(problem.travellers, problem.graph.view_of):
        if search.done or (route := routers[flow.name].route(commodity, is_open[flow.name])) is None:
            return
        routes.append(np.flatnonzero(np.isin(arcs, route, kind="table")))
        design[problem.graph.switch[view, routes[-1]]] = OPEN
    cause, implied = problem.graph.implications.T
    design[implied[design[cause] == OPEN]] = OPEN
    search.offer(problem.solution(design, routes))


def _most_open(model: NetworkModel) -> dict[str, Floats]:
    """The decisions that followers' edges require, each entry at the bound that opens most."""
    values = {}
    for requires in (f.flow.requires for f in model.followers.values() if f.flow.requires is not None):
        for name in requires.variables & set(model.decisions):
            decision = model.decisions[name]
            opens = matrix_of(requires, decision).sum(axis=0) > 0
            values[name] = np.where(opens, decision.upper, decision.lower)
    return {name: entries for name, entries in values.items() if np.isfinite(entries).all()}
