"""The core for a leader who gains the lengths of the followers' routes."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from netdsl.methods.engine.core import Core, CoreSearch, Driver, Effort, SolverTurn, Steps, Task
from netdsl.methods.interdiction.potentials import Potentials
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import Reading, read
from netdsl.methods.surcharges.views import Unfit
from netdsl.network.model import NetworkModel

if TYPE_CHECKING:
    from netdsl.methods.interdiction.tree import Attacker

_LOCAL_SHARES = 1.0, 0.1
_FIRST_TURN, _TURN_GROWTH = 3.0, 4.0  # the work after which a solver gets as much, again and again
_SOLVER_GAP = 0.02  # within which it goes on
_MOST_ROWS = 2_000_000  # origins times arcs, for a solver


def recognise(model: NetworkModel) -> list[Core] | str:
    try:
        reading = read(model)
    except Unfit as reason:
        return str(reason)
    if not reading.counts_lengths:
        return "the objective is not the routes' length"
    why = "the leader wants long routes, so distances suffice and no route needs to be chosen"
    return [
        Core("interdiction", "interdiction search", why, reading.part, partial(InterdictionSearch, reading=reading))
    ]


class InterdictionSearch(CoreSearch):
    def __init__(self, search: Search, reading: Reading) -> None:
        super().__init__(search)
        self._reading, roads = reading, reading.roads
        are_binary = reading.entries.integer[reading.free].all() and reading.most.max() <= 1
        self.needs_kernels = bool(are_binary and reading.slope.max() <= 0)  # else the solver does it all
        self._longest = roads.route_lengths(roads.length + reading.added @ reading.most)
        self._attacker: Attacker | None = None

    def begin(self) -> None:
        search, reading = self.search, self._reading
        most = reading.weight @ self._longest + np.maximum(reading.slope, 0) @ reading.most
        search.prove(-reading.constant - most)
        reading.offer(search, 0 * reading.most, -reading.constant - most)

    def root(self) -> Steps:
        if self.needs_kernels:
            from netdsl.methods.interdiction.tree import Attacker

            self.search.say("local search, and branch and bound on the attacks that lie on the routes")
            self._attacker = Attacker(self.search, self._reading)
            if self._attacker.longest is not None:
                self._longest = self._attacker.longest
            yield 0.0

    def tasks(self) -> list[Task]:
        if (attacker := self._attacker) is None:
            return []
        return [
            Task(attacker.local_search(), *_LOCAL_SHARES, when=lambda: not attacker.has_ended),
            Task(attacker.tree()),
        ]

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        is_due = effort.work > _FIRST_TURN * _TURN_GROWTH**effort.solver_turns
        return SolverTurn(effort.work, _SOLVER_GAP) if is_due else None

    def formulate(self, search: Search) -> Driver | None:
        """A remainder of decisions, and of rows on those alone, needs no routes either."""
        reading, roads = self._reading, self._reading.roads
        if search.model is not self.search.model:
            with suppress(Unfit):
                reading = read(search.model, with_all_decisions=True)
        fits = len(np.unique(roads.origin)) * len(roads.tail) <= _MOST_ROWS
        return (
            Potentials(search, reading, self._longest)
            if fits and reading.part.model is search.model
            else super().formulate(search)
        )
