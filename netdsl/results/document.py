"""An answer as the JSON object of `netdsl solve --json`."""

import json
import math
from typing import Any

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics.notes import warnings_among
from netdsl.methods.answer import Answer, Baseline
from netdsl.network.fields import key_fields, with_copies
from netdsl.network.grid_state import angles_and_islands
from netdsl.network.model import Decision, Flow, Kirchhoff, Let, NetworkModel
from netdsl.network.routes import routes
from netdsl.network.solution import Solution
from netdsl.network.structure import design_clauses
from netdsl.results.changes import changes
from netdsl.tables.keys import Key

FORMAT = 1
FRAME_NAME = "netdsl"  # the key of a frame's `attrs` under which `to_pandas` says what it holds


def to_document(answer: Answer) -> dict[str, Any]:
    model, solution = answer.model, answer.solution
    empty: dict[str, Any] = {key: {} for key in ("values", "angles", "prices", "lets", "routes")}
    document = {
        "format": FORMAT,
        "status": answer.status,
        "stopped": answer.stopped,
        "objective": answer.objective,
        "bound": answer.bound,
        "gap": answer.gap,
        "verified": answer.verified,
        "plan": list(answer.plan),
        "seconds": {phase: round(seconds, 4) for phase, seconds in answer.seconds.items()},
        "notes": list(answer.notes),
        "warnings": warnings_among(answer.notes),
        **(empty if solution is None else _contents(model, solution)),
        "kinds": _kinds(model),
        **answer.details,
    }
    if answer.marginals is not None:
        document["shadow_prices"] = {
            kind: {name: _family(model, *prices) for name, prices in named.items()}
            for kind, named in vars(answer.marginals).items()
        }
    if answer.compared_with is not None:
        document["baseline"] = _baseline(answer.compared_with, document)
    if answer.runners_up is not None:
        others = (_brief(other) for other in answer.runners_up)
        document["alternatives"] = [other | {"changes": changes(document, other)} for other in others]
    return document


def _kinds(model: NetworkModel) -> dict[str, str]:
    kinds = {name: _kind(model, decision) for name, decision in model.decisions.items()}
    return kinds | dict.fromkeys(model.flows, "flow") | dict.fromkeys(model.kirchhoffs, "kirchhoff")


def _kind(model: NetworkModel, decision: Decision) -> str:
    """`closures` is a design whose rise only takes edges or circuits away."""
    weights = np.concatenate([np.zeros(0), *(clause.entries(decision.name)[2] for clause in design_clauses(model))])
    return (
        "var"
        if not decision.is_design
        else "closures"
        if weights.min(initial=0) < 0 == weights.max(initial=0)
        else "design"
    )


def _brief(answer: Answer) -> dict[str, Any]:
    """A result of its own, less what only tells of the run."""
    return {key: value for key, value in to_document(answer).items() if key not in ("plan", "seconds", "stopped")}


def _baseline(baseline: Baseline, document: dict[str, Any]) -> dict[str, Any]:
    """One that cannot work has the values that the user gave."""
    own, model = _brief(baseline.answer), baseline.answer.model
    if baseline.answer.solution is None:
        own["values"] = {
            name: entries(model, model.decisions[name].keys, values) for name, values in baseline.values.items()
        }
    return own | {"changes": changes(own, document)}


def to_json(document: dict[str, Any]) -> str:
    """One line for each top-level key: readable, and written by the fast encoder."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _contents(model: NetworkModel, solution: Solution) -> dict[str, Any]:
    grids = model.kirchhoffs
    values = {name: entries(model, d.keys, solution.values[name]) for name, d in model.decisions.items()}
    values |= {name: _flow_entries(model, flow, solution) for name, flow in model.flows.items()}
    values |= {name: entries(model, g.edge_keys(), solution.values[name]) for name, g in grids.items()}
    return {
        "values": values,
        "angles": {
            n: _by_node(model, g, np.degrees(angles_and_islands(g.layered, solution)[0])) for n, g in grids.items()
        },
        "prices": {name: _by_node(model, grids[name], prices) for name, prices in solution.prices.items()},
        "lets": {name: _let(model, let, solution) for name, let in model.lets.items()},
        "routes": {
            n: _routes(model, flow, solution) for n, flow in model.flows.items() if flow.commodities is not None
        },
    }


def _number(value: float) -> float | int | None:
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _by_node(model: NetworkModel, grid: Kirchhoff, values: Floats) -> dict[str, float] | list[dict[str, Any]]:
    """For an indexed grid a list of entries, those of 0 included."""
    if grid.copies is None:
        return dict(zip(grid.network.node_ids.tolist(), (values + 0.0).tolist()))
    fields = key_fields(model, grid.node_keys())
    return [dict(zip([*fields, "value"], record)) for record in zip(*fields.values(), (values + 0.0).tolist())]


def entries(model: NetworkModel, keys: tuple[Key, ...], values: Floats) -> list[dict[str, Any]]:
    """A record for each value that is not 0."""
    shown = np.flatnonzero(values)
    fields = key_fields(model, tuple(key.take(shown) for key in keys))
    columns = [*fields.values(), map(_number, values[shown].astype(float).tolist())]
    return [dict(zip([*fields, "value"], record)) for record in zip(*columns)]


def flow_keys(flow: Flow, commodity: Ints, arc: Ints) -> tuple[Key, ...]:
    return (*flow.commodity_keys(commodity), flow.network.arc_key(arc))


def _flow_entries(model: NetworkModel, flow: Flow, solution: Solution) -> list[dict[str, Any]]:
    amounts = solution.flows[flow.name].tocoo(copy=True)
    amounts.sum_duplicates()
    return entries(model, flow_keys(flow, amounts.row, amounts.col), amounts.data)


def _let(model: NetworkModel, let: Let, solution: Solution) -> Any:
    return _family(model, let.keys, solution.evaluate_quadratic(let.value))


def _family(model: NetworkModel, keys: tuple[Key, ...], values: Floats) -> Any:
    return entries(model, keys, values) if keys else _number(float(values[0]))


def _routes(model: NetworkModel, flow: Flow, solution: Solution) -> list[dict[str, Any]]:
    network, goods, listed = flow.network, flow.commodities, routes(flow, solution)
    assert goods is not None
    records = [
        {
            "commodity": goods.ids[route.commodity],
            "origin": network.node_ids[goods.origin[route.commodity]],
            "destination": network.node_ids[goods.destination[route.commodity]],
            "amount": _number(route.amount),
            "nodes": network.node_ids[[goods.origin[route.commodity], *network.arc_head[route.arcs]]].tolist(),
            "edges": network.edge_ids[network.arc_edge[route.arcs]].tolist(),
        }
        for route in listed
    ]
    return with_copies(model, flow, flow.copy_of[[route.commodity for route in listed]], records)
