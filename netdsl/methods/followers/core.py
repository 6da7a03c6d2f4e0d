"""For a model with more than switches and paths: search the part that has only those, and complete its design.

Leaving out constraints, and giving the other terms of the objective their least value, makes that part a relaxation.
"""

import math
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.followers.switches import is_switch
from netdsl.methods.matrix_solver import select_solver
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.model import NetworkModel
from netdsl.network.structure import matrix_of, value_range
from netdsl.strategies.lower import lower

SECONDS = 10.0  # for searching the core, and again for completing its design


def core_of(model: NetworkModel) -> NetworkModel:
    decisions = {name: decision for name, decision in model.decisions.items() if is_switch(decision)}
    kept = {*decisions, *(follower.flow.name for follower in model.followers.values())}
    followers = {
        name: f
        if f.flow.capacity is None or f.flow.capacity.variables <= kept
        else replace(f, flow=replace(f.flow, capacity=None))
        for name, f in model.followers.items()
    }
    affine = model.objective.value.affine
    value = Quadratic(replace(affine, terms=tuple(term for term in affine.terms if term.variable in kept)))
    return replace(
        model,
        decisions=decisions,
        flows={follower.flow.name: follower.flow for follower in followers.values()},
        followers=followers,
        kirchhoffs={},
        constraints=tuple(constraint for constraint in model.constraints if constraint.body.variables <= kept),
        lets={},
        objective=replace(model.objective, value=value),
    )


def adopt(search: Search, inner: Search) -> None:
    """Take over the bound of a search of the core, and the best solution of the whole model that has its design."""
    objective = search.model.objective
    others = tuple(term for term in objective.value.affine.terms if term.variable not in inner.model.variables)
    least, most = value_range(search.model, Affine(np.zeros(1), others))
    rest = float(-most[0] if objective.maximize else least[0])
    search.prove(math.inf if inner.bound == math.inf else min(inner.bound, inner.cost) + rest)
    if inner.best is not None and not search.done:
        complete(search, inner.best.values)


def everything_open(model: NetworkModel) -> dict[str, Floats]:
    """The decisions that followers' edges require, each entry at the bound that opens most."""
    values = {}
    for requires in (f.flow.requires for f in model.followers.values() if f.flow.requires is not None):
        for name in requires.variables & set(model.decisions):
            decision = model.decisions[name]
            opens = matrix_of(requires, decision).sum(axis=0) > 0
            values[name] = np.where(opens, decision.upper, decision.lower)
    return {name: entries for name, entries in values.items() if np.isfinite(entries).all()}


def complete(search: Search, design: dict[str, Floats]) -> None:
    """Offer the best solution in which these decisions have these values."""
    with search.clock.phase("lower"):
        lowering = lower(search.model)
    for name, values in design.items():
        lowering.builder.lower[lowering.columns[name]] = lowering.builder.upper[lowering.columns[name]] = values
    solver, _ = select_solver(None, lowering.builder.build())
    BranchAndCut(search, lowering, solver, scope="part", seconds=min(SECONDS, search.clock.remaining / 2)).run()
