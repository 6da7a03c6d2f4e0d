"""Tables as a folder of CSV files. Its summary lists them, so that a later run replaces them and nothing else."""

import csv
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from netdsl.diagnostics import error
from netdsl.files import replacing
from netdsl.views.records import Records, unique_names

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_ENCODING = "utf-8-sig"  # without the mark, Excel misreads accents


def write_folder(tables: dict[str, Records], folder: Path) -> None:
    """The first table is the summary. No file is replaced before all are written."""
    earlier = earlier_tables(folder)
    names = [f"{name}.csv" for name in unique_names(tables, 60)]
    summary, *others = tables.values()
    summary = Records(summary.columns, summary.rows + [["file", name] for name in names])
    try:
        folder.mkdir(exist_ok=True)
        with ExitStack() as drafts:
            for name, records in zip(names, [summary, *others]):
                write_csv(records, drafts.enter_context(replacing(folder / name)))
        for path in earlier:
            if not any(path.samefile(folder / name) for name in names):
                path.unlink()
    except OSError as problem:
        raise error("output", f"cannot write {folder}: {problem.strerror}") from None


def earlier_tables(folder: Path) -> list[Path]:
    """The CSV files of an earlier result. Any other one may be the user's data, so the folder is refused."""
    present = sorted(path for path in folder.glob("*") if path.suffix.lower() == ".csv")
    listed = _listed(folder / "summary.csv")
    if foreign := [path.name for path in present if path.name not in listed]:
        message = f"cannot write to {folder}: it holds {foreign[0]}, which is no part of an earlier result"
        raise error("output", message, hint="name a new folder, or one without other CSV files")
    return present


def _listed(summary: Path) -> set[str]:
    try:
        with summary.open(encoding=_ENCODING, newline="") as file:
            return {row[1] for row in csv.reader(file) if len(row) == 2 and row[0] == "file"}
    except (OSError, ValueError, csv.Error):
        return set()


def write_csv(records: Records, path: Path) -> None:
    with path.open("w", encoding=_ENCODING, errors="replace", newline="") as file:
        csv.writer(file).writerows(map(_cell, row) for row in [records.columns, *records.rows])


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that looks like a formula; a leading apostrophe keeps it text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
