"""Cuts whose capacity is short of what must cross them, whatever is built.

Maximum flows on rounded numbers only propose node sets. Each cut is then added up in the model's own numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.search import Clock
from netdsl.network.graph import Network
from netdsl.network.model import Flow, Kirchhoff, NetworkModel
from netdsl.network.slicing import flow_copies
from netdsl.network.structure import value_range

_UNITS = 2**29  # SciPy's maximum flow takes 32-bit whole numbers and indices


@dataclass(frozen=True, eq=False)
class Cut:
    block: Flow | Kirchhoff
    nodes: Ints
    direction: str  # "leave", "enter" or "enter or leave"
    edges: Ints  # those that cross in that direction and can carry something
    capacity: float
    demand: float


def short_cut(model: NetworkModel, clock: Clock, suspects: dict[str, Bools] | None = None) -> Cut | None:
    """`suspects` names, by block, edges whose removal may leave the cut's two sides."""
    flows = (flow_copies(flow) if flow.copies is not None else [flow] for flow in model.flows.values())
    blocks: Iterator[Flow | Kirchhoff] = chain(chain.from_iterable(flows), model.kirchhoffs.values())
    for block in blocks:
        room = _room(model, block)
        if isinstance(block, Flow) and block.commodities is not None:
            cuts = _commodity_cuts(_sending_least(model, block), room, (suspects or {}).get(block.name))
        else:
            cuts = _product_cuts(model, block, room)
        for cut in cuts:
            if cut.demand > cut.capacity * (1 + 1e-9) + 1e-9:
                return cut
            if clock.remaining <= 0:
                return None
    return None


def _sending_least(model: NetworkModel, flow: Flow) -> Flow:
    if flow.demand is None or flow.commodities is None:
        return flow
    return replace(
        flow, commodities=replace(flow.commodities, demand=np.maximum(value_range(model, flow.demand)[0], 0))
    )


def _room(model: NetworkModel, block: Flow | Kirchhoff) -> Floats:
    """By edge, the most that it can carry under the decisions' own bounds."""
    if isinstance(block, Kirchhoff):
        circuits = value_range(model, block.circuits)[1]
        carries = (circuits > 0.5) & (block.limit > 0)
        return np.where(carries, block.limit, 0.0) * np.where(carries, circuits, 0.0)
    room = np.where(block.allow.any(axis=0), np.inf, 0.0)
    if block.commodities is None:
        room = np.minimum(room, block.limit[0])
    if block.capacity is not None:
        room = np.minimum(room, np.maximum(value_range(model, block.capacity)[1], 0))
    return room if block.requires is None else np.where(value_range(model, block.requires)[1] > 0.5, room, 0.0)


def _product_cuts(model: NetworkModel, block: Flow | Kirchhoff, room: Floats) -> Iterator[Cut]:
    ends = (block.injection,) * 2 if isinstance(block, Kirchhoff) else block.supply
    assert ends is not None
    least, most = value_range(model, ends[0])[0], value_range(model, ends[1])[1]
    for direction, excess in (("enter", -most), ("leave", least)):
        inside = _overfull(block.network, room, excess, direction, both_ways=isinstance(block, Kirchhoff))
        yield _cut(block, room, inside, direction, float(excess[inside].sum()))


def _commodity_cuts(flow: Flow, room: Floats, suspects: Bools | None) -> Iterator[Cut]:
    goods, network = flow.commodities, flow.network
    assert goods is not None
    for inside in _node_sets(flow, room, suspects):
        starts, ends = inside[goods.origin], inside[goods.destination]
        leaves, enters = starts & ~ends, ends & ~starts
        for direction, crossing in (("leave", leaves), ("enter", enters), ("enter or leave", leaves | enters)):
            if not (network.directed and direction == "enter or leave"):
                yield _cut(flow, room, inside, direction, float(goods.demand[crossing].sum()))


def _node_sets(flow: Flow, room: Floats, suspects: Bools | None) -> Iterator[Bools]:
    goods, network = flow.commodities, flow.network
    assert goods is not None
    count, demand = network.node_count, goods.demand * goods.routed
    origins = np.unique(goods.origin[goods.routed])
    if suspects is not None:
        free = np.flatnonzero(((room > 0) & ~suspects)[network.arc_edge])
        graph = csr_array((np.ones(len(free)), (network.arc_tail[free], network.arc_head[free])), shape=(count, count))
        yield from (_reached(graph, origin) for origin in origins)
        yield from (_reached(graph.T.tocsr(), destination) for destination in np.unique(goods.destination))
        return
    yield from (np.arange(count) == node for node in np.union1d(origins, goods.destination[goods.routed]))
    with_one_end = (end == node for end in (goods.origin, goods.destination) for node in np.unique(end))
    for chosen in chain([goods.routed], with_one_end):
        excess = add_up(goods.origin, demand * chosen, count) - add_up(goods.destination, demand * chosen, count)
        yield _overfull(network, room, excess, "leave", both_ways=False)


def _cut(block: Flow | Kirchhoff, room: Floats, inside: Bools, direction: str, demand: float) -> Cut:
    network = block.network
    out, back = inside[network.tail] & ~inside[network.head], inside[network.head] & ~inside[network.tail]
    one_way = network.directed and isinstance(block, Flow)
    edges = np.flatnonzero(((out if direction == "leave" else back) if one_way else out | back) & (room > 0))
    if inside.mean() > 0.5 and isinstance(block, Flow) and block.commodities is not None:
        inside, direction = ~inside, {"leave": "enter", "enter": "leave"}.get(direction, direction)
    return Cut(block, np.flatnonzero(inside), direction, edges, float(room[edges].sum()), demand)


def _overfull(network: Network, room: Floats, excess: Floats, direction: str, both_ways: bool) -> Bools:
    """The nodes that a maximum flow cannot rid of their excess, where a negative excess is room to take some."""
    count, total = network.node_count, excess[excess > 0].sum()
    if not 0 < total < np.inf:
        return np.zeros(count, dtype=bool)
    tail, head = (network.tail, network.head) if direction == "leave" else (network.head, network.tail)
    if both_ways or not network.directed:
        tail, head, room = np.append(tail, head), np.append(head, tail), np.append(room, room)
    nodes, source, sink = np.arange(count), count, count + 1
    tails = np.concatenate([tail, np.full(count, source), nodes])
    heads = np.concatenate([head, nodes, np.full(count, sink)])
    amounts = np.concatenate([room, np.maximum(excess, 0), np.maximum(-excess, 0)])
    graph = csr_array((amounts, (tails.astype(np.int32), heads.astype(np.int32))), shape=(count + 2, count + 2))
    graph.data = np.round(np.minimum(graph.data / total, 1.5) * _UNITS)
    graph = graph.astype(np.int32)
    residual = graph - maximum_flow(graph, source, sink).flow
    return _reached(residual > 0, source)[:count]


def _reached(graph: csr_array, start: int) -> Bools:
    reached = np.zeros(graph.shape[0], dtype=bool)
    reached[breadth_first_order(graph, start, return_predecessors=False)] = True
    return reached
