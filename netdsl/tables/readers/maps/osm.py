"""OpenStreetMap extracts, through osmium: the roads that a car may use, cut at their junctions."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from netdsl import limits
from netdsl.diagnostics import Span, error
from netdsl.extras import require
from netdsl.tables.document import Document
from netdsl.tables.geometry import WGS84, frame_of, length_of, line_columns
from netdsl.tables.instance import Instance
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_records
from netdsl.tables.table import Table

# The roads that are kept, and the km/h that each is taken to allow where it has no `maxspeed`.
_SPEEDS = {"motorway": 110, "trunk": 90, "primary": 70, "secondary": 60, "tertiary": 50, "unclassified": 40}
_SPEEDS |= {f"{kind}_link": 50 for kind in ("motorway", "trunk", "primary", "secondary", "tertiary")}
_SPEEDS |= {"residential": 30, "road": 30, "service": 20, "living_street": 10}
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first of these that a way has decides
_KEPT_TAGS = ("highway", "name", "ref", "lanes", "maxspeed", "bridge", "tunnel")
_KM_IN_A_MILE = 1.609344


class _Way(NamedTuple):
    id: int
    nodes: list[int]
    tags: dict[str, str]


def recognises_bytes(document: Document) -> bool:
    return document.data[4:15] == b"\n\tOSMHeader"


def recognises(document: Document) -> bool:
    return bool(re.match(r"\s*<", document.head) and re.search(r"<osm[\s>]", document.head))


def read(document: Document) -> Instance:
    span = Span(str(document.path))
    with failing_as(span.file, "this OpenStreetMap file is truncated or damaged", "export or download it again"):
        ways, others, places = _contents(document)
    stretches = [(way, run) for way in ways for run in _within(way.nodes, places)]
    if not stretches:
        raise error("data", "the extract holds no road for cars", span, "export ways with their nodes")
    visits = Counter(node for _, run in stretches for node in (*run, run[0], run[-1]))
    pieces = [(way, piece) for way, run in stretches for piece in _cut(run, visits)]
    junctions = dict.fromkeys(node for _, piece in pieces for node in (piece[0], piece[-1]))
    nodes = [{"id": node, "lon": places[node][0], "lat": places[node][1]} for node in junctions]
    tables = {"nodes": table_of_records(nodes, Span(f"{span.file}[nodes]")), "edges": _edges(pieces, places, span)}
    guessed = sum(_stated_speed(way.tags) is None for way in ways)
    clipped = sum(not all(node in places for node in way.nodes) for way in ways)
    notes = [
        f"has {len(ways)} roads for cars; {others} other ways and all relations, turn restrictions too, are left out",
        *(
            [f"gives no speed limit for {guessed} roads, whose `speed` is a usual one for their kind"]
            if guessed
            else []
        ),
        *([f"lacks some nodes of {clipped} roads, which end where the extract does"] if clipped else []),
    ]
    return Instance(tables, tuple(f"{span.file} {note}" for note in notes))


def _contents(document: Document) -> tuple[list[_Way], int, dict[int, tuple[float, float]]]:
    """osmium gets the bytes, since for a name that looks like an address it would start a download."""
    osmium = require("osmium", "osm", "reading OpenStreetMap")
    data, format = document.data, "pbf"
    if not recognises_bytes(document):
        data, format = re.sub(r"\A\s*<\?xml[^>]*\?>", "", document.text).encode(), "osm"
    ways, count = {}, 0
    for way in osmium.FileProcessor(osmium.io.FileBuffer(data, format), osmium.osm.WAY):
        count += 1
        if way.visible and way.tags.get("highway") in _SPEEDS and _is_open(tags := dict(way.tags)):
            ways[way.id] = _Way(way.id, [node.ref for node in way.nodes], tags)
    needed = {node for way in ways.values() for node in way.nodes}
    if len(needed) > limits.TABLE_ROWS:
        raise error("limit", f"the roads are past the limit of {limits.TABLE_ROWS:,} points", Span(str(document.path)))
    nodes = osmium.FileProcessor(osmium.io.FileBuffer(data, format), osmium.osm.NODE)
    places = {node.id: (node.lon, node.lat) for node in nodes if node.id in needed and node.location.valid()}
    return list(ways.values()), count - len(ways), places


def _is_open(tags: dict[str, str]) -> bool:
    access = next((tags[key] for key in _ACCESS if key in tags), "yes")
    return access not in ("no", "private") and tags.get("area") != "yes"


def _within(nodes: list[int], places: dict[int, Any]) -> Iterator[list[int]]:
    """The stretches of a way that the extract has."""
    distinct = (node for node, _ in groupby(nodes))
    runs = (list(run) for is_there, run in groupby(distinct, places.__contains__) if is_there)
    return (run for run in runs if len(run) > 1)


def _cut(run: list[int], visits: Counter[int]) -> Iterator[list[int]]:
    cuts = [position for position, node in enumerate(run) if visits[node] > 1]
    return (run[start : end + 1] for start, end in pairwise(cuts))


def _edges(pieces: list[tuple[_Way, list[int]]], places: dict[int, Any], span: Span) -> Table:
    frame = frame_of(WGS84, np.zeros((0, 2)))
    records, lines, numbers = [], [], Counter[int]()
    for way, piece in pieces:
        direction = _direction(way.tags)
        piece = piece[::-1] if direction < 0 else piece
        lines.append(np.array([places[node] for node in piece]))
        numbers[way.id] += 1
        length, speed = length_of(lines[-1], frame), _stated_speed(way.tags) or _SPEEDS[way.tags["highway"]]
        ends = {"id": f"{way.id}_{numbers[way.id]}", "way": way.id, "from": piece[0], "to": piece[-1]}
        sizes = {"length": round(length, 3), "speed": speed, "free_flow_time": round(0.06 * length / speed, 6)}
        records.append(ends | sizes | {"one_way": direction != 0} | {tag: way.tags.get(tag) for tag in _KEPT_TAGS})
    edges = table_of_records(records, Span(f"{span.file}[edges]")).with_columns(line_columns(lines, frame))
    return replace(edges, two_way=~edges.columns["one_way"].cells)


def _direction(tags: dict[str, str]) -> int:
    """1 along the way, -1 against it, and 0 for both."""
    if "oneway" in tags:
        return {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}.get(tags["oneway"], 0)
    return int(tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular"))


def _stated_speed(tags: dict[str, str]) -> float | None:
    found = re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?(mph|km/h)?", tags.get("maxspeed", ""), re.ASCII)
    return (float(found[1]) * (_KM_IN_A_MILE if found[2] == "mph" else 1) or None) if found else None
