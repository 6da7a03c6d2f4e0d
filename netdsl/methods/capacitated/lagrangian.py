"""`lagrangian`: the bound of Shibasaki et al. by the Volume or the bundle method, and their heuristic."""

import math
from collections import deque

from netdsl.arrays import Floats
from netdsl.methods.capacitated import reading
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, choice: Choice) -> str | None:
    return reading.declines(model)


def run(search: Search, choice: Choice) -> None:
    from netdsl.methods.capacitated.bounding import first_potentials, offer_greedy_design

    problem, heuristic = reading.read_problem(search.model), bool(choice.arguments["heuristic"])
    search.bound_requested = not heuristic
    if not len(problem.demand):
        _without_demand(search, heuristic)
        return
    if heuristic:
        with search.clock.phase("heuristic"):
            offer_greedy_design(search, problem)
    with search.clock.phase("bound"):
        potentials = first_potentials(search, problem)
    if not search.done:
        with abandoned_when(lambda: search.done):
            _climb_and_search(search, problem, potentials, choice)
    if heuristic and not search.best and not search.done:
        search.notes.append(
            "the heuristic found no design that carries the demand within the constraints; "
            "method `auto` goes on until it has one or proves that there is none"
        )


def _without_demand(search: Search, heuristic: bool) -> None:
    from netdsl.methods import mip, relax

    search.plan.append("no commodity needs a route, so only the design is left to solve")
    (mip if heuristic else relax).run(search, Choice(search.model.objective.span, "mip" if heuristic else "relax"))


def _climb_and_search(search: Search, problem: Problem, potentials: Floats, choice: Choice) -> None:
    from netdsl.methods.capacitated.bounding import Bounding
    from netdsl.methods.capacitated.dual.bundle import Bundle
    from netdsl.methods.capacitated.dual.function import DualFunction
    from netdsl.methods.capacitated.dual.volume import Volume

    arguments, clock = choice.arguments, search.clock
    with clock.phase("bound"):
        function = DualFunction(problem, search.threads)
        ascent = (Volume if arguments["dual"] == "volume" else Bundle)(function, function.point_of(potentials))
        bounding = Bounding(search, ascent)
        until = clock.elapsed + clock.remaining / 2 if arguments["heuristic"] else math.inf
        deque(bounding.climb(int(arguments["iterations"]), until), maxlen=0)
        bounding.prove()
    search.plan.append(f"Lagrangian bound: {ascent.iterations} {type(ascent).__name__} iterations")
    if arguments["heuristic"] and not search.done and not ascent.hopeless:
        from netdsl.methods.capacitated.heuristic import Heuristic

        search.plan.append("designs: a first topology by the frequencies of open edges, perturbed and combined")
        with clock.phase("heuristic"):
            Heuristic(search, problem, ascent).run()
