"""`auto`: the first rule whose structure the model has picks the search; without one, `mip` does it.

A rule's module has `declines(model) -> str | None` and `run(search)`. What it leaves unproved, `mip` finishes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from netdsl.methods import mip
from netdsl.methods.engine.families import Decomposition, decompose
from netdsl.methods.engine.solve import solve
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice


@dataclass(frozen=True)
class Rule:
    name: str
    concerns: Callable[[NetworkModel], bool]
    module: str
    reason: str


RULES = (
    Rule(
        "grid search",
        lambda model: bool(model.kirchhoffs),
        "netdsl.methods.grids.auto",
        "the voltage law's big-M rows give a weak bound, which the grid's own structure improves",
    ),
    Rule(
        "modular capacity search",
        lambda model: any(
            flow.commodities is not None and flow.capacity is not None and not flow.capacity.is_constant
            for flow in model.flows.values()
        ),
        "netdsl.methods.modular.auto",
        "the bound comes from rounding what crosses each cut, not from a column for each commodity",
    ),
    Rule(
        "transportation search",
        lambda model: any(flow.commodities is None for flow in model.flows.values()),
        "netdsl.methods.transport.auto",
        "one product with fixed charges has a much better bound than its linear relaxation",
    ),
)


def _is_named(model: NetworkModel) -> bool:
    return bool(model.solver) or any(block.strategy for block in model.blocks)


def cores_of(model: NetworkModel) -> dict[str, Any]:
    """The `cores` and the `remainder`, for `explain`."""
    found = Decomposition(model, [], []) if model.method or _is_named(model) else decompose(model)
    return found.as_json()


def choose(model: NetworkModel) -> tuple[Rule | None, str]:
    """The rule to follow, or None for `mip`, and the plan's sentence that says why."""
    if _is_named(model):
        return None, "method mip: a strategy or solver is named, so that is what runs"
    if (found := decompose(model)).cores:
        return None, "; ".join(found.sentences())
    refusals = list(found.refusals)
    for rule in RULES:
        if rule.concerns(model):
            if not (refusal := import_module(rule.module).declines(model)):
                return rule, f"method auto, {rule.name}: {rule.reason}"
            refusals.append(f"no {rule.name}, as {refusal}")
    return None, f"method mip: {'; '.join(refusals) or 'it fits any model'}"


def run(search: Search) -> None:
    if not _is_named(search.model) and (found := decompose(search.model)).cores:
        search.say(*found.sentences())
        solve(search, found)
        return
    rule, why = choose(search.model)
    search.plan.append(why)
    if rule:
        import_module(rule.module).run(search)
    if not search.done:
        mip.run(search, Choice(search.model.objective.span, "mip"))
