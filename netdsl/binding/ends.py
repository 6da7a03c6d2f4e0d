"""Two nodes in the place of an edge: `open["A", "B"]`."""

import numpy as np

from netdsl.arrays import Ints
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.families import Family, FlowVariable, Indices, KeyedTable, PowerVariable, rows_in
from netdsl.binding.frames import Frame, Rows, at, check_size, pick
from netdsl.binding.relations import BoundNetwork, Relation
from netdsl.binding.values import Value
from netdsl.diagnostics import Span, error
from netdsl.diagnostics.notes import listed
from netdsl.syntax import tree


def with_edge(evaluator: Evaluation, target: Value, indices: Indices, frame: Frame) -> Indices:
    """If there is one index too many and the last is an edge, the last two are its ends."""
    ends, count = indices[-2:], len(indices) - 1
    if len(ends) < 2 or any(isinstance(end, Rows) and _is_no_node(end) for end, _ in ends):
        return indices
    span = ends[0][1] if ends[0][1].line != ends[1][1].line else _from_to(ends[0][1], ends[1][1])
    match target:
        case Family(loops=loops) if len(loops) == count:
            relation = list(loops.values())[-1].relation
        case FlowVariable() | PowerVariable() if target.index_count == count:
            relation = target.network.arcs
        case KeyedTable() if list(target.relation.keys)[count - 1 :] == ["edge"]:
            relation = network_of(evaluator, ends, span).edges
        case Relation() if count == 1:
            relation = target
        case _:
            return indices
    if relation.kind not in ("edge", "arc") or relation.owner is None:
        return indices
    arcs = _arcs_between(relation.owner, ends, frame, span)
    rows = arcs if relation.kind == "arc" else pick(relation.owner.network.arc_edge, arcs)
    return [*indices[:-2], (Rows(relation, rows), span)]


def _is_no_node(row: Rows) -> bool:
    return not row.as_id and row.relation.kind in ("edge", "arc", "commodity")


def _from_to(first: Span, last: Span) -> Span:
    return Span(first.file, first.line, first.column, last.end_line, last.end_column, first.source)


def network_of(evaluator: Evaluation, nodes: Indices, span: Span) -> BoundNetwork:
    """That of the nodes or, for labels, the model's only one."""
    rows = [node.relation for node, _ in nodes if isinstance(node, Rows) and node.relation.kind == "node"]
    names = [rows[0].name.removesuffix(".nodes")] if rows else evaluator.network_names
    if len(names) != 1:
        hint = f'look a node up, as in `{names[0]}.nodes["A"]`' if names else "declare a network"
        raise error("type", "these labels do not say which network is meant", span, hint)
    network = evaluator.evaluate(tree.Name(span, names[0]), Frame())
    assert isinstance(network, BoundNetwork)
    return network


def _arcs_between(bound: BoundNetwork, ends: Indices, frame: Frame, span: Span) -> Ints:
    network = bound.network
    tail, head = (rows_in(bound.nodes, end, frame, place) for end, place in ends)
    check_size(span, tail.shape, head.shape)
    arcs = np.flatnonzero((np.arange(network.arc_count) < network.edge_count) | (network.arc_tail != network.arc_head))
    codes = network.arc_tail[arcs].astype(np.int64) * network.node_count + network.arc_head[arcs]
    order, wanted = np.argsort(codes, kind="stable"), tail * network.node_count + head
    first, last = (np.asarray(np.searchsorted(codes[order], wanted, side)) for side in ("left", "right"))

    def between(position: tuple[int, ...]) -> str:
        start, end = (f"`{network.node_ids[at(nodes, position)]}`" for nodes in (tail, head))
        return f"from {start} to {end}" if network.directed else f"between {start} and {end}"

    if not frame.excuses(first == last) and (position := frame.first(first == last)) is not None:
        is_reversed = at(head, position) * network.node_count + at(tail, position) in codes
        hint = "there is one the other way" if is_reversed else "loop over the edges, or give a fallback with `??`"
        raise error("data", f"`{network.name}` has no edge {between(position)}", frame.blame(position, span), hint)
    if (position := frame.first(last - first > 1)) is not None:
        ids = network.edge_ids[network.arc_edge[arcs[order[at(first, position) : at(last, position)]]]]
        message = f"`{network.name}` has {len(ids)} edges {between(position)}"
        raise error("data", message, frame.blame(position, span), f"name one by its id: {listed(ids)}")
    return pick(arcs[order], np.where(first < last, first, 0))
