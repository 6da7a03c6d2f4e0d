"""A solver's turn at the proof, in a thread and a `Search` of its own, so that it can be judged as it goes."""

import math
import threading
from collections.abc import Callable

from netdsl.methods.engine.core import Driver, SolverTurn, Steps
from netdsl.methods.search import Search

_POLL_SECONDS = 0.05
TO_THE_END = SolverTurn(math.inf)


class RunningSolver:
    def __init__(self, search: Search, formulate: Callable[[Search], Driver | None], turn: SolverTurn) -> None:
        self._search, self._turn, self._began = search, turn, search.clock.elapsed
        self.own = search.child()
        self.own.clock = search.clock.for_thread(self._wait_while_paused)
        self._owner, self._unpaused = threading.current_thread(), threading.Event()
        self._unpaused.set()
        self.own.bound = -math.inf  # it is judged by its own
        self._ended_in_time = False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=[formulate], name="netdsl solver turn")
        self._thread.start()

    @property
    def seconds(self) -> float:
        return self._search.clock.elapsed - self._began

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def is_last_word(self) -> bool:
        """Whether it ended by itself with a caution instead of a proof, and no time limit would ever end the run."""
        has_given_up = not self.is_alive and self._ended_in_time and bool(self.own.notes)
        return has_given_up and not self.own.proved and math.isinf(self._search.clock.time_limit)

    def poll(self, wait: float = 0.0) -> bool:
        """Pass on what it has found and proved. False once the turn is over."""
        with self._search.clock.phase("solve"):
            self._thread.join(wait)
        is_running = self.is_alive
        self._pass_on()
        return is_running and not self._search.done and self._is_promising()

    def steps(self, stop: Callable[[], bool] = lambda: False) -> Steps:
        """Waits for the turn's end, and stops the solver."""
        try:
            yield from self.wait(stop)
        finally:
            self.stop()

    def wait(self, stop: Callable[[], bool] = lambda: False) -> Steps:
        while self.poll(_POLL_SECONDS) and not stop():
            yield _POLL_SECONDS

    def pause(self) -> None:
        """The solver keeps its tree, and halts when it next looks at its clock. `resume` or `stop` must follow."""
        self._unpaused.clear()

    def resume(self, turn: SolverTurn) -> None:
        self._turn, self._began = turn, self._search.clock.elapsed
        self._unpaused.set()

    def stop(self) -> None:
        self.own.clock.interrupted = True
        self._unpaused.set()
        with self._search.clock.phase("solve"):
            self._thread.join()
        self._pass_on()

    def _wait_while_paused(self) -> bool:
        if threading.current_thread() is not self._owner:
            self._unpaused.wait()
        return False

    def _is_promising(self) -> bool:
        turn, cost = self._turn, self._search.cost
        is_close = cost - self.own.bound <= turn.gap * abs(cost) and self._search.best is not None
        return self.seconds <= (turn.longest if is_close else turn.seconds)

    def _pass_on(self) -> None:
        search, own, failure, self._failure = self._search, self.own, self._failure, None
        if failure:
            raise failure
        search.adopt(own)
        search.say(*own.plan)
        search.note(*own.notes)

    def _run(self, formulate: Callable[[Search], Driver | None]) -> None:
        try:
            if driver := formulate(self.own):
                driver.run()
                self._ended_in_time = self.own.clock.remaining > 0
        except BaseException as failure:
            self._failure = failure
