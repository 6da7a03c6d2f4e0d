"""The rules that only limit attacks. Those that may call for one are relaxed, and left to the check."""

import numpy as np
from scipy.sparse import csc_array

from netdsl.arrays import Bools, Floats
from netdsl.methods.surcharges.reading import Reading

_ROUNDING = 1e-9  # of a rule's side


class Budget:
    """Of the rules and their sum, the one that allows the fewest attacks serves for bounds."""

    def __init__(self, reading: Reading) -> None:
        rules = reading.rules
        kept = np.flatnonzero((rules.minimum(0).sum(axis=1) == 0) & (reading.room >= 0))
        self._rules, self._room = csc_array(rules[kept]), reading.room[kept] * (1 + _ROUNDING)
        self._attack = np.repeat(np.arange(rules.shape[1]), np.diff(self._rules.indptr))
        shares = np.divide(1, self._room, np.zeros(len(kept)), where=self._room > 0)
        options = [(shares @ self._rules, float(shares @ self._room))]
        if len(kept):
            widest = int(np.argmax(np.bincount(self._rules.indices, minlength=len(kept))))
            options.append((self._rules[[widest]].toarray()[0], float(self._room[widest])))
        self.cost, self._total = min(options, key=lambda each: _fitting(*each))
        self._is_uniform = bool(np.ptp(self.cost) == 0)

    def affordable(self, made: Floats) -> Bools:
        """The attacks that may be added singly."""
        slack, found = self._room - self._rules @ made, made == 0
        found[self._attack[self._rules.data > slack[self._rules.indices]]] = False
        return found

    def left(self, made: Floats) -> float:
        return self._total - float(self.cost @ made)

    def most_attacks(self, made: Floats, is_free: Bools) -> int:
        return _fitting(self.cost[is_free], self.left(made) + _ROUNDING * self._total)

    def most_gain(self, gains: Floats, count: int, left: float) -> float:
        """From so many attacks, and from a knapsack that may hold a fraction."""
        most = float(np.sort(gains)[-count:].sum()) if count else 0.0
        if self._is_uniform or not most:
            return most
        paid = np.flatnonzero((gains > 0) & (self.cost > 0))
        order = paid[np.argsort(-gains[paid] / self.cost[paid])]
        cost = self.cost[order]
        taken = np.clip((left - np.cumsum(cost) + cost) / cost, 0, 1)
        return min(most, float(gains[order] @ taken + gains[self.cost == 0].sum()))


def _fitting(cost: Floats, room: float) -> int:
    return int(np.searchsorted(np.cumsum(np.sort(cost)), room, side="right"))
