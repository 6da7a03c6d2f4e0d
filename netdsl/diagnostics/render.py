"""Diagnostics as text, with the source line and a caret."""

import unicodedata

from netdsl.diagnostics.diagnostic import Diagnostic, Span

_WIDTH = 140


def printable(text: str) -> str:
    """Replace control characters, so that users' text cannot steer a terminal."""
    return "".join(
        " " if letter == "\t" else "\ufffd" if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in text
    )


def render(diagnostic: Diagnostic) -> str:
    span = diagnostic.span
    lines = [f"{f'{span}: ' if span else ''}error[{diagnostic.code}]: {diagnostic.message}"]
    if span and span.line_text.strip():
        lines += _excerpt(span)
    if diagnostic.hint:
        lines.append(f"  hint: {diagnostic.hint}")
    return "\n".join(printable(line) for line in lines)


def _excerpt(span: Span) -> list[str]:
    first = max(0, span.column - _WIDTH + 20)
    text = span.line_text[first : first + _WIDTH]
    lines = [f"  {span.line} | {text}"]
    if span.column:
        start = span.column - 1 - first
        end = span.end_column - 1 - first if span.end_line in (0, span.line) else len(text)
        carets = "^" * max(1, _columns(text[start : max(start, end)]))
        lines.append(f"  {' ' * len(str(span.line))} | {' ' * _columns(text[:start])}{carets}")
    return lines


def _columns(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)
