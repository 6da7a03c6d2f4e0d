"""Excel workbooks, through openpyxl: each sheet is a table, read when it is first asked for."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.cells import is_ambiguous, marks_shown, thousands_mark
from netdsl.tables.document import Document
from netdsl.tables.headers import SYNONYMS, column_name
from netdsl.tables.instance import Instance
from netdsl.tables.layout import saved_table
from netdsl.tables.objects import text_of
from netdsl.tables.rows import Rows
from netdsl.tables.table import Table
from netdsl.tables.text import too_large
from netdsl.tables.unknown import foreign

_SAVE_AGAIN = "open it in a spreadsheet program, and save it as .xlsx or CSV without a password"
_LABELS = {spelling for name in ("id", "from", "to", "commodity", "edge") for spelling in (name, *SYNONYMS[name])}
_SHEET_ROWS = 2**20


def recognises_bytes(document: Document) -> bool:
    return document.is_archive


def read(document: Document) -> Instance:
    check_archive(document)
    with _reading(document):
        sheets = [sheet for sheet in _open(document, data_only=True).worksheets if _has_cells(sheet)]
    names: dict[str, list[Any]] = {}
    for number, sheet in enumerate(sheets, 1):
        names.setdefault(column_name(sheet.title) or f"sheet_{number}", []).append(sheet)
    if not names:
        raise error("data", "the workbook is empty", Span(str(document.path)), "put a table on one of its sheets")
    with _reading(document):
        shown = {name: f"{document.path}[{same[0].title}]" for name, same in names.items() if _shows_table(same[0])}
    tables = {name: partial(_read_sheet, document, same) for name, same in names.items()}
    return Instance(tables, first=next(iter(shown), None), places=shown)


def sheet_titles(document: Document) -> list[str]:
    """Without loading the workbook; none if it is damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive, archive.open("xl/workbook.xml") as part:
            return re.findall(r'<(?:\w+:)?sheet [^>]*?name="([^"]*)"', part.read(2**20).decode(errors="replace"))
    except Exception:  # `read` names the damage
        return []


def check_archive(document: Document) -> None:
    if document.data.startswith(b"\xd0\xcf"):
        raise foreign(document, "an .xls workbook, one with a password, or another old Office file", _SAVE_AGAIN)
    with _reading(document), zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large(str(document.path), limits.UNPACKED_BYTES)
        members = archive.namelist()
    if "content.xml" in members or "xl/workbook.bin" in members:
        raise foreign(document, "an OpenDocument or .xlsb file", _SAVE_AGAIN)
    if not any(member.startswith("xl/") for member in members):
        raise foreign(document, "a ZIP archive that is no workbook", "unpack it, and name the file or folder in it")


@contextmanager
def _reading(document: Document) -> Iterator[None]:
    """A damaged archive or XML part can make openpyxl raise nearly anything."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ModelError, ImportError, MemoryError):
        raise
    except Exception:
        message = "this is not an .xlsx workbook that can be read: it is damaged, encrypted or of another kind"
        raise error("file", message, Span(str(document.path)), _SAVE_AGAIN) from None


def _open(document: Document, data_only: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=data_only, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state a smaller size than they write
    return zip(range(1, _SHEET_ROWS + 1), sheet.iter_rows())


def _has_cells(sheet: Any) -> bool:
    return any(cell.value is not None for _, row in _rows(sheet) for cell in row)


def _shows_table(sheet: Any) -> bool:
    """Not a hidden sheet, or one of notes."""
    wide = (row for _, row in _rows(sheet) if sum(cell.value is not None for cell in row) > 1)
    return sheet.sheet_state == "visible" and len(list(islice(wide, 2))) == 2


def _read_sheet(document: Document, sheets: list[Any]) -> Table:
    span = Span(f"{document.path}[{sheets[0].title}]")
    if len(sheets) > 1:
        raise error("data", f"the sheet `{sheets[1].title}` gives the same table name", span, "rename one of them")
    with _reading(document):
        rows, blanks, typed = _texts(sheets[0], span)
        formulas = _restore_formulas(document, sheets[0].title, rows, blanks) if blanks else set()
    cells = [cell for row in rows.values() for cell in row]
    widths = [len(row) for row in rows.values()]
    table = saved_table(Rows.of(cells, widths, np.array(list(rows), dtype=np.int64), span))
    for name in _LABELS & set(table.columns):
        for row, cell in enumerate(table.columns[name].cells if formulas else ()):
            if cell in formulas:
                raise table.cell_error(row, name, f"the formula `{cell}` has no saved value", _SAVE_AGAIN)
    table = _with_thousands(_doubting_points(table, typed), typed)
    return replace(table, notes=tuple(note.replace("on line", "in row") for note in table.notes))


def _doubting_points(table: Table, typed: set[str]) -> Table:
    """`1.250` stored as text may be 1250, unless other text on the sheet has a decimal point beyond doubt."""
    doubtful = {text for text in typed if "." in text and is_ambiguous(text)}
    if not doubtful or marks_shown(np.array(list(typed), dtype=object)) == {"."}:
        return table
    columns = table.columns.items()
    return table.with_columns({name: replace(one, decimal="") for name, one in columns if doubtful & set(one.cells)})


def _with_thousands(table: Table, typed: set[str]) -> Table:
    """Only cells that are stored as text say how text is written, and no true number may lose its point."""
    columns = {}
    for name, column in table.columns.items() if any(map(is_ambiguous, typed)) else ():
        mark = thousands_mark(np.array([cell for cell in column.cells if cell in typed], dtype=object))
        if mark and all(cell in typed for cell in column.cells if mark in cell and is_ambiguous(cell)):
            columns[name] = replace(column, thousands=mark)
    return table.with_columns(columns)


def _texts(sheet: Any, span: Span) -> tuple[dict[int, list[str]], set[int], set[str]]:
    """Each row's cells by row number, the rows with a stored cell that has no value, and what is stored as text."""
    from openpyxl.cell.read_only import EMPTY_CELL

    rows, blanks, count = {}, set(), 0
    typed: set[str] = set()
    for number, row in _rows(sheet):
        count += len(row)
        if count > limits.TABLE_ROWS // 4:
            raise error("limit", f"the sheet is past the limit of {limits.TABLE_ROWS // 4:,} cells", span, "use CSV")
        if row:
            rows[number] = [_text(cell.value) for cell in row]
            typed.update(cell.value.strip() for cell in row if isinstance(cell.value, str))
        if any(cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n" for cell in row):
            blanks.add(number)
    return rows, blanks, typed


def _restore_formulas(document: Document, title: str, rows: dict[int, list[str]], blanks: set[int]) -> set[str]:
    """A formula that was never calculated looks empty. Put its text there, so that no default takes its place."""
    formulas = set()
    for number, row in _rows(_open(document, data_only=False)[title]):
        for position, cell in enumerate(row if number in blanks else ()):
            if cell.data_type == "f" and not rows[number][position]:
                rows[number][position] = str(getattr(cell.value, "text", cell.value) or "=").strip()
                formulas.add(rows[number][position])
    return formulas


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return text_of(value)
