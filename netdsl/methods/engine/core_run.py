"""Takes one core through its stages: head start, first design, root, tasks, and the solver's turns between them."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from netdsl.methods.engine.core import Core, Effort, SolverTurn, Steps
from netdsl.methods.engine.schedule import interleave
from netdsl.methods.engine.solver_turn import TO_THE_END, RunningSolver
from netdsl.methods.kernels import abandoned_when, is_ready
from netdsl.methods.search import Search

_SLOW_ROOT = 3.0  # seconds
_WAIT = 0.05  # seconds between two looks at the compiler


class CoreRun:
    """A solver gets turns only while `proof_matters`. Close `steps` to stop one that still runs."""

    def __init__(self, core: Core, search: Search, proof_matters: Callable[[], bool] = lambda: True) -> None:
        self.core, self.search, self._proof_matters = core, search, proof_matters
        self.state = core.start(search)
        self.steps: Generator[float, None, None] = self._stages()
        self.has_kernels = False  # until they are compiled, a second run would only start a second solver
        self.reserved_threads = 0  # for a solver on another model
        self._beside: RunningSolver | None = None
        self._last: RunningSolver | None = None

    def _stages(self) -> Generator[float, None, None]:
        search, state = self.search, self.state
        if state.head_start:
            yield from self._solver_alone(state.head_start, lambda: False)
        if not search.done:
            state.begin()
            yield 0.0
        if state.needs_kernels and not search.done:
            yield from self._await_kernels()
        self.has_kernels = True
        if not search.done:
            try:
                with closing(self._tasks()) as steps:
                    yield from self._abandoning_compiler(steps) if state.needs_kernels else steps
            finally:
                self._stop_beside()
        if not search.done and self._proof_matters() and not self._is_hopeless():
            yield from self._solver_alone(TO_THE_END, lambda: not self._proof_matters())

    def _await_kernels(self) -> Steps:
        search = self.search

        def is_compiled() -> bool:
            return is_ready(self.core.family, search.notes)

        if not is_compiled():
            search.say("a solver searched while the kernels were compiled, which happens once for an installation")
            if search.best is not None and self.state.root_seconds(search) > _SLOW_ROOT:
                yield from self._improve_meanwhile(is_compiled)
            else:
                yield from self._solver_alone(TO_THE_END, is_compiled)
        while not (search.done or is_compiled()):  # the model was too large for a solver
            time.sleep(_WAIT)
            yield _WAIT

    def _improve_meanwhile(self, stop: Callable[[], bool]) -> Steps:
        """A solver would spend the whole wait on a large model's root, but improves its design piece by piece."""
        from netdsl.methods.engine.neighbourhoods import Guides, Neighbourhoods
        from netdsl.methods.engine.restriction import RestrictedSolver

        search, random = self.search.within(stop=stop), np.random.default_rng(self.search.seed)
        solver = RestrictedSolver(search, random)
        solver.compact_lowering = self.state.compact_lowering(search.model)
        if solver.fits:
            neighbourhoods = Neighbourhoods(solver, Guides(list, dict), random)
            yield from interleave(search, neighbourhoods.tasks(1.0, lambda: True))

    def _abandoning_compiler(self, steps: Steps) -> Steps:
        """Where kernels must be compiled in this process, the time limit still holds."""
        while True:
            work = None
            with abandoned_when(lambda: self.search.done):
                work = next(steps, None)
            if work is None:
                return
            yield work

    def _tasks(self) -> Generator[float, None, None]:
        search, state = self.search, self.state
        yield from state.root()
        if search.done:
            return
        work, improved_at, turns, cost = 0.0, 0.0, 0, search.cost
        for step in interleave(search, state.tasks()):
            work += step
            if search.cost < cost:
                cost, improved_at = search.cost, work
            yield step
            state.threads = max(search.threads - self.reserved_threads - bool(self._beside), 1)
            if self._beside and not (self._beside.poll() and self._proof_matters()):
                self._stop_beside()
            if self._is_hopeless():
                return
            is_free = not (self._beside or search.done) and self._proof_matters()
            if is_free and (turn := state.solver_turn(Effort(work, improved_at, turns))):
                turns += 1
                yield from self._give_turn(turn)
        if self._beside:  # it has a lead that a new start would lose
            yield from self._beside.steps(lambda: not self._proof_matters())

    def _give_turn(self, turn: SolverTurn) -> Steps:
        if self.search.threads == 1:
            yield from self._solver_alone(turn, lambda: not self._proof_matters())
        else:
            self._last = self._beside = RunningSolver(self.search, self.state.formulate, turn)

    def _solver_alone(self, turn: SolverTurn, stop: Callable[[], bool]) -> Steps:
        self._last = RunningSolver(self.search, self.state.formulate, turn)
        return self._last.steps(stop)

    def _is_hopeless(self) -> bool:
        return self._last is not None and self._last.is_last_word

    def _stop_beside(self) -> None:
        if solver := self._beside:
            self._beside = None
            solver.stop()
