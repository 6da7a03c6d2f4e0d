"""Writes a model's extremes as a modeller would: a row for each option, and a variable only where one is needed."""

import math
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, is_whole, matching_pairs
from netdsl.binding.convexity import needed_entries, weights
from netdsl.diagnostics import error
from netdsl.network.affine import Affine, Term
from netdsl.network.extremes import greatest, net_sum
from netdsl.network.model import Constraint, Decision, Extreme, NetworkModel
from netdsl.network.rewriting import with_expressions
from netdsl.network.structure import value_range

_MOST_GROWTH = 4  # of a constraint's coefficients, when it is repeated for each option


def with_extremes(model: NetworkModel, known: dict[str, Extreme]) -> NetworkModel:
    """Each extreme that the solution depends on becomes a decision and a constraint of its own name."""
    if not known:
        return model
    ranged = replace(model, extremes=known)
    for name, extreme in known.items():
        ranged = replace(ranged, decisions=ranged.decisions | {name: _decision(ranged, extreme)})
    needed_entries(ranged)  # so that a fault is named as the user wrote it
    ranged = replace(ranged, constraints=tuple(_written_out(row, known) for row in model.constraints))
    needed, counted = needed_entries(ranged), _counted(ranged)
    decisions, rows = dict(model.decisions), []
    for name in (name for name in known if name in needed):
        own = ranged.decisions[name]
        decisions[name] = replace(own, integer=True) if name in counted else _one_sided(own, known[name].sign)
        rows.append(_rows(known[name], needed[name]))
    unneeded = known.keys() - needed.keys()
    return _without(replace(ranged, decisions=decisions, constraints=(*ranged.constraints, *rows)), unneeded)


def _decision(model: NetworkModel, extreme: Extreme) -> Decision:
    sign, floor = extreme.sign, 0.0 if extreme.function == "abs" else -np.inf
    ends = value_range(model, extreme.options)
    lower, upper = (sign * greatest(extreme.entry, sign * end, len(extreme), floor) + 0.0 for end in ends)
    return Decision(extreme.name, extreme.span, extreme.keys, lower, upper, integer=False, is_design=False)


def _one_sided(decision: Decision, sign: float) -> Decision:
    """The far bound never binds, and may be large enough to upset a solver."""
    none = np.full(len(decision), sign * np.inf)
    return replace(decision, upper=none) if sign > 0 else replace(decision, lower=none)


def _counted(model: NetworkModel) -> set[str]:
    """The extremes in `requires`, which must be whole numbers."""
    found = {name for flow in model.flows.values() if flow.requires for name in flow.requires.variables}
    whole = {name for name, each in model.decisions.items() if each.integer} | model.extremes.keys()
    for extreme in (extreme for name, extreme in reversed(model.extremes.items()) if name in found):
        options = extreme.options
        if not (
            is_whole(options.constant) and all(t.variable in whole and is_whole(t.coefficient) for t in options.terms)
        ):
            hint = "use `design`, `binary` or `integer` decisions, with whole factors and constants"
            raise error("type", "`requires` must be a whole number", extreme.span, hint)
        found |= options.variables
    return found & model.extremes.keys()


def _sizes(expression: Affine) -> Ints:
    """By row, the number of its coefficients."""
    sizes = np.zeros(len(expression), dtype=int)
    for term in (term for term in expression.terms if term.row.size):
        sizes += np.bincount(term.row.ravel(), minlength=len(sizes)) * (math.prod(term.shape) // term.row.size)
    return sizes


def _scaled(expression: Affine, factors: Floats) -> Affine:
    terms = tuple(replace(term, coefficient=term.coefficient * factors[term.row]) for term in expression.terms)
    return Affine(expression.constant * factors, terms)


def _rows(extreme: Extreme, needed: Bools) -> Constraint:
    """An option that is data is in the decision's bound."""
    kept = needed[extreme.entry] & (_sizes(extreme.options) > 0)
    extreme = extreme if kept.all() else extreme.with_options(np.flatnonzero(kept))
    count, sign = len(extreme.options), extreme.sign
    body = extreme.options if sign > 0 else _scaled(extreme.options, np.full(count, sign))
    own = Term(extreme.name, (extreme.entry,), np.arange(count), np.full(count, -sign))
    return Constraint(extreme.name, extreme.span, extreme.option_keys, replace(body, terms=(*body.terms, own)), False)


def _written_out(row: Constraint, known: dict[str, Extreme]) -> Constraint:
    """`max(a, b) <= c` as `a <= c` and `b <= c`, which every search takes as it takes any other rows."""
    for name, extreme in reversed(known.items()):
        if name in row.body.variables and not row.equation:
            row = _for_each_option(row, extreme)
    return row


def _for_each_option(row: Constraint, extreme: Extreme) -> Constraint:
    rest, uses = row.body.without(extreme.name), weights(row.body, extreme).tocoo()
    if (np.bincount(uses.row) > 1).any():
        return row
    choices, own_size, rest_size = np.bincount(extreme.entry)[uses.col], _sizes(extreme.options), _sizes(rest)
    grown = choices @ (1 + rest_size[uses.row]) + np.bincount(extreme.entry, own_size)[uses.col].sum()
    if grown > _MOST_GROWTH * (len(extreme.options) + own_size.sum() + len(rest) + rest_size.sum()):
        return row
    option, use = matching_pairs(extreme.entry, uses.col)
    options = (
        extreme.options if np.array_equal(option, np.arange(len(extreme.options))) else extreme.options.take(option)
    )
    options = _scaled(options, uses.data[use])
    source = np.concatenate([uses.row[use], np.setdiff1d(np.arange(len(rest)), uses.row)])
    rest = rest.take(source)
    constant = net_sum(rest.constant, np.pad(options.constant, (0, len(source) - len(options))))
    keys, entries = row.written or (row.keys, np.arange(len(row.body)))
    body = Affine(constant, rest.terms + options.terms)
    return replace(row, keys=tuple(key.take(source) for key in row.keys), body=body, written=(keys, entries[source]))


def _without(model: NetworkModel, names: set[str]) -> NetworkModel:
    """Extremes on which nothing depends may still have terms, of weight 0 or in rows that always hold."""

    def bare(expression: Affine) -> Affine:
        return replace(expression, terms=tuple(term for term in expression.terms if term.variable not in names))

    return replace(with_expressions(model, bare), lets=model.lets)
