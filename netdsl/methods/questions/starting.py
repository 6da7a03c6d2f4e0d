"""Turns a given design into a solution: as it stands, or completed by a search, or repaired."""

import math
from collections.abc import Callable
from dataclasses import replace

from netdsl.methods.conflicts.trial import unannotated
from netdsl.methods.questions.given import GivenDesign
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.structure import has_choices

Solve = Callable[[Search], None]

_SHARE, _MOST_SECONDS = 0.25, 20.0  # for a given design that leaves whole numbers to choose
_HINT_SHARE, _MOST_HINT_SECONDS = 0.1, 2.0


def valued(search: Search, model: NetworkModel, design: GivenDesign, solve: Solve, patient: bool = False) -> Search:
    """A search of the model with the design held. A `patient` one goes on to its proof if there is no time limit."""
    held = search.child(unannotated(design.held_in(model)))
    if why := design.outside(model):
        held.notes.append(why)
        held.prove(math.inf)
        return held
    if design.solution is not None:
        held.offer(design.solution)
    seconds = _SHARE * search.clock.remaining
    deadline = search.clock.elapsed + (seconds if patient else min(seconds, _MOST_SECONDS))
    is_whole = not has_choices(held.model)  # then even its first solution is waited for: the result must be no worse
    held.clock = held.clock.child(stop=lambda: search.clock.elapsed > deadline and bool(held.best or not is_whole))
    if not held.done:
        solve(held)
    return held


def start_from(search: Search, design: GivenDesign, solve: Solve, explain: Callable[[Search], list[str]]) -> None:
    sign = search.model.objective.sign
    if design.solution is not None:
        search.offer(design.solution)
    held = valued(search, search.model, design, solve)
    if offer_outside(search, held):
        search.say(f"started from {design.source}, which is worth {sign * held.cost:.10g}")
    elif held.bound < math.inf:
        search.notes.append(f"the start {design.source} was not used: no solution with it was found in its time")
    elif repaired := _repaired(search, design, solve):
        search.notes.append(f"the start {design.source} does not fit, and was repaired to {sign * repaired.cost:.10g}")
    else:
        search.notes += [f"the start {design.source} does not fit, and was not used", *explain(held)]


def take_hint(search: Search, design: GivenDesign, solve: Solve) -> None:
    if design.solution is None or not search.offer(design.solution):
        brief = search.child(seconds=min(_HINT_SHARE * search.clock.remaining, _MOST_HINT_SECONDS))
        offer_outside(search, valued(brief, search.model, design, solve))
    if search.best is not None:
        search.say(f"started from {design.source}")


def _repaired(search: Search, design: GivenDesign, solve: Solve) -> Search | None:
    """By only adding to it, or else by only taking away."""
    for lower in (True, False):
        seconds = min(_SHARE * search.clock.remaining, _MOST_SECONDS) / 2
        near = search.child(unannotated(design.held_in(search.model, lower, not lower)), seconds)
        solve(near)
        if offer_outside(search, near):
            return near
    return None


def offer_outside(search: Search, held: Search) -> bool:
    """Whether the search is now at least as good. Prices hold only while the whole numbers are fixed."""
    if held.best is None:
        return False
    search.offer(replace(held.best, prices={}))
    return search.cost <= held.cost + search.tie(held.cost)
