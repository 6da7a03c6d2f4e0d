"""`Product`: what a model says of one product at each node and on each edge, and whether its optimum is whole."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, add_up, is_whole
from netdsl.network.affine import Affine
from netdsl.network.graph import Network
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.structure import less_never_hurts, value_range
from netdsl.strategies.flows.columns import edge_bounds
from netdsl.strategies.transport.constraints import Stated, read_constraints


class Range(NamedTuple):
    lower: Floats
    upper: Floats

    @property
    def binds(self) -> Bools:
        return (self.lower > -np.inf) | (self.upper < np.inf)


@dataclass(frozen=True, eq=False)
class Product:
    """Limits that some optimal solution keeps. They are whole numbers unless `fractional` says why not.

    An edge's signed amount is what goes along it less what goes against it. Where nothing can pass through a node,
    its supply is given as a limit on its total. The range of a node is infinite where the others imply it.
    """

    flow: Flow
    least: Floats  # by edge, of the signed amount
    most: Floats
    both_ways: Bools  # by edge: it may pay to use both directions at once, up to `most` together
    net: Range  # by node: outflow less inflow
    total: Range  # by node: outflow plus inflow
    passable: Bools  # by node: it can both send and receive
    unread: str | None  # the name of a constraint on the flow that says more than these limits do
    fractional: str | None  # why the optimum may not be whole


def not_whole(model: NetworkModel, flow: Flow) -> str | None:
    """Why the flow cannot be treated as one product in whole amounts."""
    if flow.commodities is not None:
        return "it is for one product, a flow with `supply`, and this flow has commodities"
    reason = read_product(model, flow).fractional
    return reason and f"it needs whole amounts, but {reason} and the flow does not say `whole`"


def read_product(model: NetworkModel, flow: Flow) -> Product:
    assert flow.supply is not None
    network = flow.network
    room = standard_bounds(model, flow)
    if flow.requires is not None:
        room[value_range(model, flow.requires)[1] < 0.5] = 0
    stated = read_constraints(model, flow, room > 0)
    along, against = unit_costs(model, flow)
    local = stated.unread is None and not _in_clauses_or_squares(model, flow)
    at_least = (stated.total_lower[network.tail] > 0) | (stated.total_lower[network.head] > 0)
    is_loop = network.tail == network.head
    pays = np.where(is_loop, np.minimum(along, against), along + against) < 0
    circulates = pays | at_least if local else np.full(len(room), not less_never_hurts(model, flow))
    room = np.where(is_loop & ~circulates, 0.0, np.minimum(room, stated.edge_upper))
    both_ways = circulates & (room > 0) & (not network.directed)
    sends, receives = _sides(network, room > 0)
    fractional = None if flow.whole else _why_fractional(model, flow, stated, both_ways, sends & receives)
    net = Range(value_range(model, flow.supply[0])[0], value_range(model, flow.supply[1])[1])
    net, total = _one_sided_as_totals(net, Range(stated.total_lower, stated.total_upper), sends, receives)
    if not fractional:
        room, net, total = _down(room), *(Range(-_down(-r.lower), _down(r.upper)) for r in (net, total))
    room = np.maximum(np.minimum(room, np.minimum(total.upper[network.tail], total.upper[network.head])), 0)
    net, total = _without_implied(network, room, net, total)
    least, most = (np.zeros_like(room) if network.directed else -room), room
    is_free = all(side.is_constant for side in flow.supply) and not net.binds.any() and flow.through.all()
    if local and is_free and not network.directed:
        # Nothing tells the two directions apart but their cost.
        least, most = np.where(against < along, -room, 0.0), np.where(against < along, 0.0, room)
        both_ways = np.zeros_like(both_ways)
    return Product(flow, least, most, both_ways, net, total, sends & receives, stated.unread, fractional)


def standard_bounds(model: NetworkModel, flow: Flow) -> Floats:
    """By edge, the bound on its amount in the standard formulation."""
    return np.where(flow.allow[0], np.maximum(edge_bounds(model, flow)[0], 0), 0.0)


def unit_costs(model: NetworkModel, flow: Flow) -> tuple[Floats, Floats]:
    """By edge, the cost of a unit along it and against it; the same where it is directed."""
    costs = model.objective.sign * model.objective.value.affine.flow_coefficients(flow.name, flow.shape)[0]
    return costs[: flow.network.edge_count], costs[len(costs) - flow.network.edge_count :]


def _down(values: Floats) -> Floats:
    """Rounds down, but not what is short of a whole number by a division's rounding error."""
    return np.floor(values + np.minimum(np.abs(values) * 1e-13, 1e-3))


