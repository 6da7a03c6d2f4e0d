"""The core for one product with fixed charges: the dynamic program, the node hull, or local search and a solver."""

from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import Core, CoreSearch, Driver, Effort, SolverTurn, Steps, Task
from netdsl.methods.engine.fitting import best_fit
from netdsl.methods.engine.parts import projected
from netdsl.methods.search import Search
from netdsl.methods.transport import tree_dp
from netdsl.methods.transport.hull_search import HullSearch
from netdsl.methods.transport.incumbent import Incumbent
from netdsl.methods.transport.layout import Layout, lay_out
from netdsl.methods.transport.problem import FixedCharge, edge_switch, is_binary, read
from netdsl.methods.transport.refinement import Refinement
from netdsl.methods.transport.relaxation import Relaxed, relax
from netdsl.methods.transport.tree_recursion import Plan
from netdsl.network.model import Flow, NetworkModel
from netdsl.strategies.transport.amounts import capacity_switch

# Numbers of edges. A solver finishes a tiny model, and a small one with a close relaxation, before kernels have loaded.
TINY, SMALL = 80, 130
_CLOSE_GAP = 0.25
_UNBOUNDED = 1e15  # an amount

# States that the dynamic program may visit before a solver is likely to be quicker: so many in any case, and for each
# edge so many times the square of their number, up to a limit.
_FREE_STATES, _STATES_PER_EDGE, _MOST_STATES_PER_EDGE = 4e5, 1e3, 1e7

_SLOW_BOUND = 300_000  # arcs of a diagram whose bound takes so long that a design should come first
_LONG_ROUND = 2.0  # seconds of a round of branching, after which a solver may get as many

# Without the hull, a solver's bound tells whether long runs of the local search are called for.
_LONG_LOCAL_SEARCH = 3.0  # seconds from which on that matters
_ROOT_SHARE, _MOST_ROOT_SECONDS = 1 / 8, 5.0  # of the time
_FIRST_TRIAL, _TRIAL_GROWTH = 1.0, 4.0  # the work after which a solver gets a quarter as much, again and again
_LOCAL_SHARE = 0.25  # of the work, beside the 1 of the search on limits that are rounded outwards
_INNER_SHARES = 1.0, 0.2  # of the search on limits that are rounded inwards, at first and without success
_SOLVER_GAP = 0.005  # within which it goes on

_TITLE = "transportation search"
_REASON = "one product with fixed charges has a much better bound than its linear relaxation"


def recognise(model: NetworkModel) -> list[Core] | str:
    found = [_core(model, flow) for flow in model.flows.values() if flow.commodities is None]
    return [core for core in found if isinstance(core, Core)] or str(found[0])


def _core(model: NetworkModel, flow: Flow) -> Core | str:
    switch = edge_switch(model, flow)
    optional = [each for each in model.decisions.values() if each is not switch and is_binary(each)]
    for relaxed in dict.fromkeys([flow, _relaxed(model, flow)]):
        fit = best_fit(model, [relaxed, *([switch] if switch else [])], optional, read)
        if not isinstance(fit, str):
            break
    if isinstance(fit, str):
        return fit
    problem = fit.form
    if _suits_recursion(problem):
        return Core("transport", _TITLE, _REASON, fit.part, partial(ForestSearch, problem=problem))
    if not problem.fixed.any():
        return "no edge has a fixed cost"
    if not np.maximum(problem.sums.most, -problem.sums.least).max() < _UNBOUNDED:
        return "an edge's amount has no bound"
    if len(problem.fixed) <= TINY:
        return _with_reason("the model is tiny", lay_out(problem))
    start = partial(NetworkSearch, problem=problem, is_whole_model=fit.part.model is model)
    return Core("transport", _TITLE, _REASON, fit.part, start)


def _relaxed(model: NetworkModel, flow: Flow) -> Flow:
    """Without `through`, and with the most lenient `supply` and, unless it is the edges' switch, `capacity`."""
    assert flow.supply is not None
    supply, capacity = (
        (projected(model, flow.supply[0], set(), -1), projected(model, flow.supply[1], set(), 1)),
        flow.capacity,
    )
    if capacity is not None and (flow.requires is not None or not capacity_switch(model, flow)):
        capacity = projected(model, capacity, set(), 1)
    if supply == flow.supply and capacity is flow.capacity and flow.through.all():
        return flow
    supply = flow.supply if supply == flow.supply else supply
    return replace(flow, supply=supply, capacity=capacity, through=np.ones_like(flow.through))


def _with_reason(reason: str, layout: Layout | str) -> str:
    return f"{reason} and {layout}" if isinstance(layout, str) else reason


def _suits_recursion(problem: FixedCharge) -> bool:
    plan = tree_dp.planned(problem)
    if not isinstance(plan, Plan):
        return plan is None
    edges = len(problem.fixed)
    return bool(plan.work.sum() <= _FREE_STATES + edges * min(_STATES_PER_EDGE * edges**2, _MOST_STATES_PER_EDGE))


