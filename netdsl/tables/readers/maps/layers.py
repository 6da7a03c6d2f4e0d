"""GIS layers as an instance: lines are edges, and points are nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Labels
from netdsl.diagnostics import Span, error
from netdsl.diagnostics.notes import warning
from netdsl.tables.geometry import Frame, ends_of, frame_of, length_of, line_columns, point_columns
from netdsl.tables.ids import identifies, without_repeated_ids
from netdsl.tables.instance import Instance, names_for
from netdsl.tables.readers.maps.junctions import junctions
from netdsl.tables.readers.maps.one_way import with_directions
from netdsl.tables.synonyms import look_alikes, synonym_of, with_synonyms
from netdsl.tables.table import Column, Table

Shape = tuple[str, list[Floats]]  # "point", "line", "other" or "none", and the points of each of its parts


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    kind: str  # "point", "line", or "none" for a table without shapes
    table: Table
    shapes: list[Floats | None]
    crs: str | None

    @cached_property
    def frame(self) -> Frame:
        return frame_of(self.crs, np.concatenate(ends_of(self.shapes)))

    @property
    def remarks(self) -> list[str]:
        return [f"{self.table.span.file}: {self.frame.remark}"] if self.frame.remark else []


def split_layer(name: str, table: Table, shapes: Sequence[Shape], crs: str | None) -> list[Layer]:
    """A layer of lines and one of points, as far as the features have such shapes."""
    kinds = np.array([kind if parts or kind == "other" else "none" for kind, parts in shapes], dtype=object)
    present = [kind for kind in ("line", "point") if kind in kinds]
    if not present:
        return [Layer(name, "none", table, [], crs)]
    end = "from" if "from" in table.columns else synonym_of(table, "from", ())
    has_ends = ~table.columns[end].missing if end else np.zeros(len(table), dtype=bool)
    kinds = np.where(kinds == "none", np.where(has_ends, present[0], present[-1]), kinds)
    if others := np.count_nonzero(kinds == "other"):
        table = table.noting(warning(f"{table.span.file}: {others} features are neither lines nor points: left out"))
    layers = []
    for kind in present:
        rows = np.flatnonzero(kinds == kind)
        part = table.take(rows)
        if len(present) > 1:
            part = part.without(*(word for word, column in part.columns.items() if column.missing.all()))
        chains = [_chained(shapes[row][1]) for row in rows.tolist()]
        for row in [row for row, (_, whole) in enumerate(chains) if not whole][:1]:
            part = part.noting(warning(f"{part.locate(row)}: a line's parts do not meet; it is taken as one edge"))
        title = name if len(present) == 1 else f"{name}_{kind}s"
        layers.append(Layer(title, kind, part, [points for points, _ in chains], crs))
    return layers


def _chained(parts: list[Floats]) -> tuple[Floats | None, bool]:
    """The parts end to end, and whether they all meet."""
    if not parts:
        return None, True
    chain, rest = parts[0], parts[1:]
    while rest:
        turns = ((i, mine, other) for i, p in enumerate(rest) for mine in (1, -1) for other in (p, p[::-1]))
        found = next((turn for turn in turns if (chain[:: turn[1]][-1] == turn[2][0]).all()), None)
        if found is None:
            return np.concatenate([chain, *rest]), False
        index, way, part = found
        chain = np.concatenate([chain[::way], part[1:]])[::way]
        del rest[index]
    return chain, True


def instance_of(layers: list[Layer], span: Span) -> Instance:
    """The edges and nodes are the layers with such names, or else the only ones of lines and of points."""
    if not layers:
        raise error("data", "there is no layer of lines or points in this file", span, "save the network's lines")
    lines, points = _chosen(layers, "line", "edges"), _chosen(layers, "point", "nodes")
    tables = {layer.name: _table(layer) for layer in layers if layer not in (lines, points)}
    places = {layer.name: layer.table.span.file for layer in layers if layer not in (lines, points)}
    if lines:
        tables["edges"], nodes = _network(lines, points)
        if nodes is not None:
            tables["nodes"] = nodes
        elif points:
            tables[points.name], places[points.name] = _table(points), f"the points of {points.table.span.file}"
    elif points:
        tables["nodes"] = _table(points)
    titles = {layer.name: role for layer, role in ((lines, "edges"), (points, "nodes")) if layer and role in tables}
    return Instance(tables, places=places, titles=titles)


def _chosen(layers: list[Layer], kind: str, role: str) -> Layer | None:
    fitting = [layer for layer in layers if layer.kind == kind]
    named = [layer for layer in fitting if layer.name in names_for(role)]
    return next((found[0] for found in (named, fitting) if len(found) == 1), None)


def _table(layer: Layer) -> Table:
    if layer.kind == "line":
        return _network(layer, None)[0]
    if layer.kind == "none":
        return layer.table
    places = point_columns(ends_of(layer.shapes)[0], layer.frame)
    return layer.table.with_columns(places).noting(*layer.remarks)


def _network(lines: Layer, points: Layer | None) -> tuple[Table, Table | None]:
    edges = without_repeated_ids(lines.table).with_columns(line_columns(lines.shapes, lines.frame))
    edges = _with_length(edges, lines).noting(*lines.remarks)
    named = with_synonyms(lines.table, ("from", "to"))
    nodes = None if points is None else _table(points)
    if all(end in named.columns and not named.columns[end].missing.all() for end in ("from", "to")):
        edges = with_directions(with_synonyms(edges, ("from", "to")), unsaid=None)
        if nodes is None or points is None:
            return edges, None
        ids = with_synonyms(nodes, ("id",)).columns.get("id")
        fit = ids is not None and set(edges.columns["from"].labels) <= set(ids.labels)
        return edges, nodes if fit or points.name in names_for("nodes") else None
    for row in [row for row, shape in enumerate(lines.shapes) if shape is None][:1]:
        raise error("data", "this feature has no line and names no ends", edges.locate(row), "draw it, or delete it")
    edges, nodes = _joined(lines, edges, points, nodes)
    return with_directions(edges, unsaid=True), nodes


def _with_length(edges: Table, lines: Layer) -> Table:
    if "length" in edges.columns or synonym_of(edges, "length", ()):
        return edges
    lengths = [np.nan if shape is None else length_of(shape, lines.frame) for shape in lines.shapes]
    unit = "metres" if lines.frame.to_wgs84 else "the units of the coordinates"
    note = f"{edges.span.file}: `length` is measured along each line, in {unit}"
    if alike := look_alikes("length", lines.table.columns):
        note = warning(f"{note}, and is not `{alike[0]}`; to use that, write `with (length = row.{alike[0]})`")
    return edges.with_columns({"length": Column(np.array(lengths))}).noting(note)


def _joined(lines: Layer, edges: Table, points: Layer | None, nodes: Table | None) -> tuple[Table, Table | None]:
    """Ends that lie together are one node. It is the point that lies there, or else a new one."""
    places = np.zeros((0, 2)) if points is None else ends_of(points.shapes)[0]
    shapes = [shape for shape in lines.shapes if shape is not None]
    in_degrees = lines.frame.is_wgs84
    if points is not None and points.crs != lines.crs and points.frame.to_wgs84 and lines.frame.to_wgs84:
        places, shapes, in_degrees = points.frame.to_wgs84(places), list(map(lines.frame.to_wgs84, shapes)), True
    found = junctions(shapes, places, in_degrees)
    ids = _node_ids(nodes, found.node_count)
    tail, head = found.ends.T
    edges = edges.with_columns({"from": Column(ids[tail]), "to": Column(ids[head])})
    file, count = edges.span.file, len(np.unique(found.ends))
    notes = [f"{file}: the lines name no ends, so they were joined by their coordinates at {count} nodes"]
    if found.pieces > 1:
        notes.append(f"{file}: the lines fall into {found.pieces} pieces that do not meet")
    for row in found.touching[:1]:
        notes.append(
            warning(
                f"{edges.locate(row)}: {len(found.touching)} lines end on an inner point of another line, and are "
                "not joined to it; split the lines at their junctions"
            )
        )
    if nodes is None:
        return edges.noting(*notes), None
    if loose := len(nodes) - np.count_nonzero(np.unique(found.ends) < len(nodes)):
        notes.append(warning(f"{nodes.span.file}: {loose} of {len(nodes)} points lie at no line's end"))
    return edges.noting(*notes), _with_junctions(nodes, ids, edges, found.ends)


def _node_ids(nodes: Table | None, count: int) -> Labels:
    """New nodes are `n1`, `n2` and so on, so that no number in another table matches one by chance."""
    column = None if nodes is None else with_synonyms(nodes, ("id",)).columns.get("id")
    own = column.labels.tolist() if column is not None and identifies(column) else []
    taken = set(own)
    fresh = (name for number in range(1, count + len(own) + 1) if (name := f"n{number}") not in taken)
    return np.array([label or next(fresh) for label in own + [""] * (count - len(own))], dtype=object)


def _with_junctions(nodes: Table, ids: Labels, edges: Table, ends: np.ndarray) -> Table:
    """The points, then the other nodes, which have nothing but a place."""
    numbers, first = np.unique(ends.ravel(), return_index=True)
    first = first[numbers >= len(nodes)]
    columns = {}
    for name, column in nodes.columns.items():
        added = np.full(len(first), "", dtype=object)
        if f"from_{name}" in edges.columns and f"to_{name}" in edges.columns:
            added = np.stack([edges.columns[f"{end}_{name}"].labels for end in ("from", "to")], 1).ravel()[first]
        columns[name] = Column(np.concatenate([column.labels, added]))
    lines = np.concatenate([nodes.lines, np.zeros(len(first), dtype=np.int64)])
    return replace(nodes, columns=columns | {"id": Column(ids)}, lines=lines)
