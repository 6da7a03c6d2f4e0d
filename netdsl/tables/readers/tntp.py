"""TNTP road networks: a file of links, with files of trips and of nodes beside it."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.diagnostics.notes import listed
from netdsl.tables.cells import number_of
from netdsl.tables.document import Document, Line, as_numbers, check_numbering, check_references
from netdsl.tables.instance import Instance
from netdsl.tables.readers.tntp_columns import LINK, table_of
from netdsl.tables.readers.tntp_files import companions, kind_of
from netdsl.tables.table import Column, Table
from netdsl.tables.text import read_bytes

Metadata = dict[str, tuple[int, str]]  # each tag's line and value

_TAG = re.compile(r"\s*<([^<>]*)>([^~]*)")
_PLACE = ("id", "x", "y")


def recognises(document: Document) -> bool:
    return bool(re.search(r"^[ \t]*<NUMBER OF (ZONES|NODES|LINKS)>", document.head, re.IGNORECASE | re.MULTILINE))


def read(document: Document) -> Instance:
    """Any of the three files stands for all that are there."""
    kind = kind_of(document.head) or "node"
    paths, doubtful = companions(document, kind)
    parts = {other: Document(path, read_bytes(path, None)) for other, path in paths.items()} | {kind: document}
    if "net" not in parts:
        return Instance({"commodities": _trips(document, None)} if kind == "trips" else {"nodes": _places(document)})
    metadata, lines = _split(parts["net"])
    edges = _links(parts["net"], metadata, lines)
    nodes = _nodes(parts["net"], metadata, edges, parts.get("node"))
    trips = {"commodities": partial(_trips, parts["trips"], nodes)} if "trips" in parts else {}
    notes = _notes(parts["net"], metadata, nodes)
    if doubtful:
        names = listed(path.name for path in doubtful)
        notes += (f"{document.path}: no file of trips is named like it; give one of {names} with `--data`",)
    if "trips" in paths:
        notes += (f"{document.path}: the trips are those of {paths['trips'].name}",)
    return Instance({"nodes": nodes, "edges": edges, **trips}, notes, directed=True)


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


def _links(document: Document, metadata: Metadata, lines: list[Line]) -> Table:
    """Candidates for building come last, and some files count them apart."""
    stated, new = _stated(document, metadata, "NUMBER OF LINKS"), _stated(document, metadata, "NUMBER OF NEW LINKS", 0)
    lines = lines[1:] if lines and not lines[0].words[0][0].isdigit() else lines  # a header without its `~`
    if len(lines) != stated + new:
        raise document.miscounted(metadata["NUMBER OF LINKS"][0], "links", stated + new, len(lines))
    edges = as_numbers(table_of(document, lines, LINK[:2], LINK), LINK[:2])
    return edges.with_columns({"candidate": Column(np.arange(len(lines)) >= stated)}) if new else edges


def _nodes(document: Document, metadata: Metadata, edges: Table, places: Document | None) -> Table:
    count = _stated(document, metadata, "NUMBER OF NODES")
    nodes = document.nodes_of(metadata["NUMBER OF NODES"][0], count, edges)
    ids, zones = nodes.columns["id"].cells, _stated(document, metadata, "NUMBER OF ZONES", 0)
    first_through = _stated(document, metadata, "FIRST THRU NODE", 1)
    columns = {"zone": (ids <= zones) | (zones >= count), "through": (ids >= first_through) | (first_through == 1)}
    if places is not None:
        given = _places(places)
        given = given.take(np.flatnonzero(np.isin(given.columns["id"].numbers, ids)))
        for name in ("x", "y"):
            columns[name] = np.full(len(ids), np.nan)
            columns[name][np.searchsorted(ids, given.columns["id"].numbers)] = given.columns[name].numbers
    return nodes.with_columns({name: Column(cells) for name, cells in columns.items()})


def _places(document: Document) -> Table:
    lines = _split(document)[1]
    first = next((index for index, line in enumerate(lines) if line.words[0][0].isdigit()), len(lines))
    if first == len(lines):
        raise document.error(1, "this holds no TNTP metadata, and no line `node x y`", "name the file of links")
    return as_numbers(table_of(document, lines[first:], _PLACE, _PLACE), ("id",))


def _trips(document: Document, nodes: Table | None) -> Table:
    """The pairs that have trips."""
    metadata, lines = _split(document)
    trips = replace(as_numbers(_entries(document, lines)), separator=None)
    if nodes is not None and len(nodes) and nodes.columns["id"].cells[-1] != len(nodes):
        used = trips.take(np.flatnonzero(trips.columns["demand"].numbers != 0))
        check_references(used, ("origin", "destination"), nodes, "zone")
    elif nodes is not None:
        zones = _stated(document, metadata, "NUMBER OF ZONES", len(nodes))
        check_numbering(trips, ("origin", "destination"), "zone", zones)
    origin, destination, demand = (column.numbers for column in trips.columns.values())
    for row in np.setdiff1d(np.arange(len(trips)), np.unique(origin + 1j * destination, return_index=True)[1])[:1]:
        raise trips.cell_error(row, "destination", "duplicate: this origin has listed it already")
    if "TOTAL OD FLOW" in metadata:
        trips = replace(trips, notes=_check_total(document, *metadata["TOTAL OD FLOW"], float(demand.sum())))
    return trips.take(np.flatnonzero(demand != 0))


def _entries(document: Document, lines: list[Line]) -> Table:
    origins, cells, numbers, origin = list[str](), list[str](), list[int](), None
    for number, words in lines:
        if words[0].lower() == "origin" and len(words) > 1:
            origin, words = words[1], words[2:]
        if origin is None or words[1::3] != [":"] * (len(words) // 3) or len(words) % 3:
            message = "expected `Origin 1`, or after it entries such as `2 : 100.0;`"
            raise document.error(number, message, "the line is damaged or truncated")
        cells += words
        origins += [origin] * (len(words) // 3)
        numbers += [number] * (len(words) // 3)
    columns = {"origin": origins, "destination": cells[::3], "demand": cells[2::3]}
    return document.table({name: np.array(own, dtype=object) for name, own in columns.items()}, numbers)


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
    if number_of(metadata.get("NUMBER OF NEW LINKS", (0, "0"))[1]):
        notes.append(f"{document.path}: its new links are the edges whose `candidate` is true, for std.road_design")
    for tag in ("TOLL FACTOR", "DISTANCE FACTOR"):
        if tag in metadata and number_of(metadata[tag][1]) != 0:
            param = tag.lower().replace(" ", "_")
            notes.append(f"{document.path}: its <{tag}> is not read; std.assignment takes it as the param `{param}`")
    return tuple(notes)
