"""What the plain and the coupled search share: the climb to the root's bound, and a team of explorers."""

import math
from collections.abc import Generator
from operator import methodcaller

from netdsl.methods.capacitated import settings
from netdsl.methods.capacitated.bounding import NANOSECOND, Bounding
from netdsl.methods.capacitated.diving import Root
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.exploring import Elite, Explorer, Found
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.space import Slice, Space
from netdsl.methods.kernels import side_by_side
from netdsl.methods.search import Search
from netdsl.network.solution import Solution


def climb(search: Search, volume: Volume) -> Generator[float, None, Certificate]:
    """Until the bound stalls or its share of the time is gone."""
    bounding, before, function = Bounding(search, volume), -math.inf, volume.function
    until = search.clock.elapsed + settings.ROOT_SHARE * search.clock.remaining
    stall = settings.STALL if function.work < settings.LARGE_ITERATION else settings.LARGE_STALL
    for _ in range(settings.ROOT_BATCHES):
        for work in search.clock.each_step_in("bound", bounding.climb(volume.iterations + settings.ROOT_BATCH, until)):
            yield work
            if function.has_centre and volume.iterations % settings.CENTRE_ITERATIONS == 0:
                function.recentre()
                volume.adapt()
        # A proximal term lifts the function's value above the bound.
        value = bounding.prove().bound if function.has_centre else volume.best.value
        if volume.hopeless or value - before < stall * abs(value) or search.done:
            break
        before = value
    return bounding.prove()


class Team:
    """One explorer for each thread. They meet after each round, to share their designs and offer the best."""

    def __init__(self, search: Search, space: Space, root: Root) -> None:
        self._search, self._space, self._elite = search, space, Elite()
        count = min(search.threads, settings.EXPLORERS_BYTES // space.bytes_per_explorer(root.point))
        self._explorers = [
            Explorer(space, root, self._elite, [search.seed, number], lambda: search.done)
            for number in range(max(1, count))
        ]
        for explorer in self._explorers:
            explorer.dive_work = settings.DIVE_SHARE * search.clock.remaining / NANOSECOND
        self._routed: tuple[Slice, Router] | None = None
        self._least = math.inf

    @property
    def episodes(self) -> int:
        return sum(explorer.episodes for explorer in self._explorers)

    def round(self, threads: int) -> list[Found]:
        """The best designs of the episodes that ended."""
        search, busy, finished = self._search, self._explorers[:threads], list[Found]()
        with search.clock.phase("heuristic"):
            side_by_side(methodcaller("work_for", settings.ROUND), busy)
            for explorer in busy:
                finished, explorer.finished = finished + explorer.finished, []
            for cost, design, piece in finished:
                self._elite.add(cost, piece.choice_with(design))
            found = [each for each in (*finished, *(e.best for e in busy)) if each and each.slice.is_exact]
            if found:
                self._offer(min(found, key=lambda each: each.cost))
            if search.best is not None and search.cost < self._least < math.inf:  # another step's design
                self._least = search.cost
                self._elite.add(search.cost, self._space.choice_of(search.best))
        return finished

    def router(self, piece: Slice) -> Router:
        if self._routed is None or self._routed[0] is not piece:
            self._routed = piece, Router(piece.problem, lambda: self._search.done, piece.net)
        return self._routed[1]

    def solution(self, found: Found) -> Solution | None:
        router = self.router(found.slice)
        return found.slice.solution(router) if router.route(found.design) else None

    def _offer(self, found: Found) -> None:
        if found.cost + 1e-10 * abs(found.cost) < self._least:
            if found.cost < self._search.cost and (solution := self.solution(found)):
                self._search.offer(solution)
            self._least = max(found.cost, self._search.cost) if self._search.best else found.cost
