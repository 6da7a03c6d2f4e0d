"""Relaxations of a model that hold only what one core understands."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.model import Block, Constraint, Decision, Flow, Follower, Kirchhoff, NetworkModel
from netdsl.network.structure import value_range


@dataclass(frozen=True, eq=False)
class Part:
    """Every solution of the whole model is one of `model`, less the variables that are left out.

    If `is_bounding`, it costs no more there: the objective's other terms are in the constant, at their least.
    """

    model: NetworkModel  # the user's own object if nothing is left out
    is_bounding: bool = True


def part_of(
    model: NetworkModel,
    members: Iterable[Block | Decision],
    keeps: Callable[[Constraint], bool] = lambda constraint: True,
    *,
    squares: bool = False,
) -> Part:
    """The part with these blocks and decisions, which may be relaxed copies of the model's.

    It has the constraints on their variables alone that `keeps` accepts, and with `squares` the objective's squares on
    them. In a flow's `requires`, `capacity` and `supply`, other variables take their most lenient values. That is no
    relaxation of a follower's `requires` or of a grid's clauses, so their decisions must be members.
    """
    given = list(members)
    decisions, flows, followers, grids = (_of_kind(given, kind) for kind in (Decision, Flow, Follower, Kirchhoff))
    kept, bounded = {*decisions, *flows, *grids}, with_implied_bounds(model)
    flows = {name: _lenient_flow(bounded, flow, kept) for name, flow in flows.items()}
    followers = {
        name: each if each.flow is flows[each.flow.name] else replace(each, flow=flows[each.flow.name])
        for name, each in followers.items()
    }
    constraints = tuple(c for c in model.constraints if c.body.variables <= kept and keeps(c))
    value, sign = model.objective.value, model.objective.sign
    kept_squares = tuple(each for each in value.squares if squares and each.base.variables <= kept)
    blocks = (decisions, flows, followers, grids) == (model.decisions, model.flows, model.followers, model.kirchhoffs)
    if blocks and constraints == model.constraints and kept_squares == value.squares:
        return Part(model)
    affine = projected(bounded, value.affine, kept, -sign)
    is_bounding = bool(np.isfinite(affine.constant).all())
    affine = affine if is_bounding else replace(affine, constant=value.affine.constant)
    objective = replace(model.objective, value=Quadratic(affine, kept_squares))
    part = replace(model, decisions=decisions, flows=flows, followers=followers, kirchhoffs=grids, lets={})
    return Part(replace(part, constraints=constraints, objective=objective), is_bounding)


def _of_kind(members: list[Block | Decision], kind: type) -> dict[str, Any]:
    return {member.name: member for member in members if isinstance(member, kind)}


def projected(model: NetworkModel, expression: Affine, kept: set[str], direction: float) -> Affine:
    """Without the variables that are not kept, which take the values that make it greatest (1) or least (-1)."""
    if expression.variables <= kept:
        return expression
    others = Affine(np.zeros(len(expression)), tuple(term for term in expression.terms if term.variable not in kept))
    extreme = value_range(model, others)[int(direction > 0)]
    return Affine(expression.constant + extreme, tuple(term for term in expression.terms if term.variable in kept))


def _lenient_flow(model: NetworkModel, flow: Flow, kept: set[str]) -> Flow:
    changes: dict[str, Any] = {}
    if flow.requires is not None and not flow.requires.variables <= kept:
        changes["requires"] = None
    if flow.capacity is not None and not flow.capacity.variables <= kept:
        changes["capacity"] = projected(model, flow.capacity, kept, 1)
    if flow.supply is not None and not (flow.supply[0].variables | flow.supply[1].variables) <= kept:
        changes["supply"] = projected(model, flow.supply[0], kept, -1), projected(model, flow.supply[1], kept, 1)
    return replace(flow, **changes) if changes else flow


def with_implied_bounds(model: NetworkModel) -> NetworkModel:
    """Decisions without a bound get the one that single constraints imply, as `worst >= risk[e] >= 0` does."""
    for decision in model.decisions.values():
        if not np.isfinite(decision.upper - decision.lower).all():
            lower, upper = _implied(model, decision)
            model = replace(
                model, decisions=model.decisions | {decision.name: replace(decision, lower=lower, upper=upper)}
            )
    return model


def _implied(model: NetworkModel, decision: Decision) -> tuple[Floats, Floats]:
    lower, upper = np.full(len(decision), -np.inf), np.full(len(decision), np.inf)
    for constraint in (c for c in model.constraints if decision.name in c.body.variables):
        row, entry, weight = constraint.body.entries(decision.name)
        alone = (np.bincount(row)[row] == 1) & (weight != 0)
        row, entry, weight = row[alone], entry[alone], weight[alone]
        least, most = value_range(model, constraint.body.without(decision.name))
        for rest, sign in ((least, 1), (most, -1))[: 1 + constraint.equation]:
            limit, caps = -rest[row] / weight, sign * weight > 0
            np.fmin.at(upper, entry[caps], limit[caps])
            np.fmax.at(lower, entry[~caps], limit[~caps])
    if decision.integer:
        lower, upper = np.floor(lower), np.ceil(upper)
    return np.where(np.isinf(decision.lower), lower, decision.lower), np.where(
        np.isinf(decision.upper), upper, decision.upper
    )
