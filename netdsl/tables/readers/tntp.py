"""TNTP road networks: `NAME_net.tntp`, with `NAME_trips.tntp` and `NAME_node.tntp` beside it."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from netdsl.tables.cells import number_of
from netdsl.tables.document import Document, Line, check_numbering
from netdsl.tables.instance import Instance
from netdsl.tables.table import Column, Table
from netdsl.tables.text import read_bytes

Metadata = dict[str, tuple[int, str]]  # each tag's line and value

_LINK = ("from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_TAG = re.compile(r"\s*<([^<>]*)>([^~]*)")
_PART = re.compile(r"(.*)(net|trips|nodes?)((?:\.(?:tntp|txt|dat))*)(?:\.gz)?", re.IGNORECASE)


def recognises(document: Document) -> bool:
    return bool(re.search(r"^[ \t]*<NUMBER OF (ZONES|NODES|LINKS)>", document.head, re.IGNORECASE | re.MULTILINE))


def read(document: Document) -> Instance:
    """Any of the three files stands for all that are there."""
    kind = _kind(document)
    parts = {other: Document(path, read_bytes(path, None)) for other, path in _siblings(document.path, kind).items()}
    parts[kind] = document
    if "net" not in parts:
        return Instance({"commodities": _trips(document, None)} if kind == "trips" else {"nodes": _places(document)})
    metadata, lines = _split(parts["net"])
    count = _stated(parts["net"], metadata, "NUMBER OF NODES")
    edges = _links(parts["net"], metadata, lines, count)
    nodes = _nodes(parts["net"], metadata, count, parts.get("node"))
    trips = {"commodities": partial(_trips, parts["trips"], count)} if "trips" in parts else {}
    return Instance({"nodes": nodes, "edges": edges, **trips}, _notes(parts["net"], metadata, nodes), directed=True)


def _kind(document: Document) -> str:
    head = document.head.upper()
    if "<NUMBER OF LINKS>" in head or "<NUMBER OF NODES>" in head:
        return "net"
    return "trips" if "<NUMBER OF ZONES>" in head or "ORIGIN" in head else "node"


def _siblings(path: Path, kind: str) -> dict[str, Path]:
    """The other files whose names differ from this one's only in `net`, `trips` or `node`, unpacked ones first."""
    own = _PART.fullmatch(path.name)
    found: dict[str, Path] = {}
    for name in sorted(os.listdir(path.parent)) if own and os.access(path.parent, os.R_OK) else ():
        part = _PART.fullmatch(name)
        if own and part and part[1].lower() == own[1].lower():
            found.setdefault(part[2].lower().replace("nodes", "node"), path.with_name(name))
    return {other: file for other, file in found.items() if other != kind and file != path}


def _split(document: Document) -> tuple[Metadata, list[Line]]:
    metadata: Metadata = {}
    lines = []
    for number, text in enumerate(document.text.split("\n"), 1):
        if tag := _TAG.match(text):
            metadata[" ".join(tag[1].upper().split())] = (number, tag[2].strip())
        elif words := text.partition("~")[0].replace(";", " ").replace(":", " : ").split():
            lines.append(Line(number, words))
    first_tag = min((number for number, _ in metadata.values()), default=0)
    return metadata, [line for line in lines if line.number > first_tag and not line.words[0].startswith("#")]


def _stated(document: Document, metadata: Metadata, tag: str, default: int | None = None) -> int:
    if tag in metadata:
        return document.count(*metadata[tag], f"<{tag}>")
    if default is None:
        raise document.error(1, f"the metadata lacks <{tag}>", "add it; the file may also be truncated")
    return default


def _links(document: Document, metadata: Metadata, lines: list[Line], nodes: int) -> Table:
    stated = _stated(document, metadata, "NUMBER OF LINKS")
    if len(lines) != stated:
        raise document.miscounted(metadata["NUMBER OF LINKS"][0], "links", stated, len(lines))
    width = max(5, len(lines[0].words)) if lines else len(_LINK)
    edges = document.numbers(lines, (_LINK + ("",) * width)[:width])
    check_numbering(edges, ("from", "to"), "node", nodes)
    return edges


