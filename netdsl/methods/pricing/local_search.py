"""Iterated local search, one chain on each thread: anneal the tolls, then reroute commodities while that earns more."""

import math
from collections.abc import Callable, Generator
from itertools import count

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.engine.core import Steps
from netdsl.methods.kernels import side_by_side
from netdsl.methods.pricing.paths import MOST_COMMODITIES
from netdsl.methods.pricing.problem import Problem
from netdsl.methods.pricing.program import Program
from netdsl.methods.pricing.rerouting import BETTER, Rerouting
from netdsl.methods.pricing.walk import Walker
from netdsl.methods.pricing.worker import SLICE, new_catalogue
from netdsl.methods.search import Search

# Sweeps over all tolls in a run, and the seconds that they may take at most.
_FIRST_RUN, _RUN = (30, 1.0), (150, 5.0)
# Heats, as shares of the most that a commodity brings on average.
_HOT, _WARM, _COLD = 0.1, 0.04, 0.002
_PATHS = 2000  # to reroute among; the tolls may fall only so far that there are about as many
_MOST_PATHS = 4 * _PATHS
_FIRST_FALL, _LEAST_FALL = 0.3, 0.005
_FIRST_FREE = 8.0  # commodities
_DIVES, _CATALOGUES = 10, 3  # in a row without success, after which a descent ends


class _Chain:
    """It only reads the search, and leaves its tolls with their revenue in `found`."""

    def __init__(self, search: Search, problem: Problem, number: int) -> None:
        self._problem = problem
        self._random = np.random.default_rng([search.seed % 2**63, number])
        self._walker, self._program = Walker(problem, int(self._random.integers(2**62))), Program(problem, search)
        self._fall, self._free = _FIRST_FALL, _FIRST_FREE
        self.found: list[tuple[Floats, float]] = []
        self.steps = self._runs()

    def _runs(self) -> Steps:
        for number in count():
            tolls, revenue = yield from self.anneal(_WARM if number % 3 else _HOT, *_RUN)
            failures = 0
            while failures < _CATALOGUES and self._problem.suits_the_tree:
                rerouted, earned = yield from self._polished((yield from self._reroute(tolls)))
                failures = 0 if earned > revenue + BETTER * abs(revenue) else failures + 1
                tolls, revenue = (rerouted, earned) if earned >= revenue else (tolls, revenue)

    def anneal(self, heat: float, sweeps: int, seconds: float) -> Generator[float, None, tuple[Floats, float]]:
        """From the best tolls."""
        problem, walker = self._problem, self._walker
        walker.stand_at(self._program.start())
        scale, most = problem.heat_unit, sweeps * len(problem.most)
        done, work, moves = 0, 0.0, 1
        while (progress := max(done / most, work / seconds)) < 1:
            now = scale * heat * (_COLD / heat) ** progress
            walker.sweep(done, done + moves, now)
            step = walker.work()
            done, work = done + moves, work + step
            moves = min(math.ceil(SLICE * done / (work or SLICE)), 2 * moves, len(problem.most))
            yield step
        return (yield from self._polished(walker.tolls))

    def _polished(self, tolls: Floats) -> Generator[float, None, tuple[Floats, float]]:
        self.found.append(found := self._program.improve(tolls))
        yield self._program.work()
        return found

    def _reroute(self, tolls: Floats) -> Generator[float, None, Floats]:
        """A share `fall` of the tolls may fall to 0, and the others by that share."""
        problem = self._problem
        least = tolls * (1 - self._fall) * (self._random.random(len(tolls)) > self._fall)
        least = problem.rounded_down(least)
        narrowed = problem.above(least)
        catalogue = yield from new_catalogue(narrowed, _MOST_PATHS)
        paths = catalogue.path_count if catalogue else 1
        if (not catalogue or catalogue.unlisted) and len(problem.weight) <= MOST_COMMODITIES:
            paths = _MOST_PATHS
        self._fall = min(self._fall * min((_PATHS / paths) ** 0.2, 1.3) + _LEAST_FALL, 1.0)
        if catalogue is None:
            return tolls
        rerouting = Rerouting(narrowed, catalogue, self._random, self._free)
        better = yield from rerouting.descend(tolls - least, _DIVES)
        self._free = rerouting.free
        return least + better


class LocalSearch:
    def __init__(self, search: Search, problem: Problem, threads: Callable[[], int]) -> None:
        self._search, self._problem, self._threads = search, problem, threads
        self._chains = [_Chain(search, problem, 0)]

    def first_run(self) -> Steps:
        tolls, revenue = yield from self._chains[0].anneal(_HOT, *_FIRST_RUN)
        self._problem.offer(self._search, tolls, revenue)

    def steps(self) -> Steps:
        while True:
            while len(self._chains) < self._threads():
                self._chains.append(_Chain(self._search, self._problem, len(self._chains)))
            work = max(side_by_side(_slice, self._chains[: self._threads()]))
            for chain in self._chains:
                while chain.found:
                    self._problem.offer(self._search, *chain.found.pop())
            yield work


def _slice(chain: _Chain) -> float:
    work = 0.0
    while work < SLICE:
        work += next(chain.steps)
    return work
