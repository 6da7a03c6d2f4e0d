"""`auto` for capacitated design: branch and cut for a small model, and the staged search if that is not soon enough."""

from netdsl.methods.capacitated import problem as structure
from netdsl.methods.capacitated.exact import ExactSearch
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel

_TINY, _SMALL = 600, 13_000  # commodities times arcs
_HEAD_START = 0.5  # seconds
_NEARLY, _LONG_HEAD_START = 0.005, 3.0  # a gap, and the seconds that the solver gets while it is below that


def declines(model: NetworkModel) -> str | None:
    return structure.declines(model)


def run(search: Search) -> None:
    problem = structure.recognise(search.model)
    if problem.pair_count <= _TINY:
        search.plan.append("the model is small, so it goes straight to branch and cut")
        return
    exact = None
    try:
        if problem.pair_count <= _SMALL:
            search.plan.append("the model is small, so branch and cut goes first")
            _give_head_start(search, exact := ExactSearch(search))
        if not search.done:
            _search_in_stages(search, problem, exact)
    finally:
        if exact:
            exact.stop()


def _search_in_stages(search: Search, problem: structure.Problem, exact: ExactSearch | None) -> None:
    """The first design and bound come before Numba is even imported."""
    from netdsl.methods.capacitated.bounding import first_potentials, offer_greedy_design

    if exact and search.threads == 1:
        exact.stop()
        exact = None
    with search.clock.phase("heuristic"):
        offer_greedy_design(search, problem)
    with search.clock.phase("bound"):
        potentials = first_potentials(search, problem)
    if not search.done:
        from netdsl.methods.capacitated.stages import Stages

        Stages(search, problem, exact).run(potentials)


def _give_head_start(search: Search, exact: ExactSearch) -> None:
    while exact.running and not search.done:
        nearly = search.best and search.cost - search.bound <= _NEARLY * abs(search.cost)
        if exact.seconds > (_LONG_HEAD_START if nearly else _HEAD_START):
            break
        exact.wait(0.05)
    exact.wait(0)
