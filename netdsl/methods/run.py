"""One run: check the annotations, search, and turn what was found and proved into an `Answer`."""

import math
import os
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from netdsl.diagnostics import Diagnostic, InternalError
from netdsl.methods import auto, registry
from netdsl.methods.answer import Answer, Status
from netdsl.methods.search import Clock, Search
from netdsl.network.model import NetworkModel
from netdsl.network.reach import unroutable


def stranded_commodities(model: NetworkModel) -> list[Diagnostic]:
    """The first few commodities that no design can route."""
    found = [(f.commodities, k) for f in model.flows.values() if f.commodities for k in unroutable(model, f)]
    hint = "check the edges' directions and capacities, and any `allow` and `through`"
    named = [
        Diagnostic("route", f"{g.describe(k)} has no possible route", g.table.locate(k), hint) for g, k in found[:10]
    ]
    more = Diagnostic("route", f"{len(found) - 10} more commodities have no possible route")
    return [*named, more] if len(found) > 10 else named


def run(search: Search) -> Answer:
    model = search.model
    with _catching_interrupts(search.clock), search.clock.phase("search"):
        if stranded := stranded_commodities(model):
            search.plan.append("no solver was started: a commodity has no possible route")
            search.notes += [f"{d.message} ({d.span})" if d.span else d.message for d in stranded]
            search.prove(math.inf)
        elif model.kirchhoffs:
            from netdsl.methods.grids.redesign import search_and_restore

            search_and_restore(search, _run_method, _gains_from_a_start(model))
        else:
            _run_method(search)
        return conclude(search)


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
    registry.METHODS[choice.name].load().run(search, choice)
    named = [f"strategy `{block.strategy}`" for block in model.blocks if block.strategy]
    named += [f"solver `{model.solver}`"] if model.solver else []
    if named and not search.lowered:
        search.notes.append(
            f"`{choice.name}` did not lower the model, so {' and '.join(named)} had no part in this run"
        )


def conclude(search: Search, report: bool = True) -> Answer:
    sign, status, stopped = search.model.objective.sign, _status(search), search.stopped
    if status == "optimal" and search.bound > search.cost + 1e-5 * abs(search.cost) + 1e4 * search.resolution:
        raise InternalError(
            f"a solution of value {sign * search.cost:.10g} passed the check, "
            f"but the search claimed a bound of {sign * search.bound:.10g}"
        )
    details = _details(search, status) if report else {}
    found, bound = status in ("optimal", "feasible"), min(search.bound, search.cost)
    if status == "optimal" and search.cost - bound <= search.resolution:
        bound = search.cost
    return Answer(
        model=search.model,
        solution=search.best if found else None,
        status=status,
        stopped=stopped,
        objective=sign * search.cost + 0.0 if found else None,
        bound=sign * bound + 0.0 if math.isfinite(bound) and status != "unbounded" else None,
        plan=search.plan,
        seconds=search.clock.phases,
        notes=[*search.model.notes, *search.notes],
        history=search.history,
        details=details,
    )


def _status(search: Search) -> Status:
    if search.unbounded:
        return "unbounded"
    if search.best:
        return "optimal" if search.proved else "feasible"
    if search.bound == math.inf:
        return "infeasible"
    return "bound" if search.bound_requested and math.isfinite(search.bound) else "unknown"


def _details(search: Search, status: Status) -> dict[str, Any]:
    """Each reporter's `describe(search)` may add notes, and returns further keys for the result."""
    found = status in ("optimal", "feasible")
    reporters = {
        "netdsl.methods.followers.report": found and search.model.followers,
        "netdsl.methods.grids.report": found and search.model.kirchhoffs,
        "netdsl.methods.conflicts.explain": status in ("infeasible", "unbounded"),
    }
    details: dict[str, Any] = {}
    with search.clock.phase("report"):
        for module in filter(reporters.get, reporters):
            try:
                details |= import_module(module).describe(search)
            except Exception as fault:  # the result stands without its explanation
                if os.environ.get("NETDSL_TRACEBACK"):
                    traceback.print_exc()
                search.notes.append(f"a fault of netdsl left this result unexplained: {type(fault).__name__}: {fault}")
    return details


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
