"""What the report's script needs to draw one network and answer questions about it."""

from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.model import Flow
from netdsl.network.routes import amounts_sent
from netdsl.network.solution import Solution
from netdsl.views.breakdown import objective_by_edge
from netdsl.views.colourings import Colouring, column_colourings
from netdsl.views.drawing import MARK_SIZE, Drawing
from netdsl.views.loads import NodeRole
from netdsl.views.marks import Mark
from netdsl.views.scene import ROLE_STYLES, Scene
from netdsl.views.state import NetworkState, largest_routes, node_values
from netdsl.views.step_data import step_data
from netdsl.views.wording import Share, number, shown

_MOST_COMMODITIES, _MOST_IN_COPIES = 20_000, 4000
_MOST_VALUES = 200_000  # of edges times colourings; beyond that, pointing at an edge tells only its class
_COURSE_STEPS = 200  # in a pixel


def drawing_data(drawing: Drawing) -> dict[str, Any]:
    """What all designs share."""
    network = drawing.network
    return {
        "radius": drawing.radius,
        "weight": drawing.weight,
        "markSize": MARK_SIZE,
        "courseSteps": _COURSE_STEPS,
        "scale": drawing.scale and drawing.scale._asdict(),
        "directed": network.directed,
        "columns": _colourings(list(column_colourings(network))),
        "roles": [ROLE_STYLES[role]._asdict() for role in NodeRole],
        "nodes": {
            "id": network.node_ids.tolist(),
            "x": _rounded(drawing.places.real, 3),
            "y": _rounded(drawing.places.imag, 3),
            "side": _rounded(np.angle(drawing.label_sides), 2),
        },
        "edges": {
            "id": network.edge_ids.tolist(),
            "tail": network.tail.tolist(),
            "head": network.head.tolist(),
            "bows": _rounded(100 * drawing.bows.ravel(), 0),  # in hundredths of a pixel
            "lane": {int(edge): round(drawing.lanes[edge], 2) for edge in np.flatnonzero(drawing.lanes)},
            "course": {edge: _steps(course, drawing, edge) for edge, course in drawing.courses.items()},
        },
    }


def scene_data(answer: Answer, scene: Scene, share: float) -> dict[str, Any]:
    """What is one design's own. Its steps have this share of the report's room."""
    state, network, solution = scene.state, scene.state.network, answer.solution
    shares = objective_by_edge(answer, network)
    flows = [flow for flow in answer.model.flows.values() if flow.network.name == network.name]
    colourings = [c._replace(values=None) if c.name in state.designs else c for c in scene.colourings]
    return {
        "legend": state.has_findings,
        "flows": bool(state.loads),
        "comparisons": [_colourings([c])[0] | {"marks": _marks(marks)} for c, marks in scene.comparisons],
        "colourings": _colourings(colourings),
        "marks": _marks(scene.marks),
        "nodes": {"role": state.roles.tolist(), "facts": _node_facts(answer, state)},
        "edges": {
            "width": _rounded(4 * scene.widths, 0),  # in quarters of a pixel
            "direction": state.directions.tolist(),
            "facts": _edge_facts(state) + ([["in the objective", _texts(shares)]] if shares.any() else []),
        },
        "commodities": [entry for flow in flows for entry in _commodities(flow, solution, flows)] if solution else [],
        "steps": step_data(answer, state, share),
    }


def _steps(course: Floats, drawing: Drawing, edge: int) -> list[float]:
    """Each point as the way from the one before, which takes few digits."""
    steps = np.diff(np.round((course - drawing.places[drawing.network.tail[edge]]) * _COURSE_STEPS), prepend=0)
    return _rounded(np.column_stack([steps.real, steps.imag]).ravel(), 0)


def _colourings(colourings: list[Colouring]) -> list[dict[str, Any]]:
    has_room = sum(len(c.values) for c in colourings if c.values is not None) <= _MOST_VALUES
    return [
        {
            "name": colouring.name,
            "titled": colouring.titled,
            "styles": [style._asdict() for style in colouring.styles],
            "classes": colouring.classes.tolist(),
            "texts": _texts(colouring.values) if has_room and colouring.values is not None else None,
        }
        for colouring in colourings
    ]


def _marks(marks: list[Mark]) -> list[dict[str, Any]]:
    return [
        mark._asdict()
        | {"nodes": mark.nodes.tolist(), "outline": [_rounded(np.array([z.real, z.imag]), 2) for z in mark.outline]}
        for mark in marks
        if len(mark.nodes)
    ]


def _rounded(values: Floats, decimals: int) -> list[float]:
    return (np.round(values, decimals) if decimals else np.round(values).astype(int)).tolist()


def _texts(values: Floats, kind: type[float] = float) -> list[str]:
    distinct, inverse = np.unique(values, return_inverse=True)
    texts = [shown(kind(value)) if np.isfinite(value) else "" for value in distinct.tolist()]
    return [texts[index] for index in inverse.tolist()]


def _edge_facts(state: NetworkState) -> list[list[Any]]:
    """Names, each with a text for every edge."""
    facts = [[name, _texts(values)] for name, values in state.designs.items()]
    for load in state.loads:
        owner = f" of {load.block}" if len(state.loads) > 1 else ""
        facts.append([f"flow{owner}", _texts(load.amount)])
        if load.copies is not None and load.peak is not None:
            facts.append([f"peak{owner} in", np.where(load.amount > 0, load.copies.labels[load.peak], "").tolist()])
        if not np.isnan(load.loading).all():
            facts += [[f"capacity{owner}", _texts(load.capacity)], [f"loading{owner}", _texts(load.loading, Share)]]
    return facts


def _node_facts(answer: Answer, state: NetworkState) -> list[list[Any]]:
    found = ((name, measure.replace("_", " "), values) for name, measure, values in node_values(answer, state))
    return [[name if measure == "value" else f"{measure} in {name}", _texts(values)] for name, measure, values in found]


def _commodities(flow: Flow, solution: Solution, flows: list[Flow]) -> list[dict[str, Any]]:
    if (goods := flow.commodities) is None:
        return []
    entries: dict[int, dict[str, Any]] = {}
    sent = amounts_sent(flow, solution)
    for route in largest_routes(flow, solution, _MOST_COMMODITIES if flow.copies is None else _MOST_IN_COPIES):
        k = route.commodity
        name = f"{flow.name} {goods.ids[k]}" if len(flows) > 1 else goods.ids[k]
        ends = {"origin": int(goods.origin[k]), "destination": int(goods.destination[k])}
        entry = entries.setdefault(k, {"id": name, **ends, "demand": number(sent[k]), "paths": []})
        if flow.copies is not None:
            copy = int(flow.copy_of[k])
            entry |= {
                "id": f"{name} {flow.copies.labels[copy]}",
                "copy": {"flow": flow.name, "number": copy, "id": name},
            }
        entry["paths"].append([number(route.amount), [int(arc) for arc in route.arcs]])
    return list(entries.values())
