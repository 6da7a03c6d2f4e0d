"""The networks as their commodities see them, in the flat arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.switches import Switches
from netdsl.network.model import Flow, NetworkModel, rows_of
from netdsl.strategies.followers.router import whole_lengths

FAR = 2**61  # the distance between nodes that are not connected; two of them and a path still fit in 64 bits


class Graph(NamedTuple):
    """A traveller is a routed commodity of any flow. Travellers that see the same arcs and lengths share a view.

    A node that may not be crossed is split in two, its arcs leaving from a copy that only starts routes. A flow
    without a follower sees lengths of 0, so that the leader picks its routes. Rows are padded to the largest view.
    """

    view_of: Ints  # these five by traveller
    origin: Ints
    destination: Ints
    pessimistic: Bools
    shares_tree: Bools  # with the next: the same view and destination, and costs in proportion
    symmetric: Bools  # by view: every arc has an opposite
    layout: Ints  # by view: equal for views that differ in their lengths alone
    tail: Ints  # these four by (view, arc), ordered by tail
    head: Ints
    switch: Ints
    length: Ints
    first_leaving: Ints  # by (view, node), and one past the last
    first_entering: Ints  # likewise, into `entering`
    entering: Ints  # by view: its arcs, ordered by head
    implications: Ints  # pairs of switches, the first open only if the second is; those that follow are included
    contained: Bools  # by (view, view): the same arcs and lengths, and what is open in the first is in the second


class Traveller(NamedTuple):
    flow: Flow
    commodity: int
    demand: float
    arcs: Ints  # the network's arc for each arc of its view


class Traffic(NamedTuple):
    graph: Graph
    travellers: list[Traveller]
    cost: Floats  # the leader's, by (traveller, arc of its view)
    exact: bool  # whether the lengths fit in 64 bits without rounding


class _View(NamedTuple):
    arc: Ints  # in the flow's network
    tail: Ints
    head: Ints
    switch: Ints
    length: Ints
    start: Ints  # by node: where its routes start
    symmetric: bool
    exact: bool


def build_traffic(model: NetworkModel, switches: Switches) -> Traffic:
    views: dict[tuple[str, bytes], tuple[int, _View]] = {}
    travellers, ends, costs = [], [], []
    for name, flow in model.flows.items():
        goods, follower = flow.commodities, model.follower_of(flow)
        assert goods is not None
        lengths = follower.lengths if follower else np.zeros((1, flow.network.edge_count))
        unit_costs = model.objective.sign * model.objective.value.affine.flow_coefficients(name, flow.shape)
        routed = np.flatnonzero(goods.routed)
        for k in routed[np.argsort(goods.destination[routed], kind="stable")]:
            seen = [rows_of(data, np.array([k]))[0] for data in (lengths, flow.allow, flow.through)]
            if (key := (name, b"".join(data.tobytes() for data in seen))) not in views:
                views[key] = len(views), _view(flow, switches.of_edge[name], *seen)
            number, view = views[key]
            travellers.append(Traveller(flow, int(k), float(goods.demand[k]), view.arc))
            is_pessimistic = follower is not None and follower.pessimistic
            ends.append(
                (number, view.start[goods.origin[k]], goods.destination[k], is_pessimistic, len(unit_costs) == 1)
            )
            costs.append(rows_of(unit_costs, np.array([k]))[0][view.arc] * goods.demand[k])
    graph = _graph([view for _, view in views.values()], ends)
    is_exact = all(view.exact for _, view in views.values())
    return Traffic(graph, travellers, _padded(costs, graph.tail.shape[1], float), is_exact)


def _view(flow: Flow, switch_of_edge: Ints, lengths: Floats, allow: Bools, through: Bools) -> _View:
    network = flow.network
    start = np.where(through, np.arange(network.node_count), network.node_count + np.cumsum(~through) - 1)
    arc = np.flatnonzero((allow & (switch_of_edge >= 0) & (network.tail != network.head))[network.arc_edge])
    arc = arc[np.argsort(start[network.arc_tail[arc]], kind="stable")]
    edge = network.arc_edge[arc]
    whole = whole_lengths(lengths[edge])[0]
    coarseness = 1 + sum(sorted(whole)[-int(start.max()) - 2 :]) // (FAR // 2)
    length = np.array([-(-value // coarseness) for value in whole], dtype=np.int64)
    tail, head, symmetric = start[network.arc_tail[arc]], network.arc_head[arc], not network.directed and through.all()
    return _View(arc, tail, head, switch_of_edge[edge], length, start, bool(symmetric), coarseness == 1)


def _graph(views: list[_View], ends: list[tuple[int, int, int, bool, bool]]) -> Graph:
    # Unsigned indices spare the kernels a test for negative ones at every access.
    index, width = np.uint32, max((len(view.arc) for view in views), default=0) or 1
    nodes = np.arange(max((view.start.max() for view in views), default=0) + 2)
    view, origin, destination, pessimistic, shares_costs = np.array(ends, dtype=index).reshape(-1, 5).T.copy()
    is_like_next = np.append((view[:-1] == view[1:]) & (destination[:-1] == destination[1:]), False)[: len(view)]
    layouts: dict[bytes, int] = {}
    return Graph(
        view,
        origin,
        destination,
        pessimistic.astype(bool),
        is_like_next & shares_costs.astype(bool),
        np.array([v.symmetric for v in views], dtype=bool),
        np.array(
            [layouts.setdefault(np.stack([v.tail, v.head, v.switch]).tobytes(), len(layouts)) for v in views],
            dtype=index,
        ),
        _padded([v.tail for v in views], width, index),
        _padded([v.head for v in views], width, index),
        _padded([v.switch for v in views], width, index),
        _padded([v.length for v in views], width, np.int64),
        _padded([np.searchsorted(v.tail, nodes) for v in views], len(nodes), index),
        _padded([np.searchsorted(np.sort(v.head), nodes) for v in views], len(nodes), index),
        _padded([np.argsort(v.head, kind="stable") for v in views], width, index),
        np.zeros((0, 2), dtype=index),
        np.eye(len(views), dtype=bool),
    )


def _padded(rows: list[np.ndarray], width: int, dtype: type) -> np.ndarray:
    table: np.ndarray = np.zeros((len(rows), width), dtype=dtype)
    for target, row in zip(table, rows):
        target[: len(row)] = row
    return table
