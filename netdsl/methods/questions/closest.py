"""Of the designs that are as good as the best, a solver looks for the one that differs least from the baseline.

Undoing changes one by one ends where no single one can go, which may be far from the fewest. Followers keep their
routes here, so what is left of their problem is to block each shorter path with few closures.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from netdsl.diagnostics import InternalError, ModelError
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.conflicts.trial import unannotated
from netdsl.methods.engine.core import root_seconds
from netdsl.methods.engine.remainder import scaled
from netdsl.methods.matrix_solver import select_solver
from netdsl.methods.questions.targets import Targets
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Quadratic, Term
from netdsl.network.model import Constraint, NetworkModel
from netdsl.network.solution import Solution
from netdsl.strategies.lower import lower
from netdsl.syntax.tree import Choice

_SECONDS, _SHARE = 1.5, 0.5  # and of the time that is left


def come_closer(search: Search, targets: Targets) -> None:
    model, best = search.model, search.best
    seconds = min(_SECONDS, _SHARE * search.clock.remaining)
    is_linear = not model.objective.value.squares and not any(each.pessimistic for each in model.followers.values())
    if best is None or model.equilibria or not is_linear or root_seconds(model) > seconds:
        return
    near = search.child(_distance_model(search, targets, best), seconds)
    if not near.offer(best) or near.cost <= 0:
        return
    near.prove(0.0)
    routes = {each.flow.name: best.flows[each.flow.name].toarray() > 0 for each in model.followers.values()}
    lazily = {name: Choice(each.span, "lazy") for name, each in model.followers.items()}
    with suppress(ModelError, InternalError), search.clock.phase("restore"):
        lowering = lower(near.model, lazily, routes)
        BranchAndCut(near, lowering, select_solver(None, lowering.builder.build())[0], "part").run()
    if near.best is not None and near.best is not best:
        search.offer(replace(near.best, prices={}), on_tie=True)


def _distance_model(search: Search, targets: Targets, best: Solution) -> NetworkModel:
    """Each entry stays on one side of its target, where the distance is linear."""
    model, terms, constant = unannotated(search.model), [], 0.0
    decisions, objective = dict(model.decisions), model.objective
    for name, wanted in targets.items():
        decision, values = decisions[name], best.values[name]
        target = np.clip(np.where(np.isnan(wanted), values, wanted), decision.lower, decision.upper)
        way = np.where(
            target == decision.upper, -1.0, np.where(target == decision.lower, 1.0, np.sign(values - target))
        )
        way[is_free := np.isnan(wanted)] = 0.0
        low = np.where(is_free | (way < 0), decision.lower, target)
        decisions[name] = replace(decision, lower=low, upper=np.where(is_free | (way > 0), decision.upper, target))
        terms.append(Term(name, (np.arange(len(way)),), np.zeros(len(way), dtype=int), way))
        constant -= way @ target
    cost = scaled(objective.value.affine, objective.sign)
    loss = replace(cost, constant=cost.constant - search.cost - search.tie(search.cost) / 2)
    return replace(
        model,
        decisions=decisions,
        constraints=(*model.constraints, Constraint("no loss", objective.span, (), loss, equation=False)),
        objective=replace(objective, maximize=False, value=Quadratic(Affine(np.array([constant]), tuple(terms)))),
    )
