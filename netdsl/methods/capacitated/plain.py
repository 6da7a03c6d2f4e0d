"""The search of one flow on one design: the Volume bound, dives and annealing, and the solver where it may finish."""

import math
from typing import TYPE_CHECKING

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.capacitated import cutsets, settings
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.reading import read_problem
from netdsl.methods.engine.core import CoreSearch, Driver, Effort, SolverTurn, Steps, Task
from netdsl.methods.search import Search

if TYPE_CHECKING:  # it imports Numba
    from netdsl.methods.capacitated.searching import Team

# The solver's own heuristics take a good part of its time, and seldom beat the design that it is given.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
WITHOUT_HEURISTICS = {
    "highs": {"mip_heuristic_effort": 0.0} | {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
}


class PlainSearch(CoreSearch):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.problem = read_problem(search.model)
        self._root: tuple[Certificate, Floats] | None = None  # with the estimate
        self._team: Team | None = None
        if self.problem.pair_count <= settings.SMALL_PAIRS:
            search.say("the model is small, so branch and cut goes first")
            self.head_start = SolverTurn(settings.HEAD_START, settings.NEARLY_DONE, settings.LONG_HEAD_START)

    def begin(self) -> None:
        from netdsl.methods.capacitated.bounding import first_potentials, offer_greedy_design

        with self.search.clock.phase("heuristic"):
            offer_greedy_design(self.search, self.problem)
        with self.search.clock.phase("bound"):
            self._potentials = first_potentials(self.search, self.problem)

    def root(self) -> Steps:
        from netdsl.methods.capacitated.bounding import offer_guided_design
        from netdsl.methods.capacitated.diving import LIKELY, Root
        from netdsl.methods.capacitated.dual.function import DualFunction
        from netdsl.methods.capacitated.dual.volume import Volume
        from netdsl.methods.capacitated.searching import Team, climb
        from netdsl.methods.capacitated.space import Space

        search, problem = self.search, self.problem
        function = DualFunction(problem, search.threads)
        volume = Volume(function, function.point_of(self._potentials))
        certificate = yield from climb(search, volume)
        search.say(f"Lagrangian bound: {volume.iterations} Volume iterations")
        if search.done or volume.hopeless:
            return
        self._root, space = (certificate, estimate := volume.estimate), Space(problem, lambda: search.done)
        with search.clock.phase("heuristic"):
            offer_guided_design(search, problem, estimate)
            team = Team(search, space, Root(volume.best.point, volume.step_size, estimate, certificate.values))
            router = team.router(space.whole)
            if router.repair(problem.lower | (estimate > LIKELY), problem.fixed * (1 - estimate)):
                router.close_idle_edges()
                search.offer(router.solution())
        self._team = team

    def tasks(self) -> list[Task]:
        return [Task(self._explore(self._team))] if self._team else []

    def _explore(self, team: "Team") -> Steps:
        self.search.say("designs: dives on the bound's estimate, then annealing with routes by column generation")
        while True:
            team.round(self.threads)
            yield settings.ROUND * 1e-9

    def estimate(self) -> dict[str, Floats]:
        return {self.problem.design.name: self._root[1]} if self._root else {}

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        """Once the designs have stalled for a time in keeping with a rough guess at what a proof takes."""
        search, problem, clock = self.search, self.problem, self.search.clock
        assert self._root is not None and self._team is not None
        if effort.solver_turns or self._team.episodes < settings.EPISODES_BEFORE_SOLVER:
            return None
        _, upper = self._root[0].edges_within(problem.from_search(search.cost))
        if (pairs := len(problem.demand) * int(upper[problem.arc_edge].sum())) > settings.MOST_SOLVER_PAIRS:
            return None
        if not search.best:
            return SolverTurn(math.inf) if self._team.episodes >= settings.EPISODES_WITHOUT_DESIGN else None
        cost, bound = map(problem.from_search, (search.cost, search.bound))
        doublings = min(
            (cost - bound) / (abs(bound) or 1.0) / settings.NEARLY_DONE, 10 if pairs > settings.QUICK_PAIRS else 5
        )
        seconds = (pairs / settings.PAIRS_IN_A_SECOND) ** 1.5 * 2**doublings
        patience = min(seconds / (4 if search.threads == 1 else 16), settings.MOST_PATIENCE, clock.time_limit / 3)
        if seconds > 3 * clock.remaining or effort.stalled < patience:
            return None
        is_quick = problem.pair_count <= settings.QUICK_PAIRS
        return SolverTurn(math.inf if is_quick else settings.TRIAL_SHARE * clock.time_limit, settings.FAR_FROM_PROOF)

    def formulate(self, search: Search) -> Driver | None:
        """Given the bound and its fractional design, edges are fixed by reduced cost and cutsets may join."""
        if self._root is None or search.best is None:
            return super().formulate(search)
        (certificate, estimate), problem = self._root, self.problem
        lower, upper = certificate.edges_within(problem.from_search(search.cost + 1e-7 * abs(search.cost)))
        search.say(f"branch and cut, with {(lower == upper).sum()} of {len(lower)} edges fixed by the bound")
        lowering, solver = mip.prepare(search, usable={problem.flow.name: upper[None, problem.arc_edge]})
        columns = lowering.columns[problem.design.name]
        lowering.builder.lower[columns], lowering.builder.upper[columns] = lower, upper
        if self._cutsets_pay(certificate, estimate, problem.from_search(search.cost)):
            search.say("cutset inequalities are added: the gap is wide and the bound's design breaks some")
            lowering.builder.separators.append(cutsets.separator(problem, columns))
        return BranchAndCut(search, lowering, solver, scope="improving", settings=WITHOUT_HEURISTICS)

    def _cutsets_pay(self, certificate: Certificate, estimate: Floats, cost: float) -> bool:
        """Each round of them solves the relaxation again, which only a small model with a long search ahead repays."""
        problem = self.problem
        if problem.pair_count > settings.PAIRS_IN_A_SECOND or problem.node_count > settings.CUTSET_NODES:
            return False
        is_wide = cost - certificate.bound >= settings.CUTSET_GAP * abs(cost)
        return is_wide and len(cutsets.broken_rows(problem, estimate)[1]) >= settings.LEAST_CUTSETS
