"""GMNS folders: `link.csv` and `node.csv`, and where they are there `config.csv`, `geometry.csv` and `demand.csv`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import error
from netdsl.diagnostics.notes import warning
from netdsl.tables.document import Document, check_references
from netdsl.tables.geometry import Frame, as_text, frame_of, line_in, metres_between, point_columns
from netdsl.tables.instance import Instance
from netdsl.tables.od_matrix import as_trips, is_matrix
from netdsl.tables.switches import truth_of
from netdsl.tables.synonyms import with_synonyms
from netdsl.tables.table import Column, Table

_METRES = {"mile": 1609.344, "mi": 1609.344, "km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0}
_METRES |= {"m": 1.0, "meter": 1.0, "metre": 1.0, "foot": 0.3048, "feet": 0.3048, "ft": 0.3048}
_METRES_AN_HOUR = {"mph": 1609.344, "kph": 1000.0, "kmh": 1000.0, "km/h": 1000.0, "kmph": 1000.0, "m/s": 3600.0}
_DETOUR = 10  # lengths that miss the distance between their ends by this factor are in another unit
_DELAY = {
    "b": ("vdf_alpha", "vdf_alpha1"),
    "power": ("vdf_beta", "vdf_beta1"),
    "free_flow_time": ("vdf_fftt", "vdf_fftt1"),
}
_NOT_FOR_CARS = {"walk", "bike", "ped", "pedestrian", "bicycle", "rail", "none"}


def read(document: Document) -> Instance:
    raise error("file", "a GMNS network is a folder", document.span(), "name the folder that holds link.csv")


def recognises_folder(folder: Instance) -> bool:
    links = folder.get("link") if {"link", "node"} <= folder.tables.keys() and "edges" not in folder.tables else None
    return links is not None and {"from_node_id", "to_node_id"} <= links.columns.keys()


def read_folder(folder: Instance) -> Instance:
    links, nodes = folder.table("link", "from_node_id", "to_node_id"), folder.table("node", "node_id")
    table = folder.get("config")
    config = {name: column.labels[0] for name, column in table.columns.items()} if table and len(table) else {}
    nodes, frame = _nodes(nodes, config)
    check_references(links, ("from_node_id", "to_node_id"), nodes, "node")
    edges = _with_capacity(_with_times(_edges(links), nodes, config))
    edges = _with_geometry(edges, folder.get("geometry"), frame)
    trips = folder.get("commodities")
    tables = {} if trips is None else {"commodities": partial(_trips, trips, nodes)}
    return Instance({"nodes": nodes, "edges": edges, **tables})


def _nodes(nodes: Table, config: dict[str, str]) -> tuple[Table, Frame]:
    given = nodes.columns
    centroid = np.zeros(len(nodes), dtype=bool)
    if "node_type" in given:
        centroid |= np.array([label.lower() == "centroid" for label in given["node_type"].labels], dtype=bool)
    columns = {"id": given["node_id"], "through": Column(~centroid)}
    if not {"x_coord", "y_coord"} <= given.keys():
        return nodes.with_columns(columns | dict(given)), Frame(None)
    points = np.column_stack([given["x_coord"].numbers, given["y_coord"].numbers])
    crs = config.get("crs") or None
    frame = frame_of(f"EPSG:{crs}" if crs and crs.isdigit() else crs, points[np.isfinite(points).all(axis=1)])
    nodes = nodes.with_columns(columns | point_columns(points, frame) | dict(given))
    return nodes.noting(*([f"{nodes.span.file}: {frame.remark}"] if frame.remark else [])), frame


def _edges(links: Table) -> Table:
    given, file = links.columns, links.span.file
    columns = {"from": given["from_node_id"], "to": given["to_node_id"]}
    for name, spellings in _DELAY.items():
        if source := next((spelling for spelling in (name, *spellings) if spelling in given), None):
            columns[name] = given[source]
    edges = links.with_columns(columns)
    if "allowed_uses" in given:
        uses = [
            set(label.lower().replace(";", " ").replace(",", " ").split()) for label in given["allowed_uses"].labels
        ]
        if count := sum(bool(each) and each <= _NOT_FOR_CARS for each in uses):
            edges = edges.noting(warning(f"{file}: {count} links are not for cars by `allowed_uses`, and are kept"))
    if "directed" not in given:
        return edges
    directed = [truth_of(label, True) for label in given["directed"].labels.tolist()]
    if None in directed:
        raise links.cell_error(
            directed.index(None), "directed", "this is neither true nor false", "write true or false"
        )
    one_way = np.array(directed, dtype=bool)
    return replace(edges.with_columns({"one_way": Column(one_way)}), two_way=~one_way)


def _with_times(edges: Table, nodes: Table, config: dict[str, str]) -> Table:
    """`free_flow_time` in minutes."""
    if "length" not in edges.columns:
        return edges
    file, length = edges.span.file, edges.columns["length"].numbers
    unit = config.get("long_length", "").lower().removesuffix("s")
    metres, speed = _METRES.get(unit), _METRES_AN_HOUR.get(config.get("speed", "").lower())
    ratio = _metres_in_a_unit(edges, nodes, length)
    if metres and ratio and not 1 / _DETOUR < ratio / metres < _DETOUR:
        doubt = (
            f"{file}: the config gives lengths in `{unit}`, but by the coordinates their unit is about {ratio:.2g} m"
        )
        edges = edges.noting(warning(f"{doubt}; if so, correct `long_length`, or the times are wrong too"))
    if "free_flow_time" in edges.columns or "free_speed" not in edges.columns:
        return edges
    if not (metres and speed):
        metres = speed = 1.0
        edges = edges.noting(f"{file}: no config gives the units, so `free_speed` is taken as lengths an hour")
    minutes = _derived(edges, ("length", "free_speed"), lambda way, pace: 60 * way * metres / (pace * speed))
    return edges.with_columns({"free_flow_time": minutes})


def _metres_in_a_unit(edges: Table, nodes: Table, length: Floats) -> float | None:
    if not {"lon", "lat"} <= nodes.columns.keys():
        return None
    row_of = dict(zip(nodes.columns["id"].labels.tolist(), range(len(nodes))))
    points = np.column_stack([nodes.columns[axis].numbers for axis in ("lon", "lat")])
    first, last = (points[[row_of[label] for label in edges.columns[end].labels]] for end in ("from", "to"))
    with np.errstate(all="ignore"):
        ratios = metres_between(first, last) / length
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(ratios)) if len(ratios) else None


def _with_capacity(edges: Table) -> Table:
    """GMNS gives the capacity of one lane."""
    if not {"capacity", "lanes"} <= edges.columns.keys():
        return edges
    lanes = edges.columns["lanes"]
    counted = edges.with_columns({"lanes": replace(lanes, cells=np.where(lanes.missing, "1", lanes.labels))})
    columns = {
        "lane_capacity": edges.columns["capacity"],
        "capacity": _derived(counted, ("capacity", "lanes"), np.multiply),
    }
    return edges.with_columns(columns).noting(f"{edges.span.file}: `capacity` is that of all of a link's `lanes`")


def _derived(table: Table, names: tuple[str, str], formula: Callable[[Floats, Floats], Floats]) -> Column:
    """Where a cell is no number, its text stays, to be refused if the model reads it."""
    first, second = (table.columns[name] for name in names)
    with np.errstate(all="ignore"):
        cells = Column(formula(first.numbers, second.numbers)).labels
    for column in (first, second):
        cells = np.where(
            np.isnan(column.numbers) & ~column.missing, column.labels + f" as {names[column is second]}", cells
        )
    return Column(cells)


def _with_geometry(edges: Table, shapes: Table | None, frame: Frame) -> Table:
    texts = edges.columns["geometry"].labels.tolist() if "geometry" in edges.columns else [""] * len(edges)
    if shapes is not None and {"geometry_id", "geometry"} <= shapes.columns.keys() and "geometry_id" in edges.columns:
        known = dict(zip(shapes.columns["geometry_id"].labels, shapes.columns["geometry"].labels))
        texts = [text or known.get(key, "") for text, key in zip(texts, edges.columns["geometry_id"].labels)]
    lines, convert = map(line_in, texts), frame.to_wgs84 or (lambda same: same)
    cells = np.array(["" if line is None else as_text(convert(line)) for line in lines], dtype=object)
    return edges.with_columns({"geometry": Column(cells)})


def _trips(trips: Table, nodes: Table) -> Table:
    """Trips between zones start and end at the zones' nodes."""
    ends = {"origin": "o_zone_id", "destination": "d_zone_id"}
    if is_matrix(trips):
        trips, ends = as_trips(trips), {end: end for end in ends}
    elif not set(ends.values()) <= trips.columns.keys() or {"o_node_id", "origin"} & trips.columns.keys():
        return trips.without(*ends.values())
    if "zone_id" not in nodes.columns or nodes.columns["zone_id"].missing.all():
        note = warning(f"{trips.span.file}: no node has a `zone_id`, so the zones are taken for the nodes of those ids")
        return with_synonyms(trips, ends).noting(note)
    members: dict[str, list[int]] = {}
    for row, zone in enumerate(nodes.columns["zone_id"].labels.tolist()):
        members.setdefault(zone, []).append(row)
    return trips.with_columns({end: _zone_nodes(trips, name, nodes, members) for end, name in ends.items()})


def _zone_nodes(trips: Table, name: str, nodes: Table, members: dict[str, list[int]]) -> Column:
    ids, through, chosen = nodes.columns["id"].labels, nodes.columns["through"].numbers, {"": ""}
    for row, zone in enumerate(trips.columns[name].labels.tolist()):
        if zone not in chosen:
            rows = members.get(zone, [])
            fitting = [r for r in rows if not through[r]] or [r for r in rows if ids[r] == zone] or rows
            if len(fitting) != 1:
                hint = "give one node this `zone_id` and the `node_type` centroid"
                raise trips.cell_error(row, name, f"zone `{zone}` has {len(fitting)} nodes to start and end at", hint)
            chosen[zone] = ids[fitting[0]]
    return replace(trips.columns[name], cells=np.array([chosen[z] for z in trips.columns[name].labels], dtype=object))
