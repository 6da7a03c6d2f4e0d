"""Files in formats that netdsl does not read, named for what they are."""

import re

from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.document import Document

_EXPORT = "export its tables as CSV"
_BINARY = (
    (rb"SQLite format 3\0", "an SQLite database that is no GeoPackage", _EXPORT),
    (rb"%PDF", "a PDF document", "copy its tables into a spreadsheet"),
    (rb"PAR1", "a Parquet file", f"{_EXPORT}, or in Python pass the frame as `data=`"),
    (rb"ARROW1", "an Arrow file", f"{_EXPORT}, or in Python pass the frame as `data=`"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "write the case as a .m file with MATPOWER's `savecase`"),
    (
        rb"\x80[\x02-\x05]",
        "a Python pickle, which could run code",
        "load it yourself, and pass the object or save JSON",
    ),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", "name the file that holds the data"),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.){257}ustar[\0 ]",
        "an archive",
        "unpack it, and name the file in it",
    ),
    (rb"(?s:.){4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"fgb\x03", "a FlatGeobuf file", "save it as a GeoPackage"),
    (rb"[\x03\x30\x83][\0-\xff][\x01-\x0c][\x01-\x1f](?s:.){3}\0", "a dBase table", "name the .shp file beside it"),
)
_TEXT = (
    (r"\A\s*<(!doctype html|html)", "a web page", "download the file itself, not the page that shows it"),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
    (r"^\*vertices\s+\d+", "a Pajek network", "convert it to GraphML, as NetworkX can"),
    (r"\A\s*(strict\s+)?(di)?graph\s*[\w\"]*\s*\{", "a Graphviz graph", "convert it to GraphML, as NetworkX can"),
    (r"^p\s+(sp|max|min|edge|col|asn)\s+\d+\s+\d+\s*$", "a DIMACS graph", "save its arcs as CSV with a header"),
    (r"^(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", "a TSPLIB instance", "save its nodes and edges as CSV"),
    (r"\A%%MatrixMarket", "a Matrix Market file", "save its entries as CSV with a header"),
    (r"^ROWS\s*\n\s+[NLGE]\s", "an MPS file", "it holds a finished matrix model, which a solver reads directly"),
    (r"^\s*(param|set)\s+\w*\s*:?[\w\s]*:=", "AMPL data", _EXPORT),
    (r"^BUS DATA FOLLOWS", "a grid in the IEEE common data format", "convert it with MATPOWER's `cdf2mpc`"),
)


def refuse_foreign_bytes(document: Document) -> None:
    _refuse(document, next((kind for pattern, *kind in _BINARY if re.match(pattern, document.data[:300])), None))


def refuse_foreign_text(document: Document) -> None:
    flags = re.IGNORECASE | re.MULTILINE
    _refuse(document, next((kind for pattern, *kind in _TEXT if re.search(pattern, document.head[:4096], flags)), None))


def _refuse(document: Document, kind: list[str] | None) -> None:
    if kind:
        raise foreign(document, *kind)


def foreign(document: Document, what: str, hint: str) -> ModelError:
    return error("file", f"format not recognised: this is {what}", Span(str(document.path)), hint)


def unrecognised(span: Span | None, attempt: str) -> ModelError:
    """`attempt` says what came of the best guess."""
    hint = "docs/formats.md lists the formats; name one with `--format`, or save the data as CSV with a header"
    return error("file", f"format not recognised, or the file is damaged; {attempt}", span, hint)
