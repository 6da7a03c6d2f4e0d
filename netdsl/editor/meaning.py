"""What the word under the cursor is, and where it is defined."""

from typing import NamedTuple

from netdsl.diagnostics import Span
from netdsl.editor import vocabulary
from netdsl.editor.buffer import Buffer, used_path
from netdsl.editor.members import members_at
from netdsl.syntax import tree
from netdsl.syntax.parser import expected_after

_SHOWN_LINES = 8


class Meaning(NamedTuple):
    markdown: str
    definition: Span | None = None


def meaning_at(buffer: Buffer, offset: int) -> Meaning | None:
    index = buffer.index_at(offset)
    token, word = buffer.tokens[index], buffer.text_of(index)
    if token.start > offset or token.kind not in ("WORD", "STRING"):
        return None
    if used := _used_model(buffer, index):
        return used
    if buffer.text_of(index - 1) == ".":
        member = members_at(buffer, index).get(word)
        return Meaning(member.description, member.span) if member else None
    if description := _language_word(buffer, index):
        return Meaning(description)
    if (binder := buffer.loop_variables(index).get(word)) is not None:
        span = buffer.source.span(buffer.tokens[binder].start, buffer.tokens[binder].end)
        return Meaning(f"A loop variable, bound in line {span.line}.", span)
    if declaration := buffer.declarations.get(word):
        return Meaning(describe(declaration), declaration.name.span)
    description = (vocabulary.FUNCTIONS | vocabulary.ROWS_AT_HAND).get(word)
    return Meaning(description) if description else None


def _used_model(buffer: Buffer, index: int) -> Meaning | None:
    place = buffer.source.span(buffer.tokens[index].start, buffer.tokens[index].end)
    for use in buffer.module.statements:
        if (
            isinstance(use, tree.Use)
            and use.span.line == place.line
            and use.span.column < place.column < use.span.end_column
        ):
            path = used_path(use)
            return Meaning(_fenced(str(path)), Span(str(path), 1)) if path.is_file() else None
    return None


def _language_word(buffer: Buffer, index: int) -> str | None:
    word = buffer.text_of(index)
    if buffer.text_of(index - 1) == "@":
        return vocabulary.ANNOTATIONS.get(word)
    expected = expected_after(buffer.source.text[: buffer.tokens[index].start])
    if clause := clauses_at(buffer, index, expected).get(word):
        return clause
    if word == "load" and buffer.clause_at(index) == "equilibrium":
        return vocabulary.LOAD
    if word in vocabulary.FUNCTIONS and buffer.text_of(index + 1) == "(" and "NUMBER" in expected:
        return vocabulary.FUNCTIONS[word]
    return vocabulary.KEYWORDS.get(word) if word in expected else None


def clauses_at(buffer: Buffer, index: int, expected: set[str]) -> dict[str, str]:
    """The block's clauses, if one can start at this token."""
    if not {"NAME", "}"} <= expected or "NUMBER" in expected:
        return {}
    return vocabulary.CLAUSES.get(buffer.block_at(index), {})


def describe(declaration: tree.Declaration) -> str:
    """Its first lines, with the comments right above them."""
    span = declaration.span
    lines = span.source.split("\n", span.end_line)[: span.end_line]
    first = min([span.line, *(annotation.span.line for annotation in declaration.annotations)]) - 1
    while first and lines[first - 1].lstrip().startswith("#") and span.line - first <= _SHOWN_LINES:
        first -= 1
    end = span.line - 1 + _SHOWN_LINES
    return _fenced("\n".join([line[:200] for line in lines[first:end]] + ["..."] * (len(lines) > end)))


def _fenced(text: str) -> str:
    fence = "```"
    while fence in text:
        fence += "`"
    return f"{fence}netdsl\n{text}\n{fence}"
