"""Branch and cut beside the primal search, in a thread and a `Search` of its own."""

import threading
from dataclasses import replace

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.capacitated import cutsets
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.search import Clock, Search

# The solver's own heuristics take a good part of its time, and seldom beat the design that it is given.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_WITHOUT_HEURISTICS = {
    "highs": {"mip_heuristic_effort": 0.0} | {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
}


class ExactSearch:
    """Given the Lagrangian bound and its fractional design, it fixes edges by reduced cost and may add cutsets."""

    def __init__(self, search: Search, root: tuple[Certificate, Floats] | None = None) -> None:
        self._search, self._root, self._failure = search, root, list[BaseException]()
        self._began = search.clock.elapsed
        clock = Clock(search.clock.time_limit, search.clock.started)
        self.own = replace(search, clock=clock, on_progress=None, plan=[], notes=[], history=[])
        self._thread = threading.Thread(target=self._run, name="netdsl exact search")
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def seconds(self) -> float:
        return self._search.clock.elapsed - self._began

    def wait(self, seconds: float) -> None:
        """Then pass on what it has found and proved."""
        search, own = self._search, self.own
        self._thread.join(seconds)
        if self._failure:
            raise self._failure.pop()
        bound = own.bound  # read first: it may rest on a solution, which must come along
        if own.best and own.best is not search.best:
            search.offer(own.best, on_tie=not self.running)
        search.prove(bound)
        search.plan += [step for step in list(own.plan) if step not in search.plan]
        search.lowered |= own.lowered

    def stop(self) -> None:
        self.own.clock.interrupted = True
        self._thread.join()
        self.wait(0)

    def _run(self) -> None:
        try:
            self._solve()
        except BaseException as failure:
            self._failure.append(failure)

    def _solve(self) -> None:
        search = self.own
        if self._root is None or search.best is None:
            BranchAndCut(search, *mip.prepare(search)).run()
            return
        certificate, estimate = self._root
        problem = certificate.problem
        lower, upper = certificate.edges_within(problem.from_search(search.cost + 1e-7 * abs(search.cost)))
        search.plan.append(f"branch and cut, with {(lower == upper).sum()} of {len(lower)} edges fixed by the bound")
        lowering, solver = mip.prepare(search, usable={problem.flow.name: upper[None, problem.arc_edge]})
        columns = lowering.columns[problem.design.name]
        lowering.builder.lower[columns], lowering.builder.upper[columns] = lower, upper
        if _cutsets_pay(certificate, estimate, problem.from_search(search.cost)):
            search.plan.append("cutset inequalities are added: the gap is wide and the bound's design breaks some")
            lowering.builder.separators.append(cutsets.separator(problem, columns))
        BranchAndCut(search, lowering, solver, scope="improving", settings=_WITHOUT_HEURISTICS).run()


def _cutsets_pay(certificate: Certificate, estimate: Floats, cost: float) -> bool:
    """Each round of them solves the relaxation again, which only a small model with a long search ahead repays."""
    problem = certificate.problem
    if problem.pair_count > 20_000 or problem.node_count > 300 or cost - certificate.bound < 0.03 * abs(cost):
        return False
    return len(cutsets.broken_rows(problem, estimate)[1]) >= 3
