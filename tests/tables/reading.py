"""What the tests of the readers share."""

import shutil
import warnings
from importlib.util import find_spec
from pathlib import Path

import openpyxl
import pytest

import netdsl
from netdsl.diagnostics import ModelError
from netdsl.tables.load import load_instance, load_table

SAMPLES = Path(__file__).parent / "samples"
NAMES = sorted(path.name for path in SAMPLES.iterdir() if path.suffix != ".osm" or find_spec("osmium"))


def cells(table, *names):
    """Each column as numbers where its cells are such, else as labels."""
    columns = {name: table.columns[name] for name in names or table.columns}
    return {
        name: [label if number != number else number for number, label in zip(column.numbers, column.labels)]
        for name, column in columns.items()
    }


def rows(table, *names):
    return list(zip(*cells(table, *names).values()))


def contents(path, format=None):
    instance = load_instance(path, None, format)
    return {name: cells(instance.get(name)) for name in instance.names}


def sample_text(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def saved(folder, name, content):
    """Write a file; one of a TNTP network's gets the others beside it."""
    for other in SAMPLES.glob("town_*") if name.startswith("town_") else ():
        if not name.startswith(other.name):
            shutil.copy(other, folder)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def folder_of(folder, **tables):
    for name, text in tables.items():
        saved(folder, f"{name}.csv", text)
    return folder


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def solved(model, instance=None, **keywords):
    """The optimum, and the warnings as one text."""
    with warnings.catch_warnings(action="ignore", category=netdsl.DataWarning):
        result = netdsl.solve(model, instance, method="mip", **keywords)
    assert result.status == "optimal"
    return result.objective, "\n".join(result.warnings)


def csv_table(folder, content):
    return load_table(saved(folder, "table.csv", content), None, "edges")


def refusal(function, *arguments, **keywords):
    """The diagnostic with which a call fails."""
    with pytest.raises(ModelError) as caught:
        function(*arguments, **keywords)
    return caught.value.diagnostics[0]
