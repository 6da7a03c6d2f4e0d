"""Tables as an Excel workbook."""

from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from netdsl.views.records import Records, unique_names
from netdsl.views.wording import plain

_SHEET_ROWS = 1_048_575  # below the header; a longer table goes on in further sheets
_SHEET_NAME_LENGTH = 31


def write_workbook(tables: dict[str, Records], path: Path) -> None:
    pages = [
        (name, Records(columns, rows[start : start + _SHEET_ROWS]))
        for name, (columns, rows) in tables.items()
        for start in range(0, len(rows) or 1, _SHEET_ROWS)
    ]
    book = Workbook(write_only=True)
    for title, (_, records) in zip(unique_names((name for name, _ in pages), _SHEET_NAME_LENGTH), pages):
        _fill(book.create_sheet(title), records)
    book.save(path)


def _fill(sheet: Any, records: Records) -> None:
    sheet.freeze_panes = "A2"
    for index, sample in enumerate(zip(records.columns, *records.rows[:50]), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in sample)
        sheet.column_dimensions[get_column_letter(index)].width = min(longest + 3, 80)
    header = [_text_cell(sheet, column) for column in records.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in records.rows:
        sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])


def _text_cell(sheet: Any, text: str) -> Any:
    """openpyxl would take text that starts with `=` for a formula, and `#N/A` for an error."""
    cell = WriteOnlyCell(sheet, plain(text, 32_767))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # it stays text when the cell is edited, too
    return cell
