"""Asks whether variants of a model have a solution, within one allowance of time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdsl.diagnostics import InternalError, ModelError
from netdsl.methods import auto, mip
from netdsl.methods.search import Clock, Search
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.syntax.tree import Choice

_TRIAL_SHARE = 0.25  # of the allowance, so that one hard question leaves time for others


@dataclass(frozen=True)
class Verdict:
    """Neither field is set where the question stayed open."""

    infeasible: bool = False
    solution: Solution | None = None


def unannotated(model: NetworkModel) -> NetworkModel:
    """An annotation that fits the model may not fit what is left of it."""
    blocks: dict[str, Any] = {
        field: {name: replace(block, strategy=None) for name, block in getattr(model, field).items()}
        for field in ("flows", "followers", "equilibria", "kirchhoffs")
    }
    for field in ("followers", "equilibria"):
        blocks[field] = {n: replace(f, flow=blocks["flows"][f.flow.name]) for n, f in blocks[field].items()}
    return replace(model, method=None, solver=None, **blocks)


def question(model: NetworkModel) -> NetworkModel:
    """The model without its objective. How followers break ties then makes no difference."""
    model = unannotated(model)
    followers = {name: replace(follower, pessimistic=False) for name, follower in model.followers.items()}
    objective = replace(model.objective, maximize=False, value=Quadratic(Affine(np.zeros(1))))
    return replace(model, objective=objective, followers=followers)


def decide(model: NetworkModel, clock: Clock) -> Verdict:
    search = Search(model, clock.child(clock.time_limit * _TRIAL_SHARE))
    if search.done:
        return Verdict()
    try:
        if model.equilibria:
            auto.run(search)
        else:
            mip.run(search, Choice(model.objective.span, "mip"))
    except (ModelError, InternalError):  # without a clause, a big-M may have no finite value
        return Verdict()
    return Verdict(search.best is None and search.bound == math.inf, search.best)
