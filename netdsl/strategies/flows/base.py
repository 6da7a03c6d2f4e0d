"""The rows that every formulation of a flow has: conservation, capacity, simple paths and nodes not to be crossed."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.network.graph import Commodities
from netdsl.network.model import Flow
from netdsl.network.structure import less_never_hurts
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key

_NET_OUTFLOW = r"\sum_{a \in \delta^+(i)} x^k_a - \sum_{a \in \delta^-(i)} x^k_a"


def add_common_rows(lowering: Lowering, flow: Flow) -> None:
    """Everything but the link between the amounts and `requires`, and `add_both_directions`."""
    if flow.commodities is None:
        _add_supply(lowering, flow)
        if not flow.through.all():
            _add_no_crossing(lowering, flow)
    else:
        _add_conservation(lowering, flow, flow.commodities)
        if lowering.flows[flow.name].takes_paths and _may_gain_by_a_cycle(lowering, flow):
            _add_node_order(lowering, flow, flow.commodities)
        if flow.demand is not None:
            _add_demand_limits(lowering, flow, lowering.linear(flow.demand))
        if flow.hops is not None:
            from netdsl.strategies.flows.hops import add_hop_limits

            add_hop_limits(lowering, flow)
    if flow.capacity is not None:
        _add_capacity(lowering, flow, lowering.linear(flow.capacity))


def _may_gain_by_a_cycle(lowering: Lowering, flow: Flow) -> bool:
    is_barred = lowering.products is not None and lowering.products.bars_cycles(flow.name)
    return not (is_barred or less_never_hurts(lowering.model, flow))


def _leaving_and_entering(lowering: Lowering, flow: Flow) -> tuple[Linear, Linear]:
    """By commodity and then node, in the columns' units; one product in its own."""
    x, network = lowering.flows[flow.name], flow.network
    first, size = x.commodity * network.node_count, flow.shape[0] * network.node_count
    used = x.used * x.unit[x.commodity] if flow.commodities is None else x.used
    return used.sum_by(first + network.arc_tail[x.arc], size), used.sum_by(first + network.arc_head[x.arc], size)


def _by_node(flow: Flow, goods: Commodities) -> tuple[Key, ...]:
    commodity, node = np.indices((len(goods), flow.network.node_count)).reshape(2, -1)
    return *flow.commodity_keys(commodity), flow.network.node_key(node)


def _add_conservation(lowering: Lowering, flow: Flow, goods: Commodities) -> None:
    demand = Linear.of_constants(goods.demand) if flow.demand is None else lowering.linear(flow.demand)
    sent = demand * goods.routed / lowering.flows[flow.name].unit
    first = np.arange(len(goods)) * flow.network.node_count
    leaving, entering = _leaving_and_entering(lowering, flow)
    balance = sent.sum_by(first + goods.origin, len(leaving)) - sent.sum_by(first + goods.destination, len(leaving))
    lowering.builder.add_rows(
        f"{flow.name}_balance",
        _by_node(flow, goods),
        leaving - entering - balance,
        lower=0,
        upper=0,
        span=flow.span,
        latex=rf"{_NET_OUTFLOW} = b^k_i \quad \forall k \in K,\ i \in N",
    )


def _add_demand_limits(lowering: Lowering, flow: Flow, demand: Linear) -> None:
    """It is 0 or more, and no edge carries more. Where a cycle never pays, the solution loses its cycles instead."""
    builder, x, span = lowering.builder, lowering.flows[flow.name], flow.clause_spans["demand"]
    signed, latex = np.flatnonzero(builder.bounds(demand)[0] < 0), r"d_k \ge 0 \quad \forall k \in K"
    builder.add_rows(
        f"{flow.name}_demand", flow.commodity_keys(signed), demand[signed], lower=0, span=span, latex=latex
    )
    if flow.hops is None and not less_never_hurts(lowering.model, flow):
        commodity, edge, both = x.by_edge
        keys, latex = x.keys(commodity, flow.network.edge_key(edge)), r"x^k_e \le d_k \quad \forall k \in K,\ e \in E"
        builder.add_rows(
            f"{flow.name}_sent", keys, both - (demand / x.unit)[commodity], upper=0, span=span, latex=latex
        )


def _add_supply(lowering: Lowering, flow: Flow) -> None:
    assert flow.supply is not None
    least, most = flow.supply
    leaving, entering = _leaving_and_entering(lowering, flow)
    net = leaving - entering

    def add(name: str, body: Linear, lower: Floats | float, upper: Floats | float, latex: str) -> None:
        keys, span = flow.node_keys(), flow.clause_spans["supply"]
        latex = latex.format(net=_NET_OUTFLOW.replace("^k", "")) + r" \quad \forall i \in N"
        lowering.builder.add_rows(f"{flow.name}_{name}", keys, body, lower=lower, upper=upper, span=span, latex=latex)

    if least is most:
        add("supply", net - lowering.linear(least), 0, 0, "{net} = s_i")
    elif least.is_constant and most.is_constant:
        add("supply", net, least.constant, most.constant, r"\underline s_i \le {net} \le \bar s_i")
    else:
        add("least_supply", net - lowering.linear(least), 0, np.inf, r"{net} \ge \underline s_i")
        add("most_supply", net - lowering.linear(most), -np.inf, 0, r"{net} \le \bar s_i")


