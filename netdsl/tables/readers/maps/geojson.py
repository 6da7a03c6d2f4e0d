"""GeoJSON, through the JSON reader, which keeps each feature's line and follows no link."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.tables.document import Document
from netdsl.tables.geometry import WGS84
from netdsl.tables.headers import column_name
from netdsl.tables.instance import Instance
from netdsl.tables.objects import table_of_records
from netdsl.tables.readers.maps.layers import Layer, Shape, instance_of, split_layer
from netdsl.tables.readers.records import parse
from netdsl.tables.text import unpacked_name


def recognises(document: Document) -> bool:
    return bool(re.match(r"\s*\{", document.head) and re.search(r'"type"\s*:\s*"Feature(Collection)?"', document.head))


def read(document: Document) -> Instance:
    return instance_of(layers(document), document.span())


def layers(document: Document) -> list[Layer]:
    values, lines = parse(document)
    top = values[0] if isinstance(values[0], dict) else {}
    features = top.get("features") if len(values) == 1 and top.get("type") != "Feature" else values
    if not isinstance(features, list) or not all(isinstance(each, dict) and "geometry" in each for each in features):
        raise document.error(1, "this is no GeoJSON collection of features", "give each feature a `geometry`")
    places = lines[[feature.index for feature in features]]
    table = table_of_records([_properties(feature) for feature in features], document.span())
    shapes = [_shape(document, line, feature["geometry"]) for line, feature in zip(places.tolist(), features)]
    name = column_name(Path(unpacked_name(document.path)).stem)
    return split_layer(name, replace(table, lines=places), shapes, _crs(top.get("crs")))


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """The feature's own `id` counts where no property names the row, since programs write it as a mere counter."""
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    return properties | ({"feature_id": feature["id"]} if "id" in feature else {})


def _crs(member: Any) -> str | None:
    if member is None:
        return WGS84
    properties = member.get("properties") if isinstance(member, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    return name if isinstance(name, str) else None


def _shape(document: Document, line: int, geometry: Any) -> Shape:
    try:
        if geometry is None:
            return "none", []
        kind, coordinates = geometry["type"], geometry.get("coordinates")
        if kind == "Point" or (kind == "MultiPoint" and len(coordinates) == 1):
            return "point", [_points([coordinates] if kind == "Point" else coordinates, 1)] if coordinates else []
        if kind in ("LineString", "MultiLineString"):
            return "line", [_points(part, 2) for part in ([coordinates] if kind[0] == "L" else coordinates) if part]
    except (TypeError, ValueError, KeyError, AttributeError):
        raise document.error(line, "this feature's geometry is damaged", "write each position as [x, y]") from None
    return "other", []


def _points(positions: list[Any], least: int) -> Floats:
    points = np.array([position[:2] for position in positions], dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < least or not (np.abs(points) < 1e15).all():
        raise ValueError
    return points
