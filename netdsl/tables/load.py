"""Loading one table, or a whole instance, from a file or folder."""

import os
from dataclasses import replace
from pathlib import Path

from netdsl.diagnostics import Span, error, suggestion
from netdsl.tables.document import Document
from netdsl.tables.folders import read_folder
from netdsl.tables.formats import check_format, read_document
from netdsl.tables.headers import column_name
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table
from netdsl.tables.text import read_bytes


def load_table(path: Path, span: Span | None, role: str, format: str | None = None, sheet: str | None = None) -> Table:
    """Of a file with several tables, `sheet` picks one, or else `role` does."""
    instance = _read(path, span, format)
    table = instance.get(column_name(sheet) or sheet) if sheet else instance.get(role)
    if table is None and not sheet:
        table = _only_table(instance, path)
    if table is None:
        names = [name for name in instance.names if name]
        hint = suggestion(sheet or role, names, "it has") or "it has one table only: leave out `sheet`"
        choice = f'; choose with load(..., sheet = "{names[0]}")' if names and not sheet else ""
        raise error("file", f"{path} has no table `{sheet or role}`", span or Span(str(path)), hint + choice)
    return replace(table, notes=(*instance.notes, *table.notes))


def load_instance(path: Path, span: Span | None, format: str | None = None) -> Instance:
    instance = _read(path, span, format)
    if os.path.isdir(path) or _has_usual_tables(instance) or (table := _only_table(instance, path)) is None:
        return instance
    others = {name: entry for name, entry in instance.tables.items() if name}
    places = {name: place for name, place in instance.places.items() if name != (instance.first or instance.names[0])}
    # One table alone can only be a list of edges.
    return replace(instance, tables={"edges": table} | others, places=places)


def _has_usual_tables(instance: Instance) -> bool:
    return any(map(instance.has, ("nodes", "edges", "commodities")))


def _only_table(instance: Instance, path: Path) -> Table | None:
    """A file's one table, or the first sheet of a workbook whose sheets' names say nothing."""
    if len(instance.names) == 1:
        return instance.get(instance.names[0])
    table = instance.get(instance.first) if instance.first and not _has_usual_tables(instance) else None
    note = f'{path}: read the first sheet, `{instance.first}`; choose another with load(..., sheet = "NAME")'
    return None if table is None else replace(table, notes=(*table.notes, note))


def _read(path: Path, span: Span | None, format: str | None) -> Instance:
    format = check_format(format, span) if format else None
    if os.path.isdir(path):
        return read_folder(path, span, format, load_table)
    return read_document(Document(path, read_bytes(path, span)), format)