def _add_no_crossing(lowering: Lowering, flow: Flow) -> None:
    """One product either only leaves or only enters such a node, by no more than the node can supply or take."""
    assert flow.supply is not None
    builder, span = lowering.builder, flow.clause_spans["through"]
    nodes = np.flatnonzero(~np.broadcast_to(flow.through, (flow.copy_count, flow.network.node_count)))
    leaving, entering = (total[nodes] for total in _leaving_and_entering(lowering, flow))
    gives = np.clip(builder.bounds(lowering.linear(flow.supply[1]))[1][nodes], 0, builder.bounds(leaving)[1])
    takes = np.clip(-builder.bounds(lowering.linear(flow.supply[0]))[0][nodes], 0, builder.bounds(entering)[1])
    either = (gives > 0) & (takes > 0)
    if np.isinf(gives + takes)[either].any():
        message = "`through` needs a bound on what a node that may both send and receive can supply"
        raise error("big-m", message, span, "give `supply` finite ends, or the flow a `capacity`")
    starts, keys = np.full(len(nodes), -1), flow.node_keys(nodes[either])
    starts[either] = builder.add_columns(f"{flow.name}_starts", keys, 0, 1, integer=True, latex=r"z_i \in \{0, 1\}")
    z, keys = Linear.of_columns(starts), flow.node_keys(nodes)
    sent = leaving - z * np.where(either, gives, 0) - np.where(either, 0, gives)
    taken = entering + z * np.where(either, takes, 0) - takes
    latex = r"\sum_{a \in \delta^+(i)} x_a \le M_i z_i \quad \forall i \text{ not to be crossed}"
    builder.add_rows(f"{flow.name}_leaves", keys, sent, upper=0, span=span, latex=latex)
    latex = r"\sum_{a \in \delta^-(i)} x_a \le M_i (1 - z_i) \quad \forall i \text{ not to be crossed}"
    builder.add_rows(f"{flow.name}_enters", keys, taken, upper=0, span=span, latex=latex)
    builder.record_big_m(f"{flow.name}_leaves", np.maximum(gives, takes)[either], "the most a node can supply or take")


def _add_node_order(lowering: Lowering, flow: Flow, goods: Commodities) -> None:
    """Where a cycle could pay, each used arc must lead to a later node (Miller, Tucker and Zemlin)."""
    builder, network, x = lowering.builder, flow.network, lowering.flows[flow.name]
    count, name = network.node_count, f"{flow.name}_order"
    order = builder.add_columns(name, _by_node(flow, goods), 0, count - 1, latex=r"0 \le o^k_i \le |N| - 1")
    before, after = (
        Linear.of_columns(order[x.commodity * count + end[x.arc]]) for end in (network.arc_tail, network.arc_head)
    )
    builder.add_rows(
        name,
        x.keys(x.commodity, network.arc_key(x.arc)),
        before - after + count * x.used,
        upper=count - 1,
        span=flow.clause_spans.get("unsplittable", flow.span),
        latex=r"o^k_i - o^k_j + |N| x^k_{ij} \le |N| - 1 \quad \forall k \in K,\ (i, j) \in A",
    )
    builder.record_big_m(name, np.array([count]), "a simple path has fewer arcs than there are nodes")


def _add_capacity(lowering: Lowering, flow: Flow, capacity: Linear) -> None:
    """A constant capacity is there only on an open edge, and is never more than all commodities could bring."""
    assert flow.capacity is not None
    x, edges = lowering.flows[flow.name], np.flatnonzero(np.isfinite(capacity.constant))
    if flow.capacity.is_constant:
        room, latex = lowering.opened[flow.name][edges] * total_bound(lowering, flow)[edges], "u_e y_e"
    else:
        room, latex = without_excess(lowering, capacity, total_bound(lowering, flow))[edges], "u_e"
    lowering.builder.add_rows(
        f"{flow.name}_capacity",
        flow.edge_keys(edges),
        x.load()[edges] - room,
        upper=0,
        span=flow.clause_spans["capacity"],
        latex=rf"\sum_{{k \in K}} {'d_k ' * x.takes_paths}x^k_e \le {latex} \quad \forall e \in E",
    )


def without_excess(lowering: Lowering, capacity: Linear, most: Floats) -> Linear:
    """Where no term can be negative, one whole module of `most` does all that a larger one does."""
    builder = lowering.builder
    signed = (capacity.value < 0) | (builder.lower[capacity.column] < 0)
    plain = (capacity.constant >= 0) & (add_up(capacity.row, signed, len(capacity)) == 0)
    clipped = plain[capacity.row] & builder.integer[capacity.column]
    return replace(capacity, value=np.where(clipped, np.minimum(capacity.value, most[capacity.row]), capacity.value))


def total_bound(lowering: Lowering, flow: Flow) -> Floats:
    """By slot, the most that all commodities together need to put on it."""
    x = lowering.flows[flow.name]
    commodity, edge, _ = x.by_edge
    most = add_up(flow.slots(commodity, edge), x.most[commodity, edge], flow.slot_count)
    if flow.capacity is None:
        return most
    return np.minimum(most, np.maximum(lowering.builder.bounds(lowering.linear(flow.capacity))[1], 0))


def add_both_directions(lowering: Lowering, flow: Flow) -> None:
    """On an undirected edge a commodity's bound holds for the sum, which the columns' own bounds do not say."""
    if flow.network.directed:
        return
    x = lowering.flows[flow.name]
    commodity, edge, both = x.by_edge
    lowering.builder.add_rows(
        f"{flow.name}_limit",
        x.keys(commodity, flow.network.edge_key(edge)),
        both,
        upper=x.most[commodity, edge] / x.unit[commodity],
        span=flow.clause_spans.get("limit", flow.span),
        latex=r"x^k_{ij} + x^k_{ji} \le M^k_e \quad \forall k \in K,\ e = \{i, j\} \in E",
    )
