"""What a result says about grids: the circuits built and removed, and each line's worst outage."""

from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.grids.steps import steps_of
from netdsl.methods.search import Search
from netdsl.network.fields import with_copies
from netdsl.network.graph import Network
from netdsl.network.grid_state import circuits
from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.network.slicing import grid_copies
from netdsl.network.solution import Solution
from netdsl.strategies.grids.load_flow import LoadFlow, in_batches


def describe(search: Search) -> dict[str, Any]:
    model, solution = search.model, search.best
    assert solution is not None
    grids = model.kirchhoffs.items()
    details = {
        "circuits": changed_circuits(model, solution),
        "outages": {name: _outages_of_copies(search, grid, solution) for name, grid in grids if grid.outages.any()},
    }
    return {key: value for key, value in details.items() if value}


def changed_circuits(model: NetworkModel, solution: Solution) -> dict[str, Any]:
    return {name: changes for name, grid in model.kirchhoffs.items() if (changes := _changes(model, grid, solution))}


def _line(network: Network, edge: int) -> dict[str, Any]:
    nodes = network.node_ids
    return {"edge": network.edge_ids[edge], "from": nodes[network.tail[edge]], "to": nodes[network.head[edge]]}


def _changes(model: NetworkModel, grid: Kirchhoff, solution: Solution) -> dict[str, Any]:
    """Empty for a grid whose circuits are fixed."""
    choices = [steps for steps in steps_of(model, grid) if len(steps.entry)]
    values = {name: entries.copy() for name, entries in solution.values.items()}
    for steps in choices:
        known = np.isfinite(steps.standing)
        values[steps.decision.name][steps.entry[known]] = steps.standing[known]
    change = circuits(grid, solution) - np.maximum(circuits(grid, Solution(values, solution.flows)), 0)

    def listed(counts: Floats) -> list[dict[str, Any]]:
        slots = np.flatnonzero(counts > 0)
        copy, edge = np.divmod(slots, max(grid.network.edge_count, 1))
        lines = [_line(grid.network, e) | {"value": int(count)} for e, count in zip(edge.tolist(), counts[slots])]
        return with_copies(model, grid, copy, lines)

    return {"built": listed(change), "removed": listed(-change)} if choices else {}


def _outages_of_copies(search: Search, grid: Kirchhoff, solution: Solution) -> list[dict[str, Any]]:
    if grid.copies is None:
        return _worst_outages(search, grid, solution)
    found = []
    for number, (copy, power) in enumerate(
        zip(grid_copies(grid), np.split(solution.values[grid.name], grid.copy_count))
    ):
        own = _worst_outages(search, copy, Solution(solution.values | {copy.name: power}))
        found += with_copies(search.model, grid, np.full(len(own), number), own)
    return found


def _worst_outages(search: Search, grid: Kirchhoff, solution: Solution) -> list[dict[str, Any]]:
    """For each line in service, the outage that leaves the most on each of its circuits."""
    count = circuits(grid, solution)
    edges, losable = np.arange(len(count)), np.flatnonzero(grid.outages & (count > 0))
    if not len(losable):
        return []
    try:
        load_flow, each = LoadFlow(grid, count), solution.values[grid.name] / np.maximum(count, 1)
    except np.linalg.LinAlgError:
        search.notes.append(f"reactances of `{grid.name}` cancel, so its flows after an outage are not unique")
        return []
    worst, flow, size = np.full(len(count), -1), np.zeros(len(count)), np.full(len(count), -1.0)
    for lost in in_batches(losable, len(count)):
        after, _ = load_flow.after_losses(each, lost)
        sizes = np.where(count - (lost[:, None] == edges) > 0, np.abs(after).round(9), -1.0)
        top = sizes.argmax(axis=0)
        worse = sizes[top, edges] > size
        worst[worse], flow[worse], size[worse] = lost[top][worse], after[top, edges][worse], sizes[top, edges][worse]
    return [
        _line(grid.network, e)
        | {
            "outage": _line(grid.network, int(worst[e])),
            "value": float(flow[e] * (count[e] - (worst[e] == e))) + 0.0,
            "loading": float(abs(flow[e]) / grid.limit[e]) if 0 < grid.limit[e] < np.inf else None,
        }
        for e in np.flatnonzero(worst >= 0).tolist()
    ]
