"""Runs a search that knows only plain blocks on the copied-out form of the user's model."""

from collections.abc import Callable

from netdsl.methods.search import Search
from netdsl.network.demand_levels import with_fixed_demands
from netdsl.network.hop_rows import with_hop_rows
from netdsl.network.model import NetworkModel
from netdsl.network.optional_demand import with_bypasses
from netdsl.network.rewriting import Rewriting
from netdsl.network.unfolding import unfold


def copied_out(model: NetworkModel) -> Rewriting:
    return unfold(model).then(with_fixed_demands)


def for_searches(model: NetworkModel) -> Rewriting:
    return copied_out(model).then(with_bypasses).then(with_hop_rows)


def run_rewritten(search: Search, rewriting: Rewriting, method: Callable[[Search], None]) -> None:
    """Each solution is checked again as one of the user's model, and only then does a bound count that rests on it."""
    inner = search.child(rewriting.model)
    inner.plan, inner.notes = search.plan, search.notes
    if search.best is not None:
        inner.offer(rewriting.forward(search.best))
    inner.prove(search.bound)
    passed = [inner.best]

    def pass_on(_: object = None) -> None:
        bound, best = inner.bound, inner.best
        if best is not None and best is not passed[0]:
            passed[0] = best
            search.offer(rewriting.back(best), on_tie=True)
        search.prove(min(bound, inner.cost))

    inner.on_progress = pass_on
    method(inner)
    pass_on()
    search.unbounded |= inner.unbounded
    search.lowered |= inner.lowered
    search.timed_out |= inner.timed_out
    search.bound_requested |= inner.bound_requested
