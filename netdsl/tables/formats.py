"""The registry of file formats, and the choice among them."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from netdsl.diagnostics import Span, error, suggestion
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance

# name: (module in `readers`, suffixes). A module has `read` and `recognises`, which are tried in this order.
FORMATS = {
    "dow": ("dow", (".dow",)),
    "csv": ("delimited", (".csv", ".tsv", ".tab")),
}


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def check_format(name: str, span: Span | None) -> str:
    if name.lower() not in FORMATS:
        raise error("file", f"there is no format `{name}`", span, suggestion(name, FORMATS, "the formats are"))
    return name.lower()


def read_document(document: Document, format: str | None) -> Instance:
    return _reader(format or format_of(document)).read(document)


def format_of(document: Document) -> str:
    """The content decides. Where it fits no format, the suffix does, so that the right reader names the fault."""
    by_suffix = next((name for name, (_, known) in FORMATS.items() if suffix_of(document.path) in known), None)
    if by_suffix == "csv" and not document.data.startswith(b"PK\x03\x04"):
        return "csv"
    recognised = (name for name in FORMATS if name != "csv" and _reader(name).recognises(document))
    return next(recognised, by_suffix or "csv")


def _reader(name: str) -> ModuleType:
    return import_module(f"netdsl.tables.readers.{FORMATS[name][0]}")
