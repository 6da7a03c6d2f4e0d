"""A file being read, with what the readers of line-based formats share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.diagnostics import ModelError, Span, error, suggestion
from netdsl.tables.cells import number_of, shorten
from netdsl.tables.table import Column, Table
from netdsl.tables.text import decode_with_notes

_NUMERIC = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")


class Line(NamedTuple):
    number: int
    words: list[str]


@dataclass(frozen=True, eq=False)
class Document:
    path: Path
    data: bytes  # already unpacked

    @cached_property
    def _decoded(self) -> tuple[str, tuple[str, ...]]:
        return decode_with_notes(self.data, str(self.path))

    @property
    def text(self) -> str:
        return self._decoded[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """On how it was decoded, if it has been read as text."""
        return self._decoded[1] if "_decoded" in vars(self) else ()

    @property
    def is_archive(self) -> bool:
        """Whether this is a ZIP file or an old Office document."""
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.text[:65_536]

    def span(self, line: int = 0) -> Span:
        return Span(str(self.path), int(line), source=self.text)

    def error(self, line: int, message: str, hint: str | None = None) -> ModelError:
        return error("data", message, self.span(line), hint)

    def truncated(self, missing: str) -> ModelError:
        last = self.text.rstrip().count("\n") + 1
        return self.error(last, f"the file ends too early: {missing}", "it is truncated, or a count in it is wrong")

    def miscounted(self, line: int, what: str, stated: int, found: int) -> ModelError:
        hint = "the file is truncated, or the count is wrong" if found < stated else "correct the count"
        return self.error(line, f"the header counts {stated} {what}, but the file has {found}", hint)

    def lines(self, comment: str | None = None, first: int | None = None) -> list[Line]:
        """The words of each line that has any before `comment`; with `first`, of only that many lines."""
        texts = (self.text if first is None else self.head).split("\n")
        if comment:
            texts = [text.partition(comment)[0] for text in texts]
        found = (Line(number, words) for number, words in enumerate(map(str.split, texts), 1) if words)
        return list(islice(found, first))

    def count(self, line: int, word: str, what: str) -> int:
        """A size stated in a header."""
        value = number_of(word)
        if not (value >= 0 and value.is_integer()):
            raise self.error(line, f"the number of {what} must be a whole number, not `{shorten(word)}`")
        if value > limits.TABLE_ROWS:
            raise error("limit", f"{word} {what} are past the limit of {limits.TABLE_ROWS:,} rows", self.span(line))
        return int(value)

    def table(self, columns: Mapping[str, NDArray[Any]], lines: Ints | Sequence[int]) -> Table:
        made = {name: Column(cells) for name, cells in columns.items()}
        return Table(made, self.span(), np.asarray(lines, dtype=np.int64), separator=" ")

    def numbered_nodes(self, line: int, count: int, first: int = 1) -> Table:
        """The nodes of a format that gives only their number."""
        if count > len(self.data) + limits.TABLE_ROWS // 200:
            raise self.error(line, f"{count:,} nodes are far more than a file of this size can describe")
        return self.table({"id": np.arange(first, first + count)}, np.full(count, line))

    def nodes_of(self, line: int, count: int, edges: Table, first: int = 1) -> Table:
        """The nodes that a header counts: numbered in a row or, where the edges show gaps, those that they name."""
        nodes = self.numbered_nodes(line, count, first)
        named = np.unique([edges.columns[end].numbers for end in ("from", "to")])
        beyond = np.count_nonzero(named >= first + count)
        are_ids = np.all((named >= 0) & (named < 2**53) & (named == np.floor(named)))
        # A single number out of range beside an unused one, or a few more than are counted, is likelier to be a slip.
        has_gaps = beyond > 1 if len(named) < count else beyond > 0 if len(named) == count else beyond > count / 2 + 1
        if not (are_ids and has_gaps):
            check_numbering(edges, ("from", "to"), "node", count, first)
            return nodes
        note = f"{self.path}: the nodes are not numbered in a row, so they are the {len(named)} that the edges name"
        return self.table({"id": named.astype(np.int64)}, np.full(len(named), line)).noting(note)

    def words(self, lines: Sequence[Line], names: Sequence[str], spare: int = 0) -> Table:
        """A table of each line's words. `spare` more words may follow, and a word named "" is left out."""
        for number, words in lines:
            if not len(names) <= len(words) <= len(names) + spare:
                layout = " ".join(name or "_" for name in names)
                message = f"expected {len(names)} values ({layout}), found {len(words)}"
                raise self.error(number, message, "the line is damaged or truncated, or a count in the header is wrong")
        columns = {
            name: Column(np.array([words[position] for _, words in lines], dtype=object), position=position)
            for position, name in enumerate(names)
            if name
        }
        return self.table({}, [line.number for line in lines]).with_columns(columns)

    def numbers(self, lines: Sequence[Line], names: Sequence[str], spare: int = 0) -> Table:
        """As `words`, where each must be a number."""
        return as_numbers(self.words(lines, names, spare))


def after_title(lines: list[Line]) -> list[Line]:
    """The lines from the first one that holds only numbers."""
    for index, line in enumerate(lines):
        if all(_NUMERIC.fullmatch(word) for word in line.words):
            return lines[index:]
    return []


def as_numbers(table: Table, names: Sequence[str] | None = None) -> Table:
    """Turn columns into numbers now, for a format in which anything else shows that the file is damaged."""
    columns = {}
    for name in table.columns if names is None else names:
        column = table.columns[name]
        for row in np.flatnonzero(np.isnan(column.numbers))[:1]:
            raise table.not_a_number(row, name)
        columns[name] = Column(column.numbers, position=column.position)
    return table.with_columns(columns)


def check_numbering(table: Table, names: Sequence[str], what: str, count: int, first: int = 1) -> None:
    """Refuse a reference to a node or commodity that the header's count does not cover."""
    for name in names:
        values = table.columns[name].numbers
        wrong = ~((values >= first) & (values < first + count) & (values == np.floor(values)))
        for row in np.flatnonzero(wrong)[:1]:
            problem = f"unknown {what} `{shorten(table.columns[name].labels[row])}`"
            raise table.cell_error(row, name, problem, f"the header counts {count}: {first} to {first + count - 1}")


def check_references(table: Table, names: Sequence[str], target: Table, what: str, key: str = "id") -> None:
    known = set(target.columns[key].labels.tolist())
    for name in names:
        for row, label in enumerate(table.columns[name].labels.tolist()):
            if label not in known:
                hint = suggestion(label, target.columns[key].labels.tolist(), "the file declares")
                raise table.cell_error(row, name, f"unknown {what} `{shorten(label)}`", hint)


def check_unique(table: Table, name: str, what: str) -> None:
    first: dict[str, int] = {}
    for row, label in enumerate(table.columns[name].labels.tolist()):
        if first.setdefault(label, row) != row:
            hint = f"it is also on line {table.lines[first[label]]}"
            raise table.cell_error(row, name, f"duplicate {what} `{shorten(label)}`", hint)
