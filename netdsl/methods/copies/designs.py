"""Finds designs: by rounding a point, by diving in the relaxation, and by local search from either."""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.feasibility import rounded, satisfies
from netdsl.methods.copies import settings
from netdsl.methods.copies.moves import improve
from netdsl.methods.copies.oracle import Oracle
from netdsl.methods.copies.relaxation import Relaxation

_WHOLE = 1e-6


class Designs:
    def __init__(self, oracle: Oracle, relaxation: Relaxation) -> None:
        self._oracle, self._relaxation, self._matrix = oracle, relaxation, oracle.master.matrix
        self._due, self._patience = 0, 1

    @property
    def is_due(self) -> bool:
        """Dives get as many rounds as the tree, and half as many after each that finds nothing."""
        return self._oracle.rounds >= self._due

    def round_up(self, point: Floats, improves: bool = False) -> None:
        oracle, matrix = self._oracle, self._matrix
        point = oracle.switches.rounded(np.where(matrix.integer, np.ceil(point - _WHOLE), point), point)
        if satisfies(matrix, point, 1e-9):
            self._finish(point, math.inf if improves else oracle.search.cost, improves)

    def dive(self, lower: Floats, upper: Floats) -> None:
        """Rounds up what is nearest to that, with a few rounds of cuts in between."""
        oracle, relaxation, search = self._oracle, self._relaxation, self._oracle.search
        began, cost, rounds, last = oracle.rounds, search.cost, 0, None
        lower, undo = lower.copy(), None
        relaxation.restrict(lower, upper)
        while not search.done:
            if not relaxation.solve():
                if undo is None:
                    break
                (lower, column), upper, undo = undo, upper.copy(), None
                upper[column] = lower[column] if last is None else math.floor(last[column])
                relaxation.restrict(lower, upper)
                continue
            if oracle.master.bound(relaxation.value) > cost + settings.DIVE_SLACK * abs(cost):
                break
            point = relaxation.point
            fraction = np.where(self._matrix.integer, point - np.floor(point + _WHOLE), 0.0)
            if (fraction < _WHOLE).all():
                rounds += 1
                if self._finish(rounded(self._matrix, point), math.inf, True) or rounds > settings.MOST_FAILURES:
                    break
            elif rounds < settings.DIVE_ROUNDS and relaxation.tighten(1.0, True):
                rounds += 1
            else:
                chosen, rounds, last = fraction >= min(fraction.max(), settings.DIVE_SURE), 0, point
                undo, lower = (lower, int(fraction.argmax())), np.where(chosen, np.ceil(point), lower)
                relaxation.restrict(lower, upper)
        self._patience = 1 if search.cost < cost else 2 * self._patience
        self._due = oracle.rounds + (oracle.rounds - began + 10) * self._patience

    def _finish(self, point: Floats, ceiling: float, improves: bool) -> bool:
        """False if the point is cut off without a cost."""
        rows, cost = self._oracle.judge(point, ceiling)
        self._relaxation.add(rows)
        self._oracle.offer()
        if improves and cost < math.inf:
            improve(self._oracle, point, cost)
        return cost < math.inf or not rows.size
