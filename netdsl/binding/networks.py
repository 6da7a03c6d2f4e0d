"""Binds networks, commodities and data tables."""

from functools import partial

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.binding import values
from netdsl.binding.clauses import FINITE
from netdsl.binding.data import bind_table, empty_table, read_column, read_labels, written_out
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import KeyedTable
from netdsl.binding.inputs import Inputs
from netdsl.binding.relations import BoundNetwork, Relation, factorize
from netdsl.diagnostics import ModelError, all_of, suggestion
from netdsl.diagnostics.notes import warning
from netdsl.network.graph import Commodities, Network
from netdsl.syntax import tree
from netdsl.tables.headers import AXES
from netdsl.tables.table import Column, Table


def bind_network(evaluator: Evaluator, inputs: Inputs, node: tree.Network) -> BoundNetwork:
    name = node.name.name
    nodes = _nodes_before_edges(evaluator, inputs, node)
    edge_table = _open_input(inputs, f"{name}.edges", node.edges)
    edges = bind_table(inputs.fitter, f"{name}.edges", "edge", edge_table, node.edges)
    if nodes is None:
        nodes = _nodes_after_edges(evaluator, inputs, node, edges)
        if "node" in inputs.fitter.successors:  # nodes that are out of service take their edges with them
            edges = bind_table(inputs.fitter, f"{name}.edges", "edge", edge_table, node.edges)
    tail, head = all_of([partial(_find_nodes, evaluator, edges, end, nodes) for end in ("from", "to")])
    tables = written_out(evaluator, nodes), written_out(evaluator, edges)
    return BoundNetwork(Network(name, node.directed, nodes.ids, edges.ids, tail, head, *tables), nodes, edges)


def _nodes_before_edges(evaluator: Evaluator, inputs: Inputs, node: tree.Network) -> Relation | None:
    """Edges from `rows(...)` may loop over the nodes of their own network."""
    name = node.name.name
    if node.nodes is None or not isinstance(node.edges.source, tree.Comprehension):
        return None
    if (table := inputs.find(f"{name}.nodes", node.nodes)) is None:
        return None
    evaluator.early_nodes[name] = bind_table(inputs.fitter, f"{name}.nodes", "node", table, node.nodes)
    return evaluator.early_nodes[name]


def _nodes_after_edges(evaluator: Evaluator, inputs: Inputs, node: tree.Network, edges: Relation) -> Relation:
    name = node.name.name
    definition = node.nodes or tree.TableDefinition(node.span, (), None, (), None)
    table = inputs.find(f"{name}.nodes", node.nodes, like=node.edges)
    if table is None:
        table = inputs.nodes_beside_edges(node)
    if table is None:
        if any(column.default is None and column.name.name != "id" for column in definition.columns):
            raise inputs.unfilled(f"{name}.nodes", definition.span)
        table = _ends_as_nodes(evaluator, edges)
    return bind_table(inputs.fitter, f"{name}.nodes", "node", table, definition)


def bind_commodities(
    evaluator: Evaluator, inputs: Inputs, node: tree.Commodities, network: BoundNetwork
) -> tuple[Relation, Commodities]:
    name = node.name.name
    goods = bind_table(inputs.fitter, name, "commodity", _open_input(inputs, name, node.table), node.table)
    if len(goods) and not len(network.nodes):
        raise (network.nodes if len(network.edges) else network.edges).emptiness()
    ends = [partial(_find_nodes, evaluator, goods, end, network.nodes) for end in ("origin", "destination")]
    origin, destination, demand = all_of([*ends, partial(_demand, evaluator, goods)])
    goods.links = {"origin": (network.nodes, origin), "destination": (network.nodes, destination)}
    return goods, Commodities(goods.name, network.network, goods.ids, origin, destination, demand, goods.table)


def bind_data(inputs: Inputs, node: tree.Data) -> Relation | KeyedTable:
    name, keys = node.name.name, tuple(key.name for key in node.keys)
    table = inputs.find(name, node.table)
    if table is None and not node.optional:
        raise inputs.unfilled(name, node.name.span)
    if table is not None and not node.optional:
        _warn_if_empty(inputs, name, table, node.table)
    table = empty_table(node.span) if table is None else table
    relation = bind_table(inputs.fitter, name, "row", table, node.table, keys)
    return KeyedTable(relation) if keys else relation


def _open_input(inputs: Inputs, name: str, node: tree.TableDefinition) -> Table:
    if (table := inputs.find(name, node)) is None:
        raise inputs.unfilled(name, node.span)
    _warn_if_empty(inputs, name, table, node)
    return table


def _warn_if_empty(inputs: Inputs, name: str, table: Table, node: tree.TableDefinition) -> None:
    if not len(table) and not isinstance(node.source, tree.InlineTable):
        inputs.fitter.evaluator.notes.append(warning(f"`{name}` ({table.span.file}) has no rows"))


def _ends_as_nodes(evaluator: Evaluator, edges: Relation) -> Table:
    """In order of first appearance, with the coordinates that the edges give their ends."""
    ends = np.stack(all_of([partial(read_labels, evaluator, edges, end) for end in ("from", "to")]), axis=1).ravel()
    (codes,), known = factorize(ends)
    first = np.unique(codes, return_index=True)[1]
    columns, given = {"id": Column(np.array(list(known), dtype=object))}, edges.table.columns
    for axis in (axis for axis in AXES if f"from_{axis}" in given and f"to_{axis}" in given):
        columns[axis] = Column(np.stack([given[f"{end}_{axis}"].numbers for end in ("from", "to")], 1).ravel()[first])
    return Table(columns, edges.table.span, edges.table.lines[first // 2])


def _find_nodes(evaluator: Evaluator, relation: Relation, column: str, nodes: Relation) -> Ints:
    labels = read_labels(evaluator, relation, column)
    found = nodes.find(labels)

    def unknown(row: int) -> ModelError:
        hint = suggestion(labels[row], nodes.ids, f"`{nodes.name}` has")
        return relation.table.cell_error(row, column, f"unknown node `{labels[row]}`", hint)

    if (found < 0).any() and not len(nodes):
        raise nodes.emptiness()
    if (found < 0).any():
        raise ModelError(d for row in np.flatnonzero(found < 0)[:5].tolist() for d in unknown(row).diagnostics)
    return found


def _demand(evaluator: Evaluator, goods: Relation) -> Floats:
    value, frame = read_column(evaluator, goods, "demand")
    span = goods.computed["demand"].expression.span if "demand" in goods.computed else goods.table.span
    demand = values.numbers(value, frame, span)
    hint = "to send the other way, swap origin and destination"
    values.reject(value, frame, demand < 0, span, "a demand must not be negative", hint)
    values.reject(value, frame, FINITE[0](demand), span, f"a demand {FINITE[1]}")
    return frame.flat(demand)
