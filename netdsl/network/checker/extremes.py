"""A constraint on extremes is held to the options that make them, as if those were written in their place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.affine import Affine, Term
from netdsl.network.extremes import net_sum
from netdsl.network.model import Constraint, NetworkModel
from netdsl.network.solution import Solution


class _Deciding(NamedTuple):
    """By entry of an extreme, the row that it rests on and its weight there, or -1 and the bound that it rests on."""

    options: Affine
    row: Ints
    weight: Floats
    value: Floats


def with_deciding_options(model: NetworkModel, solution: Solution, expression: Affine) -> Affine:
    """Otherwise the rounding error forgiven in a continuous extreme would let whole numbers pass their limit."""
    if not expression.variables & model.extremes.keys():
        return expression
    found = {}
    for rows in model.constraints:  # an extreme's rows come after those of the ones in it
        if rows.name in model.extremes and rows.name in model.decisions:
            found[rows.name] = _deciding(model, rows, solution)
            solution = replace(solution, values=solution.values | {rows.name: found[rows.name].value})
    for name, deciding in reversed(found.items()):
        if name in expression.variables:
            expression = _substituted(expression, name, deciding)
    return expression


def _deciding(model: NetworkModel, rows: Constraint, solution: Solution) -> _Deciding:
    decision, sign, options = model.decisions[rows.name], model.extremes[rows.name].sign, rows.body.without(rows.name)
    row, entry, weight = rows.body.entries(rows.name)
    row, entry, weight = row[weight != 0], entry[weight != 0], weight[weight != 0]
    levels, value = -solution.evaluate(options)[row] / weight, (decision.lower if sign > 0 else decision.upper).copy()
    order = np.argsort(-sign * levels, kind="stable")
    best = order[np.unique(entry[order], return_index=True)[1]]
    best = best[sign * levels[best] >= sign * value[entry[best]]]
    rests_on, weights = np.full(len(value), -1), np.ones(len(value))
    rests_on[entry[best]], weights[entry[best]], value[entry[best]] = row[best], weight[best], levels[best]
    return _Deciding(options, rests_on, weights, np.where(np.isfinite(value), value, solution.values[rows.name]))


def _substituted(expression: Affine, name: str, deciding: _Deciding) -> Affine:
    row, entry, factor = expression.entries(name)
    is_bound = deciding.row[entry] < 0
    bounds = add_up(row, factor * deciding.value[entry] * is_bound, len(expression))
    row, entry, factor = row[~is_bound], entry[~is_bound], factor[~is_bound]
    factor, taken = -factor / deciding.weight[entry], deciding.options.take(deciding.row[entry])
    terms = (Term(t.variable, t.index, row[t.row], t.coefficient * factor[t.row]) for t in taken.terms)
    constant = net_sum(expression.constant, bounds + add_up(row, factor * taken.constant, len(expression)))
    return Affine(constant, (*expression.without(name).terms, *terms))
