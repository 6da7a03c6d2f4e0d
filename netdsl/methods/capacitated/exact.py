"""Branch and cut beside the primal search, in a thread and a `Search` of its own."""

import threading
from dataclasses import replace

from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.search import Clock, Search


class ExactSearch:
    """With a certificate, edges are first fixed by their reduced costs against the best design."""

    def __init__(self, search: Search, certificate: Certificate | None = None) -> None:
        self._search, self._certificate, self._failure = search, certificate, list[BaseException]()
        clock = Clock(search.clock.time_limit, search.clock.started)
        self.own = replace(search, clock=clock, on_progress=None, plan=[], notes=[], history=[])
        self._thread = threading.Thread(target=self._run, name="netdsl exact search")
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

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
        search, certificate = self.own, self._certificate
        if certificate is None or search.best is None:
            BranchAndCut(search, *mip.prepare(search)).run()
            return
        problem = certificate.problem
        lower, upper = certificate.edges_within(problem.from_search(search.cost + 1e-7 * abs(search.cost)))
        search.plan.append(f"branch and cut, with {(lower == upper).sum()} of {len(lower)} edges fixed by the bound")
        lowering, solver = mip.prepare(search, usable={problem.flow.name: upper[None, problem.arc_edge]})
        columns = lowering.columns[problem.design.name]
        lowering.builder.lower[columns], lowering.builder.upper[columns] = lower, upper
        BranchAndCut(search, lowering, solver, scope="improving").run()
