"""Runs are compared by their clocks, so none of them may be the one that meets uncompiled kernels."""

from collections.abc import Callable
from functools import partial

from netdsl.methods.answer import Answer
from netdsl.methods.kernels.background import warm
from netdsl.methods.kernels.compiling import on_missing
from netdsl.methods.questions.given import Questions
from netdsl.methods.run import run
from netdsl.methods.search import Clock, Search

WAITED = "this run waited for the compiler, so its times are not typical and a sweep does not store it"


def run_warm(new_search: Callable[[], Search], questions: Questions) -> Answer:
    """A run that asks for missing kernels is given up, and starts again on a new clock once they are compiled."""
    warmed: set[str] = set()
    missing: set[str] = set()

    def notice(clock: Clock, family: str) -> None:
        missing.add(family)
        clock.interrupted |= family not in warmed

    while True:
        search = new_search()
        with on_missing(partial(notice, search.clock)):
            answer = run(search, questions)
        if missing <= warmed:
            answer.seconds["total"] = search.clock.elapsed
            answer.notes += [WAITED] if missing else []
            return answer
        for family in missing - warmed:
            warm(family)
        warmed |= missing
        missing.clear()
