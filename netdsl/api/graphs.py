"""A solved network as a NetworkX graph."""

import re
from typing import Any

import networkx as nx
import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.answer import Answer
from netdsl.network.copies import Copies
from netdsl.network.graph import Network
from netdsl.network.grid_state import angles_and_islands
from netdsl.network.model import Decision
from netdsl.network.structure import slot_loads
from netdsl.tables.keys import Key
from netdsl.tables.table import Column, Table
from netdsl.views.copies import shared_keys, steps_of


def to_graph(answer: Answer, network: Network) -> Any:
    """A multigraph, keyed by edge id, only where there are parallel edges. Whole-number ids become `int`."""
    names = [_name(label) for label in network.node_ids.tolist()]
    ends = np.stack([network.tail, network.head], axis=1)
    parallel = len(np.unique(ends if network.directed else np.sort(ends), axis=0)) < len(ends)
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if parallel else (nx.Graph, nx.DiGraph)
    graph = kinds[network.directed](name=network.name, status=answer.status, objective=answer.objective)
    graph.add_nodes_from(zip(names, _attributes(network.nodes, _solved(answer, network, "node"))))
    edges = zip(ends.tolist(), network.edge_ids, _attributes(network.edges, _solved(answer, network, "edge")))
    for (tail, head), label, attributes in edges:
        attributes |= {"id": _name(label), "from": names[tail], "to": names[head]}
        graph.add_edges_from([(names[tail], names[head], *([_name(label)] if parallel else []), attributes)])
    return graph


def _name(label: str) -> int | str:
    return int(label) if re.fullmatch(r"0|-?[1-9][0-9]{0,99}", label) else label


def _attributes(table: Table, solved: dict[str, list[Any]]) -> list[dict[str, Any]]:
    columns = {name: _cells(column) for name, column in table.columns.items() if name != "id"}
    columns |= solved
    rows = range(len(table))
    return [{name: cells[row] for name, cells in columns.items() if cells[row] is not None} for row in rows]


def _cells(column: Column) -> list[Any]:
    is_numeric = not np.isnan(column.numbers[~column.missing]).any()
    cells = (column.numbers if is_numeric else column.labels).tolist()
    return [None if missing else cell for missing, cell in zip(column.missing.tolist(), cells)]


def _solved(answer: Answer, network: Network, kind: str) -> dict[str, list[Any]]:
    """The values that belong to single nodes or edges. A flow gives each edge's total."""
    model, solution = answer.model, answer.solution
    if solution is None:
        return {}
    size, ways = network.node_count if kind == "node" else network.edge_count, steps_of(model, network)
    found = {name: (d.keys, solution.values[name]) for name, d in model.decisions.items() if _is_by_step(d, ways)}
    grids = {name: grid for name, grid in model.kirchhoffs.items() if grid.network is network}
    if kind == "edge":
        flows = (flow for flow in model.flows.values() if flow.network is network)
        found |= {flow.name: (flow.edge_keys(), slot_loads(flow, solution)) for flow in flows}
        found |= {name: (grid.edge_keys(), solution.values[name]) for name, grid in grids.items()}
    for name, grid in grids.items() if kind == "node" else ():
        found[f"{name}_angle"] = grid.node_keys(), np.degrees(angles_and_islands(grid.layered, solution)[0])
        found |= {f"{name}_price": (grid.node_keys(), solution.prices[name])} if name in solution.prices else {}
    own = {
        name: pair for name, pair in found.items() if (pair[0][-1].kind, pair[0][-1].network) == (kind, network.name)
    }
    return {name: _by_place(*pair, size) for name, pair in own.items()}


def _is_by_step(decision: Decision, ways: list[Copies]) -> bool:
    """Whether all its indices but the last are those of periods or scenarios."""
    first = decision.keys[:-1]
    return len(decision.keys) == 1 or any(0 < len(shared_keys(steps, first)) == len(first) for steps in ways)


def _by_place(keys: tuple[Key, ...], values: Floats, size: int) -> list[Any]:
    """With indices, a dict for each node or edge, by the index or by a tuple of several."""
    *first, place = keys
    if not first:
        return add_up(place.rows, values, size).tolist()
    names = [np.array([_name(label) for label in key.ids.tolist()], dtype=object)[key.rows].tolist() for key in first]
    found: list[dict[Any, float]] = [{} for _ in range(size)]
    for row, index, value in zip(place.rows.tolist(), names[0] if len(first) == 1 else zip(*names), values.tolist()):
        found[row][index] = value + 0.0
    return found
