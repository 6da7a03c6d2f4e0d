"""Decisions with two values, which open edges or stand in rows and costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.affine import Affine
from netdsl.network.model import Decision, Flow
from netdsl.network.structure import matrix_of

CLOSED, OPEN, FREE = 0, 1, 2


class Unfit(Exception):
    """The message says why, so that it can follow "as"."""


@dataclass(frozen=True, eq=False)
class Entries:
    """Decisions' entries in one list, with a last one that is always 0. Each is `offset + sign * value`."""

    decisions: Sequence[Decision]
    offset: Floats
    sign: Floats

    def __len__(self) -> int:
        return len(self.sign)

    def express(self, expression: Affine) -> tuple[csr_array, Floats]:
        """These decisions' part of the expressions, as coefficients of the values and constants."""
        entries = coefficients(self.decisions, expression)
        return csr_array(entries * self.sign), entries @ self.offset

    def values(self, values: Floats) -> dict[str, Floats]:
        ends = np.cumsum([len(decision) for decision in self.decisions], dtype=int)
        return dict(zip((d.name for d in self.decisions), np.split(self.offset + self.sign * values, ends)))


@dataclass(frozen=True, eq=False)
class Switches(Entries):
    """The signs make an open switch open edges, even with `requires 1 - shut[edge]`. The last is always open."""

    state: Ints  # FREE, or what the bounds fix it to
    of_edge: dict[str, Ints]  # by flow: each edge's switch, or -1 where it can never be open

    def design(self, values: dict[str, Floats]) -> Ints:
        entries = np.concatenate([*(values[decision.name] for decision in self.decisions), [0.0]])
        return np.where(self.state == FREE, (entries - self.offset) * self.sign > 0.5, self.state).astype(np.int8)


def is_switch(decision: Decision) -> bool:
    """Whether each entry is fixed, or is a choice between two values."""
    return bool(np.isin(decision.upper - decision.lower, (0, 1) if decision.integer else (0,)).all())


def coefficients(decisions: Sequence[Decision], expression: Affine) -> csr_array:
    """By (expression, entry), with the last column of `Entries`."""
    return csr_array(hstack([*(matrix_of(expression, d) for d in decisions), csr_array((len(expression), 1))]))


def bounds(decisions: Sequence[Decision]) -> tuple[Floats, Floats]:
    lower = np.concatenate([*(decision.lower for decision in decisions), [0.0]])
    return lower, np.concatenate([*(decision.upper for decision in decisions), [0.0]])


def find_switches(decisions: Sequence[Decision], flows: Sequence[Flow]) -> Switches:
    """Raises `Unfit`, unless every edge that can close has one of these two-valued entries as its switch."""
    lower, upper = bounds(decisions)
    found = {flow.name: _edge_switches(decisions, flow) for flow in flows}
    switch, closes = (np.concatenate(part) for part in zip(*found.values()))
    sign = (lower < upper).astype(float)
    sign[switch[closes]] = -1
    if (sign[switch[(switch >= 0) & ~closes]] < 0).any():
        raise Unfit("a decision opens one edge and closes another")
    state = np.where(lower < upper, FREE, OPEN).astype(np.int8)
    return Switches(decisions, np.where(sign < 0, upper, lower), sign, state, {name: found[name][0] for name in found})


def _edge_switches(decisions: Sequence[Decision], flow: Flow) -> tuple[Ints, Bools]:
    """Each edge's switch, and whether raising its decision closes the edge."""
    lower, upper = bounds(decisions)
    count, always = flow.network.edge_count, len(lower) - 1
    if flow.requires is None:
        return np.full(count, always), np.zeros(count, dtype=bool)
    refusal = Unfit(f"`requires` of `{flow.name}` is not one choice between two values for each edge")
    if flow.requires.variables - {decision.name for decision in decisions}:
        raise refusal
    entries = coefficients(decisions, flow.requires)
    at_lower, moving = flow.requires.constant + entries @ lower, csr_array(entries * (lower < upper))
    moving.eliminate_zeros()
    least, most = at_lower + moving.minimum(0).sum(axis=1), at_lower + moving.maximum(0).sum(axis=1)
    is_switched = (least < 0.5) & (most > 0.5)
    if (least < -0.5).any() or (np.diff(moving.indptr)[is_switched] > 1).any():
        raise refusal
    switch = np.where(least > 0.5, always, -1)
    switch[is_switched] = moving.indices[moving.indptr[:-1][is_switched]]
    return switch, is_switched & (at_lower > 0.5)
