"""From rows of cells as people lay them out (titles, gaps, ragged ends) to a table."""

import re
from collections import Counter

import numpy as np

from netdsl import limits
from netdsl.arrays import Labels, ranges
from netdsl.diagnostics import error
from netdsl.tables.cells import marks_shown, shorten, thousands_mark
from netdsl.tables.headers import TOTALS, column_name
from netdsl.tables.matrix_header import row_of_zones, with_corner
from netdsl.tables.rows import SAMPLE, Rows, extent, is_number
from netdsl.tables.table import Column, Table

_TWICE_GROUPED = re.compile(r"\.\d{3}\.\d")


def saved_table(rows: Rows) -> Table:
    """The table in a file or sheet, which may also hold a title, comments and a repeated header."""
    zones = row_of_zones(rows)
    first = zones if zones is not None else _header_row(rows) if len(rows) else 0
    notes = []
    if first:
        notes.append(f"{rows.span.file}: the header is on line {rows.lines[first]}; what stands above it was skipped")
    if zones is not None:
        return plain_table(with_corner(rows.take(slice(first, None))), zones=True).noting(*notes)
    rows = _without_remarks(rows.take(slice(first, None)))
    if _has_second_header(rows):
        notes.append(f"{rows.locate(1)}: skipped as a second header row")
        rows = rows.take(np.delete(np.arange(len(rows)), 1))
    return plain_table(rows).noting(*notes)


