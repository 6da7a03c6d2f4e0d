"""Warnings: the notes which say that the answer may not be to the question that the user meant."""

from collections.abc import Iterable

_MARK = "warning: "


class DataWarning(UserWarning):
    """Data was left unread, or was read in a way that it may not have been meant."""


def warning(text: str) -> str:
    """The note for a warning. It travels with the other notes, and each view sets it apart."""
    return _MARK + text


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note.removeprefix(_MARK) for note in notes if note.startswith(_MARK)]


def routine_among(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not note.startswith(_MARK)]


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names in backquotes, cut short if there are many."""
    quoted = [f"`{name}`" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
