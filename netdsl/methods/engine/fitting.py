"""Finds a large part that a core can hold, for a family that can only say whether it holds a given one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from netdsl.methods.engine.parts import Part, part_of
from netdsl.network.model import Block, Constraint, Decision, NetworkModel

Form = TypeVar("Form")

_MOST_TRIED = 24  # constraints; of more, the later ones go to the remainder untried


@dataclass(frozen=True, eq=False)
class Fit(Generic[Form]):
    part: Part
    form: Form  # the part as the family has read it


def best_fit(
    model: NetworkModel,
    members: Sequence[Block | Decision],
    optional: Sequence[Decision],
    read: Callable[[NetworkModel], Form | str],
) -> Fit[Form] | str:
    """`read` gives a part in the family's form, or why it has none.

    The optional decisions are held if they fit, unless nothing in the part ties them to the members.
    """
    found = _with_most_constraints(model, [*members, *optional], read)
    if isinstance(found, str):
        return _with_most_constraints(model, members, read) if optional else found
    part = found.part.model
    tied = _tied_variables(part, {member.name for member in members})
    if part is model or all(decision.name in tied for decision in optional):
        return found
    fewer = _with_most_constraints(model, [*members, *(each for each in optional if each.name in tied)], read)
    return found if isinstance(fewer, str) else fewer


def _with_most_constraints(
    model: NetworkModel, members: Sequence[Block | Decision], read: Callable[[NetworkModel], Form | str]
) -> Fit[Form] | str:
    """All of them, all but one, or else one after another as far as they fit."""

    def attempt(constraints: Sequence[Constraint]) -> Fit[Form] | str:
        part = part_of(model, members, constraints.__contains__)
        form = read(part.model)
        return form if isinstance(form, str) else Fit(part, form)

    names = {member.name for member in members}
    candidates = [constraint for constraint in model.constraints if constraint.body.variables <= names]
    if not isinstance(found := attempt(candidates), str) or not candidates:
        return found
    if isinstance(found := attempt([]), str) or len(candidates) == 1:
        return found
    for left_out in candidates[:_MOST_TRIED]:
        if not isinstance(trial := attempt([each for each in candidates if each is not left_out]), str):
            return trial
    for constraint in candidates[:_MOST_TRIED]:
        if not isinstance(trial := attempt([*found.part.model.constraints, constraint]), str):
            found = trial
    return found


def _tied_variables(part: NetworkModel, names: set[str]) -> set[str]:
    tied = names.union(*(clause.variables for clause in part.clause_expressions()))
    for _ in part.constraints:
        tied = tied.union(*(each.body.variables for each in part.constraints if each.body.variables & tied))
    return tied
