"""`netdsl.diff`: what changes between two results."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from netdsl.api.result import Result
from netdsl.diagnostics import Span, error
from netdsl.results.changes import changes
from netdsl.results.document import FORMAT
from netdsl.results.stored import checked_document, read_document

ResultLike: TypeAlias = Result | Mapping[str, Any] | str | os.PathLike[str]


def diff(before: ResultLike, after: ResultLike) -> dict[str, Any]:
    """The object that `netdsl diff --json` prints. Each side is a `Result`, its dict, or the path of its JSON."""
    (old, _), (new, span) = _document(before, "<before>"), _document(after, "<after>")
    if (old["values"] or new["values"]) and not old["values"].keys() & new["values"].keys():
        raise error(
            "solution", "these results have no decision or flow in common", span, "give two results of one model"
        )
    lone = [name for key in ("values", "lets") for name in sorted({*old.get(key, ())} ^ {*new.get(key, ())})]
    return {"format": FORMAT, **changes(old, new), "not_compared": lone}


def _document(given: ResultLike, name: str) -> tuple[Mapping[str, Any], Span]:
    if isinstance(given, Result):
        return checked_document(given.to_dict(), Span(name)), Span(name)
    span = Span(os.fspath(given) if isinstance(given, str | os.PathLike) else name)
    document = checked_document(read_document(Path(given)) if isinstance(given, str | os.PathLike) else given, span)
    try:
        emptied: dict[str, Any] = {key: {name: [] for name in document.get(key, ())} for key in ("values", "routes")}
        for other in (document, emptied):
            changes(document, other)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        hint = "give a result that `netdsl solve --json` wrote"
        raise error(
            "solution", "this result's values, lets or routes are not in their usual form", span, hint
        ) from None
    return document, span
