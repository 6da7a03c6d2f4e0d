"""A deletion filter: leaves out all that an infeasible model does not need in order to stay infeasible."""

from dataclasses import dataclass, field

import numpy as np

from netdsl.arrays import Bools, Ints
from netdsl.methods.conflicts.parts import Part, bounds_in, parts_of
from netdsl.methods.conflicts.trial import decide
from netdsl.methods.search import Clock
from netdsl.network.model import NetworkModel


@dataclass
class Conflict:
    """`model` holds only the kept entries and what is given, and is known to be infeasible at every step."""

    model: NetworkModel
    kept: dict[Part, Bools] = field(default_factory=dict)
    given: list[Part] = field(default_factory=list)
    minimal: bool = True  # leaving out any one kept entry was shown to allow a solution


def shrink(model: NetworkModel, clock: Clock) -> Conflict:
    """Whole parts go first, since a clause that plays no part is the most useful thing to know."""
    conflict, open_questions = Conflict(model), set()
    for part in parts_of(model):
        if (
            part.name not in {*conflict.model.variables, *(block.name for block in conflict.model.blocks)}
            and part.kind != "constraint"
        ):
            continue  # its block is gone
        if not part.needs(conflict.model):
            conflict.given.append(part)
            continue
        conflict.kept[part] = part.entries
        if _leave_out(conflict, part, np.flatnonzero(part.entries), clock) is None:
            open_questions.add(part)
    conflict.kept = {part: kept for part, kept in conflict.kept.items() if kept.any()}
    for part in sorted(conflict.kept, key=lambda part: (part.kind not in ("demand", "supply"), part.entries.sum())):
        if part.entries.sum() > 1:
            _halve(conflict, part, np.flatnonzero(part.entries), clock)
        elif part in open_questions:
            conflict.minimal = False
    conflict.kept = {part: kept for part, kept in conflict.kept.items() if kept.any()}
    conflict.given += bounds_in(conflict.model)
    return conflict


def _leave_out(conflict: Conflict, part: Part, entries: Ints, clock: Clock) -> bool | None:
    """True if the model stays infeasible without the entries, False if it has a solution, None if that is not known."""
    assert part.keeping is not None
    kept = conflict.kept[part].copy()
    kept[entries] = False
    smaller = part.keeping(conflict.model, kept)
    verdict = decide(smaller, clock)
    if verdict.infeasible:
        conflict.model, conflict.kept[part] = smaller, kept
        return True
    return False if verdict.solution is not None else None


def _halve(conflict: Conflict, part: Part, entries: Ints, clock: Clock) -> None:
    for half in np.array_split(entries, 2):
        if clock.remaining <= 0:
            conflict.minimal = False
        elif not (dropped := _leave_out(conflict, part, half, clock)):
            if len(half) > 1:
                _halve(conflict, part, half, clock)
            elif dropped is None:
                conflict.minimal = False
