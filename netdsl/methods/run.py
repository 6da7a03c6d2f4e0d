"""One run: check the annotations, search, and turn what was found and proved into an `Answer`."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from netdsl.diagnostics import Diagnostic
from netdsl.methods import auto, registry
from netdsl.methods.answer import Answer
from netdsl.methods.questions.given import Questions
from netdsl.methods.questions.inquiry import inquire
from netdsl.methods.search import Clock, Search
from netdsl.network.model import NetworkModel
from netdsl.network.reach import unroutable

_SECONDS_PER_AMOUNT, _MOST_RESERVE = 8e-6, 0.2  # to write it as JSON; the share of the time limit


def stranded_commodities(model: NetworkModel) -> list[Diagnostic]:
    """The first few commodities that no design can route."""
    found = [(f.commodities, k) for f in model.flows.values() if f.commodities for k in unroutable(model, f)]
    hint = "check the edges' directions and capacities, and any `allow`, `through` and `hops`"
    named = [Diagnostic("route", f"{g.describe(k)} has no possible route", g.locate(k), hint) for g, k in found[:10]]
    more = Diagnostic("route", f"{len(found) - 10} more commodities have no possible route")
    return [*named, more] if len(found) > 10 else named


def run(search: Search, questions: Questions | None = None) -> Answer:
    _leave_time_to_report(search)
    with _catching_interrupts(search.clock), search.clock.phase("search"):
        return inquire(search, questions or Questions(), solve)


def solve(search: Search) -> None:
    model = search.model
    if model.equilibria:  # its own search sees sooner that every trip has a route
        auto.run(search)
        _note_unused(search, "auto")
        if search.bound < math.inf:
            return
    if stranded := stranded_commodities(model):
        search.plan.append("no solver was started: a commodity has no possible route")
        search.notes += [f"{d.message} ({d.span})" if d.span else d.message for d in stranded]
        search.prove(math.inf)
    elif model.equilibria:
        return
    elif model.has_surcharges and _is_unbounded(search):
        search.unbounded = True
    elif model.kirchhoffs and not model.has_surcharges:
        from netdsl.methods.grids.redesign import search_and_restore

        search_and_restore(search, _run_method, _gains_from_a_start(model))
    else:
        _run_method(search)
    if search.cluster is not None and not any("Dask" in step for step in search.plan):
        search.note("the scheduler was not used: only the Benders search over copies runs on a cluster")


def _is_unbounded(search: Search) -> bool:
    from netdsl.methods.pricing.captives import proves_unbounded

    return proves_unbounded(search)


def _leave_time_to_report(search: Search) -> None:
    """Writing out a solution with very many amounts takes seconds, which count towards the time limit too."""
    clock, stop = search.clock, search.clock.stop

    def is_due() -> bool:
        amounts = sum(each.nnz for each in search.best.flows.values()) if search.best else 0
        reserve = min(_SECONDS_PER_AMOUNT * amounts, _MOST_RESERVE * clock.time_limit)
        return clock.elapsed + reserve >= clock.time_limit

    clock.stop = lambda: stop() or is_due()


def _gains_from_a_start(model: NetworkModel) -> bool:
    """A formulation that the user has named runs as it is."""
    return model.method.name in ("benders", "ring_search") if model.method else not auto.is_named(model)


def _run_method(search: Search) -> None:
    model = search.model
    if model.method is None:
        auto.run(search)
        return
    choice = registry.checked(model, model.method)
    search.plan.append(f"method {choice}: as asked")
    registry.run(search, choice)
    _note_unused(search, choice.name)


def _note_unused(search: Search, method: str) -> None:
    model = search.model
    named = [f"strategy `{block.strategy}`" for block in model.blocks if block.strategy]
    named += [f"solver `{model.solver}`"] if model.solver else []
    if named and not search.lowered:
        search.note(f"`{method}` did not lower the model, so {' and '.join(named)} had no part in this run")


@contextmanager
def _catching_interrupts(clock: Clock) -> Iterator[None]:
    """Ctrl-C stops the search as a time limit does. A third one gives up waiting for it."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    presses = 0

    def interrupt(*_: object) -> None:
        nonlocal presses
        clock.interrupted, presses = True, presses + 1
        if presses > 2:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
