"""Recognises models whose whole state is a set of binary switches and one path for each commodity."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.affine import Affine
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.structure import is_constrained, matrix_of

CLOSED, OPEN, FREE = 0, 1, 2
_MOST_PAIRS = 20_000_000


class Unfit(Exception):
    """The message says why, so that it can follow "as"."""


@dataclass(frozen=True, eq=False)
class Switches:
    """One for each entry of each decision, in the model's order, and a last one that is always open.

    An entry is `offset + sign * switch`, so that an open switch always opens edges, as with `requires 1 - shut[edge]`.
    """

    model: NetworkModel
    offset: Floats
    sign: Floats
    state: Ints  # FREE, or what the bounds fix it to
    of_edge: dict[str, Ints]  # by flow: each edge's switch, or -1 where it can never be open

    def __len__(self) -> int:
        return len(self.state)

    def express(self, expression: Affine) -> tuple[csr_array, Floats]:
        """The decisions' part of the expressions, as coefficients of the switches and constants."""
        entries = _coefficients(self.model, expression)
        return csr_array(entries * self.sign), expression.constant + entries @ self.offset

    def values(self, design: Ints) -> dict[str, Floats]:
        ends = np.cumsum([len(decision) for decision in self.model.decisions.values()])
        return dict(zip(self.model.decisions, np.split(self.offset + self.sign * design, ends)))

    def design(self, values: dict[str, Floats]) -> Ints:
        entries = np.concatenate([*(values[name] for name in self.model.decisions), [0.0]])
        return np.where(self.state == FREE, (entries - self.offset) * self.sign > 0.5, self.state).astype(np.int8)


def is_switch(decision: Decision) -> bool:
    """Whether each entry is fixed, or is a choice between two values."""
    return bool(np.isin(decision.upper - decision.lower, (0, 1) if decision.integer else (0,)).all())


def recognise(model: NetworkModel) -> Switches:
    """Raises `Unfit` for a model that has anything else."""
    _check_blocks(model)
    decisions = model.decisions.values()
    lower, upper = (np.concatenate([*(getattr(d, side) for d in decisions), [0.0]]) for side in ("lower", "upper"))
    for decision in decisions:
        if not is_switch(decision):
            raise Unfit(f"`{decision.name}` is not a choice between two values")
    is_free = lower < upper
    found = {name: _edge_switches(model, flow, lower, is_free) for name, flow in model.flows.items()}
    switch, closes = (np.concatenate(part) for part in zip(*found.values()))
    sign = is_free.astype(float)
    sign[switch[closes]] = -1
    if (sign[switch[(switch >= 0) & ~closes]] < 0).any():
        raise Unfit("a decision opens one edge and closes another")
    state = np.where(is_free, FREE, OPEN).astype(np.int8)
    return Switches(model, np.where(sign < 0, upper, lower), sign, state, {name: found[name][0] for name in found})


def _check_blocks(model: NetworkModel) -> None:
    if not model.followers:
        raise Unfit("there is no follower")
    if model.kirchhoffs:
        raise Unfit("the model has a kirchhoff block")
    if model.objective.value.squares:
        raise Unfit("the objective has squares")
    for name, flow in model.flows.items():
        if flow.commodities is None:
            raise Unfit(f"`{name}` has no commodities")
        is_limited = flow.capacity is not None or np.isfinite(flow.limit).any()
        if not model.follower_of(flow) and (flow.whole or is_limited or is_constrained(model, name)):
            raise Unfit(f"`{name}` has limits, and no follower")
        if flow.whole and (flow.commodities.demand % 1).any():
            raise Unfit(f"`{name}` is whole and a demand is not")
    flows = model.flows.values()
    if sum(flow.shape[0] for flow in flows) * max(flow.shape[1] for flow in flows) > _MOST_PAIRS:
        raise Unfit(f"there are more than {_MOST_PAIRS:,} pairs of a commodity and an arc")
    for name, flow in model.flows.items():
        if (model.objective.sign * model.objective.value.affine.flow_coefficients(name, flow.shape) < 0).any():
            raise Unfit(f"`{name}` has a negative cost on an edge")


def _coefficients(model: NetworkModel, expression: Affine) -> csr_array:
    parts = [matrix_of(expression, decision) for decision in model.decisions.values()]
    return csr_array(hstack([*parts, csr_array((len(expression), 1))]))


def _edge_switches(model: NetworkModel, flow: Flow, lower: Floats, is_free: Bools) -> tuple[Ints, Bools]:
    """Each edge's switch, and whether raising its decision closes the edge."""
    count, always = flow.network.edge_count, len(lower) - 1
    if flow.requires is None:
        return np.full(count, always), np.zeros(count, dtype=bool)
    refusal = Unfit(f"`requires` of `{flow.name}` is not one switch for each edge")
    if flow.requires.variables - set(model.decisions):
        raise refusal
    entries = _coefficients(model, flow.requires)
    at_lower, moving = flow.requires.constant + entries @ lower, csr_array(entries * is_free)
    moving.eliminate_zeros()
    least, most = at_lower + moving.minimum(0).sum(axis=1), at_lower + moving.maximum(0).sum(axis=1)
    is_switched = (least < 0.5) & (most > 0.5)
    if (least < -0.5).any() or (np.diff(moving.indptr)[is_switched] > 1).any():
        raise refusal
    switch = np.where(least > 0.5, always, -1)
    switch[is_switched] = moving.indices[moving.indptr[:-1][is_switched]]
    return switch, is_switched & (at_lower > 0.5)
