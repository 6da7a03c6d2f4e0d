"""What the report's script needs to draw one network and answer questions about it."""

from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.model import Flow
from netdsl.network.solution import Solution
from netdsl.views.breakdown import objective_by_edge
from netdsl.views.scene import ROLE_STYLES, WIDTH, Scene
from netdsl.views.state import NetworkState, NodeRole, largest_routes, node_values
from netdsl.views.wording import Share, number, shown

_MOST_COMMODITIES = 20_000


def map_data(answer: Answer, scene: Scene) -> dict[str, Any]:
    state, network, solution = scene.state, scene.state.network, answer.solution
    shares = objective_by_edge(answer, network)
    flows = [flow for flow in answer.model.flows.values() if flow.network.name == network.name]
    return {
        "width": WIDTH,
        "height": scene.height,
        "radius": scene.radius,
        "directed": network.directed,
        "legend": state.has_findings,
        "flows": bool(state.loads),
        "colourings": [
            {"name": name, "styles": [style._asdict() for style in styles], "classes": classes.tolist()}
            for name, styles, classes in scene.colourings
        ],
        "roles": [ROLE_STYLES[role]._asdict() for role in NodeRole],
        "nodes": {
            "id": network.node_ids.tolist(),
            "x": _rounded(scene.places.real, 3),
            "y": _rounded(scene.places.imag, 3),
            "side": _rounded(np.angle(scene.label_sides()), 2),
            "role": state.roles.tolist(),
            "facts": _node_facts(answer, state),
        },
        "edges": {
            "id": network.edge_ids.tolist(),
            "tail": network.tail.tolist(),
            "head": network.head.tolist(),
            "bend": _rounded(scene.bends, 2),
            "width": _rounded(4 * scene.widths, 0),  # in quarters of a pixel
            "direction": scene.directions().tolist(),
            "facts": _edge_facts(state) + ([("in the objective", _texts(shares))] if shares.any() else []),
        },
        "commodities": [entry for flow in flows for entry in _commodities(flow, solution, flows)] if solution else [],
    }


def _rounded(values: Floats, decimals: int) -> list[float]:
    return (np.round(values, decimals) if decimals else np.round(values).astype(int)).tolist()


def _texts(values: Floats, kind: type[float] = float) -> list[str]:
    distinct, inverse = np.unique(values, return_inverse=True)
    texts = [shown(kind(value)) if np.isfinite(value) else "" for value in distinct.tolist()]
    return [texts[index] for index in inverse.tolist()]


def _edge_facts(state: NetworkState) -> list[tuple[str, list[str]]]:
    facts = [(name, _texts(values)) for name, values in state.designs.items()]
    for load in state.loads:
        owner = f" of {load.block}" if len(state.loads) > 1 else ""
        facts.append((f"flow{owner}", _texts(load.amount)))
        if not np.isnan(load.loading).all():
            facts += [(f"capacity{owner}", _texts(load.capacity)), (f"loading{owner}", _texts(load.loading, Share))]
    return facts


def _node_facts(answer: Answer, state: NetworkState) -> list[tuple[str, list[str]]]:
    found = node_values(answer, state)
    return [(name if measure == "value" else f"{measure} in {name}", _texts(values)) for name, measure, values in found]


def _commodities(flow: Flow, solution: Solution, flows: list[Flow]) -> list[dict[str, Any]]:
    if (goods := flow.commodities) is None:
        return []
    entries: dict[int, dict[str, Any]] = {}
    for route in largest_routes(flow, solution, _MOST_COMMODITIES):
        k = route.commodity
        name = f"{flow.name} {goods.ids[k]}" if len(flows) > 1 else goods.ids[k]
        ends = {"origin": int(goods.origin[k]), "destination": int(goods.destination[k])}
        entry = entries.setdefault(k, {"id": name, **ends, "demand": number(goods.demand[k]), "paths": []})
        entry["paths"].append([number(route.amount), [int(arc) for arc in route.arcs]])
    return list(entries.values())
