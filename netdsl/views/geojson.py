"""The networks as a GeoJSON feature collection."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.diagnostics.notes import listed
from netdsl.methods.answer import Answer
from netdsl.views.layout import coordinates, courses
from netdsl.views.sheets import MOST_COPIES, edge_columns, finite
from netdsl.views.state import NetworkState, network_states, node_values


def feature_collection(answer: Answer) -> dict[str, Any]:
    """Coordinates are never made up: where a node has none, it and its edges have a null geometry."""
    features = [feature for state in network_states(answer) for feature in _features(answer, state)]
    notes = list(answer.notes)
    if any(feature["geometry"] is None for feature in features):
        notes.append("some features have no geometry: give the nodes the columns `lon` and `lat`, or `x` and `y`")
    if many := [name for name, each in answer.model.variables.items() if len(each.copies or ()) > MOST_COPIES]:
        notes.append(f"only the peaks of {listed(many)} are here; the JSON, workbook and CSV outputs have every copy")
    places = [coordinates(network) for network in answer.model.networks.values()]
    if any(given and not given.geographic for given in places):
        notes.append("the coordinates are the nodes' `x` and `y`, which are not known to be WGS 84 as GeoJSON expects")
    figures = {"status": answer.status, "objective": answer.objective, "bound": answer.bound, "notes": notes}
    return {"type": "FeatureCollection", "netdsl": figures, "features": features}


def _features(answer: Answer, state: NetworkState) -> Iterator[dict[str, Any]]:
    network, given = state.network, coordinates(state.network)
    points = given.points if given else np.full((network.node_count, 2), np.nan)
    edges = edge_columns(state)
    for line, row in zip(courses(network, points), zip(*edges.values())):
        yield _feature("LineString", line, {"network": network.name, **dict(zip(edges, row))})
    nodes = {"node": network.node_ids.tolist()}
    nodes |= {f"{name}.{measure}": finite(values) for name, measure, values in node_values(answer, state)}
    for point, row in zip(points, zip(*nodes.values())):
        yield _feature("Point", point, {"network": network.name, **dict(zip(nodes, row))})


def _feature(kind: str, points: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = None if np.isnan(points).any() else {"type": kind, "coordinates": points.tolist()}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
