"""Checks a flow against its clauses, in time proportional to its non-zero amounts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import coo_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.checker.routes import check_routes
from netdsl.network.checker.violations import (
    ROUNDING,
    TOLERANCE,
    Violation,
    allowance,
    allowance_in,
    each,
    is_discrete,
)
from netdsl.network.graph import Commodities
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import total_supply


def check_flow(model: NetworkModel, flow: Flow, solution: Solution) -> Iterator[Violation]:
    amounts = _summed(solution.flows[flow.name].tocoo())
    amounts.eliminate_zeros()
    tolerance = ROUNDING if is_discrete(model, flow.name) else TOLERANCE
    yield from _check_amounts(flow, amounts, tolerance)
    yield from _check_totals(model, flow, solution, amounts, tolerance)
    if flow.commodities is None:
        yield from _check_product(model, flow, solution, amounts, tolerance)
        return
    goods, slack = flow.commodities, tolerance * flow.commodities.demand
    if flow.demand is not None:
        sent, slack = solution.evaluate(flow.demand), allowance_in(model, solution, flow.demand)
        span = flow.clause_spans["demand"]
        yield from each(sent < -slack, span, lambda k: f"{_who(flow, k)} has a demand of {sent[k]:.10g}, below 0")
        is_noise = np.abs(sent) <= (slack if model.takes_paths(flow) else 0.0)
        goods = replace(goods, demand=np.where(is_noise, 0.0, np.maximum(sent, 0.0)))
        slack = slack + tolerance * goods.demand
    yield from _check_commodities(flow, goods, amounts, slack)
    if model.takes_paths(flow):
        yield from _check_paths(flow, goods, amounts, slack)
    if flow.hops is not None:
        yield from check_routes(flow, solution, slack)


def _summed(entries: coo_array) -> coo_array:
    """A copy with repeated entries added up, in order. By way of compressed rows that needs no sort of them all."""
    return entries.tocsr().tocoo()


def _at(data: np.ndarray, commodity: Ints, position: Ints) -> np.ndarray:
    return data[commodity if len(data) > 1 else 0, position]


def _who(flow: Flow, commodity: int) -> str:
    if flow.commodities is None:
        return f"`{flow.copy_name(commodity)}`"
    return f"`{flow.name}` of {flow.commodities.describe(commodity)}"


def _by_edge(flow: Flow, amounts: coo_array) -> coo_array:
    return _summed(coo_array((amounts.data, (amounts.row, flow.network.arc_edge[amounts.col])), shape=amounts.shape))


def _on_edges(flow: Flow, broken: np.ndarray, of: coo_array, clause: str, problem: str) -> Iterator[Violation]:
    def message(i: int) -> str:
        edge = flow.network.describe_edge(flow.network.arc_edge[of.col[i]])
        return f"{_who(flow, of.row[i])} is {of.data[i]:.10g} on {edge}, {problem}"

    return each(broken, flow.clause_spans.get(clause, flow.span), message)


def _check_amounts(flow: Flow, amounts: coo_array, tolerance: float) -> Iterator[Violation]:
    by_edge, report = _by_edge(flow, amounts), partial(_on_edges, flow)
    yield from report(amounts.data < 0, amounts, "", "below 0")
    if flow.whole:
        yield from report(amounts.data != np.round(amounts.data), amounts, "whole", "not a whole number")
    yield from report(~_at(flow.allow, by_edge.row, by_edge.col), by_edge, "allow", "where it is not allowed")
    least = by_edge.data * (1 - tolerance)
    yield from report(least > _at(flow.limit, by_edge.row, by_edge.col), by_edge, "limit", "above its limit")


def _check_totals(
    model: NetworkModel, flow: Flow, solution: Solution, amounts: coo_array, tolerance: float
) -> Iterator[Violation]:
    network = flow.network
    load = add_up(flow.slots(amounts.row, network.arc_edge[amounts.col]), amounts.data, flow.slot_count)

    def edge(slot: int) -> str:
        return network.describe_edge(slot % network.edge_count)

    def carries(slot: int) -> str:
        return f"`{flow.copy_name(slot // network.edge_count)}` puts {load[slot]:.10g} on {edge(slot)}"

    if flow.requires is not None:
        level, span = np.round(solution.evaluate(flow.requires)), flow.clause_spans["requires"]
        yield from each(level < 0, span, lambda e: f"`requires` is {level[e]:g} on {edge(e)}")
        yield from each((level < 1) & (load > 0), span, lambda e: f"{carries(e)}, which is closed")
    if flow.capacity is not None:
        capacity = solution.evaluate(flow.capacity)
        over = load * (1 - tolerance) > capacity + allowance_in(model, solution, flow.capacity)
        span = flow.clause_spans["capacity"]
        yield from each(over, span, lambda e: f"{carries(e)}, above its capacity of {capacity[e]:.10g}")
    elif flow.commodities is None:
        most = np.repeat(total_supply(model, flow), network.edge_count)
        yield from each(load > most + allowance(most), flow.span, lambda e: f"{carries(e)}, more than all supply")


def _check_product(
    model: NetworkModel, flow: Flow, solution: Solution, amounts: coo_array, tolerance: float
) -> Iterator[Violation]:
    assert flow.supply is not None
    network, count = flow.network, flow.network.node_count
    leaving, entering = (
        add_up(amounts.row * count + end[amounts.col], amounts.data, flow.copy_count * count)
        for end in (network.arc_tail, network.arc_head)
    )
    net, slack = leaving - entering, tolerance * (leaving + entering)
    least, most = (solution.evaluate(side) for side in flow.supply)
    below = net + slack < least - allowance_in(model, solution, flow.supply[0]) - ROUNDING
    above = net - slack > most + allowance_in(model, solution, flow.supply[1]) + ROUNDING
    yield from each(
        below | above,
        flow.clause_spans["supply"],
        lambda n: (
            f"{_who(flow, n // count)} has a net outflow of {net[n]:.10g} at node {network.node_ids[n % count]}, "
            f"outside {least[n]:.10g} .. {most[n]:.10g}"
        ),
    )
    crossed = ~np.broadcast_to(flow.through, (flow.copy_count, count)).ravel() & (np.minimum(leaving, entering) > slack)
    span = flow.clause_spans.get("through", flow.span)
    yield from each(crossed, span, lambda n: f"{_who(flow, n // count)} crosses node {network.node_ids[n % count]}")


def _check_commodities(flow: Flow, goods: Commodities, amounts: coo_array, slack: Floats) -> Iterator[Violation]:
    """`goods` has the amounts that are sent, and `slack` the error forgiven in each."""
    by_edge, most = _by_edge(flow, amounts), (goods.demand + slack) * (goods.origin != goods.destination)
    yield from _on_edges(flow, by_edge.data > most[by_edge.row], by_edge, "", "more than it has to send")
    network, k, everyone = flow.network, amounts.row, np.arange(len(goods))
    tail, head = network.arc_tail[amounts.col], network.arc_head[amounts.col]
    values = np.concatenate([amounts.data, -amounts.data, -goods.demand, goods.demand])
    places = np.concatenate([k, k, everyone, everyone]), np.concatenate([tail, head, goods.origin, goods.destination])
    surplus = _summed(coo_array((values, places), shape=(len(goods), network.node_count)))
    yield from each(
        np.abs(surplus.data) > slack[surplus.row],
        flow.span,
        lambda i: (
            f"{_who(flow, surplus.row[i])} is out of balance by {abs(surplus.data[i]):.6g} "
            f"at node {network.node_ids[surplus.col[i]]}"
        ),
    )
    for node, own_end in ((tail, goods.origin), (head, goods.destination)):
        crossed = ~_at(flow.through, k, node) & (node != own_end[k])
        for i in np.flatnonzero(crossed)[:3]:
            message = f"{_who(flow, k[i])} crosses node {network.node_ids[node[i]]}"
            yield Violation(message, flow.clause_spans["through"])


def _check_paths(flow: Flow, goods: Commodities, amounts: coo_array, slack: Floats) -> Iterator[Violation]:
    rows, span = amounts.tocsr(), flow.clause_spans.get("unsplittable", flow.span)
    for k in np.flatnonzero(goods.routed).tolist():
        entries = slice(rows.indptr[k], rows.indptr[k + 1])
        is_whole_demand = np.all(np.abs(rows.data[entries] - goods.demand[k]) <= slack[k])
        if not is_whole_demand or not _is_one_path(flow, goods, k, rows.indices[entries]):
            yield Violation(f"{_who(flow, k)} does not take one simple path", span)


def _is_one_path(flow: Flow, goods: Commodities, k: int, arcs: Ints) -> bool:
    successor = dict(zip(flow.network.arc_tail[arcs].tolist(), flow.network.arc_head[arcs].tolist()))
    node, steps = goods.origin[k], 0
    while node != goods.destination[k] and node in successor:
        node, steps = successor.pop(node), steps + 1
    return bool(node == goods.destination[k] and steps == len(arcs))
