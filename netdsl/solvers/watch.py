"""Runs a solver in a thread of its own, so that Ctrl-C and the time limit are seen whatever the solver is doing."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel
from netdsl.solvers.interface import Outcome, SolveOptions, Stopped

_POLL_SECONDS = 0.05
_GRACE_SECONDS = {"interrupted": 0.5, "time_limit": 1.5, "finished": 0.5}
_THREAD_NAME = "netdsl solver"

Value = TypeVar("Value")


class Deadline:
    """One time limit for a sequence of steps."""

    def __init__(self, options: SolveOptions) -> None:
        self._options = options
        self._end = time.monotonic() + options.time_limit

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def stopped(self) -> Stopped:
        if self._options.interrupted():
            return "interrupted"
        return "finished" if self.remaining > 0 else "time_limit"

    @property
    def passed(self) -> bool:
        return self.stopped != "finished"

    def options(self, **changes: Any) -> SolveOptions:
        """The options for the next step."""
        return replace(self._options, **{"time_limit": self.remaining, **changes})

    def side_options(self, **changes: Any) -> SolveOptions:
        """The options for a step on another model, whose points and bounds must not be reported."""
        return self.options(**{"start": None, "cutoff": None, "on_solution": None, "on_bound": None, **changes})


class Watch(Deadline):
    """Keeps what a minimising solver reports, and answers in its place if it does not stop when asked.

    Python handles signals only in the main thread, and only between its own instructions. No solver looks at its
    limits in every phase. So the caller's thread only waits, and leaves a late solver to wind down by itself.
    """

    def __init__(self, model: MatrixModel, options: SolveOptions) -> None:
        super().__init__(options)
        self._model = model
        self._points: list[Floats] = []
        self._objective = math.inf
        self._bound = -math.inf
        self._failure: BaseException | None = None
        self._closed = False
        self._lock = threading.RLock()

    @property
    def must_stop(self) -> bool:
        return self._closed or self._failure is not None or self.passed

    @property
    def points(self) -> tuple[Floats, ...]:
        """The latest improving points, best first."""
        return tuple(reversed(self._points))

    def guarded(self, callback: Callable[[], Value], otherwise: Value) -> Value:
        """Run code that a solver calls. Solvers swallow exceptions, so one is kept and raised after the solve."""
        with self._lock:
            if self._closed or self._failure is not None:
                return otherwise
            try:
                return callback()
            except BaseException as failure:
                self._failure = failure
                return otherwise

    def found(self, point: Floats) -> None:
        objective = self._model.objective_at(point)
        if objective < self._objective:
            self._objective, self._points = objective, [*self._points[-9:], point]
            if self._options.on_solution:
                self._options.on_solution(point)

    def proved(self, bound: float) -> None:
        if self._bound < bound < math.inf:
            self._bound = bound
            if self._options.on_bound:
                self._options.on_bound(bound)

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    def so_far(self) -> Outcome:
        bound = self._bound if math.isfinite(self._bound) else None
        if not self._points:
            return Outcome("unknown", self.stopped, bound=bound)
        return Outcome("feasible", self.stopped, self._points[-1], self._objective, bound, None, self.points[1:])

    def run(self, solve: Callable[[], Outcome], ask_to_stop: Callable[[], None] = lambda: None) -> Outcome:
        outcomes: list[Outcome] = []

        def work() -> None:
            try:
                outcomes.append(solve())
            except BaseException as failure:
                self._failure = self._failure or failure

        thread = threading.Thread(target=work, name=_THREAD_NAME)
        thread.start()
        try:
            while thread.is_alive() and not self.must_stop:
                thread.join(_POLL_SECONDS)
            patience = time.monotonic() + _GRACE_SECONDS[self.stopped]
            while thread.is_alive() and time.monotonic() < patience:
                ask_to_stop()
                thread.join(_POLL_SECONDS)
        finally:
            with self._lock:
                self._closed, in_time = True, list(outcomes)  # a later outcome may rest on callbacks that were cut
            if thread.is_alive():
                ask_to_stop()
        self.raise_failure()
        return in_time[0] if in_time else self.so_far()


def solver_still_running() -> bool:
    """Whether a late solver is still winding down. Python waits for it before it exits; `os._exit` does not."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
