"""The registry of file formats, and the choice among them."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from netdsl.diagnostics import ModelError, Span, error, suggestion
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table
from netdsl.tables.text import unpacked_name
from netdsl.tables.unknown import refuse_foreign_bytes, refuse_foreign_text, unrecognised


class Format(NamedTuple):
    module: str  # in `readers`
    suffixes: tuple[str, ...] = ()
    reader: str = "read"
    binary: bool = False  # it has `recognises_bytes`, which is asked before the file is taken for text
    text: bool = True  # it has `recognises`
    start: str = ""  # of its text, so that other files need not wait for its reader to be imported


# Formats are tried in this order.
FORMATS = {
    "pandapower": Format("grids.pandapower_files", binary=True, start="{"),
    "pypsa": Format("grids.pypsa_sources", (".nc",), binary=True, text=False),
    "gpkg": Format("maps.ogr", (".gpkg",), binary=True, text=False),
    "shp": Format("maps.ogr", (".shp",), text=False),
    "osm": Format("maps.osm", (".osm", ".pbf"), binary=True, start="<"),
    "gmns": Format("maps.gmns", text=False),
    "geojson": Format("maps.geojson", (".geojson",), start="{"),
    "netpricing": Format("netpricing", start="{"),
    "xlsx": Format("workbook", (".xlsx", ".xlsm"), binary=True, text=False),
    "json": Format("records", (".json", ".jsonl", ".ndjson")),
    "graphml": Format("graphml", (".graphml",), start="<"),
    "gml": Format("gml", (".gml",)),
    "matpower": Format("matpower", (".m",)),
    "psse": Format("grids.psse", (".raw",)),
    "tntp": Format("tntp", (".tntp",)),
    "sndlib": Format("sndlib"),
    "stp": Format("stp", (".stp",)),
    "scenarios": Format("scenarios", (".ndp",)),
    "mulgen": Format("mulgen"),
    "dow": Format("dow", (".dow",)),
    "orlib": Format("orlib"),
    "fctp": Format("fctp", (".fctp",)),
    "fctp-unit-first": Format("fctp", reader="read_unit_first", text=False),
    "fctp-fixed-first": Format("fctp", reader="read_fixed_first", text=False),
    "csv": Format("delimited", (".csv", ".tsv", ".tab"), text=False),
}
# By a table that such a folder always has. Their modules have `recognises_folder` and `read_folder`.
FOLDER_FORMATS = {"gmns": "link", "pypsa": "buses"}
LAYER_FORMATS = ("geojson", "gpkg", "shp")  # their `layers` let several files make one network
# Told by little more than their first line, so they never overrule a suffix.
_BARE_NUMBERS = ("scenarios", "dow", "orlib", "fctp")


def suffix_of(path: Path) -> str:
    return Path(unpacked_name(path)).suffix


def format_by_suffix(path: Path) -> str | None:
    return next((name for name, format in FORMATS.items() if suffix_of(path) in format.suffixes), None)


def check_format(name: str, span: Span | None) -> str:
    if name.lower() not in FORMATS:
        raise error("file", f"there is no format `{name}`", span, suggestion(name, FORMATS, "the formats are"))
    return name.lower()


def read_document(document: Document, format: str | None) -> Instance:
    name = format or format_of(document)
    is_guess = not format and name in (*_BARE_NUMBERS, "csv") and format_by_suffix(document.path) is None
    try:
        instance = getattr(reader_of(name), FORMATS[name].reader)(document)
    except ModelError as problem:
        first = problem.diagnostics[0]
        if not is_guess or first.code != "data":
            raise
        advice = f" ({first.hint})" if first.hint and name == "csv" else ""
        raise unrecognised(first.span, f"read as `{name}`, {first.message}{advice}") from None
    if is_guess and isinstance(table := instance.tables.get(""), Table):
        instance = replace(instance, tables={"": replace(table, guessed=True)})
    return replace(instance, notes=(*document.notes, *instance.notes))


def format_of(document: Document) -> str:
    """The content decides. Where it fits no format, the suffix does, so that the right reader names the fault."""
    for name, format in FORMATS.items() if b"\0" in document.data[:64] else ():
        if format.binary and reader_of(name).recognises_bytes(document):
            return name
    refuse_foreign_bytes(document)
    by_suffix = format_by_suffix(document.path)
    textual = [name for name, format in FORMATS.items() if format.text and by_suffix != "csv"]
    for name in textual:
        may_fit = document.head.lstrip().startswith(FORMATS[name].start) and not (by_suffix and name in _BARE_NUMBERS)
        if may_fit and reader_of(name).recognises(document):
            return name
    refuse_foreign_text(document)
    return by_suffix or "csv"


def reader_of(name: str) -> ModuleType:
    return import_module(f"netdsl.tables.readers.{FORMATS[name].module}")
