"""Says why a model is infeasible or unbounded: sentences in the notes, and the same facts under `conflict`."""

from typing import Any

import numpy as np

from netdsl.methods.conflicts import wording
from netdsl.methods.conflicts.cuts import short_cut
from netdsl.methods.conflicts.parts import Part, parts_of
from netdsl.methods.conflicts.rays import runaways
from netdsl.methods.conflicts.shrink import Conflict, shrink
from netdsl.methods.conflicts.trial import question, unannotated
from netdsl.methods.search import Clock, Search
from netdsl.network.model import NetworkModel
from netdsl.network.reach import unroutable
from netdsl.strategies.rewritten import in_few_blocks

_SECONDS = 10.0  # and never beyond the run's own limit
_CUT_SECONDS = 2.0
_MOST_FLOW_VARIABLES = 500_000  # beyond this, lowering once for each question would take the whole allowance
_MOST_BLOCKS = 200  # likewise


def describe(search: Search) -> dict[str, Any]:
    clock = Clock(min(_SECONDS, search.clock.remaining), stop=lambda: search.clock.halted)
    facts: dict[str, Any] = {"parts": [], "given": [], "minimal": False, "cut": None, "follower": None, "variables": []}
    model = in_few_blocks(search.model).model
    if search.unbounded:
        facts |= _unbounded(unannotated(model), clock, search.notes)
    elif stranded := _stranded(model):
        facts["parts"] = stranded
    else:
        facts |= _infeasible(question(model), clock, search.notes)
    return {"conflict": facts}


def _stranded(model: NetworkModel) -> list[dict[str, Any]]:
    """The run has already named these commodities, without a solver."""
    demands = (part for part in parts_of(model) if part.kind == "demand")
    masks = (
        (part, np.isin(np.arange(len(part.entries)), unroutable(model, model.flows[part.name]))) for part in demands
    )
    return [wording.part_facts(part, mask) for part, mask in masks if mask.any()]


def _is_small(model: NetworkModel) -> bool:
    return model.amount_count <= _MOST_FLOW_VARIABLES and len(model.blocks) <= _MOST_BLOCKS


def _unbounded(model: NetworkModel, clock: Clock, notes: list[str]) -> dict[str, Any]:
    if model.has_surcharges:
        from netdsl.methods.pricing.captives import rising_tolls

        if tolls := rising_tolls(model):  # the run has already named the commodity
            return {"variables": [wording.runaway_facts(runaway) for runaway in tolls]}
    found = runaways(model, clock) if _is_small(model) and clock.remaining > 0 else []
    notes.append(
        wording.runaway_sentence(found) if found else "the variable that has no limit could not be singled out"
    )
    return {"variables": [wording.runaway_facts(runaway) for runaway in found]}


def _infeasible(model: NetworkModel, clock: Clock, notes: list[str]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    cut = short_cut(model, clock.child(_CUT_SECONDS))
    conflict = shrink(model, clock) if _is_small(model) and clock.remaining > 0 else None
    if conflict and not cut:
        suspects = {part.name: kept for part, kept in conflict.kept.items() if part.kind == "capacity"}
        cut = short_cut(model, clock.child(_CUT_SECONDS), suspects) if suspects else None
    if cut:
        notes.append(wording.cut_sentence(cut))
        facts["cut"] = wording.cut_facts(cut)
    if conflict:
        notes += wording.conflict_sentences(conflict)
        facts |= wording.conflict_facts(conflict) | _follower(conflict, clock, notes)
    elif not cut:
        notes.append("there was no time to look for the conflicting constraints, or the model is too large for it")
    return facts


def _follower(conflict: Conflict, clock: Clock, notes: list[str]) -> dict[str, Any]:
    part: Part | None = next((part for part in conflict.kept if part.kind == "follower"), None)
    if part is None:
        return {}
    from netdsl.methods.conflicts.defection import defection

    found = defection(conflict.model, conflict.model.followers[part.name], clock)
    if found is None:
        return {}
    notes.append(wording.defection_sentence(found))
    return {"follower": wording.defection_facts(found)}
