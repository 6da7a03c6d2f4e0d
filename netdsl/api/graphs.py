"""A solved network as a NetworkX graph."""

import re
from typing import Any

import networkx as nx
import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.answer import Answer
from netdsl.network.graph import Network
from netdsl.network.grid_state import angles_and_islands
from netdsl.tables.table import Column, Table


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


def _attributes(table: Table, solved: dict[str, Floats]) -> list[dict[str, Any]]:
    columns = {name: _cells(column) for name, column in table.columns.items() if name != "id"}
    columns |= {name: values.tolist() for name, values in solved.items()}
    rows = range(len(table))
    return [{name: cells[row] for name, cells in columns.items() if cells[row] is not None} for row in rows]


def _cells(column: Column) -> list[Any]:
    is_numeric = not np.isnan(column.numbers[~column.missing]).any()
    cells = (column.numbers if is_numeric else column.labels).tolist()
    return [None if missing else cell for missing, cell in zip(column.missing.tolist(), cells)]


def _solved(answer: Answer, network: Network, kind: str) -> dict[str, Floats]:
    """The values that belong to single nodes or edges. A flow gives each edge's total."""
    model, solution = answer.model, answer.solution
    if solution is None:
        return {}
    size, found = network.node_count if kind == "node" else network.edge_count, {}
    for name, decision in model.decisions.items():
        if [(key.kind, key.network) for key in decision.keys] == [(kind, network.name)]:
            found[name] = add_up(decision.keys[0].rows, solution.values[name], size)
    grids = {name: grid for name, grid in model.kirchhoffs.items() if grid.network is network}
    if kind == "edge":
        flows = [name for name, flow in model.flows.items() if flow.network is network]
        found |= {name: add_up(network.arc_edge, solution.arc_totals(name), size) for name in flows}
        return found | {name: solution.values[name] for name in grids}
    found |= {f"{name}_angle": np.degrees(angles_and_islands(grid, solution)[0]) for name, grid in grids.items()}
    return found | {f"{name}_price": prices for name, prices in solution.prices.items() if name in grids}
