"""Slack variables: decisions that only relax rows, at a cost, such as a worst load, an overflow or a hub.

A row has one at most. So once the design and the routes are known, each is at the least level that its rows allow.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, add_up
from netdsl.methods.engine.parts import with_implied_bounds
from netdsl.methods.followers.switches import Entries, is_switch
from netdsl.network.affine import Affine
from netdsl.network.model import Decision, NetworkModel
from netdsl.network.structure import matrix_of


@dataclass(frozen=True, eq=False)
class Slacks(Entries):
    """Levels start at 0, and a higher one loosens rows and costs no less. Rows without a slack get the last."""

    upper: Floats  # may be inf
    is_whole: Bools


def find_slacks(model: NetworkModel, decisions: Iterable[Decision], bodies: Sequence[Affine]) -> Slacks:
    """The decisions that are slacks of the rows `body <= 0`. Two-valued ones give way: they can be switches."""
    is_taken = [np.zeros(len(body), dtype=bool) for body in bodies]
    found, offsets, signs, uppers = [], [], [], []
    for decision in sorted(decisions, key=is_switch):
        matrices = [matrix_of(body, decision).tocoo() for body in bodies]
        counts = [np.bincount(matrix.row, minlength=len(body)) for matrix, body in zip(matrices, bodies)]
        cost = model.objective.sign * model.objective.value.affine.coefficients(decision.name, len(decision))
        may_rise, may_fall = cost >= 0, cost <= 0
        for matrix in matrices:
            may_rise &= add_up(matrix.col, matrix.data > 0, len(decision)) == 0
            may_fall &= add_up(matrix.col, matrix.data < 0, len(decision)) == 0
        if not (may_rise | may_fall).all() or any((count + taken > 1).any() for count, taken in zip(counts, is_taken)):
            continue
        offset = _starting_values(model, decision, may_rise)
        if np.isfinite(offset).all():
            is_taken = [taken | (count > 0) for count, taken in zip(counts, is_taken)]
            found.append(decision)
            offsets.append(offset)
            signs.append(np.where(may_rise, 1.0, -1.0))
            uppers.append(np.where(may_rise, decision.upper - offset, offset - decision.lower))
    offset, sign, upper = (np.concatenate([*parts, [0.0]]) for parts in (offsets, signs, uppers))
    return Slacks(found, offset, sign, upper, np.concatenate([*(np.full(len(d), d.integer) for d in found), [True]]))


def _starting_values(model: NetworkModel, decision: Decision, rises: Bools) -> Floats:
    """Each entry's own bound on the side that costs least, or else one that the constraints imply."""
    start = np.where(rises, decision.lower, decision.upper)
    if np.isfinite(start).all():
        return start
    implied = with_implied_bounds(model).decisions[decision.name]
    return np.clip(np.where(rises, implied.lower, implied.upper), decision.lower, decision.upper)
