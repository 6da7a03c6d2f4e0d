"""Tables: named columns of cells that remember where they came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.cells import labels_of, numbers_of, why_no_number


@dataclass(frozen=True, eq=False)
class Column:
    """Cells without a type: the model decides whether to read them as numbers or labels, and only then can one be bad.

    `cells` holds numbers (NaN for an empty cell), booleans, or trimmed strings of dtype object ("" for an empty cell).
    """

    cells: NDArray[Any]
    decimal: str = "."  # the decimal mark of its file, or "" if the file does not show it
    position: int | None = None  # which cell of its line or sheet row, from 0
    header: str = ""  # as written
    thousands: str = ""  # the mark between thousands, where some cell of the column leaves no doubt

    @cached_property
    def numbers(self) -> Floats:
        """NaN where a cell is empty or no number. `true` and `false` are 1 and 0."""
        return numbers_of(self.cells, self.decimal, self.thousands)

    @cached_property
    def labels(self) -> Labels:
        """Cells as ids: `7.0` is "7", `007` stays "007", and an empty cell is ""."""
        return labels_of(self.cells, self.decimal)

    @cached_property
    def missing(self) -> Bools:
        """The cells that `??` replaces."""
        return self.cells == "" if self.cells.dtype == object else np.isnan(self.numbers)

    def take(self, rows: Ints) -> "Column":
        return replace(self, cells=self.cells[rows])


@dataclass(frozen=True, eq=False)
class Table:
    columns: Mapping[str, Column]
    span: Span  # the header, or the file as a whole
    lines: Ints  # each row's line in its file; for a sheet or a frame, its row number
    notes: tuple[str, ...] = field(default=())  # what the user should know about how it was read
    separator: str | None = None  # between the cells of a line; " " stands for any run of blanks
    two_way: Bools | None = None  # for edges whose format says which of them may be used both ways
    sources: Mapping[str, str] = field(default_factory=dict)  # the names under which columns were found
    verbatim: bool = False  # a format's own matrix, whose rows all count whatever their status
    guessed: bool = False  # its file fits no format, and was read as a table for want of a better idea
    made: bool = False  # by the model, from a range or from other tables, so all its rows share a line

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        two_way = None if self.two_way is None else self.two_way[rows]
        return replace(self, columns=columns, lines=self.lines[rows], two_way=two_way)

    def with_columns(self, added: Mapping[str, Column]) -> "Table":
        return replace(self, columns={**self.columns, **added})

    def without(self, *names: str) -> "Table":
        return replace(self, columns={name: column for name, column in self.columns.items() if name not in names})

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def renaming(self, sources: Mapping[str, str]) -> "Table":
        """Add columns from the ones that have other names, and say so."""
        table = self.with_columns({name: self.columns[source] for name, source in sources.items()})
        renamed = ", ".join(f"`{source}` as `{name}`" for name, source in sources.items())
        return replace(table, sources={**self.sources, **sources}).noting(f"{self.span.file}: read column {renamed}")

    def locate(self, row: int, column: str | None = None) -> Span:
        """The row's line and, where the file's layout shows it, the cell's place in that line."""
        line = Span(self.span.file, int(self.lines[row]), source=self.span.source)
        position = self.columns[column].position if column and column in self.columns else None
        return line if position is None or self.separator is None else cell_span(line, position, self.separator)

    def place(self, row: int) -> str:
        return f"in row {row + 1}" if self.made else f"on line {self.lines[row]}"

    def cell_error(self, row: int, column: str, problem: str, hint: str | None = None) -> ModelError:
        """An error that names the file, the row and the column."""
        which = f" of row {row + 1}" if self.made else ""
        return error("data", f"column `{column}`{which}: {problem}", self.locate(row, column), hint)

    def not_a_number(self, row: int, column: str) -> ModelError:
        """Why a cell cannot be read as a number."""
        cell = self.columns[column].cells[row]
        return self.cell_error(row, column, *why_no_number(cell if isinstance(cell, str) else ""))


def cell_span(line: Span, position: int, separator: str) -> Span:
    """Narrow a line's span to one of its cells."""
    mark = re.escape(separator)
    pattern = r"(\S+)" if separator == " " else rf'(?:^|(?<={mark})) *("(?:[^"]|"")*"|[^{mark}]*) *(?:{mark}|$)'
    for index, cell in enumerate(re.finditer(pattern, line.line_text)):
        if index == position:
            start = cell.start(1) + 1
            width = len(re.split(r"\s+[#}]", cell[1])[0].rstrip())
            return replace(line, column=start, end_line=line.line, end_column=start + width)
    return line
