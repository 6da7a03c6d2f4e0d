"""Loading one table, or a whole instance, from a file or folder."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from netdsl.diagnostics import Span, error, suggestion
from netdsl.tables.document import Document
from netdsl.tables.formats import check_format, read_document, suffix_of
from netdsl.tables.headers import column_name
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table
from netdsl.tables.text import read_bytes

_TABLE_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", ".xlsx")
_FALLBACK_SUFFIXES = (".txt", ".tab")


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
    return replace(instance, tables={"edges": table} | others)  # one table alone can only be a list of edges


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
        return _read_folder(path, span, format)
    return read_document(Document(path, read_bytes(path, span)), format)


def _read_folder(folder: Path, span: Span | None, format: str | None) -> Instance:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as problem:
        raise error("file", f"cannot read {folder}: {problem.strerror}", span) from None
    networks = [path for path in paths if path.name.lower().removesuffix(".gz").endswith("net.tntp")]
    if len(networks) == 1 and not any(column_name(path.name).startswith("edges_") for path in paths):
        return _read(networks[0], span, format)
    files = _by_table_name(paths, _FALLBACK_SUFFIXES) | _by_table_name(paths, _TABLE_SUFFIXES)
    if not files:
        hint = "an instance folder holds nodes.csv, edges.csv and commodities.csv; name any other instance by its file"
        raise error("file", f"the folder {folder} holds no tables", span or Span(str(folder)), hint)
    return Instance({name: partial(_read_member, found, span, name, format) for name, found in files.items()})


def _by_table_name(paths: list[Path], suffixes: tuple[str, ...]) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for path in paths:
        if suffix_of(path) in suffixes:
            files.setdefault(column_name(Path(path.name.lower().removesuffix(".gz")).stem), []).append(path)
    return files


def _read_member(paths: list[Path], span: Span | None, name: str, format: str | None) -> Table:
    if len(paths) > 1:
        message = f"both {paths[0]} and {paths[1]} could be the table `{name}`"
        raise error("file", message, span or Span(str(paths[0])), "move one of them out of the folder")
    return load_table(paths[0], span, name, format)
