"""`Meter`: counts the work of a step, and ends the step when time is up."""

from collections.abc import Iterator
from contextlib import suppress

from netdsl.methods.engine.core import Steps
from netdsl.methods.search import Clock

_WATCH = 5e-4  # seconds of work between two looks at the clock


class _OutOfTime(Exception):
    pass


class Meter:
    """The tasks share their assignments, so none of them may give way in the middle of one."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self.work, self._unwatched = clock, 0.0, 0.0

    def add(self, seconds: float) -> None:
        self.work += seconds
        self._unwatched += seconds
        if self._unwatched >= _WATCH:
            self._unwatched = 0.0
            if self._clock.remaining <= 0:
                raise _OutOfTime

    def steps(self, task: Iterator[None]) -> Steps:
        with suppress(_OutOfTime):
            for _ in task:
                work, self.work = self.work, 0.0
                yield work
