"""The solver's turns on the whole model. Each is longer than the last, and goes on with its tree if that is of use."""

import math
from collections.abc import Callable

from netdsl.methods.engine.core import Driver, SolverTurn, Steps
from netdsl.methods.engine.solver_turn import TO_THE_END, RunningSolver
from netdsl.methods.search import Search

_LEAST_PATIENCE = 1.0  # seconds without a better design before the first turn
_PATIENCE_GROWTH = 3.0  # from turn to turn
_CLOSED_SHARE = 0.25  # of the gap: a solver that closes this much in its trial may go on
_CLOSE_GAP = 0.005  # and so may one that is this close
_WIDE_GAP = 0.1  # but none that is further from a proof than this
_STALE_SHARE = 0.1  # of the gap: a paused solver whose design has fallen behind by more starts again


class Finish:
    def __init__(self, search: Search, formulate: Callable[[Search], Driver | None], root_seconds: float) -> None:
        self._search, self._formulate, self._root_seconds = search, formulate, root_seconds
        self._patience = max(_LEAST_PATIENCE, root_seconds)
        self._cost, self._since = search.cost, search.clock.elapsed
        self._solver: RunningSolver | None = None
        self.is_beside = False

    @property
    def is_hopeless(self) -> bool:
        return self._solver is not None and self._solver.is_last_word

    def look(self, is_needed: bool) -> Steps:
        """Between the other steps: start a turn if the designs have stalled, and end one that shows no promise."""
        search, now = self._search, self._search.clock.elapsed
        if self._solver and self.is_beside and not (self._solver.poll() and is_needed):
            self._pause(self._solver)
        if (
            not is_needed
            or search.cost < self._cost - _CLOSED_SHARE / 10 * (self._cost - search.bound)
            or (search.best and self._cost == math.inf)
        ):
            self._cost, self._since = search.cost, now
        if self.is_beside or search.done or now - self._since < self._patience:
            return
        if search.best and search.clock.remaining < 3 * self._root_seconds:
            return
        gap = min(max((1 - _CLOSED_SHARE) * search.relative_gap, _CLOSE_GAP), _WIDE_GAP)
        solver = self._begin(SolverTurn(2 * self._patience, gap))
        self._patience *= _PATIENCE_GROWTH
        if search.threads > 1:
            self.is_beside = True
        else:
            yield from solver.wait()
            self._pause(solver)

    def to_the_end(self) -> Steps:
        if self._solver and self.is_beside:
            yield from self._solver.wait()
        if not self._search.done:
            yield from self._begin(TO_THE_END).steps()

    def close(self) -> None:
        if self._solver:
            self._solver.stop()

    def _pause(self, solver: RunningSolver) -> None:
        self.is_beside, self._since = False, self._search.clock.elapsed
        solver.pause()

    def _begin(self, turn: SolverTurn) -> RunningSolver:
        search, solver = self._search, self._solver
        if solver and solver.is_alive and not self._is_stale(solver):
            solver.resume(turn)
            return solver
        self.close()
        self._solver = RunningSolver(search, self._formulate, turn)
        return self._solver

    def _is_stale(self, solver: RunningSolver) -> bool:
        search = self._search
        if solver.own.best is None:
            return search.best is not None
        return solver.own.cost - search.cost > _STALE_SHARE * (search.cost - search.bound)
