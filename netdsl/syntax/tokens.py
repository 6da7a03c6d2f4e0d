"""Cutting text into tokens. Nothing is refused here: what fits no token is a BAD one, for the parser to explain."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from netdsl.diagnostics import Span

RESERVED = frozenset({"and", "or", "not", "if", "else", "for", "in", "true", "false", "inf"})
BINARY_OPERATORS = frozenset("+ - * / ^ == != < <= > >= ?? .. and or if else".split())  # noqa: SIM905
CLOSERS = {"(": ")", "[": "]", "{": "}"}

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"""(?:[^\S\n]|[\ufeff\u200b])*+(?:
      (?P<NEWLINE>\n)
    | (?P<COMMENT>\#[^\n]*)
    | (?P<NUMBER>(?>(?:(?!0[0-9]){_DIGITS}(?:\.{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)(?!\w|\.(?!\.)))
    | (?P<WORD>[^\W\d])
    | (?P<STRING>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    | (?P<BAD>\.?[0-9](?:\w|\.(?!\.))*|["'][^\n]*|\.\.\.+|\*\*|//|/\*|&&|\|\||=[<>]|<>|===|:=|->|\+=)
    | (?P<SIGN>[=!<>]=|\?\?|\.\.|[-+*/^<>=.,:;@()\[\]{{}}])
    | (?P<OTHER>.)
    )""",
    re.VERBOSE,
)
_ASCII_LETTERS = re.compile(r"[A-Za-z0-9_]*")
_TABLE_OPENING = re.compile(r"(?:\s|#[^\n]*)*+\{")
# A quote counts only at the start of a cell, so that `12" pipe` is an ordinary cell.
TABLE_PIECE = re.compile(r'(?<=[{,;\t\n])[^\S\n]*+"(?:[^"]|"")*+"|#[^\n]*|[^#},;\t\n]+|[,;\t\n]')
_TABLE_BODY = re.compile(f"(?:{TABLE_PIECE.pattern})*+")
_ESCAPE = re.compile(r"""\\(?:([\\"'nrt])|u(?![dD][89a-fA-F])([0-9a-fA-F]{4}))""")


class Token(NamedTuple):
    kind: str  # NEWLINE, COMMENT, NUMBER, WORD, STRING, SIGN, TABLE, BAD or EOF
    text: str
    start: int
    end: int


class Source:
    """A file's text, which turns offsets into spans."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.line_starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def span(self, start: int, end: int) -> Span:
        starts = self.line_starts
        first, last = bisect_right(starts, start), bisect_right(starts, end)
        return Span(self.file, first, start - starts[first - 1] + 1, last, end - starts[last - 1] + 1, self.text)

    def offset(self, line: int, column: int) -> int:
        return self.line_starts[line - 1] + column - 1


def tokenize(text: str) -> Iterator[Token]:
    position, previous = 0, ""
    while match := _TOKEN.match(text, position):
        kind = match.lastgroup or ""
        start, position = match.span(kind)
        if kind == "WORD":
            kind, position = _word(text, start)
            if previous == "=" and text[start:position] == "table":
                kind, position = _table(text, position)
        token = Token("BAD" if kind == "OTHER" else kind, text[start:position], start, position)
        if kind not in ("NEWLINE", "COMMENT"):
            previous = token.text
        yield token
    yield Token("EOF", "", len(text), len(text))


def _word(text: str, start: int) -> tuple[str, int]:
    """Names are Python's identifiers, which hold combining marks that `\\w` lacks."""
    if not text[start].isidentifier():
        return "BAD", start + 1
    end = start
    while end < len(text) and f"_{text[end]}".isidentifier():
        end = _end_of(_ASCII_LETTERS, text, end + 1)
    return "WORD", end


def _table(text: str, position: int) -> tuple[str, int]:
    opening = _TABLE_OPENING.match(text, position)
    if not opening:
        return "WORD", position
    end = _end_of(_TABLE_BODY, text, opening.end())
    return ("TABLE", end + 1) if end < len(text) else ("BAD", end)


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


def table_body_start(token: Token) -> int:
    """Where the text between a TABLE's braces starts, counted from the token's start."""
    return _end_of(_TABLE_OPENING, token.text, len("table"))


def name_of(token: Token) -> str:
    """Editors store an accented letter in either of two ways; both are the same name."""
    return unicodedata.normalize("NFC", token.text)


def string_value(token: Token) -> str:
    """As in Python, a backslash that starts no escape stays."""
    return _ESCAPE.sub(_unescaped, token.text[1:-1])


def _unescaped(match: re.Match[str]) -> str:
    return chr(int(match[2], 16)) if match[2] else {"n": "\n", "r": "\r", "t": "\t"}.get(match[1], match[1])
