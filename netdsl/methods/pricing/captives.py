"""Tolls without a bound: a proof that they earn without limit, or else the error that asks for a range.

Let all those tolls rise together, from a solution in which each route rises least among the open ones. The routes
then stay shortest for ever. If the rise breaks no constraint and improves the objective, the model is unbounded.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import ModelError
from netdsl.methods import mip
from netdsl.methods.conflicts.rays import Runaway
from netdsl.methods.conflicts.trial import question
from netdsl.methods.rewritten import copied_out
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.checker.followers import check_follower
from netdsl.network.model import Follower, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.surcharges import by_commodity, with_factors_at
from netdsl.strategies.surcharges.bounds import TollBounds, derive_bounds
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import describe

_SECONDS = 20.0  # for finding the solution


def proves_unbounded(search: Search) -> bool:
    """False if all tolls have bounds."""
    if all(np.isfinite(each.upper - each.lower).all() for each in search.model.decisions.values()):
        return False
    model = copied_out(search.model).model
    bounds = derive_bounds(model)
    if not bounds.missing.any():
        return False
    if np.isfinite(bounds.entries.lower[bounds.missing]).all() and _may_rise(model, bounds):
        with suppress(ModelError):
            if (solution := _start_of_a_ray(search, model, bounds)) is not None:
                search.note(_sentence(model, bounds, solution))
                search.say("no optimum was sought: a commodity cannot avoid tolls that have no bound")
                return True
    raise bounds.refusal()


def rising_tolls(model: NetworkModel) -> list[Runaway]:
    bounds = derive_bounds(copied_out(model).model)
    return [
        Runaway(
            each.name,
            each.span,
            True,
            True,
            [describe(each.name, each.keys, j) for j in np.flatnonzero(rises).tolist()],
        )
        for each, rises in zip(bounds.entries.decisions, bounds.entries.split(bounds.missing).values())
        if rises.any()
    ]


def _direction(bounds: TollBounds) -> dict[str, Floats]:
    return bounds.entries.split(bounds.missing.astype(float))


def _slope(expression: Affine, bounds: TollBounds) -> Affine:
    """Its change for each unit of the rise, which is linear in the amounts."""
    products = Affine(
        bounds.entries.matrix(expression) @ bounds.missing, tuple(t for t in expression.terms if t.factor)
    )
    return with_factors_at(products, _direction(bounds))


def _length_slopes(follower: Follower, bounds: TollBounds) -> Floats:
    assert follower.surcharges is not None
    return by_commodity(follower, _slope(follower.surcharges, bounds).constant)


def _may_rise(model: NetworkModel, bounds: TollBounds) -> bool:
    held = [(row.body, row.equation) for row in model.constraints]
    held += [(each, True) for each in (*model.clause_expressions(), *(s.base for s in model.objective.value.squares))]
    for expression, is_exact in held:
        slope = _slope(expression, bounds)
        for rates in (slope.constant, *(term.coefficient for term in slope.terms)):
            if (rates != 0 if is_exact else rates > 0).any():
                return False
    gain = _slope(model.objective.value.affine, bounds)
    for follower in (each for each in model.followers.values() if each.pessimistic and each.surcharges is not None):
        # Its ties must not matter to the objective's slope.
        rises = _length_slopes(follower, bounds)[:, follower.network.arc_edge]
        earns = gain.flow_coefficients(follower.flow.name, follower.flow.shape)
        rate = (earns * rises).sum(axis=1) / np.maximum((rises**2).sum(axis=1), np.finfo(float).tiny)
        if not np.allclose(earns, rate[:, None] * rises, rtol=1e-12, atol=0):
            return False
    return True


def _start_of_a_ray(search: Search, model: NetworkModel, bounds: TollBounds) -> Solution | None:
    """The best slope with the tolls so high that they outweigh all other lengths."""
    paying = [each for each in model.followers.values() if each.surcharges is not None]
    slopes = {each.name: _length_slopes(each, bounds) for each in paying}
    others = max(np.where(reach.high < np.inf, reach.high, reach.low).sum(axis=1).max() for reach in bounds.reaches)
    least = min(own.min(initial=np.inf, where=own > 0) for own in slopes.values())
    high, missing = bounds.entries.lower + np.ceil((others or 1.0) / least), bounds.missing
    trial = bounds.entries.within(
        question(model), *(np.where(missing, high, end) for end in (bounds.entries.lower, bounds.upper))
    )
    gain = Quadratic(_slope(model.objective.value.affine, bounds))
    own = search.child(replace(trial, objective=replace(model.objective, value=gain)), _SECONDS, lambda: own.cost < 0)
    mip.run(own, Choice(model.objective.span, "mip"))
    if own.best is None or own.cost >= -own.resolution:
        return None
    rising = {
        name: replace(each, lengths=slopes.get(name, each.lengths), surcharges=None)
        for name, each in trial.followers.items()
    }
    faced = replace(trial, followers=rising)
    return None if any(any(check_follower(faced, rising[name], own.best)) for name in slopes) else own.best


def _sentence(model: NetworkModel, bounds: TollBounds, solution: Solution) -> str:
    gain = _slope(model.objective.value.affine, bounds)
    found = []
    for flow in (reach.follower.flow for reach in bounds.reaches):
        earned = solution.flows[flow.name].multiply(gain.flow_coefficients(flow.name, flow.shape)).sum(axis=1)
        found += [(model.objective.sign * earned[k], flow.commodities, k) for k in np.flatnonzero(earned).tolist()]
    decision, _ = bounds.entries.owner(int(np.argmax(bounds.missing)))
    advice = f"give `{decision.name}` a finite range ({decision.span})"
    if not found:
        return f"the objective improves without limit as `{decision.name}` rises; {advice}"
    _, goods, k = min(found, key=lambda each: each[0])
    assert goods is not None
    who = f"{goods.describe(k)} ({goods.locate(k)})"
    return f"the objective improves without limit, as {who} cannot avoid `{decision.name}`; {advice}"
