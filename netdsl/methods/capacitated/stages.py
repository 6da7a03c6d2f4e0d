"""The staged search: the Volume bound, dives and annealing, and branch and cut where it may finish."""

import math
from operator import methodcaller

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.bounding import Bounding, offer_guided_design
from netdsl.methods.capacitated.diving import Root
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.exact import ExactSearch
from netdsl.methods.capacitated.exploring import Elite, Explorer
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.kernels import abandoned_when, side_by_side
from netdsl.methods.search import Search

_ROUND = 100_000_000  # of each explorer's work, between meetings
_ITERATIONS_AT_ONCE = 200  # of Volume, between looks at whether it has stalled
_MOST_EXACT_PAIRS = 1_500_000  # commodities times arcs; beyond this the solver only fills the memory
_QUICK_PAIRS = 2500  # up to this, nodes are so cheap that the solver closes even a wide gap
_EXPLORERS_BYTES = 2**30


class Stages:
    def __init__(self, search: Search, problem: Problem, exact: ExactSearch | None) -> None:
        self.search, self.problem, self._exact = search, problem, exact
        self._elite, self._least = Elite(), math.inf
        self._work = self._improved_at = 0
        self._informed = False  # whether branch and cut has had its chance at the primal search's design

    def run(self, potentials: Floats) -> None:
        search = self.search
        try:
            with abandoned_when(self._done):
                with search.clock.phase("bound"):
                    found = self._bound(potentials)
                if found:
                    with search.clock.phase("heuristic"):
                        self._explore(*found)
        finally:
            self._stop_exact()

    def _done(self) -> bool:
        exact = self._exact
        return self.search.done or (exact is not None and exact.own.proved)

    def _bound(self, potentials: Floats) -> tuple[Root, Certificate] | None:
        """Climb until the bound stalls or a third of the time is gone."""
        search, problem = self.search, self.problem
        function = DualFunction(problem, search.threads)
        bounding = Bounding(search, volume := Volume(function, function.point_of(potentials)))
        until, before = search.clock.elapsed + search.clock.remaining / 3, -math.inf
        stall = 1e-4 if function.work < 5e6 else 1e-3  # a large model's designs should not wait for the last digits
        for iterations in range(_ITERATIONS_AT_ONCE, 21 * _ITERATIONS_AT_ONCE, _ITERATIONS_AT_ONCE):
            bounding.climb(iterations, until)
            if volume.hopeless or volume.best.value - before < stall * abs(volume.best.value):
                break
            before = volume.best.value
        certificate = bounding.prove()
        search.plan.append(f"Lagrangian bound: {volume.iterations} Volume iterations")
        if self._done() or volume.hopeless:
            return None
        return Root(volume.best.point, volume.step_size, volume.estimate, certificate.values), certificate

    def _explore(self, root: Root, certificate: Certificate) -> None:
        search, problem = self.search, self.problem
        offer_guided_design(search, problem, root.estimate)
        self._router = Router(problem, self._done)
        if self._router.repair(problem.lower | (root.estimate > 0.3), problem.fixed * (1 - root.estimate)):
            self._router.close_idle_edges()
            search.offer(self._router.solution())
        if self._done():
            return
        search.plan.append("designs: dives on the bound's estimate, then annealing with routes by column generation")
        team = self._team(root)
        while not search.done:
            self._direct_exact(root, certificate, sum(explorer.episodes for explorer in team))
            if busy := team[: self._free_threads()]:
                self._round(busy)
            if self._exact:
                self._exact.wait(0.0 if busy else 0.1)

    def _free_threads(self) -> int:
        """None once the designs have long stalled near the bound: the proof is then all that is left to speed up."""
        if not self._exact or not self._exact.running:
            return self.search.threads
        stalled = self._informed and self._work > 4 * self._improved_at + 4e9 and self._gap() < 0.015
        return 0 if stalled else self.search.threads - 1

    def _team(self, root: Root) -> list[Explorer]:
        search, problem = self.search, self.problem
        each = 20 * root.point.nbytes + 40 * problem.pair_count * (len(self._router.net.own_cost) > 1)
        team = [
            Explorer(problem, self._router.net, root, self._elite, [search.seed, number], self._done)
            for number in range(max(1, min(search.threads, _EXPLORERS_BYTES // each)))
        ]
        for explorer in team:
            explorer.dive_work = 3e8 * search.clock.remaining
        return team

    def _round(self, busy: list[Explorer]) -> None:
        self._work += _ROUND
        side_by_side(methodcaller("work_for", _ROUND), busy)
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

    def _direct_exact(self, root: Root, certificate: Certificate, episodes: int) -> None:
        """Start branch and cut from the best design, unless it is well under way. Stop it if far from a proof."""
        search = self.search
        if not self._informed and episodes >= 2 and self._exact_is_due(certificate, episodes):
            self._informed = True
            exact = self._exact
            if not exact or exact.seconds < 2.5 or exact.own.cost - search.cost > 0.1 * (search.cost - search.bound):
                self._stop_exact()
                self._exact = ExactSearch(search, (certificate, root.estimate))
        elif self._exact and self._exact.seconds > search.clock.time_limit / 4 and self._far_from_proof():
            self._stop_exact()
            self._informed = True
            search.plan.append("branch and cut was too far from a proof, so the designs got the time that was left")

    def _far_from_proof(self) -> bool:
        return self.search.best is not None and self.problem.pair_count > _QUICK_PAIRS and self._gap() > 0.04

    def _gap(self) -> float:
        cost, bound = map(self.problem.from_search, (self.search.cost, self.search.bound))
        return (cost - bound) / (abs(bound) or 1.0)

    def _exact_is_due(self, certificate: Certificate, episodes: int) -> bool:
        """Once the designs have stalled for a time in keeping with a rough guess at what a proof takes."""
        search, problem = self.search, self.problem
        _, upper = certificate.edges_within(problem.from_search(search.cost))
        if (pairs := len(problem.demand) * int(upper[problem.arc_edge].sum())) > _MOST_EXACT_PAIRS:
            return False
        if not search.best:
            return episodes >= 8
        seconds = (pairs / 20_000) ** 1.5 * 2 ** min(self._gap() / 0.005, 10 if pairs > _QUICK_PAIRS else 5)
        patience = min(seconds / (4 if search.threads == 1 else 16), 30, search.clock.time_limit / 3)
        return seconds <= 3 * search.clock.remaining and self._work - self._improved_at >= 1e9 * patience

    def _stop_exact(self) -> None:
        if self._exact:
            self._exact.stop()
            self._exact = None
