"""The registry of file formats, and the choice among them."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from netdsl.diagnostics import Span, error, suggestion
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance

# name: (module in `readers`, suffixes). A module has `read` and `recognises`, which are tried in this order.
FORMATS = {
    "xlsx": ("workbook", (".xlsx", ".xlsm")),
    "json": ("records", (".json", ".jsonl", ".ndjson")),
    "graphml": ("graphml", (".graphml",)),
    "matpower": ("matpower", (".m",)),
    "tntp": ("tntp", (".tntp",)),
    "sndlib": ("sndlib", ()),
    "stp": ("stp", (".stp",)),
    "mulgen": ("mulgen", ()),
    "dow": ("dow", (".dow",)),
    "fctp": ("fctp", (".fctp",)),
    "csv": ("delimited", (".csv", ".tsv", ".tab")),
}


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def check_format(name: str, span: Span | None) -> str:
    if name.lower() not in FORMATS:
        raise error("file", f"there is no format `{name}`", span, suggestion(name, FORMATS, "the formats are"))
    return name.lower()


def read_document(document: Document, format: str | None) -> Instance:
    name = format or format_of(document)
    instance = _reader(name).read(document)
    return instance if name == "xlsx" else replace(instance, notes=(*document.notes, *instance.notes))


def format_of(document: Document) -> str:
    """The content decides. Where it fits no format, the suffix does, so that the right reader names the fault."""
    by_suffix = next((name for name, (_, known) in FORMATS.items() if suffix_of(document.path) in known), None)
    if by_suffix == "csv" and not document.is_archive:
        return "csv"
    # These two are told by little more than their first line, so they never overrule a suffix.
    candidates = [name for name in FORMATS if name != "csv" and not (by_suffix and name in ("dow", "fctp"))]
    return next((name for name in candidates if _reader(name).recognises(document)), by_suffix or "csv")


def _reader(name: str) -> ModuleType:
    return import_module(f"netdsl.tables.readers.{FORMATS[name][0]}")
