"""The uncapacitated core: what it does first, its tasks, and when a solver should finish."""

import math
from collections.abc import Callable

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import PAIRS_IN_A_SECOND, CoreSearch, Effort, SolverTurn, Steps, Task
from netdsl.methods.kernels import side_by_side
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.methods.uncapacitated.findings import Findings
from netdsl.methods.uncapacitated.first_design import first_bound, first_routes, mehlhorn
from netdsl.methods.uncapacitated.formulation import lower_with_cuts, without_flow
from netdsl.methods.uncapacitated.graph import Graph
from netdsl.methods.uncapacitated.problem import Problem
from netdsl.methods.uncapacitated.statement import Statement
from netdsl.network.model import NetworkModel
from netdsl.strategies.lowering import Lowering

# Shares of the work, and what they fall to without success.
_BOUNDING = 2.0, 0.2
_ANNEALING = 2.0
_RECOMBINING = 1.0, 0.4
_REGROWING = 2.0, 0.3
_WORK_BETWEEN_OFFERS = 8  # times the work of one

_SMALL = 13_000  # commodities times arcs, up to which a solver goes first
_COMPACT_FROM = 50_000  # the same, from which the engine's restricted models are written with cuts
_HEAD_START = SolverTurn(0.7, gap=0.005, longest=2.0)
_FIRST_TURN, _TURN_GROWTH = 0.5, 4.0  # seconds of work before a solver's first turn, and their growth
_LOOK_GROWTH = 1.2  # of the work, before a matrix that was too large is sized again
_STALLED = 0.3  # the share of the work that must have brought no better design
_TURN_SHARE = 1.5  # a turn's length over the work so far
_GOES_ON = 0.6  # a solver may go on once it has cut the gap to this share
_ARCS_IN_A_SECOND = 6_000  # of all groups, in a cut formulation whose relaxation takes about a second
_IDLE_PAIR = 0.1  # of a column: what a commodity and an arc cost in lowering, although they get none
_WORTH_A_TRY, _HOPELESS = 150.0, 3000.0  # seconds for a relaxation: below, a solver starts in any time; above, in none
# SCIP's own heuristics and cuts know nothing of the cuts that are still to come.
_CUT_SETTINGS = {
    "scip": {
        "separating/aggregation/freq": -1,
        "separating/gomory/freq": -1,
        "presolving/maxrestarts": 0,
        "propagating/probing/maxprerounds": 0,
    }
}