def _in_clauses_or_squares(model: NetworkModel, flow: Flow) -> bool:
    expressions = [*model.clause_expressions(), *(squares.base for squares in model.objective.value.squares)]
    return any(flow.name in expression.variables for expression in expressions)


def _sides(network: Network, usable: Bools) -> tuple[Bools, Bools]:
    """By node, whether an arc can leave it and whether one can enter it."""
    sends, receives = (
        add_up(end, usable[network.arc_edge], network.node_count) > 0 for end in (network.arc_tail, network.arc_head)
    )
    return sends, receives


def _why_fractional(model: NetworkModel, flow: Flow, stated: Stated, both_ways: Bools, crossed: Bools) -> str | None:
    """With all other variables fixed, what remains must be a network flow problem with whole data."""
    assert flow.supply is not None
    totals = Range(np.where(stated.total_lower > 0, stated.total_lower, -np.inf), stated.total_upper)
    if not all(_is_whole_expression(model, side) for side in flow.supply):
        return "a `supply` may be fractional"
    if not is_whole(flow.limit) or (flow.capacity is not None and not _is_whole_expression(model, flow.capacity)):
        return "a `capacity` or `limit` may be fractional"
    if stated.unread:
        return f"constraint `{stated.unread}` may make the best amounts fractional"
    if not all(map(is_whole, (stated.edge_upper, *totals))) or (totals.binds & crossed).any():
        return "the constraints on the flow may make the best amounts fractional"
    if _in_clauses_or_squares(model, flow):
        return "the flow stands in a square or in a block's clause"
    return "it may pay to use an edge in both directions at once" if both_ways.any() else None


def _is_whole_expression(model: NetworkModel, expression: Affine) -> bool:
    return is_whole(expression.constant) and all(
        term.variable in model.decisions and model.decisions[term.variable].integer and is_whole(term.coefficient)
        for term in expression.terms
    )


def _one_sided_as_totals(net: Range, total: Range, sends: Bools, receives: Bools) -> tuple[Range, Range]:
    crossed = sends & receives
    lower = np.where(crossed, -np.inf, np.where(sends, net.lower, -net.upper))
    upper = np.where(crossed, np.inf, np.where(sends, net.upper, -net.lower))
    net = Range(np.where(crossed, net.lower, -np.inf), np.where(crossed, net.upper, np.inf))
    return net, Range(np.maximum(total.lower, lower), np.minimum(total.upper, upper))


def _without_implied(network: Network, room: Floats, net: Range, total: Range) -> tuple[Range, Range]:
    def at(end: np.ndarray, amounts: Floats) -> Floats:
        return add_up(end, amounts, network.node_count)

    outflow, inflow = (
        np.minimum(at(end, room[network.arc_edge]), total.upper) for end in (network.arc_tail, network.arc_head)
    )
    net_binds = (net.lower > -inflow) | (net.upper < outflow)
    total_binds = (total.lower > 0) | (total.upper < at(network.tail, room) + at(network.head, room))
    return (
        Range(np.where(net_binds, net.lower, -np.inf), np.where(net_binds, net.upper, np.inf)),
        Range(np.where(total_binds, total.lower, -np.inf), np.where(total_binds, total.upper, np.inf)),
    )
