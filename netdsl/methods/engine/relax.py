"""Searches the cores without the remainder. Their bounds hold for the model, and their designs are completed."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import ModelError
from netdsl.methods.engine.complete import Completion
from netdsl.methods.engine.core import Core, Steps
from netdsl.methods.engine.core_run import CoreRun
from netdsl.methods.engine.parts import projected, with_implied_bounds
from netdsl.methods.engine.remainder import restricted_to
from netdsl.methods.search import Search
from netdsl.network.solution import Solution

_RESERVE_SHARE, _MOST_RESERVE = 0.02, 0.5  # of the time, and seconds: for extending a core's last design
_LOSS = 0.02  # as a share of the cores' own gap: the remainder binds once it costs more


class Relaxation:
    def __init__(self, search: Search, cores: Sequence[Core], completion: Completion) -> None:
        self.search, self._completion = search, completion
        seconds = search.clock.remaining - min(_RESERVE_SHARE * search.clock.remaining, _MOST_RESERVE)
        self.runs = [CoreRun(core, search.child(core.part.model, seconds), lambda: not self.binds) for core in cores]
        self._running = {id(run) for run in self.runs}
        self._apart = [run for run in self.runs if run.core in disjoint(cores)]
        self._uncovered = self._least_beside(self._apart)

    @property
    def has_ended(self) -> bool:
        return not self._running

    @property
    def binds(self) -> bool:
        """Whether the remainder costs something at the cores' best designs, so that the cores alone will not do."""
        search, cost = self.search, self._combined(lambda own: own.cost)
        if self.has_ended:
            return True
        if cost == math.inf:
            return False
        room = cost - search.bound if math.isfinite(search.bound) else 0.0
        return search.cutoff - cost > _LOSS * max(room, 0.0)

    def steps(self, run: CoreRun) -> Steps:
        search, own = self.search, run.search
        known, shared = own.best, None
        while True:
            if search.best is not None and search.best is not shared:
                own.offer(restricted_to(shared := search.best, own.model))
                known = own.best
            work = None
            with suppress(ModelError):  # without the remainder, a big-M may have no finite value
                work = next(run.steps, None)
            search.say(*own.plan)
            search.note(*own.notes)
            if own.best is not known:
                known = own.best
                self._take(run)
            search.prove(math.inf if own.bound == math.inf and not own.best else self._combined(_proved))
            if work is None:
                self._running.remove(id(run))
                return
            yield work

    def estimate(self) -> dict[str, Floats]:
        return {name: values for run in self.runs for name, values in run.state.estimate().items()}

    def close(self) -> None:
        for run in self.runs:
            run.steps.close()

    def _take(self, run: CoreRun) -> None:
        """The other cores' best solutions fill in what this one lacks."""
        solution = merged([each.search.best for each in (*self.runs, run) if each.search.best is not None])
        self._completion.extend(solution)
        if self.search.cutoff > self._combined(lambda own: own.cost) or not self.search.best:
            self._completion.waiting.append(solution)

    def _combined(self, value: Callable[[Search], float]) -> float:
        """What values of the cores come to for the model: any one alone, or the sum where they share nothing."""
        alone = [value(run.search) for run in self.runs if run.core.part.is_bounding]
        own = [value(run.search) - _constant(run.search) for run in self._apart]
        is_summed = len(own) > 1 and math.isfinite(self._uncovered) and -math.inf not in own
        return max([-math.inf, *alone, *([sum(own) + self._uncovered] if is_summed else [])])

    def _least_beside(self, runs: list[CoreRun]) -> float:
        if len(runs) < 2:
            return -math.inf
        objective, kept = self.search.model.objective, {name for run in runs for name in run.search.model.variables}
        affine = projected(with_implied_bounds(self.search.model), objective.value.affine, kept, -objective.sign)
        return objective.sign * float(affine.constant[0])


def _proved(search: Search) -> float:
    return -math.inf if search.unbounded else min(search.bound, search.cost)


def _constant(search: Search) -> float:
    objective = search.model.objective
    return objective.sign * float(objective.value.affine.constant[0])


def disjoint(cores: Sequence[Core]) -> list[Core]:
    """The first cores that share no variable."""
    chosen: list[Core] = []
    for core in cores:
        if all(core.part.model.variables.keys().isdisjoint(other.part.model.variables) for other in chosen):
            chosen.append(core)
    return chosen


def merged(solutions: list[Solution]) -> Solution:
    """Later ones win."""
    values = {name: np.asarray(entries) for each in solutions for name, entries in each.values.items()}
    return Solution(values, {name: amounts for each in solutions for name, amounts in each.flows.items()})
