"""Turns what a search has found and proved into an `Answer`."""

import math
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from netdsl.diagnostics import InternalError
from netdsl.methods.answer import Answer, Status
from netdsl.methods.search import Search
from netdsl.network.extremes import as_written, settled
from netdsl.network.model import NetworkModel

_REASON_SHARE, _MOST_REASON_SECONDS = 0.1, 3.0  # for explaining a start or a baseline


def conclude(search: Search, report: bool = True, shown_as: NetworkModel | None = None) -> Answer:
    """`shown_as` is the model as the user wrote it, where the search had some of its decisions fixed."""
    _settle(search)
    sign, status, stopped = search.model.objective.sign, _status(search), search.stopped
    if status == "optimal" and search.bound > search.cost + 1e-5 * abs(search.cost) + 1e4 * search.resolution:
        raise InternalError(
            f"a solution of value {sign * search.cost:.10g} passed the check, "
            f"but the search claimed a bound of {sign * search.bound:.10g}"
        )
    found, bound = status in ("optimal", "feasible"), min(search.bound, search.cost)
    marginals, shown = None, replace(search, model=shown_as) if shown_as and shown_as is not search.model else search
    details = _details(shown if found else search, status) if report else {}
    if report and status == "optimal":
        from netdsl.methods.questions.shadow_prices import shadow_prices

        with search.clock.phase("report"), _explaining(search):
            marginals = shadow_prices(search)
    if status == "optimal" and search.cost - bound <= search.resolution:
        bound = search.cost
    return Answer(
        model=as_written(shown.model),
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
        marginals=marginals,
    )


def _settle(search: Search) -> None:
    """A search may leave a `max` above its options, or below them by a rounding error, which undoes no proof."""
    if search.best is not None and search.model.extremes:
        was_proved, before = search.proved, search.cost
        search.best = settled(search.model, search.best)
        search.cost = search.cost_of(search.best)
        search.bound += max(search.cost - before, 0.0) * was_proved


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
        "netdsl.methods.congestion.report": found and search.model.equilibria,
        "netdsl.methods.grids.report": found and search.model.kirchhoffs,
        "netdsl.methods.conflicts.explain": status in ("infeasible", "unbounded"),
    }
    details: dict[str, Any] = {}
    with search.clock.phase("report"):
        for module in filter(reporters.get, reporters):
            with _explaining(search):
                details |= import_module(module).describe(search)
    return details


def reasons(search: Search) -> list[str]:
    """In sentences, why a search has no solution."""
    if search.notes:
        return list(search.notes)
    brief = search.child(seconds=min(_REASON_SHARE * search.clock.remaining, _MOST_REASON_SECONDS))
    _details(brief, "infeasible")
    return brief.notes


@contextmanager
def _explaining(search: Search) -> Iterator[None]:
    """The result stands without its explanation."""
    try:
        yield
    except Exception as fault:
        if os.environ.get("NETDSL_TRACEBACK"):
            traceback.print_exc()
        search.notes.append(f"a fault of netdsl left this result unexplained: {type(fault).__name__}: {fault}")
