"""The two exceptions that netdsl raises, and ways to make them."""

import difflib
from collections.abc import Callable, Iterable
from typing import TypeVar

from netdsl.diagnostics.diagnostic import Diagnostic, Span
from netdsl.diagnostics.render import render

T = TypeVar("T")


class ModelError(Exception):
    """A mistake in the model, its data or the call."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(dict.fromkeys(diagnostics))
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(render(diagnostic) for diagnostic in self.diagnostics)


class InternalError(Exception):
    """A fault of netdsl or of a solver, such as an answer that fails the independent check."""


def error(code: str, message: str, span: Span | None = None, hint: str | None = None) -> ModelError:
    return ModelError([Diagnostic(code, message, span, hint)])


def suggestion(word: str, candidates: Iterable[str], listing: str = "the choices are") -> str | None:
    """A hint that names the nearest candidate or, when none is near, lists some of them."""
    names = list(dict.fromkeys(candidates))
    by_lower_case = {name.lower(): name for name in names[:20_000]}
    near = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1)
    if near:
        return f"did you mean `{by_lower_case[near[0]]}`?"
    if not names:
        return None
    return f"{listing} {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"


def all_of(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """The tasks' results. If any fail, the others still run, so that one error reports all their mistakes."""
    results, diagnostics = [], []
    for task in tasks:
        try:
            results.append(task())
        except ModelError as problem:
            diagnostics += problem.diagnostics
    if diagnostics:
        raise ModelError(diagnostics)
    return results
