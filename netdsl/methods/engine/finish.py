"""The solver's turns on the whole model. Each is longer than the last, so that a proof comes in the end."""

import math
from collections.abc import Callable

from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import SolverTurn, Steps
from netdsl.methods.engine.solver_turn import TO_THE_END, RunningSolver
from netdsl.methods.search import Search

_LEAST_PATIENCE = 1.0  # seconds without a better design before the first turn
_PATIENCE_GROWTH = 3.0  # from turn to turn
_CLOSED_SHARE = 0.25  # of the gap: a solver that closes this much in its trial may go on
_CLOSE_GAP = 0.005  # and so may one that is this close


class Finish:
    def __init__(self, search: Search, formulate: Callable[[Search], BranchAndCut | None], root_seconds: float) -> None:
        self._search, self._formulate, self._root_seconds = search, formulate, root_seconds
        self._patience = max(_LEAST_PATIENCE, root_seconds)
        self._cost, self._since = search.cost, search.clock.elapsed
        self._beside: RunningSolver | None = None
        self._last: RunningSolver | None = None

    @property
    def is_hopeless(self) -> bool:
        return self._last is not None and self._last.is_last_word

    @property
    def is_beside(self) -> bool:
        return self._beside is not None

    def look(self, is_needed: bool) -> Steps:
        """Between the other steps: start a turn if the designs have stalled, and end one that shows no promise."""
        search, now = self._search, self._search.clock.elapsed
        if self._beside and not (self._beside.poll() and is_needed):
            self.close()
        if (
            not is_needed
            or search.cost < self._cost - _CLOSED_SHARE / 10 * (self._cost - search.bound)
            or (search.best and self._cost == math.inf)
        ):
            self._cost, self._since = search.cost, now
        if self._beside or search.done or now - self._since < self._patience:
            return
        if search.best and search.clock.remaining < 3 * self._root_seconds:
            return
        gap = max((1 - _CLOSED_SHARE) * search.relative_gap, _CLOSE_GAP)
        self._last = solver = RunningSolver(search, self._formulate, SolverTurn(2 * self._patience, gap))
        self._patience *= _PATIENCE_GROWTH
        if search.threads > 1:
            self._beside = solver
        else:
            yield from solver.steps()
            self._since = search.clock.elapsed

    def to_the_end(self) -> Steps:
        if self._beside:
            yield from self._beside.steps()
        if not self._search.done:
            yield from RunningSolver(self._search, self._formulate, TO_THE_END).steps()

    def close(self) -> None:
        if solver := self._beside:
            self._beside, self._since = None, self._search.clock.elapsed
            solver.stop()