def plain_table(rows: Rows, zones: bool = False) -> Table:
    """The table whose header is the first row. Where that names `zones`, it may be all numbers."""
    if not len(rows):
        raise error("data", "the table is empty", rows.span, "start it with a header, such as `from, to, cost`")
    names, body = _names(rows, zones or row_of_zones(rows) == 0), rows.take(slice(1, None))
    if rows.separator is None:
        names += [""] * (int(rows.widths.max()) - len(names))  # a sheet's cells cannot slip into the wrong column
    if len(body) > limits.TABLE_ROWS or len(body) * len(names) > max(limits.TABLE_ROWS // 10, 20 * len(rows.cells)):
        raise error("limit", f"{len(body):,} rows of {len(names):,} columns are past the limit", rows.locate(0))
    _check_long_rows(body, len(names))
    cells = {position: body.column(position) for position in range(len(names))}
    marks = _decimal_marks(cells, rows)
    headers, source = rows[0] + [""] * len(names), rows.span.source
    may_group = rows.separator is not None and (rows.separator != "," or '"' in source or _TWICE_GROUPED.search(source))
    columns = {
        name or f"column_{position + 1}": Column(
            cells[position],
            marks[position],
            position,
            headers[position],
            thousands_mark(cells[position]) if may_group else "",
        )
        for position, name in enumerate(names)
        if name or (any(cells[position]) and f"column_{position + 1}" not in names)
    }
    return Table(columns, rows.locate(0), body.lines, _short_row_notes(body, extent(names)), rows.separator)


def _header_row(rows: Rows) -> int:
    """The first row that is as wide as the data, unless that is data already; then the last wide row above it."""
    sample = [rows[row] for row in range(min(len(rows), SAMPLE))]
    filled = [sum(map(bool, cells)) for cells in sample]
    wide = [row for row, count in enumerate(filled) if count > 1]
    if not wide:
        return next((row for row, cells in enumerate(sample) if not cells[0].startswith("# ")), 0)
    extents = Counter(extent(sample[row]) for row in wide[len(wide) // 2 :])
    usual = max(extents, key=lambda extent: (extents[extent], extent))
    first = next(row for row in wide if extent(sample[row]) >= usual)
    if 2 * sum(map(is_number, sample[first])) < filled[first] and not sample[first][0].isdigit():
        return first
    above = [row for row in range(first) if filled[row] > 1 and not any(map(is_number, sample[row]))]
    return above[-1] if above else first


def _without_remarks(rows: Rows) -> Rows:
    """Drop comments and repeats of the header; refuse rows that might or might not be data."""
    if len(rows) < 2:
        return rows
    header, leading = rows[0], rows.column(0)
    kept = np.ones(len(rows), dtype=bool)
    for row in np.flatnonzero(leading == header[0])[1:].tolist():
        kept[row] = rows[row] != header or extent(header) == 1
    kept[-1] &= rows[-1] != ["```"]  # copied from Markdown with its fence
    for row in np.flatnonzero(leading[1:].astype("U1") == "#").tolist():
        cells = rows[row + 1]
        if extent(cells) == 1 < extent(header) or (cells[0].startswith("# ") and len(cells) != len(header)):
            kept[row + 1] = False
        elif cells[0].startswith("# "):
            message = "this row starts with `#`: it could be a comment or data"
            raise rows.error(row + 1, message, "delete the row, or the `#`", 0)
    rows = rows.take(kept)
    if len(rows) > 2 and _is_total(rows):
        raise rows.error(-1, "the last row is a total of the others, not data", "delete the row", 0)
    return rows


def _has_second_header(rows: Rows) -> bool:
    """Units or subheadings: a row with no first cell, whose every word stands above a column of numbers."""
    if len(rows) < 3 or rows[1][0] or any(map(is_number, rows[1])):
        return False
    below = rows.take(slice(2, SAMPLE))
    columns = ([cell for cell in below.column(position) if cell] for position, word in enumerate(rows[1]) if word)
    return all(below.column(0)) and all(2 * sum(map(is_number, cells)) >= len(cells) for cells in columns)


def _is_total(rows: Rows) -> bool:
    last = rows[-1]
    if column_name(next(filter(None, last))) not in TOTALS:
        return False
    body = rows.take(slice(1, None))
    columns = (Column(body.column(position), mark).numbers for position in range(len(last)) for mark in ".,")
    return any(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3) for values in columns)


def _names(rows: Rows, zones: bool) -> list[str]:
    header = rows[0]
    if not zones and all(is_number(cell) for cell in header if cell):
        raise rows.error(0, "the table has no header: its first row is all numbers", "add a row that names the columns")
    names = [column_name(cell) for cell in header]
    seen: dict[str, int] = {}
    for position, name in enumerate(names):
        if name and seen.setdefault(name, position) != position:
            both = f"`{shorten(header[seen[name]])}` and `{shorten(header[position])}`"
            message = f"duplicate column `{shorten(name)}`: the headers {both} give the same name"
            raise rows.error(0, message, "rename one of them; the first row must be the header", position)
    return names


def _check_long_rows(body: Rows, width: int) -> None:
    long = np.flatnonzero(body.widths > width)
    surplus = body.widths[long] - width
    wrong = np.repeat(long, surplus)[body.cells[ranges(body.starts[long] + width, surplus)] != ""]
    if body.separator == "," and not len(wrong) and len(long) < len(body) and not all(body.column(width - 1)):
        wrong = long[body.column(width - 1)[long] != ""]  # a stray comma may have pushed a cell into an empty one
    for row in wrong[:1]:
        hint = f"put a cell that holds `{body.separator}` in quotes"
        if body.separator == ",":
            hint = "a thousands separator or decimal comma splits a number in two: write 1234 or 1.5; " + hint
        raise body.error(row, f"this row has {body.widths[row]} cells, but the header has {width}", hint, width)


def _short_row_notes(body: Rows, width: int) -> tuple[str, ...]:
    short = np.flatnonzero(body.widths < width)
    if not len(short) or body.separator is None:
        return ()
    if short[0] == len(body) - 1 and body.lines[-1] > body.span.source.count("\n"):
        message = f"the last row has {body.widths[-1]} of {width} cells: the file looks truncated"
        raise body.error(-1, message, "complete the row, or delete it")
    others = f" and {len(short) - 1} more" if len(short) > 1 else ""
    return (f"{body.locate(short[0])}{others}: fewer cells than the header; the last columns were left empty",)


def _decimal_marks(cells: dict[int, Labels], rows: Rows) -> dict[int, str]:
    """A column's own cells decide its mark. Between semicolons or tabs, the rest of the file may do so instead."""
    source = rows.span.source
    if rows.separator == "," and '"' not in source:
        return dict.fromkeys(cells, ".")
    shown = {position: marks_shown(column) for position, column in cells.items()}
    in_file = set().union(*shown.values())
    if rows.separator in (",", None) or (rows.separator != ";" and not in_file):
        in_file = {"."}
    return {position: _only(marks or in_file) for position, marks in shown.items()}


def _only(marks: set[str]) -> str:
    return next(iter(marks)) if len(marks) == 1 else ""
