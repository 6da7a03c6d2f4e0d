"""Where whole numbers stand when nothing is changed."""

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.network.model import Decision, NetworkModel
from netdsl.network.structure import edge_clauses, matrix_of

Targets = dict[str, Floats]  # by whole-number decision; NaN where one value is as welcome as another


def kept_open(model: NetworkModel) -> Targets:
    """The values that open the edges which cost nothing, and use up no budget, while they are open."""
    targets = {}
    for decision in (each for each in model.decisions.values() if each.integer and each.name not in model.extremes):
        way = opening_way(model, decision)
        is_free = (way != 0) & ~costs_money(model, decision) & ~_uses_budget(model, decision, way)
        target = np.where(way > 0, decision.upper, decision.lower)
        if (is_free := is_free & (decision.upper - decision.lower == 1)).any():
            targets[decision.name] = np.where(is_free, target, np.nan)
    return targets


def opening_way(model: NetworkModel, decision: Decision) -> Floats:
    """By entry: 1 if raising it only opens edges of flows, -1 if lowering it does, and otherwise 0."""
    raises, lowers = np.zeros((2, len(decision)), dtype=bool)
    for clause in (clause for flow in model.flows.values() for clause in edge_clauses(flow)):
        _, entry, weight = clause.entries(decision.name)
        raises[entry[weight > 0]] = lowers[entry[weight < 0]] = True
    return raises * 1.0 - lowers


def costs_money(model: NetworkModel, decision: Decision) -> Bools:
    value = model.objective.value
    counted = value.affine.coefficients(decision.name, len(decision)) != 0
    for squares in value.squares:
        counted[matrix_of(squares.base, decision).indices] = True
    for follower in model.followers.values():  # a toll or an attack counts, whatever it costs
        if follower.surcharges is not None:
            counted[matrix_of(follower.surcharges, decision).indices] = True
    return counted


def _uses_budget(model: NetworkModel, decision: Decision, way: Floats) -> Bools:
    """Whether it stands in a row with a fixed limit, which opening it brings nearer."""
    used = np.zeros(len(decision), dtype=bool)
    for constraint in model.constraints:
        rows = matrix_of(constraint.body, decision).tocoo()
        is_limited = (constraint.body.constant[rows.row] != 0) & (constraint.body.variables <= model.decisions.keys())
        used[rows.col[is_limited & (rows.data * way[rows.col] > 0)]] = True
    return used
