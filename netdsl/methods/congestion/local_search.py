"""Iterated local search over designs: one step in a decision, with the others giving way as the rows demand."""

import math
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.congestion.designs import Designs

Move = tuple[tuple[int, float], ...]  # places in the design, and their steps

_SOLVER_SECONDS = 1.0  # for completing one design
_MOST_PAIRS = 600  # of exchanges that are tried before a design counts as a local optimum
_KICK = 2, 5  # decisions
_MOVE_SECONDS = 1e-4


class LocalSearch:
    def __init__(self, designs: Designs) -> None:
        self._designs, self._search, self._columns = designs, designs.search, designs.columns
        self._random = np.random.default_rng(designs.search.seed)
        self._lower, self._upper = (ends[self._columns.design] for ends in (self._columns.lower, self._columns.upper))
        self._hints: list[Floats] = []

    def suggest(self, point: Floats) -> None:
        """A fractional design to start from."""
        self._hints = [point[self._columns.design]]

    def try_rounded(self, wanted: Floats) -> tuple[Floats, float]:
        return self._try(np.round(wanted), np.argsort(np.abs(wanted - np.round(wanted)), kind="stable"))

    def steps(self) -> Iterator[None]:
        random, count = self._random, len(self._lower)
        while True:
            best = self._search.best
            if self._hints:
                design, cost = self.try_rounded(self._hints.pop())
            elif best is None:
                wanted = random.integers(self._lower.astype(int), self._upper.astype(int) + 1).astype(float)
                design, cost = self._try(wanted, random.permutation(count))
            else:
                design = self._columns.vector(best.values)[self._columns.design]
                places = random.permutation(count)[: random.integers(*_KICK)].tolist()
                design, cost = self._moved(design, tuple((p, self._step(design, p)) for p in places))
            yield
            yield from self._descend(design, cost)
            if self._search.best is not best and self._search.best is not None:
                design = self._columns.vector(self._search.best.values)[self._columns.design]
                yield from self._descend(design, self._search.cost)

    def _step(self, design: Floats, place: int) -> float:
        is_up = design[place] == self._lower[place] or (
            design[place] < self._upper[place] and self._random.random() < 0.5
        )
        reach = (self._upper - design if is_up else design - self._lower)[place]
        return (1.0 if is_up else -1.0) * math.floor((reach + 1) ** self._random.random())

    def _descend(self, design: Floats, cost: float) -> Iterator[None]:
        while True:
            for move in self._moves(design):
                other, other_cost = self._moved(design, move)
                yield
                if other_cost < cost and not np.array_equal(other, design):
                    design, cost = other, other_cost
                    break
            else:
                return

    def _moves(self, design: Floats) -> Iterator[Move]:
        ups = [(place, 1.0) for place in np.flatnonzero(design < self._upper).tolist()]
        downs = [(place, -1.0) for place in np.flatnonzero(design > self._lower).tolist()]
        singles, pairs = ups + downs, len(ups) * len(downs)
        yield from ((singles[i],) for i in self._random.permutation(len(singles)))
        for pair in self._random.choice(pairs, min(pairs, _MOST_PAIRS), replace=False).tolist():
            yield downs[pair // len(ups)], ups[pair % len(ups)]

    def _moved(self, design: Floats, move: Move) -> tuple[Floats, float]:
        wanted = design.copy()
        for place, step in move:
            wanted[place] += step
        return self._try(wanted, np.concatenate([[place for place, _ in move], self._random.permutation(len(design))]))

    def _try(self, wanted: Floats, order: np.ndarray) -> tuple[Floats, float]:
        """The nearest design that the rows allow, taking the places in this order, and about what it costs."""
        designs, columns, kernels, rows = (
            self._designs,
            self._columns,
            self._designs.kit.kernels,
            self._designs.master.rows,
        )
        lower, upper, target = columns.lower.copy(), columns.upper.copy(), columns.lower.copy()
        target[columns.design] = wanted
        designs.kit.meter.add(_MOVE_SECONDS)
        if not (kernels.narrow(rows, lower, upper) and kernels.dive(rows, lower, upper, columns.design[order], target)):
            return wanted, math.inf
        verdict = designs.judge(designs.box(lower, upper), _SOLVER_SECONDS)
        return lower[columns.design], verdict.estimate
