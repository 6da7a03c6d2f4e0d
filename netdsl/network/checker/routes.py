"""Checks `hops`: the routes are simple paths within the limit, and add up to the amounts."""

from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats
from netdsl.network.checker.violations import Violation, each
from netdsl.network.model import Flow
from netdsl.network.routes import amounts_on, routes
from netdsl.network.solution import Route, Solution


def check_routes(flow: Flow, solution: Solution, slack: Floats) -> Iterator[Violation]:
    """`slack` is the error forgiven in each commodity's amounts."""
    goods, network, span, listed = flow.commodities, flow.network, flow.clause_spans["hops"], routes(flow, solution)
    assert goods is not None
    faults = [_fault(flow, route) for route in listed]
    yield from each(
        np.array([fault is not None for fault in faults], dtype=bool),
        span,
        lambda i: f"a route of {goods.describe(listed[i].commodity)} {faults[i]}",
    )
    rest = (solution.flows[flow.name] - amounts_on(flow, listed)).tocoo()
    yield from each(
        ~(np.abs(rest.data) <= slack[rest.row]),
        span,
        lambda i: (
            f"the routes of {goods.describe(rest.row[i])} miss its amount on "
            f"{network.describe_edge(network.arc_edge[rest.col[i]])} by {abs(rest.data[i]):.6g}"
        ),
    )


def _fault(flow: Flow, route: Route) -> str | None:
    goods, network, k = flow.commodities, flow.network, route.commodity
    assert goods is not None and flow.hops is not None
    nodes = [int(goods.origin[k]), *network.arc_head[route.arcs].tolist()]
    is_connected = network.arc_tail[route.arcs].tolist() == nodes[:-1] and nodes[-1] == goods.destination[k]
    if not is_connected or len(set(nodes)) < len(nodes):
        return "is no simple path from its origin to its destination"
    if len(route.arcs) > flow.hops[k]:
        return f"has {len(route.arcs)} edges, more than {flow.hops[k]:g}"
    if route.amount < 0 or (flow.whole and route.amount != round(route.amount)):
        return f"carries {route.amount:.10g}, {'below 0' if route.amount < 0 else 'not a whole number'}"
    return None
