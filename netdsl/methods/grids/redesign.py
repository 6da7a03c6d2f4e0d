"""The steps of a run in which existing circuits may be removed: none goes without need, whichever method searches."""

from collections.abc import Callable

import numpy as np

from netdsl.methods.grids.operating import narrowed, offer_plan
from netdsl.methods.grids.steps import without_removals
from netdsl.methods.questions.targets import Targets
from netdsl.methods.questions.undoing import undo_changes
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution

_START_SHARE = 1 / 3  # of the time, for the plan without removals
_RESTORING_SHARE, _MOST_RESTORING = 0.1, 1.5  # of the time limit, and seconds: kept for putting circuits back
_LEAST_RETRY = 10.0  # seconds that the plan without removals may take afterwards, or as long as the search took

Method = Callable[[Search], None]


def search_and_restore(search: Search, method: Method, start_without_removals: bool) -> None:
    """Afterwards no single circuit, nor all of one edge, nor all at once, can go back without a loss.

    A plan that removes nothing wins a tie. It is looked for before the search, as its start, or else after a proof.
    """
    if not without_removals(search.model):
        method(search)
        return
    clock, kept = search.clock, None
    reserve = min(_RESTORING_SHARE * clock.time_limit, _MOST_RESTORING)
    main = search.within(clock.remaining - reserve)
    if start_without_removals:
        search.say("first the plan that removes no circuit, as the start for re-design")
        kept = _without_removals(main, method, _START_SHARE * main.clock.remaining)
    method(main)
    search.adopt(main)
    search.bound_requested, search.timed_out = main.bound_requested, main.clock.remaining <= 0
    if search.best is None or search.unbounded:
        return
    ceiling = search.cost + search.tie(search.cost)  # so that ties do not add up

    def take(solution: Solution | None) -> None:
        if solution is not None and search.cost_of(solution) <= ceiling:
            offer_plan(search, solution, on_tie=True)

    take(kept)
    standing = _standing(search.model)
    undo_changes(search, standing, reserve, ceiling)
    is_removed = any(np.any(np.abs(search.best.values[name] - own) > 0) for name, own in standing.items())
    if not start_without_removals and search.proved and is_removed:
        take(_without_removals(search, method, max(clock.elapsed, _LEAST_RETRY)))


def _standing(model: NetworkModel) -> Targets:
    return {name: np.where(low == high, low, np.nan) for name, (low, high) in without_removals(model).items()}


def _without_removals(search: Search, method: Method, seconds: float) -> Solution | None:
    inner = search.child(narrowed(search.model, without_removals(search.model)), seconds)

    def pass_on(_: object) -> None:
        offer_plan(search, inner.best)

    inner.on_progress = pass_on
    method(inner)
    return inner.best
