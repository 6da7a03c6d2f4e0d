"""Rows of text cells, before it is known which of them is the header."""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Ints, Labels
from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.cells import number_of
from netdsl.tables.table import cell_span

SAMPLE = 60  # rows, from which a layout is told


@dataclass(frozen=True, eq=False)
class Rows:
    """Trimmed text cells in one flat array: row `i` is the `widths[i]` cells from `starts[i]` on."""

    cells: Labels
    starts: Ints
    widths: Ints
    lines: Ints
    span: Span
    separator: str | None = None

    @staticmethod
    def of(cells: list[str], widths: list[int], lines: Ints, span: Span, separator: str | None = None) -> "Rows":
        """Rows that are wholly empty are dropped."""
        flat, sizes = np.fromiter(map(str.strip, cells), object, len(cells)), np.array(widths, dtype=np.int64)
        rows = Rows(flat, np.cumsum(sizes) - sizes, sizes, lines, span, separator).take(sizes > 0)
        kept = flat[rows.starts] != ""
        for row in np.flatnonzero(~kept).tolist():
            kept[row] = any(rows[row])
        return rows.take(kept)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> list[str]:
        return self.cells[self.starts[row] : self.starts[row] + self.widths[row]].tolist()

    def take(self, rows: Ints | slice) -> "Rows":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def column(self, position: int) -> Labels:
        present = self.widths > position
        if present.all():
            return self.cells[self.starts + position]
        cells = np.full(len(self), "", dtype=object)
        cells[present] = self.cells[self.starts[present] + position]
        return cells

    def locate(self, row: int) -> Span:
        return Span(self.span.file, int(self.lines[row]), source=self.span.source)

    def error(self, row: int, message: str, hint: str, position: int | None = None) -> ModelError:
        span = self.locate(row)
        if position is not None and self.separator:
            span = cell_span(span, position, self.separator)
        return error("data", message, span, hint)


def extent(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def is_number(cell: str) -> bool:
    return number_of(cell, ",") == number_of(cell, ",") or number_of(cell) == number_of(cell)
