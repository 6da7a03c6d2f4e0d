"""Branch and bound over the commodities' paths: dives from the open node with the best bound, on each thread."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from netdsl.methods.engine.core import Steps
from netdsl.methods.kernels import side_by_side
from netdsl.methods.pricing.choices import all_paths
from netdsl.methods.pricing.problem import Problem
from netdsl.methods.pricing.program import Program
from netdsl.methods.pricing.worker import Catalogue, Open, Worker
from netdsl.methods.search import Search

_DIVE_SLICES = 2  # at first; twice as many for each `_OPEN_BYTES` that the open nodes take
_OPEN_BYTES = 32 << 20
_CAREFUL_SHARE = 0.25  # of the work: splits of the best open node alone, which raise the bound
_FIRST_CAREFUL = 0.2  # seconds of them before the first dive


class Tree:
    """Its bounds are losses: what the listed commodities bring, negated."""

    def __init__(self, search: Search, problem: Problem, catalogue: Catalogue, threads: Callable[[], int]) -> None:
        self._search, self._problem, self._threads = search, problem, threads
        self._catalogue, self._unlisted, choices = catalogue, catalogue.unlisted, catalogue.choices
        self._program = Program(problem, search)
        self._open = [Open(-math.inf, all_paths(choices), problem.ranges)]
        self._workers: list[Worker] = []
        self._leaves = math.inf  # the least of their bounds
        self._most_loss = 1.0 + float(choices.weight @ choices.waived[choices.end - 1])

    def steps(self) -> Steps:
        search, problem, catalogue, credit = self._search, self._problem, self._catalogue, _FIRST_CAREFUL
        while self._open or any(each.slices for each in self._workers):
            while len(self._workers) <= self._threads():
                self._workers.append(Worker(problem, catalogue, search.seed))
            is_careful = credit > 0 and bool(self._open)
            work = self._split_best() if is_careful else self._dive()
            credit += work * (_CAREFUL_SHARE - is_careful)
            self._prove()
            yield work + self._program.work()

    @property
    def _cutoff(self) -> float:
        return min(self._unlisted - self._problem.revenue(self._search.cutoff), self._most_loss)

    def _split_best(self) -> float:
        worker = self._workers[0]
        worker.take(heapq.heappop(self._open), 1)
        return self._collect(worker, *worker.advance(self._cutoff, is_careful=True))

    def _dive(self) -> float:
        cutoff, threads = self._cutoff, self._threads()
        for worker in self._workers[threads + 1 :]:
            self._keep(worker.hand_back())
        for worker in self._workers[1 : threads + 1]:
            if self._open and not worker.slices:
                size = len(self._open) * (self._open[0].left.nbytes + self._open[0].limits.nbytes)
                worker.take(heapq.heappop(self._open), _DIVE_SLICES << min(size // _OPEN_BYTES, 30))
        busy = [worker for worker in self._workers if worker.slices]
        results = side_by_side(lambda worker: worker.advance(cutoff), busy) if busy else []
        return max((self._collect(worker, *result) for worker, result in zip(busy, results)), default=0.0)

    def _collect(self, worker: Worker, work: float, nodes: list[Open]) -> float:
        search, problem = self._search, self._problem
        if worker.leaf is not None:
            tolls, bound = np.clip(worker.leaf[:-1], 0, problem.most), float(worker.leaf[-1])
            problem.offer(search, *self._program.improve(tolls))
            if bound < self._cutoff and not self._unlisted:
                problem.offer(search, tolls, -bound)
            self._leaves = min(self._leaves, bound)
        self._keep(nodes)
        return work

    def _keep(self, nodes: list[Open]) -> None:
        cutoff = self._cutoff
        for node in nodes:
            if node.bound < cutoff:
                heapq.heappush(self._open, node)

    def _prove(self) -> None:
        if self._open and self._open[0].bound >= self._cutoff:
            self._open.clear()
        waiting = [each.diver.stack.bounds[at] for each in self._workers for at in each.levels]
        least = min([self._leaves, *waiting, *(node.bound for node in self._open[:1])])
        self._search.prove(min(self._problem.cost(self._unlisted - least), self._search.cutoff))
