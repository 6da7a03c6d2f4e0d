"""The primal search: episodes that each build a design by a dive, whole or partial, and anneal it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.annealing.chain import Chain
from netdsl.methods.capacitated.diving import Dive, Root
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.routing.tables import Net

_STEPS = 20  # temperatures in one annealing run
_SLICE = 50_000_000  # of work


class Elite:
    """The best few designs that differ from one another, best first."""

    def __init__(self) -> None:
        self.members: list[tuple[float, Bools]] = []

    def add(self, cost: float, design: Bools) -> None:
        near = max(2, design.sum() // 15)
        rivals = [member for member in self.members if np.count_nonzero(member[1] != design) <= near]
        if cost < min((rival[0] for rival in rivals), default=math.inf):
            others = [member for member in self.members if not any(member is rival for rival in rivals)]
            self.members = sorted([*others, (cost, design)], key=lambda member: member[0])[:8]

    def draw(self, random: np.random.Generator) -> Bools:
        return self.members[int(len(self.members) * random.random() ** 2)][1]


class Explorer:
    """One thread's episodes. They follow counted work, not the clock, so that a seed decides them."""

    def __init__(
        self, problem: Problem, net: Net, root: Root, elite: Elite, seed: list[int], stop: Callable[[], bool]
    ) -> None:
        self._problem, self._root, self._elite, self._stop = problem, root, elite, stop
        self._random, self._router = np.random.default_rng(seed), Router(problem, stop, net)
        self._function, self._chain = DualFunction(problem), Chain(self._router, self._random)
        self._dual_work, self._allowance, self._steps = 0, 0, self._episodes()
        self.dive_work = math.inf  # the most that one dive should take
        self.episodes = 0
        self.finished: list[tuple[float, Bools]] = []  # each episode's best, until the caller takes them

    @property
    def best(self) -> tuple[float, Bools]:
        """Of the present episode."""
        return self._chain.best

    def work_for(self, work: int) -> None:
        self._allowance += work
        while self._dual_work + self._router.scratch.work[0] < self._allowance and not self._stop():
            next(self._steps)

    def _episodes(self) -> Iterator[None]:
        problem, router, root = self._problem, self._router, self._root
        while True:
            dive = self._next_dive()
            for work in dive.run(self._function, root, self._random) if np.any(dive.upper != dive.lower) else ():
                self._dual_work += work
                yield
            if router.repair(dive.design, problem.fixed * (1 - root.estimate)):
                router.close_idle_edges()
                yield from self._anneal()
                self.finished.append(self.best)
            self.episodes, self._dual_work = self.episodes + 1, self._dual_work + 100_000
            yield

    def _next_dive(self) -> Dive:
        problem, random, estimate = self._problem, self._random, self._root.estimate
        lower, upper = problem.lower, problem.upper & (estimate > 0.002)
        kind = random.random() if self._elite.members and self.episodes > 1 else 0.0
        if kind > 0.2:
            first, second = self._elite.draw(random), self._elite.draw(random)
            if kind > 0.85:
                lower = upper = first
            elif kind > 0.55 and first is not second:
                lower, upper = first & second, first | second
            else:
                lower, upper = lower | (first & ~self._region(first)), upper | first
        self._function.restrict(lower, upper | lower)
        affordable, pace = self.dive_work / self._function.work, random.uniform(0.02, 0.06)
        pace = max(pace, min(50 / affordable, 0.2))  # a dive has about 5 / pace rounds
        return Dive(
            lower.copy(),
            upper | lower,
            np.where(lower, 1.0, estimate),
            pace=pace,
            scaling=random.uniform(0.0, 0.2),
            noise=random.uniform(0, 0.3) * bool(self.episodes),
            iterations=int(min(max(affordable * pace / 5, 10), random.uniform(10, 30))),
        )

    def _region(self, design: Bools) -> Bools:
        """The edges that touch a part of the nodes, grown at random along the design."""
        problem, random = self._problem, self._random
        tail, head = problem.tail[: problem.edge_count], problem.head[: problem.edge_count]
        inside, wanted = np.zeros(problem.node_count, dtype=bool), random.uniform(0.2, 0.6) * design.sum()
        while (design & (inside[tail] | inside[head])).sum() < wanted:
            border = np.flatnonzero(design & (inside[tail] != inside[head]))
            if not len(border) or random.random() < 0.1:
                border = np.flatnonzero(design)
            edge = random.choice(border)
            inside[tail[edge] if inside[head[edge]] else head[edge]] = True
        return inside[tail] | inside[head]

    def _anneal(self) -> Iterator[None]:
        problem, random, design = self._problem, self._random, self._router.design
        self._chain.begin(*self._chances())
        charge = float(np.abs(problem.fixed[design]).mean()) if design.any() else 0.0
        effort = min(max(1e4 * design.sum() * len(problem.demand), 3e4 * design.sum() ** 2), 2e10)
        effort *= min(0.3 + 0.1 * self.episodes, 2.0)
        hottest, steps = 0.05 * 24 ** random.random(), max(_STEPS, int(effort / _SLICE))
        for temperature in np.geomspace(hottest, 0.015, steps):
            self._chain.advance(temperature * charge, effort / steps)
            yield

    def _chances(self) -> tuple[Floats, Floats]:
        """For opening and for closing each edge. Those that the relaxation and the elite never open may sit out."""
        root, members = self._root, self._elite.members
        belief = root.estimate
        if members:
            belief = 0.7 * belief + 0.3 * np.mean([design for _, design in members], axis=0)
        liked = belief > 0.002
        cheapest = np.argsort(np.where(liked, np.inf, root.values), kind="stable")
        opening = np.where(liked, np.minimum(belief + 0.05, 1), 0.0)
        spare = cheapest[: int(2 * self._random.random() * liked.sum())]
        opening[spare] = np.maximum(opening[spare], 0.02)
        return opening, np.minimum(1.05 - belief, 1)
