"""The steps of a run in which existing circuits may be removed: none goes without need, whichever method searches."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.grids.operating import narrowed, offer_plan, operate
from netdsl.methods.grids.steps import Steps, all_steps, without_removals
from netdsl.methods.search import Clock, Search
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
    with clock.phase("restore"):
        restoring = _Restoring(search, reserve)
        restoring.take(kept)
        restoring.put_back()
        if not start_without_removals and search.proved and restoring.removed():
            restoring.take(_without_removals(search, method, max(clock.elapsed, _LEAST_RETRY)))


def _without_removals(search: Search, method: Method, seconds: float) -> Solution | None:
    inner = search.child(narrowed(search.model, without_removals(search.model)), seconds)

    def pass_on(_: object) -> None:
        offer_plan(search, inner.best)

    inner.on_progress = pass_on
    method(inner)
    return inner.best


class _Restoring:
    def __init__(self, search: Search, reserve: float) -> None:
        self.search, clock = search, search.clock
        self._removable = [steps for steps in all_steps(search.model) if steps.existing.any()]
        self._ceiling = search.cost + search.tie(search.cost)  # so that ties do not add up
        # Ctrl-C ends the search, and this step then gets the time that was kept for it.
        self._budget = (
            replace(search, clock=Clock(min(reserve, clock.time_limit - clock.elapsed))) if clock.halted else search
        )

    def take(self, solution: Solution | None) -> bool:
        is_as_good = solution is not None and self.search.cost_of(solution) <= self._ceiling
        return is_as_good and offer_plan(self.search, solution, on_tie=True)

    def removed(self) -> list[tuple[Steps, int]]:
        return [(steps, i) for steps in self._removable for i in np.flatnonzero(self._missing(steps)).tolist()]

    def put_back(self) -> None:
        if self.removed() and not self._try([(steps, i, math.inf) for steps, i in self.removed()]):
            while self._put_back_singly():
                pass
        if self._budget.clock.remaining <= 0 and self.removed():
            self.search.notes.append("time ran out while removed circuits were being put back; some may not need to go")

    def _missing(self, steps: Steps) -> Floats:
        assert self.search.best is not None
        values = self.search.best.values[steps.decision.name][steps.entry]
        return np.where(steps.existing, np.abs(steps.standing - values), 0)

    def _put_back_singly(self) -> bool:
        restored = False
        for steps, i in self.removed():
            restored |= any(self._try([(steps, i, count)]) for count in dict.fromkeys([self._missing(steps)[i], 1.0]))
        return restored

    def _try(self, moves: list[tuple[Steps, int, float]]) -> bool:
        """Put back at most the given number of each entry's circuits."""
        assert self.search.best is not None
        if self._budget.clock.remaining <= 0:
            return False
        values = {name: entries.copy() for name, entries in self.search.best.values.items()}
        for steps, i, count in moves:
            values[steps.decision.name][steps.entry[i]] += steps.way[i] * min(count, self._missing(steps)[i])
        return self.take(operate(self._budget, values).best)
