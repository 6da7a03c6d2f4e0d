"""Checks a flow against its clauses, in time proportional to its non-zero amounts."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from netdsl.arrays import Floats, Ints, add_up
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
    yield from _check_commodities(flow, flow.commodities, amounts, tolerance)
    if model.takes_paths(flow):
        yield from _check_paths(flow, flow.commodities, amounts)


def _summed(entries: coo_array) -> coo_array:
    """A copy with repeated entries added up, in order. By way of compressed rows that needs no sort of them all."""
    return entries.tocsr().tocoo()


def _at(data: np.ndarray, commodity: Ints, position: Ints) -> np.ndarray:
    return data[commodity if len(data) > 1 else 0, position]


def _who(flow: Flow, commodity: int) -> str:
    return f"`{flow.name}`" + ("" if flow.commodities is None else f" of {flow.commodities.describe(commodity)}")


def _check_amounts(flow: Flow, amounts: coo_array, tolerance: float) -> Iterator[Violation]:
    network = flow.network
    by_edge = _summed(coo_array((amounts.data, (amounts.row, network.arc_edge[amounts.col])), shape=amounts.shape))

    def report(broken: np.ndarray, of: coo_array, clause: str, problem: str) -> Iterator[Violation]:
        def message(i: int) -> str:
            edge = network.describe_edge(network.arc_edge[of.col[i]])
            return f"{_who(flow, of.row[i])} is {of.data[i]:.10g} on {edge}, {problem}"

        return each(broken, flow.clause_spans.get(clause, flow.span), message)

    yield from report(amounts.data < 0, amounts, "", "below 0")
    if flow.whole:
        yield from report(amounts.data != np.round(amounts.data), amounts, "whole", "not a whole number")
    yield from report(~_at(flow.allow, by_edge.row, by_edge.col), by_edge, "allow", "where it is not allowed")
    least = by_edge.data * (1 - tolerance)
    yield from report(least > _at(flow.limit, by_edge.row, by_edge.col), by_edge, "limit", "above its limit")
    if flow.commodities is not None:
        most = (flow.commodities.demand * flow.commodities.routed)[by_edge.row]
        yield from report(least > most, by_edge, "", "more than it has to send")


def _check_totals(
    model: NetworkModel, flow: Flow, solution: Solution, amounts: coo_array, tolerance: float
) -> Iterator[Violation]:
    network = flow.network
    load = add_up(network.arc_edge[amounts.col], amounts.data, network.edge_count)

    def carries(edge: int) -> str:
        return f"`{flow.name}` puts {load[edge]:.10g} on {network.describe_edge(edge)}"

    if flow.requires is not None:
        level, span = np.round(solution.evaluate(flow.requires)), flow.clause_spans["requires"]
        yield from each(level < 0, span, lambda e: f"`requires` is {level[e]:g} on {network.describe_edge(e)}")
        yield from each((level < 1) & (load > 0), span, lambda e: f"{carries(e)}, which is closed")
    if flow.capacity is not None:
        capacity = solution.evaluate(flow.capacity)
        over = load * (1 - tolerance) > capacity + allowance_in(model, solution, flow.capacity)
        span = flow.clause_spans["capacity"]
        yield from each(over, span, lambda e: f"{carries(e)}, above its capacity of {capacity[e]:.10g}")
    elif flow.commodities is None:
        most = total_supply(model, flow)
        yield from each(load > most + allowance(most), flow.span, lambda e: f"{carries(e)}, more than all supply")


def _check_product(
    model: NetworkModel, flow: Flow, solution: Solution, amounts: coo_array, tolerance: float
) -> Iterator[Violation]:
    assert flow.supply is not None
    network = flow.network
    leaving, entering = (
        add_up(end[amounts.col], amounts.data, network.node_count) for end in (network.arc_tail, network.arc_head)
    )
    net, slack = leaving - entering, tolerance * (leaving + entering)
    least, most = (solution.evaluate(side) for side in flow.supply)
    below = net + slack < least - allowance_in(model, solution, flow.supply[0]) - ROUNDING
    above = net - slack > most + allowance_in(model, solution, flow.supply[1]) + ROUNDING
    yield from each(
        below | above,
        flow.clause_spans["supply"],
        lambda n: (
            f"`{flow.name}` has a net outflow of {net[n]:.10g} at node {network.node_ids[n]}, "
            f"outside {least[n]:.10g} .. {most[n]:.10g}"
        ),
    )
    crossed = ~flow.through[0] & (np.minimum(leaving, entering) > slack)
    span = flow.clause_spans.get("through", flow.span)
    yield from each(crossed, span, lambda n: f"`{flow.name}` crosses node {network.node_ids[n]}")


def _check_commodities(flow: Flow, goods: Commodities, amounts: coo_array, tolerance: float) -> Iterator[Violation]:
    network, k, everyone = flow.network, amounts.row, np.arange(len(goods))
    tail, head = network.arc_tail[amounts.col], network.arc_head[amounts.col]
    values = np.concatenate([amounts.data, -amounts.data, -goods.demand, goods.demand])
    places = np.concatenate([k, k, everyone, everyone]), np.concatenate([tail, head, goods.origin, goods.destination])
    surplus = _summed(coo_array((values, places), shape=(len(goods), network.node_count)))
    yield from each(
        np.abs(surplus.data) > tolerance * goods.demand[surplus.row],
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


def _check_paths(flow: Flow, goods: Commodities, amounts: coo_array) -> Iterator[Violation]:
    rows, span = amounts.tocsr(), flow.clause_spans.get("unsplittable", flow.span)
    for k in np.flatnonzero(goods.routed).tolist():
        entries = slice(rows.indptr[k], rows.indptr[k + 1])
        if not _is_one_path(flow, goods, k, rows.indices[entries], rows.data[entries]):
            yield Violation(f"{_who(flow, k)} does not take one simple path", span)


def _is_one_path(flow: Flow, goods: Commodities, k: int, arcs: Ints, amounts: Floats) -> bool:
    successor = dict(zip(flow.network.arc_tail[arcs].tolist(), flow.network.arc_head[arcs].tolist()))
    node, steps = goods.origin[k], 0
    while node != goods.destination[k] and node in successor:
        node, steps = successor.pop(node), steps + 1
    whole_demand = np.all(np.abs(amounts - goods.demand[k]) <= ROUNDING * goods.demand[k])
    return bool(node == goods.destination[k] and steps == len(arcs) and whole_demand)