class UncapacitatedSearch(CoreSearch):
    def __init__(self, search: Search, statement: Statement) -> None:
        super().__init__(search)
        self._problem = Problem(statement)
        self._findings = Findings(search, self._problem)
        self._unoffered = math.inf  # work since the last offer
        self._has_kernels, self._next_look = False, 0.0
        is_small = len(statement.shipments.row) * statement.flow.network.arc_count <= _SMALL
        self.head_start = _HEAD_START if is_small else None

    def begin(self) -> None:
        problem, findings = self._problem, self._findings
        with self.search.clock.phase("heuristic"):
            joined = mehlhorn(problem)
            found = list(first_routes(problem, joined))
            if found[0] is None or problem.rules.contradict:
                self.search.prove(math.inf)
                return
            for routes in sorted(filter(None, found), key=problem.cost_of):
                findings.offer(routes)
        with self.search.clock.phase("bound"):
            findings.prove(first_bound(problem, joined))

    def tasks(self) -> list[Task]:
        from netdsl.methods.uncapacitated.heuristics import Heuristics

        search, problem, findings = self.search, self._problem, self._findings
        self._has_kernels = True
        seeds = np.random.default_rng(search.seed)

        def fresh() -> Heuristics:
            return Heuristics(findings, seeds.spawn(1)[0])

        tasks = [
            Task(self._offering("bound", fresh().bounding()), *_BOUNDING),
            Task(self._offering("heuristic", self._in_threads(lambda: fresh().annealing())), _ANNEALING),
            Task(self._offering("heuristic", fresh().recombining()), *_RECOMBINING, lambda: len(findings.pool) > 1),
        ]
        if not problem.has_routing_costs and not problem.is_tree:
            tasks.append(Task(self._offering("heuristic", fresh().regrowing()), *_REGROWING))
        return tasks

    def _in_threads(self, begin: Callable[[], Steps]) -> Steps:
        runs: list[Steps] = []
        while True:
            runs += [begin() for _ in range(self.threads - len(runs))]
            yield max(side_by_side(next, runs[: self.threads]))

    def _offering(self, phase: str, steps: Steps) -> Steps:
        """A large solution takes long to route and check, so not every improvement is offered."""
        findings, clock = self._findings, self.search.clock
        for work in clock.each_step_in(phase, steps):
            self._unoffered += work
            is_due = self._unoffered >= _WORK_BETWEEN_OFFERS * findings.offer_seconds
            if is_due and (offered := findings.offer_noted()):
                self._unoffered, work = 0.0, work + offered
            yield work

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        """After the designs have stalled, each time for longer, and only for a matrix that fits into the turn."""
        due = _FIRST_TURN * _TURN_GROWTH**effort.solver_turns
        if effort.work < max(due, self._next_look) or effort.stalled < _STALLED * effort.work:
            return None
        self._next_look = _LOOK_GROWTH * effort.work
        seconds = _TURN_SHARE * effort.work
        if self.root_seconds(self.search) > seconds:
            return None
        return SolverTurn(seconds, _GOES_ON * min(self.search.relative_gap, 1.0))

    def formulate(self, search: Search) -> BranchAndCut | None:
        problem, flow = self._problem, self._problem.statement.flow
        rest = None if problem.has_routing_costs else without_flow(search.model, problem.statement)
        edges = self._edges_for(search)
        if self.root_seconds(search) > min(max(search.clock.remaining, _WORTH_A_TRY), _HOPELESS):
            search.say("no solver was given the whole model: its matrix would be too large")
            return None
        if rest is None:
            usable = {flow.name: edges[None, flow.network.arc_edge]}
            return BranchAndCut(search, *mip.prepare(search, usable=usable), scope="improving")
        graph = problem.graph_on(edges)
        search.say("branch and cut on directed cuts, over the edges that the reduced costs have left")
        with search.clock.phase("lower"):
            lowering = lower_with_cuts(rest, problem, graph, self._first_cuts(graph), search.clock)
        search.lowered = True
        solver = MatrixSolver("scip")
        return BranchAndCut(search, lowering, solver, "improving", start=False, cutoff=True, settings=_CUT_SETTINGS)

    def compact_lowering(self, model: NetworkModel) -> Callable[[NetworkModel], Lowering] | None:
        problem, statement = self._problem, self._problem.statement
        has_one_origin = statement.orientation is not None and len(statement.orientation.entry) == 1
        oriented = has_one_origin and without_flow(model, statement) is None

        def lowered(narrowed: NetworkModel) -> Lowering:
            rest = without_flow(narrowed, statement, oriented)
            assert rest is not None
            graph = problem.graph_on(narrowed.decisions[statement.design.name].upper > 0)
            return lower_with_cuts(rest, problem, graph, self._first_cuts(graph), self.search.clock)

        is_large = math.prod(statement.flow.shape) > _COMPACT_FROM and len(model.flows) == 1
        return lowered if is_large and problem.is_tree and without_flow(model, statement, oriented) else None

    def estimate(self) -> dict[str, Floats]:
        """The share of the good designs that open each edge."""
        designs = [design | self._problem.rules.forced for _, design in self._findings.pool]
        return {self._problem.statement.design.name: np.mean(designs, axis=0)} if designs else {}

    def _first_cuts(self, graph: Graph) -> list[Ints]:
        if not self._has_kernels or not self._problem.is_tree:
            return []
        from netdsl.methods.uncapacitated.ascents import raised_cuts

        return raised_cuts(graph, self._problem.terminals, self._problem.fixed)

    def _edges_for(self, search: Search) -> Bools:
        """A rule on the amounts may call for edges that the core's own designs never need."""
        problem = self._problem
        if search.model is problem.statement.part or without_flow(search.model, problem.statement):
            return self._findings.candidates(search.cost - problem.constant)
        return np.ones(len(problem.fixed), dtype=bool)

    def root_seconds(self, search: Search) -> float:
        problem, flow = self._problem, self._problem.statement.flow
        arcs = int(self._edges_for(search)[problem.graph.edge].sum())
        if problem.has_routing_costs or without_flow(search.model, problem.statement) is None:
            columns = flow.shape[0] * (arcs + _IDLE_PAIR * flow.shape[1])
            return float(columns / PAIRS_IN_A_SECOND) ** 1.5
        return float(len(problem.roots) * arcs / _ARCS_IN_A_SECOND) ** 1.5
