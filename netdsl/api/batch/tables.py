"""The rows of a comparison or a sweep as a table, on the terminal and in files."""

import json
import os
from pathlib import Path
from typing import Any

from netdsl.diagnostics import error
from netdsl.files import replacing, write_text
from netdsl.views.listings import Listing
from netdsl.views.records import Records
from netdsl.views.wording import gap_text, number

TABLE_SUFFIXES = (".csv", ".xlsx", ".json")

_CHOICES = ("instance", "method", "strategy", "solver")
_FIGURES = ("status", "stopped", "objective", "bound", "gap")
_OWN_COLUMNS = (*_CHOICES, *_FIGURES, "seconds", "error", "result")


def column_name(group: str, name: str) -> str:
    """A param or a let keeps its name, unless that is one of the table's own."""
    return f"{group}.{name}" if name in _OWN_COLUMNS else name


def records_of(rows: list[dict[str, Any]]) -> Records:
    """A column that is empty in all rows is left out, but for the figures."""
    flat = [
        {key: row.get(key) for key in _CHOICES}
        | {column_name("params", name): value for name, value in row.get("params", {}).items()}
        | {key: row[key] for key in _FIGURES}
        | {column_name("lets", name): value for name, value in row["lets"].items()}
        for row in rows
    ]
    flat = [each | {key: row.get(key) for key in ("seconds", "error", "result")} for each, row in zip(flat, rows)]
    names = dict.fromkeys(name for each in sorted(flat, key=len, reverse=True) for name in each)
    columns = [name for name in names if name in _FIGURES or any(each.get(name) is not None for each in flat)]
    return Records(columns, [[each.get(name) for name in columns] for each in flat])


def listing_of(title: str, rows: list[dict[str, Any]]) -> Listing:
    columns, table = records_of(rows)
    hidden = {"error", "result", *(["stopped"] if all(row["stopped"] in ("finished", None) for row in rows) else [])}
    shown = {name: _texts(name, values) for name, values in zip(columns, zip(*table)) if name not in hidden}
    return Listing(title, list(shown), [list(cells) for cells in zip(*shown.values())])


def _texts(column: str, values: tuple[Any, ...]) -> list[str]:
    """Numbers are aligned to the right."""
    texts = [_text(column, value) for value in values]
    if any(isinstance(value, str | bool) for value in values):
        return texts
    width = max(map(len, [column, *texts]))
    return [text.rjust(width) for text in texts]


def _text(column: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if column == "gap":
        return gap_text(value)
    return f"{value:.2f}" if column == "seconds" else number(value, 9)


def check_output(path: Path, suffixes: tuple[str, ...]) -> None:
    """Before any time is spent on solving."""
    if path.suffix.lower() not in suffixes:
        raise error("output", f"cannot write {path}: its format is not known", None, f"end it in {', '.join(suffixes)}")
    if os.path.isdir(path) or not os.access(path.absolute().parent, os.W_OK | os.X_OK):
        raise error("output", f"cannot write {path}", None, "choose a file in a folder that exists and is writable")


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(document, allow_nan=False, indent=2) + "\n"


def write_table(document: dict[str, Any], path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_text(path, as_json(document))
        return
    with replacing(path) as draft:
        if suffix == ".csv":
            from netdsl.views.csv_folder import write_csv

            write_csv(records_of(document["runs"]), draft)
        else:
            from netdsl.views.workbook import write_workbook

            write_workbook({"runs": records_of(document["runs"])}, draft)


def exit_status(rows: list[dict[str, Any]]) -> int:
    """Infeasible points are answers like any other."""
    statuses = {row["status"] for row in rows}
    return 3 if "failed" in statuses else 2 if "refused" in statuses else 0
