"""The primal search: episodes that each build a design by a dive, whole or partial, and anneal it."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated import settings
from netdsl.methods.capacitated.annealing.chain import Chain
from netdsl.methods.capacitated.diving import Dive, Root
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.space import Slice, Space


class Found(NamedTuple):
    cost: float  # the search's; only an estimate where the slice is not exact
    design: Bools
    slice: Slice


class Elite:
    """The best few choices that differ from one another, best first."""

    def __init__(self) -> None:
        self.members: list[tuple[float, Bools]] = []

    def add(self, cost: float, choice: Bools) -> None:
        near = max(2, int(choice.sum() * settings.ELITE_DISTANCE))
        rivals = [member for member in self.members if np.count_nonzero(member[1] != choice) <= near]
        if cost < min((rival[0] for rival in rivals), default=math.inf):
            others = [member for member in self.members if not any(member is rival for rival in rivals)]
            self.members = sorted([*others, (cost, choice)], key=lambda member: member[0])[: settings.ELITE_SIZE]

    def draw(self, random: np.random.Generator) -> Bools:
        return self.members[int(len(self.members) * random.random() ** 2)][1]


class Explorer:
    """One thread's episodes. They follow counted work, not the clock, so that a seed decides them."""

    def __init__(self, space: Space, root: Root, elite: Elite, seed: list[int], stop: Callable[[], bool]) -> None:
        self._space, self._root, self._elite, self._stop = space, root, elite, stop
        self._random, self._function = np.random.default_rng(seed), space.function()
        self._annealed: tuple[Slice, Chain] | None = None
        self._credit, self._steps = 0.0, self._episodes()
        self.dive_work = math.inf  # the most that one dive should take
        self.episodes = 0
        self.finished: list[Found] = []  # each episode's best, until the caller takes them

    @property
    def best(self) -> Found | None:
        """Of the present episode."""
        if self._annealed is None or not self._annealed[0].is_last:
            return None
        piece, (cost, design) = self._annealed[0], self._annealed[1].best
        return Found(piece.problem.to_search(cost), design, piece) if cost < math.inf else None

    def work_for(self, work: int) -> None:
        self._credit += work
        while self._credit > 0 and not self._stop():
            self._credit -= next(self._steps)

    def _episodes(self) -> Iterator[float]:
        while True:
            dive = self._next_dive()
            if np.any(dive.upper != dive.lower):
                yield from dive.run(self._function, self._root, self._random)
            piece, choice = self._space.slice_after(dive, self._random), dive.design
            while piece is not None:
                piece = yield from self._improve(piece, choice)
            self.episodes += 1
            yield settings.EPISODE_WORK

    def _improve(self, piece: Slice, choice: Bools) -> Generator[float, None, Slice | None]:
        """Repair and anneal the slice's part of the choice, and return the next slice."""
        chain = self._chain_for(piece)
        router, work = chain.router, chain.router.scratch.work
        began = work[0]
        is_routed = router.repair(piece.by_edge(choice), piece.problem.fixed * (1 - piece.by_edge(self._root.estimate)))
        if is_routed:
            router.close_idle_edges()
            for _ in self._anneal(piece, chain):
                yield work[0] - began
                began = work[0]
        yield work[0] - began
        if is_routed and (found := self.best):
            self.finished.append(found)
        elif is_routed and not piece.is_last and chain.best[0] < math.inf and router.route(chain.best[1]):
            return piece.following(router, self._random)
        return None

    def _chain_for(self, piece: Slice) -> Chain:
        known, chain = self._annealed or (None, None)
        if known is not piece or chain is None:
            chain = Chain(Router(piece.problem, self._stop, piece.net), self._random, chain)
            self._annealed = piece, chain
        return chain

    def _next_dive(self) -> Dive:
        binaries, random, estimate = self._space.binaries, self._random, self._root.estimate
        lower, upper = binaries.lower, binaries.upper & (estimate > settings.LIKED)
        kind = random.random() if self._elite.members and self.episodes > 1 else 0.0
        if kind > settings.FRESH_SHARE:
            first, second = self._elite.draw(random), self._elite.draw(random)
            if kind > 1 - settings.REHEAT_SHARE:
                lower = upper = first
            elif kind > 1 - settings.REHEAT_SHARE - settings.CROSSOVER_SHARE and first is not second:
                lower, upper = first & second, first | second
            else:
                lower, upper = lower | (first & ~self._region(first)), upper | first
        self._function.restrict(lower, upper | lower)
        affordable, pace = self.dive_work / self._function.work, random.uniform(*settings.PACE)
        fewest = settings.ROUND_ITERATIONS[0]
        pace = max(pace, min(settings.ROUNDS_AT_FULL_PACE * fewest / affordable, settings.HURRIED_PACE))
        each_round = max(affordable * pace / settings.ROUNDS_AT_FULL_PACE, fewest)
        return Dive(
            lower.copy(),
            upper | lower,
            np.where(lower, 1.0, estimate),
            pace=pace,
            scaling=random.uniform(*settings.SCALING),
            noise=random.uniform(*settings.DIVE_NOISE) * bool(self.episodes),
            iterations=int(min(each_round, random.uniform(*settings.ROUND_ITERATIONS))),
        )

    def _region(self, choice: Bools) -> Bools:
        """The binaries that touch a part of the nodes, grown at random along the choice."""
        (tail, head), random = self._space.ends, self._random
        inside = np.zeros(self._space.ends.max() + 2, dtype=bool)  # the last stands for no place
        wanted = random.uniform(*settings.REGION_SIZE) * choice.sum()
        while (choice & (inside[tail] | inside[head])).sum() < wanted:
            border = np.flatnonzero(choice & (inside[tail] != inside[head]))
            if not len(border) or random.random() < settings.REGION_JUMP:
                border = np.flatnonzero(choice)
            edge = random.choice(border)
            inside[tail[edge] if inside[head[edge]] else head[edge]] = True
        return inside[tail] | inside[head]

    def _anneal(self, piece: Slice, chain: Chain) -> Iterator[None]:
        problem, random, design = piece.problem, self._random, chain.router.design
        chain.begin(*self._chances(piece))
        charge, size = float(np.abs(problem.fixed[design]).mean()) if design.any() else 0.0, design.sum()
        effort = size * max(settings.WORK_PER_PAIR * len(problem.demand), settings.WORK_PER_EDGE_PAIR * size)
        effort = min(effort, settings.MOST_ANNEALING_WORK)
        effort *= min(settings.FIRST_EFFORT + settings.EFFORT_GROWTH * self.episodes, settings.LAST_EFFORT)
        coolest, hottest = settings.FIRST_TEMPERATURE
        first = coolest * (hottest / coolest) ** random.random()
        steps = max(settings.TEMPERATURES, int(effort / settings.ANNEALING_STEP))
        for temperature in np.geomspace(first, settings.LAST_TEMPERATURE, steps):
            chain.advance(temperature * charge, effort / steps)
            yield

    def _chances(self, piece: Slice) -> tuple[Floats, Floats]:
        """For opening and for closing each edge. Those that the relaxation and the elite never open may sit out."""
        root, members = self._root, self._elite.members
        belief = root.estimate
        if members:
            belief = belief + settings.ELITE_WEIGHT * (np.mean([choice for _, choice in members], axis=0) - belief)
        belief = piece.by_edge(belief)
        liked = belief > settings.LIKED
        cheapest = np.argsort(np.where(liked, np.inf, piece.by_edge(root.values)), kind="stable")
        opening = np.where(liked, np.minimum(belief + settings.LEAST_CHANCE, 1), 0.0)
        spare = cheapest[: int(settings.SPARE_EDGES * self._random.random() * liked.sum())]
        opening[spare] = np.maximum(opening[spare], settings.SPARE_CHANCE)
        return opening, np.minimum(1 + settings.LEAST_CHANCE - belief, 1)
