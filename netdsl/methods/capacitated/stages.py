"""The staged search: a greedy design, the Volume bound, dives and annealing, and branch and cut where it may finish."""

import math
from operator import methodcaller

from netdsl.arrays import Bools
from netdsl.methods.capacitated.bounding import Bounding, first_potentials, offer_greedy_design
from netdsl.methods.capacitated.compiled import abandoned_when, side_by_side
from netdsl.methods.capacitated.diving import Root
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.exact import ExactSearch
from netdsl.methods.capacitated.exploring import Elite, Explorer
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.search import Search

_ROUND = 100_000_000  # of each explorer's work, between meetings
_MOST_EXACT_PAIRS = 1_500_000  # commodities times arcs; beyond this the solver only fills the memory
_EXPLORERS_BYTES = 2**30


class Stages:
    def __init__(self, search: Search, problem: Problem, exact: ExactSearch | None) -> None:
        self.search, self.problem, self._exact = search, problem, exact
        self._elite, self._least = Elite(), math.inf
        self._work = self._improved_at = 0
        self._informed = False  # whether branch and cut was started from the primal search's design

    def run(self) -> None:
        search = self.search
        try:
            if search.threads == 1:
                self._stop_exact()
            with search.clock.phase("heuristic"):
                offer_greedy_design(search, self.problem)
            with abandoned_when(self._done):
                with search.clock.phase("bound"):
                    found = self._bound()
                if found:
                    with search.clock.phase("heuristic"):
                        self._explore(*found)
        finally:
            self._stop_exact()

    def _done(self) -> bool:
        exact = self._exact
        return self.search.done or (exact is not None and exact.own.proved)

    def _bound(self) -> tuple[Root, Certificate] | None:
        """Climb until the bound stalls or a third of the time is gone, and round the estimate on the way."""
        search, problem = self.search, self.problem
        potentials = first_potentials(search, problem)
        if search.done:
            return None
        function = DualFunction(problem, search.threads)
        bounding = Bounding(search, volume := Volume(function, function.point_of(potentials)))
        until, before = search.clock.elapsed + search.clock.remaining / 3, -math.inf
        for iterations in range(200, 4001, 200):
            bounding.climb(iterations, until)
            if volume.hopeless or volume.best.value - before < 1e-4 * abs(volume.best.value):
                break
            before = volume.best.value
        certificate = bounding.prove()
        search.plan.append(f"Lagrangian bound: {volume.iterations} Volume iterations")
        if self._done() or volume.hopeless:
            return None
        return Root(volume.best.point, volume.step_size, volume.estimate, certificate.values), certificate

    def _explore(self, root: Root, certificate: Certificate) -> None:
        search, problem = self.search, self.problem
        self._router = Router(problem, self._done)
        if self._router.repair(problem.lower | (root.estimate > 0.3), problem.fixed * (1 - root.estimate)):
            self._router.close_idle_edges()
            search.offer(self._router.solution())
        if self._done():
            return
        search.plan.append("designs: dives on the bound's estimate, then annealing with routes by column generation")
        count = max(1, min(search.threads, _EXPLORERS_BYTES // (30 * root.point.nbytes)))
        team = [
            Explorer(problem, self._router.net, root, self._elite, [search.seed, i], self._done) for i in range(count)
        ]
        for explorer in team:
            explorer.dive_work = 3e8 * search.clock.remaining
        while not search.done:
            if not self._informed and self._exact_is_due(certificate, sum(e.episodes for e in team)):
                self._stop_exact()
                self._exact, self._informed = ExactSearch(search, certificate), True
            busy = team[: search.threads - bool(self._exact and self._exact.running)]
            if busy:
                self._round(busy)
            if self._exact:
                self._exact.wait(0.0 if busy else 0.1)

    def _round(self, busy: list[Explorer]) -> None:
        self._work += _ROUND
        side_by_side(methodcaller("work_until", self._work), busy)
        found = [explorer.best for explorer in busy]
        for explorer in busy:
            while explorer.finished:
                found.append(explorer.finished.pop())
                self._elite.add(*found[-1])
        self._offer(*min(found, key=lambda each: each[0]))

    def _offer(self, cost: float, design: Bools) -> None:
        if cost + 1e-10 * abs(cost) < self._least:
            self._least, self._improved_at = cost, self._work
            if self.problem.to_search(cost) < self.search.cost and self._router.route(design):
                self.search.offer(self._router.solution())

    def _exact_is_due(self, certificate: Certificate, episodes: int) -> bool:
        """Once the designs have stalled for a time in keeping with a rough guess at what a proof takes."""
        search, problem = self.search, self.problem
        lower, upper = certificate.edges_within(problem.from_search(search.cost))
        pairs = len(problem.demand) * int(upper[problem.arc_edge].sum())
        gap = (problem.from_search(search.cost) - certificate.bound) / (abs(certificate.bound) or 1.0)
        seconds = (pairs / 20_000) ** 1.5 * 2 ** min(gap / 0.005, 10)
        if episodes < 2 or pairs > _MOST_EXACT_PAIRS or (search.best and seconds > 3 * search.clock.remaining):
            return False
        stalled = (self._work - self._improved_at) / 1e9
        return stalled >= min(seconds / (4 if search.threads == 1 else 16), 30, search.clock.time_limit / 3)

    def _stop_exact(self) -> None:
        if self._exact:
            self._exact.stop()
            self._exact = None
