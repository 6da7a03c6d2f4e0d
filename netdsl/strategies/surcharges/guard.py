"""Holds a solver to the followers' exact choice: a repair of its points, and cuts where all lengths are whole-valued.

Let a commodity take `p` although it prefers `q`, and let `g t` be the decisions' part of the length of `p` less that of
`q`. While `p` is used and `q` open, `g t` must fall by at least the greatest common divisor of `g`. Where that is too
small for a solver, or where a pessimist's preference itself depends on `t`, the cut only asks that `t` change.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Follower, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.surcharges import Entries, frozen, is_continuous, surcharge_rows
from netdsl.strategies.followers.detours import Detour, Detours, violated
from netdsl.strategies.followers.router import Router, whole_lengths
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key

_DISCOUNT = 3e-7  # tolls that are so much lower break the near ties of a solver's point in the leader's favour
_FINEST_STEP = 1e-4  # of the most that `g t` can rise
_LATEX = r"\text{a route that the follower would not take under the chosen } t \text{ is cut off}"


def add_guard(lowering: Lowering, follower: Follower) -> None:
    if follower is next(each for each in lowering.model.followers.values() if each.surcharges is not None):
        lowering.repairs.append(partial(reaction, lowering.model))
    if not is_continuous(lowering.model, follower):
        guard = _Guard(lowering, follower)
        role = Role.LAZY if follower.pessimistic else Role.GUARD
        lowering.builder.separators.append(
            Separator(f"{follower.name}_choice", role, guard.columns, guard.cuts, latex=_LATEX)
        )


def reaction(model: NetworkModel, solution: Solution, good_enough: float = -math.inf) -> Solution | None:
    """With the routes of all followers, at these tolls or, unless that costs at most `good_enough`, a trifle lower."""

    def cost(each: Solution) -> float:
        return model.objective.sign * float(each.evaluate_quadratic(model.objective.value)[0])

    first = _rerouted(model, solution)
    names = {name for each in model.followers.values() if each.surcharges for name in each.surcharges.variables}
    tolls = [model.decisions[name] for name in sorted(names) if not model.decisions[name].integer]
    if first is None or not tolls or cost(first) <= good_enough + _DISCOUNT * min(abs(good_enough), abs(cost(first))):
        return first
    lowered = {d.name: np.clip(solution.values[d.name] * (1 - _DISCOUNT), d.lower, d.upper) for d in tolls}
    return min(first, _rerouted(model, replace(solution, values=solution.values | lowered)) or first, key=cost)


def _rerouted(model: NetworkModel, solution: Solution) -> Solution | None:
    faced = frozen(model, solution)
    for follower in faced.followers.values():
        if (moved := Router(faced, follower).reroute(solution)) is None:
            return None
        solution = moved
    return solution


class _Guard:
    def __init__(self, lowering: Lowering, follower: Follower) -> None:
        assert follower.surcharges is not None
        self._lowering, self._follower, self._entries = lowering, follower, Entries(lowering.model)
        self._matrix, builder = self._entries.matrix(follower.surcharges), lowering.builder
        own = np.unique(self._matrix.indices)
        self._lower, self._upper = builder.lower[: len(self._entries)], builder.upper[: len(self._entries)]
        wide = own[(self._upper - self._lower)[own] > 1] if follower.pessimistic else own[:0]
        self._bits = {entry: self._add_bits(entry) for entry in wide.tolist()}
        x, opened = lowering.flows[follower.flow.name], lowering.opened[follower.flow.name]
        self.columns = np.unique(np.concatenate([own, x.used.column, opened.column, *self._bits.values()]))

    def _add_bits(self, entry: int) -> Ints:
        builder, name, span = self._lowering.builder, f"{self._follower.name}_bit", self._follower.span
        powers = 2 ** np.arange(int(self._upper[entry] - self._lower[entry]).bit_length())
        keys = Key.counting("decision", np.full(len(powers), entry + 1)), Key.counting("worth", powers)
        bits = builder.add_columns(name, keys, 0, 1, integer=True, span=span)
        body = (Linear.of_columns(bits) * powers).sum() + self._lower[entry] - Linear.of_columns(np.array([entry]))
        builder.add_rows(name, (keys[0].take(np.array([0])),), body, lower=0, upper=0, span=span)
        return bits

    def cuts(self, point: Floats) -> Linear | None:
        values = np.clip(np.round(point[: len(self._entries)]), self._lower, self._upper)
        faced = frozen(self._lowering.model, Solution(self._entries.split(values)))
        detours, cuts = Detours(self._lowering, Router(faced, faced.followers[self._follower.name])), []
        for detour in detours.cycles(point):
            if (kept := self._stays_refused(detour, detours.excess(detour) > 0, values)) is not None:
                cuts.append(detours.cycle_cut(detour) - 1.0 + kept)
        return violated(cuts, point)

    def _stays_refused(self, detour: Detour, is_longer: bool, values: Floats) -> Linear | None:
        """At most 1, and at most 0 wherever the follower may take the detour. It is above 0 at these values."""
        arcs = np.array([*detour.taken, *detour.preferred])
        signs = np.repeat([1.0, -1.0], [len(detour.taken), len(detour.preferred)])
        weights = self._matrix[
            surcharge_rows(self._follower, np.array(detour.commodity), self._follower.network.arc_edge[arcs])
        ]
        is_free = self._lower < self._upper
        longer, dearer = signs @ weights * is_free, self._harm(detour.commodity, arcs, signs) * is_free
        own, slope = np.flatnonzero(longer), longer @ dearer / (longer @ longer or 1.0)
        if is_longer or np.allclose(dearer, slope * longer, rtol=1e-12, atol=0):
            if not len(own):
                return Linear.of_constants(np.ones(1))
            step = float(whole_lengths(np.abs(longer[own]))[1])
            rise = longer[own] @ (np.where(longer > 0, self._upper, self._lower) - values)[own]
            if step > _FINEST_STEP * max(rise, np.abs(longer).max()):
                return (((Linear.of_columns(own) - values[own]) * longer[own]).sum() + step) * (1 / (rise + step))
        changes = [
            self._changed(entry, values[entry]) for entry in np.flatnonzero((longer != 0) | (dearer != 0)).tolist()
        ]
        known = [change for change in changes if change is not None]
        return 1.0 - Linear.stack(known).sum() if len(known) == len(changes) else None

    def _harm(self, k: int, arcs: Ints, signs: Floats) -> Floats:
        """By entry, its coefficient in the objective's difference between the two paths."""
        flow, harm = self._follower.flow, np.zeros(len(self._entries))
        for term in self._lowering.model.objective.value.affine.terms if self._follower.pessimistic else ():
            if term.factor and term.variable == flow.name:
                _, commodity, arc, entry, weight = self._entries.products(term)
                sign = np.bincount(arcs, signs, flow.shape[1])[arc] * (commodity == k)
                harm += np.bincount(entry, weight * sign, len(harm))
        return harm

    def _changed(self, entry: int, value: float) -> Linear | None:
        """0 at this value, and 1 or more at any other."""
        column = Linear.of_columns(np.array([entry]))
        if value in (self._lower[entry], self._upper[entry]):
            return (column - value) * (1.0 if value == self._lower[entry] else -1.0)
        if (bits := self._bits.get(entry)) is None:
            return None
        is_set = (int(value - self._lower[entry]) >> np.arange(len(bits))) & 1
        return (Linear.of_columns(bits) * (1.0 - 2 * is_set) + is_set).sum()
