"""`Sieve`: lists the designs of a small box, and rules them out by bounds of their own, without a solver.

It propagates ranges through the leader's rows and through the objective as a row. That leaves each design a range for
each total. The system optimum shows most totals to lie above it, and for the rest, an unfinished assignment does.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.congestion.designs import Box, Designs
from netdsl.methods.congestion.floors import Floors
from netdsl.methods.congestion.kernels.records import Boxes, Rows
from netdsl.network.checker.violations import ROUNDING, TOLERANCE

_MOST_DESIGNS = 1024  # with more, it pays to branch and cut
_MOST_NUMBERS = 4_000_000  # designs times the states of edges, or times the leader's columns
_MOST_FREE = 40  # decisions
_STEPS_PER_DESIGN = 4
_UNSEEN = 0.01  # of the best cost: with more in terms that the rows do not bound, the sieve is of no use
_MEMORY = 4  # system optima whose yield decides whether another is tried
_DESIGNS_PER_ASSIGNMENT = 400  # so many get a floor in the time that one is ruled out by itself
_GOLDEN = 0.618  # spreads the samples evenly over a list
_BATCH = 64  # designs
_GAPS = (3e-3, 1e-4, 1e-6)  # several equilibria take turns, as each one's range depends on the others' totals
_SECONDS_PER_DESIGN, _SECONDS_PER_ENTRY = 1e-4, 1e-8


@dataclass(frozen=True, eq=False)
class Shortlist:
    """By design."""

    entries: Floats  # its columns, and then the least of each total
    room: Floats  # the most of each total with which it can still be better
    bounds: Floats

    def __len__(self) -> int:
        return len(self.bounds)

    def take(self, rows: Bools | Ints) -> "Shortlist":
        return Shortlist(self.entries[rows], self.room[rows], self.bounds[rows])


class Sieve:
    def __init__(self, designs: Designs) -> None:
        self._designs, self._search, self._kit, self._master = designs, designs.search, designs.kit, designs.master
        columns, self._count = designs.columns, len(designs.columns.design)
        self._kept = np.append(columns.design, [each.total_column for each in designs.drivers])
        self._stack = Boxes(*np.empty((2, _MOST_FREE + 2, len(columns.lower))))
        self._rows = _with_objective(self._master.rows, self._master.cost[: len(columns.lower)])
        size = max(len(columns.lower), sum(each.choices.values.size for each in designs.drivers))
        self._most = min(_MOST_DESIGNS, _MOST_NUMBERS // size)

    @cached_property
    def _floors(self) -> list[Floors]:
        designs = self._designs
        return list(map(Floors, designs.drivers, designs.box(designs.columns.lower, designs.columns.upper).outlooks))

    @property
    def ceiling(self) -> float:
        """What the sieve rules out costs more than this."""
        return min(self._search.cutoff + TOLERANCE * abs(self._search.cost), self._search.cost)

    @property
    def is_of_use(self) -> bool:
        """Whether, under the best design, the rows alone lead from the totals to the cost, and limit the totals."""
        if (best := self._search.best) is None or self._master.least_rest == -math.inf:
            return False
        entry = self._designs.columns.vector(best.values)[self._kept]
        entry[self._count :] *= 1 - 4 * TOLERANCE
        found, cost = self._narrowed(entry[None], self._search.cost), self._search.cost
        return bool(found.bounds[0] >= cost - _UNSEEN * abs(cost) and np.isfinite(found.room).any())

    def shortlist(self, box: Box, stakes: Floats) -> Shortlist | None:
        """The designs that the system optimum does not rule out. None if the box holds too many."""
        order: Ints = self._kept[np.argsort(-stakes, kind="stable")]
        order = order[box.lower[order] < box.upper[order]]
        if len(order) > _MOST_FREE or not self.is_of_use:
            return None
        rows, stack, steps = self._rows, self._stack, _STEPS_PER_DESIGN * self._most
        self._begin(box.lower, box.upper, self.ceiling)
        entries = np.empty((self._most, len(self._kept)))
        count = self._kit.kernels.list_designs(rows, order, stack, self._kept, entries, steps)
        self._kit.meter.add(_SECONDS_PER_ENTRY * len(rows.weight) * (steps if count < 0 else count))
        if count < 0:
            return None
        return self._above_floors(entries[:count], box) if count else self._narrowed(entries[:0], self.ceiling)

    def _above_floors(self, entries: Floats, box: Box) -> Shortlist:
        states = [each.choices.states_under(entries[:, : self._count]) for each in self._designs.drivers]
        counts = [len(entries)]
        while True:
            sample = int(len(counts) * _GOLDEN % 1 * len(entries))
            for column, (floors, own, outlook) in enumerate(zip(self._floors, states, box.outlooks), self._count):
                least = floors.under(own, sample, outlook.demand) * (1 - TOLERANCE)
                entries[:, column] = np.maximum(entries[:, column], least)
            found = self._narrowed(entries, self.ceiling)
            is_left = found.bounds < math.inf
            entries, states = entries[is_left], [own[is_left] for own in states]
            counts.append(len(entries))
            worth = _MEMORY * (1 + len(entries) / _DESIGNS_PER_ASSIGNMENT)
            if len(entries) <= 1 or (len(counts) > _MEMORY and counts[-1 - _MEMORY] - counts[-1] < worth):
                return found.take(is_left)

    def screen(self, shortlist: Shortlist) -> tuple[list[Floats], Shortlist]:
        """Try the designs with the lowest bounds. Returns those that need an exact value, and the untried."""
        is_due = np.zeros(len(shortlist), dtype=bool)
        is_due[np.argsort(shortlist.bounds, kind="stable")[:_BATCH]] = True
        entries, drivers = shortlist.entries[is_due], self._designs.drivers
        designs = entries[:, : self._count]
        outlooks = [each.choices.outlooks(designs, designs) for each in drivers]
        found = self._narrowed(entries, self.ceiling)
        for gap in _GAPS if len(drivers) > 1 else _GAPS[-1:]:
            for number, own in enumerate(drivers):
                for row in np.flatnonzero((found.bounds < math.inf) & (found.room[:, number] < math.inf)).tolist():
                    self._kit.meter.add(_SECONDS_PER_DESIGN)
                    outcome = own.outcome(outlooks[number][row], gap, found.room[row, number] / (1 - TOLERANCE))
                    least = max(entries[row, self._count + number], outcome.least_total * (1 - TOLERANCE))
                    entries[row, self._count + number] = least
                found = self._narrowed(entries, self.ceiling)
        return list(designs[found.bounds < math.inf]), shortlist.take(~is_due)

    def _narrowed(self, entries: Floats, ceiling: float) -> Shortlist:
        """The bound is inf for a design that cannot keep the rows, or cost at most `ceiling`."""
        self._begin(self._designs.columns.lower, self._designs.columns.upper, ceiling)
        found = np.empty((len(entries), len(self._kept) - self._count + 1))
        self._kit.kernels.narrow_each(self._rows, self._stack, self._kept, self._count, entries, found)
        bounds = np.where(np.isfinite(entries).all(axis=1), self._master.least_rest + found[:, -1], math.inf)
        return Shortlist(entries, found[:, :-1], bounds)

    def _begin(self, lower: Floats, upper: Floats, ceiling: float) -> None:
        self._stack.lower[0], self._stack.upper[0] = lower, upper
        self._rows.limit[-1] = ceiling - self._master.least_rest


def _with_objective(rows: Rows, cost: Floats) -> Rows:
    """As the last row, whose limit is yet to be set. Every column may shrink."""
    paid = np.flatnonzero(cost)
    more = rows.start[-1] + len(paid), paid, cost[paid], math.inf, 2 * ROUNDING
    start, column, weight, limit, tolerance = map(np.append, rows, more)
    return Rows(start, column, weight, limit, tolerance, rows.is_whole, np.ones(len(cost), dtype=bool))
