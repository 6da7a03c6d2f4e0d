"""Puts removed circuits back wherever the plan is as good with them."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.grids.restricted import hand_over, inner_search, operate, solve_within
from netdsl.methods.grids.steps import Steps, all_steps, without_removals
from netdsl.methods.search import Clock, Search

KEEPING_ALL = "first the plan that removes no circuit, as the start for re-design"


@contextmanager
def from_keeping_all(search: Search, solve: Callable[[Search, float], None]) -> Iterator[None]:
    """First `solve` the model without removals, in a share of the time. Afterwards its plan wins a tie."""
    kept = None
    if keeping := without_removals(search.model):
        search.plan += [KEEPING_ALL] * (KEEPING_ALL not in search.plan)
        solve(inner := inner_search(search, keeping), search.clock.remaining / 3)
        kept = inner.best
    yield
    hand_over(search, kept, on_tie=True)


def reserve_time(search: Search) -> None:
    """End the search a little early, so that circuits can still be put back within the time limit."""
    if without_removals(search.model):
        search.clock.time_limit -= min(_grace(search), search.clock.time_limit / 10)


def _grace(search: Search) -> float:
    """Seconds for a search that has used up its own."""
    return min(max(search.clock.time_limit / 10, 0.3), 1.5)


def restore_circuits(search: Search) -> None:
    """Afterwards no single circuit, nor all of one edge, nor all at once, can go back without a loss.

    Unless the search began with it, a plan that builds something else and removes nothing is looked for too.
    """
    removable = [steps for steps in all_steps(search.model) if steps.existing.any()]
    if not _removed(search, removable):
        return
    clock = search.clock if search.clock.remaining > _grace(search) else Clock(_grace(search))
    spare = replace(search, clock=clock, on_progress=None, history=[])
    ceiling = search.cost + min(max(search.gap / 4, 1e-9), 1e-7) * abs(search.cost) + search.resolution / 4
    if not _try(spare, ceiling, [(steps, i, math.inf) for steps, i in _removed(spare, removable)]):
        while _restore_singly(spare, ceiling, removable):
            pass
    if spare.clock.remaining <= 0 and _removed(spare, removable):
        search.notes.append("time ran out while removed circuits were being put back; some may not need to go")
    if KEEPING_ALL not in search.plan and search.proved and _removed(spare, removable):
        other = solve_within(spare, without_removals(search.model), max(search.clock.elapsed, 10.0))
        if other.cost <= ceiling:
            hand_over(spare, other.best, on_tie=True)
    if spare.best is not search.best:
        hand_over(search, spare.best, on_tie=True)


def _removed(search: Search, removable: list[Steps]) -> list[tuple[Steps, int]]:
    return [(steps, i) for steps in removable for i in np.flatnonzero(_missing(search, steps)).tolist()]


def _missing(search: Search, steps: Steps) -> Floats:
    assert search.best is not None
    return np.where(steps.existing, np.abs(steps.standing - search.best.values[steps.decision.name][steps.entry]), 0)


def _restore_singly(search: Search, ceiling: float, removable: list[Steps]) -> bool:
    restored = False
    for steps, i in _removed(search, removable):
        for count in dict.fromkeys([_missing(search, steps)[i], 1.0]):
            if search.clock.remaining > 0 and _try(search, ceiling, [(steps, i, count)]):
                restored = True
                break
    return restored


def _try(search: Search, ceiling: float, moves: list[tuple[Steps, int, float]]) -> bool:
    """Put back at most the given number of each entry's circuits."""
    assert search.best is not None
    values = {name: entries.copy() for name, entries in search.best.values.items()}
    for steps, i, count in moves:
        values[steps.decision.name][steps.entry[i]] += steps.way[i] * min(count, _missing(search, steps)[i])
    trial = operate(search, values)
    return trial.cost <= ceiling and hand_over(search, trial.best, on_tie=True)
