"""Upper bounds on the decisions in lengths, none of which cuts off an optimum.

A bound is either implied by a constraint, or follows from a way that each commodity always has. Beyond it no route
holds the toll, since that way is shorter. Lowering the toll to the bound then leaves every route a shortest one and
every payment as it was. So some optimum keeps to the bound, unless the lowering itself hurts: the objective or a clause
may want the toll high, or a constraint may, as when it ties tolls together.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from netdsl.arrays import Bools, Floats
from netdsl.diagnostics import ModelError, error
from netdsl.network.model import NetworkModel
from netdsl.network.structure import value_range
from netdsl.network.surcharges import Entries, values_at
from netdsl.strategies.surcharges.reach import Reach
from netdsl.tables.keys import describe

_ROUNDS = 8  # each bound may lead to others
_ROUNDING = 1e-9  # of a whole number

FROM_ROUTES = "at a higher value, each commodity would take a way without it that is always open"
FROM_CONSTRAINTS = "a constraint implies it"


@dataclass(frozen=True, eq=False)
class TollBounds:
    """By entry of `entries`."""

    model: NetworkModel  # with these bounds
    entries: Entries
    upper: Floats
    in_lengths: Bools
    is_from_routes: Bools
    reaches: list[Reach]  # within these bounds

    @property
    def missing(self) -> Bools:
        return self.in_lengths & np.isinf(self.upper - self.entries.lower)

    def refusal(self) -> ModelError:
        entry = int(np.argmax(self.missing))
        decision, own = self.entries.owner(entry)
        why = "the objective, a clause or a constraint may want it high, as when tolls are tied together"
        if np.isinf(decision.lower[own]):
            why = "it has no lower end"
        for reach in self.reaches:
            commodity, arc = np.nonzero((reach.over < np.inf) & np.isinf(reach.certain)[:, None])
            weights = reach.weights(commodity, arc)
            for k in commodity[weights.row[weights.col == entry]][:1].tolist():
                why = f"{reach.goods.describe(k)} has no toll-free route that is always open"
        message = f"{describe(decision.name, decision.keys, own)} needs a bound, and none follows from the model: {why}"
        return error("big-m", message, decision.span, f"give `{decision.name}` a finite range, as in `in 0 .. 100`")


def derive_bounds(model: NetworkModel) -> TollBounds:
    """The followers must have no copies."""
    entries = Entries(model)
    followers = [each for each in model.followers.values() if each.surcharges is not None]
    upper, is_from_routes = entries.upper, np.zeros(len(entries), dtype=bool)
    for round_ in range(_ROUNDS + 1):
        upper = _implied(model, entries, upper)
        bounded = entries.within(model, entries.lower, upper)
        reaches = [Reach(bounded, follower) for follower in followers]
        in_lengths = np.isin(np.arange(len(entries)), [j for reach in reaches for j in np.unique(reach.matrix.indices)])
        if round_ == _ROUNDS or (round_ and np.isfinite(upper[in_lengths]).all()):
            break
        with np.errstate(invalid="ignore"):
            enough = np.maximum(_unused_from(entries, reaches), _wanted(bounded, entries, reaches))
        if not (is_lower := in_lengths & (enough < upper) & np.isfinite(entries.lower)).any():
            break
        upper, is_from_routes = np.where(is_lower, enough, upper), is_from_routes | is_lower
    return TollBounds(bounded, entries, upper, in_lengths, is_from_routes, reaches)


def _rows(model: NetworkModel, entries: Entries) -> Iterator[tuple[coo_array, Floats, Floats]]:
    """The decisions' coefficients in rows that are at most 0, and the least and the most that those can be."""
    for constraint in model.constraints:
        if not constraint.body.variables.isdisjoint(model.decisions):
            matrix, (least, most) = entries.matrix(constraint.body).tocoo(), value_range(model, constraint.body)
            yield matrix, least, most
            if constraint.equation:
                yield -matrix, -most, -least


def _implied(model: NetworkModel, entries: Entries, upper: Floats) -> Floats:
    for _ in range(_ROUNDS):
        before, upper = upper, upper.copy()
        for matrix, least, _ in _rows(entries.within(model, entries.lower, before), entries):
            caps = (matrix.data > 0) & np.isfinite(least[matrix.row])
            entry, room = matrix.col[caps], np.maximum(-least[matrix.row[caps]], 0) / matrix.data[caps]
            room = np.where(entries.integer[entry], np.floor(room * (1 + _ROUNDING) + _ROUNDING), room)
            np.minimum.at(upper, entry, entries.lower[entry] + room)
        if np.array_equal(np.isinf(upper), np.isinf(before)):
            break
    return upper


def _unused_from(entries: Entries, reaches: list[Reach]) -> Floats:
    """A value above which no route holds the entry, and at which none needs to."""
    rise, is_strict = np.zeros(len(entries)), False
    for reach in reaches:
        commodity, arc = np.nonzero(reach.over < np.inf)
        weights, room = reach.weights(commodity, arc), reach.certain[commodity] - reach.over[commodity, arc]
        np.maximum.at(rise, weights.col, np.where(weights.data > 0, room[weights.row] / weights.data, np.inf))
        is_strict |= reach.follower.pessimistic
    whole = np.floor(rise * (1 + _ROUNDING)) + 1 if is_strict else np.ceil(rise)
    return entries.lower + np.where(entries.integer, whole, rise)


def _wanted(model: NetworkModel, entries: Entries, reaches: list[Reach]) -> Floats:
    """The least value to which an entry that no route holds can be lowered without any harm."""
    objective, wanted = model.objective, entries.lower.copy()
    wanted[objective.sign * entries.matrix(objective.value.affine).toarray()[0] < 0] = np.inf
    for expression in (*model.clause_expressions(), *(each.base for each in objective.value.squares)):
        wanted[entries.matrix(expression).indices] = np.inf
    for matrix, _, most in _rows(model, entries):
        props = matrix.data < 0
        entry, rise = matrix.col[props], most[matrix.row[props]] / -matrix.data[props]
        np.fmax.at(wanted, entry, entries.lower[entry] + np.where(entries.integer[entry], np.ceil(rise), rise))
    by_flow = {reach.follower.flow.name: reach for reach in reaches}
    for expression in (objective.value.affine, *(each.body for each in model.constraints)):
        for term in (term for term in expression.terms if term.factor):
            _, commodity, arc, entry, _ = entries.products(term)
            if reach := by_flow.get(term.variable):  # a commodity may pay what it does not feel
                is_felt = values_at(reach.matrix, reach.rows(commodity, arc), entry) != 0
                entry = entry[~is_felt & (reach.over[commodity, arc] < np.inf)]
            wanted[entry] = np.inf
    return wanted
