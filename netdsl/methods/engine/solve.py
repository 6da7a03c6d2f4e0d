"""A model with a remainder: relax and complete; and where the remainder binds, price, improve and finish."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.complete import Completion
from netdsl.methods.engine.core import Driver, Steps, Task, root_seconds
from netdsl.methods.engine.core_run import CoreRun
from netdsl.methods.engine.families import Decomposition
from netdsl.methods.engine.finish import Finish
from netdsl.methods.engine.neighbourhoods import Guides, Neighbourhoods
from netdsl.methods.engine.price import Pricing
from netdsl.methods.engine.relax import Relaxation
from netdsl.methods.engine.remainder import rows_left_out
from netdsl.methods.engine.restriction import RestrictedSolver
from netdsl.methods.engine.schedule import interleave
from netdsl.methods.engine.solver_turn import RunningSolver
from netdsl.methods.search import Search
from netdsl.network.structure import has_choices

# Shares of the work, and what they fall to without success.
_RELAX = 1.0, 0.15
_COMPLETE = 1.0, 0.3
_PRICE = 1.0, 0.3
_PRICED_CORE = 3.0, 2.0
_IMPROVE = 1.5
_LEAD_SECONDS, _LEAD_SHARE = 1.0, 0.05  # the cores search alone for so long, since a rule may bind only poor designs
_WAIT_SECONDS, _WAIT_SHARE = 10.0, 0.4  # the longest that solvers wait for a priced core


class Engine:
    def __init__(self, search: Search, found: Decomposition) -> None:
        self.search, self._cores = search, found.cores
        self._random = np.random.default_rng(search.seed)
        self._rows = rows_left_out(search.model, [core.part.model for core in found.cores])
        self._solver = RestrictedSolver(search, self._random)
        self._completion = Completion(self._solver, self._rows)
        self._relaxation = Relaxation(search, found.cores, self._completion)
        self._solver.compact_lowering = self._relaxation.runs[0].state.compact_lowering(search.model)
        bounding = [run.state for run in self._relaxation.runs if run.core.part.is_bounding]
        seconds = bounding[0].root_seconds(search) if bounding else root_seconds(search.model)
        self._finish = Finish(search, self._formulate, seconds)
        self._priced: CoreRun | None = None
        self._lead = search.clock.elapsed + len(found.cores) * min(_LEAD_SECONDS, _LEAD_SHARE * search.clock.remaining)
        self._priced_lead = search.clock.elapsed + min(_WAIT_SECONDS, _WAIT_SHARE * search.clock.remaining)
        self._has_priced_ended = False

    def steps(self) -> Generator[float, None, None]:
        try:
            yield from self._head_start()
            for work in interleave(self.search, self._tasks()):
                yield work
                yield from self._finish.look(self._may_solve())
                if self._finish.is_hopeless:
                    return
                for run in filter(None, [*self._relaxation.runs, self._priced]):
                    run.reserved_threads = self._finish.is_beside
            if not self.search.done:
                yield from self._finish.to_the_end()
        finally:
            self._finish.close()
            self._relaxation.close()
            if self._priced:
                self._priced.steps.close()

    def _head_start(self) -> Steps:
        """Where a solver may finish every part at once, it gets that chance on the whole model instead."""
        states = [run.state for run in self._relaxation.runs]
        if (turn := states[0].head_start) and all(state.head_start for state in states):
            for state in states:
                state.head_start = None
            yield from RunningSolver(self.search, self._formulate, turn).steps()

    def _binds(self) -> bool:
        relaxation = self._relaxation
        return relaxation.has_ended or (self.search.clock.elapsed >= self._lead and relaxation.binds)

    def _may_solve(self) -> bool:
        """A solver's steps are long, so they wait for a priced core's first design, which is far better."""
        is_ready = self._has_priced_ended or (self._priced is not None and self._priced.state.is_established)
        is_late = self.search.clock.elapsed >= self._priced_lead
        return self._binds() and (is_late or is_ready or not any(core.priced for core in self._cores))

    def _is_of_use(self, run: CoreRun) -> bool:
        """A core's own priced search may find all that the core would."""
        if (priced := self._priced) is None or self._has_priced_ended or not priced.state.is_bounding:
            return True
        return not (priced.core.part is run.core.part and self._binds())

    def _tasks(self) -> list[Task]:
        search, relaxation, completion = self.search, self._relaxation, self._completion
        tasks = [Task(relaxation.steps(run), *_RELAX, when=partial(self._is_of_use, run)) for run in relaxation.runs]
        tasks.append(Task(completion.steps(), *_COMPLETE, when=lambda: bool(completion.waiting) and self._may_solve()))
        tasks.append(self._pricing_task())
        if has_choices(search.model) and self._solver.fits:
            guides = Guides(lambda: list(completion.designs), self._estimate)
            neighbourhoods = Neighbourhoods(self._solver, guides, self._random)
            tasks += neighbourhoods.tasks(_IMPROVE, lambda: search.best is not None and self._may_solve())
        return tasks

    def _pricing_task(self) -> Task:
        def is_due() -> bool:
            return self._binds() and all(run.has_kernels for run in self._relaxation.runs)

        if any(core.priced for core in self._cores):
            return Task(self._priced_core(), *_PRICED_CORE, when=is_due)
        pricing = Pricing(self._completion, self._cores, self._rows)
        return Task(pricing.steps() if pricing.is_possible else iter(()), *_PRICE, when=is_due)

    def _priced_core(self) -> Steps:
        core = next(core for core in self._cores if core.priced)
        assert core.priced is not None
        self._priced = run = CoreRun(replace(core, start=core.priced), self.search, lambda: False)
        for work in run.steps:
            self._solver.arc_costs = run.state.arc_costs()
            while run.state.proposals:
                self._completion.extend(proposal := run.state.proposals.pop(0))
                self._completion.waiting.append(proposal)
            yield work
        self._has_priced_ended = True

    def _estimate(self) -> dict[str, Floats]:
        return self._relaxation.estimate() | (self._priced.state.estimate() if self._priced else {})

    def _formulate(self, search: Search) -> Driver | None:
        """A core's fixings rest on its bound, which must then be one for the whole model."""
        bounding = [run for run in self._relaxation.runs if run.core.part.is_bounding]
        if self._priced or bounding:
            return (self._priced or bounding[0]).state.formulate(search)
        return BranchAndCut(search, *mip.prepare(search))