def _nodes(document: Document, metadata: Metadata, count: int, places: Document | None) -> Table:
    nodes = document.numbered_nodes(metadata["NUMBER OF NODES"][0], count)
    ids = nodes.columns["id"].cells
    columns = {
        "zone": ids <= _stated(document, metadata, "NUMBER OF ZONES", 0),
        "through": ids >= _stated(document, metadata, "FIRST THRU NODE", 1),
    }
    if places is not None:
        given = _places(places)
        check_numbering(given, ("id",), "node", count)
        for name in ("x", "y"):
            columns[name] = np.full(count, np.nan)
            columns[name][given.columns["id"].numbers.astype(int) - 1] = given.columns[name].numbers
    return nodes.with_columns({name: Column(cells) for name, cells in columns.items()})


def _places(document: Document) -> Table:
    lines = _split(document)[1]
    first = next((index for index, line in enumerate(lines) if line.words[0][0].isdigit()), len(lines))
    if first == len(lines):
        raise document.truncated("it holds no TNTP metadata, and no line `node x y`")
    return document.numbers(lines[first:], ("id", "x", "y"))


def _trips(document: Document, nodes: int | None) -> Table:
    """The pairs that have trips."""
    metadata, lines = _split(document)
    trips = document.numbers(_entries(document, lines), ("origin", "destination", "demand"))
    trips = replace(trips, separator=None)
    zones = _stated(document, metadata, "NUMBER OF ZONES", nodes)
    check_numbering(trips, ("origin", "destination"), "zone", zones)
    origin, destination, demand = (column.numbers for column in trips.columns.values())
    for row in np.setdiff1d(np.arange(len(trips)), np.unique(origin * zones + destination, return_index=True)[1])[:1]:
        raise trips.cell_error(row, "destination", "duplicate: this origin has listed it already")
    if "TOTAL OD FLOW" in metadata:
        trips = replace(trips, notes=_check_total(document, *metadata["TOTAL OD FLOW"], float(demand.sum())))
    return trips.take(np.flatnonzero(demand != 0))


def _entries(document: Document, lines: list[Line]) -> list[Line]:
    entries, origin = [], None
    for number, words in lines:
        if words[0].lower() == "origin" and len(words) > 1:
            origin, words = words[1], words[2:]
        if origin is None or words[1::3] != [":"] * (len(words) // 3) or len(words) % 3:
            message = "expected `Origin 1`, or after it entries such as `2 : 100.0;`"
            raise document.error(number, message, "the line is damaged or truncated")
        entries += [Line(number, [origin, *entry]) for entry in zip(words[::3], words[2::3])]
    return entries


def _check_total(document: Document, line: int, text: str, total: float) -> tuple[str, ...]:
    """Totals were often taken before the entries were rounded, so a small difference is only noted."""
    stated = number_of(text)
    if abs(total - stated) <= 1e-9 * abs(total):
        return ()
    message = f"<TOTAL OD FLOW> is {text}, but the trips add up to {total:.12g}"
    if abs(total - stated) <= 1e-4 * abs(total) + (0.5 if stated.is_integer() and total % 1 else 0):
        return (f"{document.span(line)}: {message}",)
    raise document.error(line, message, "the file may be truncated; if not, correct the total or delete this line")


def _notes(document: Document, metadata: Metadata, nodes: Table) -> tuple[str, ...]:
    notes = []
    if not nodes.columns["through"].cells.all():
        first = metadata["FIRST THRU NODE"][1]
        notes.append(f"{document.path}: no route may cross a node below {first}; `through node.through` says so")
    for tag in ("TOLL FACTOR", "DISTANCE FACTOR"):
        if tag in metadata and number_of(metadata[tag][1]) != 0:
            notes.append(f"{document.path} has a <{tag}>, which std.roads leaves out")
    return tuple(notes)