class ForestSearch(CoreSearch):
    needs_kernels = False  # a small forest runs in Python, and a large one is worth the second that compiling takes

    def __init__(self, search: Search, problem: FixedCharge) -> None:
        super().__init__(search)
        self.problem = problem

    def begin(self) -> None:
        tree_dp.solve(self.search, self.problem)


class NetworkSearch(CoreSearch):
    def __init__(self, search: Search, problem: FixedCharge, is_whole_model: bool) -> None:
        super().__init__(search)
        self.problem, self._is_whole_model = problem, is_whole_model
        self._relaxed: Relaxed | None = None
        self._layout: Layout | str = ""
        self._hull: HullSearch | None = None  # once its bound is there
        self._refinement: Refinement | None = None  # in its place
        self._local_runs: Steps | None = None
        self._turn: SolverTurn | None = None
        self._judged_round = 0.0

    def begin(self) -> None:
        search, problem, self.needs_kernels = self.search, self.problem, False
        if (relaxed := relax(search, problem)) is not None:
            search.offer(problem.solution(relaxed.amounts))
        if search.proved:
            search.say("the standard linear relaxation settled the model")
        if relaxed is None or search.done:
            return
        layout = lay_out(problem)
        is_close = search.cost - search.bound < _CLOSE_GAP * abs(search.cost - problem.offset)
        if self._is_whole_model and len(problem.fixed) <= SMALL and (is_close or isinstance(layout, str)):
            search.say(f"falling back to the standard model, as {_with_reason('the model is small', layout)}")
            return
        if isinstance(layout, str):
            search.say(f"no exact node hull, as {layout}")
        if problem.is_network or not isinstance(layout, str):
            self._relaxed, self._layout, self.needs_kernels = relaxed, layout, True

    def root(self) -> Steps:
        if self._relaxed is None:
            return
        from netdsl.methods.transport.annealing import Annealing

        search, problem, layout = self.search, self.problem, self._layout
        annealing = Annealing(search, problem, self._relaxed)
        if isinstance(layout, str):
            yield from annealing.short_run()
            self._refinement = Refinement(search, problem, self._relaxed)
            # Where nodes pass the product on, most pivots move nothing, and a solver makes better use of the time.
            self._local_runs = annealing.longer_runs() if problem.is_bipartite else None
            if annealing.most_seconds > _LONG_LOCAL_SEARCH:
                self._turn = SolverTurn(min(_ROOT_SHARE * search.clock.remaining, _MOST_ROOT_SECONDS), _SOLVER_GAP)
            return
        hull = HullSearch(Incumbent(search, problem), layout, self._relaxed)
        if problem.is_network and hull.diagram.size > _SLOW_BOUND:
            yield from annealing.run(hull.diagram.size // 2)
        yield from hull.raise_bound()
        self._hull, value = hull, search.model.objective.sign * hull.bound
        search.say(f"node hull by Lagrangian relaxation over each node's recursion: bound {value:.8g}")

    def tasks(self) -> list[Task]:
        if self._hull:
            self.search.say("branch and bound that fixes edges and amounts by it")
            return self._hull.tasks()
        if (refinement := self._refinement) is None:
            return []
        local = [Task(self._local_runs, _LOCAL_SHARE)] if self._local_runs else []
        return [
            Task(refinement.bounds()),
            Task(refinement.designs(), *_INNER_SHARES),
            *local,
        ]

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        hull, refinement = self._hull, self._refinement
        if refinement and refinement.has_ended:
            turn, self._turn = self._turn, None
            return turn
        if refinement:
            is_due = effort.work > _FIRST_TRIAL * _TRIAL_GROWTH**effort.solver_turns
            return SolverTurn(effort.work / _TRIAL_GROWTH, _SOLVER_GAP) if is_due else None
        if hull and hull.round_work != self._judged_round:
            self._judged_round = hull.round_work
            return SolverTurn(hull.round_work) if hull.round_work > _LONG_ROUND and hull.gained_little() else None
        return None

    def formulate(self, search: Search) -> Driver | None:
        """On the edges that a better design could use. A remainder may need fractions, which the hull lacks."""
        flow, edges = self.problem.flow, self.problem.sums.edges
        if search.model is self.search.model and self._hull:
            edges = edges[self._hull.usable_edges(search.cost)]
        elif search.model is self.search.model and self._refinement and self._refinement.has_pruned:
            edges = self._refinement.problem.sums.edges
        else:
            return super().formulate(search)
        lowering, solver = mip.prepare(search, usable={flow.name: np.isin(flow.network.arc_edge, edges)[None]})
        return BranchAndCut(search, lowering, solver, "improving", start=False, cutoff=True)

    def estimate(self) -> dict[str, Floats]:
        if self._hull is None or self.problem.switch is None:
            return {}
        opened, edges = self.problem.idle.copy(), self.problem.sums.edges
        opened[edges] = np.maximum(opened[edges], self._hull.open_probability())
        return {self.problem.switch.name: opened}
