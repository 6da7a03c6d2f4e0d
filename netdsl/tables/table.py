"""Tables: named columns of cells that remember where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.cells import labels_of, numbers_of


@dataclass(frozen=True, eq=False)
class Column:
    """Cells without a type: the model decides whether to read them as numbers or labels, and only then can one be bad.

    `cells` holds numbers (NaN for an empty cell), booleans, or trimmed strings of dtype object ("" for an empty cell).
    """

    cells: NDArray[Any]

    @cached_property
    def numbers(self) -> Floats:
        """NaN where a cell is empty or no number. `true` and `false` are 1 and 0."""
        return numbers_of(self.cells)

    @cached_property
    def labels(self) -> Labels:
        """Cells as ids: `7.0` is "7", `007` stays "007", and an empty cell is ""."""
        return labels_of(self.cells)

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

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def with_columns(self, added: Mapping[str, Column]) -> "Table":
        return replace(self, columns={**self.columns, **added})

    def locate(self, row: int, column: str | None = None) -> Span:
        return Span(self.span.file, int(self.lines[row]), source=self.span.source)

    def cell_error(self, row: int, column: str, problem: str, hint: str | None = None) -> ModelError:
        """An error that names the file, the row and the column."""
        return error("data", f"column `{column}`: {problem}", self.locate(row, column), hint)

    def not_a_number(self, row: int, column: str) -> ModelError:
        """Why a cell that is not empty cannot be read as a number."""
        text = self.columns[column].labels[row]
        return self.cell_error(row, column, f"`{text}` is not a number", "write a number such as 12 or 0.5")
