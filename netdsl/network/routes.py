"""A flow's amounts as paths."""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, add_up
from netdsl.network.model import Flow
from netdsl.network.reach import path_within
from netdsl.network.solution import Route, Solution, flow_on_paths

_NOISE = 1e-9  # of what a commodity sends


def amounts_sent(flow: Flow, solution: Solution) -> Floats:
    """By commodity."""
    assert flow.commodities is not None
    return flow.commodities.demand if flow.demand is None else np.maximum(solution.evaluate(flow.demand), 0.0)


def routes(flow: Flow, solution: Solution) -> list[Route]:
    """Each commodity's paths, the largest first. What only circulates is on none of them."""
    if flow.commodities is None or flow.is_pooled:
        return []
    if flow.name in solution.routes:
        return sorted(solution.routes[flow.name], key=lambda route: (route.commodity, -route.amount))
    amounts, sent = solution.flows[flow.name], amounts_sent(flow, solution)
    return [
        route for k in np.flatnonzero(flow.commodities.routed).tolist() for route in peel(flow, amounts, k, sent[k])
    ]


def peel(flow: Flow, amounts: csr_array, k: int, sent: float) -> list[Route]:
    """One commodity's paths, the largest first."""
    assert flow.commodities is not None
    origin, destination = int(flow.commodities.origin[k]), int(flow.commodities.destination[k])
    entries = slice(amounts.indptr[k], amounts.indptr[k + 1])
    left, unsent = dict(zip(amounts.indices[entries].tolist(), amounts.data[entries].tolist())), float(sent)
    noise, peeled = _NOISE * unsent, []
    while unsent > noise:
        carrying = np.array([arc for arc, amount in left.items() if amount > noise], dtype=int)
        if not (path := path_within(flow.network, carrying, origin, destination)):
            break
        amount = min(unsent, *(left[arc] for arc in path))
        for arc in path:
            left[arc] -= amount
        unsent -= amount
        peeled.append(Route(k, amount, path))
    return sorted(peeled, key=lambda route: -route.amount)


def amounts_on(flow: Flow, listed: list[Route]) -> csr_array:
    return flow_on_paths(flow.shape, [(route.commodity, route.amount, route.arcs) for route in listed])


def within_demands(flow: Flow, amounts: csr_array, sent: Floats) -> csr_array:
    """A commodity that puts more than it sends on an edge, or out of its origin, keeps only its paths."""
    entries = amounts.tocoo()
    by_edge = csr_array((entries.data, (entries.row, flow.network.arc_edge[entries.col])), shape=amounts.shape).tocoo()
    assert flow.commodities is not None
    leaves = flow.network.arc_tail[entries.col] == flow.commodities.origin[entries.row]
    most = add_up(entries.row, entries.data * leaves, len(sent))
    np.maximum.at(most, by_edge.row, by_edge.data)
    circling = np.flatnonzero(most > sent * (1 + _NOISE))
    if not len(circling):
        return amounts
    kept = ~np.isin(entries.row, circling)
    paths = amounts_on(flow, [route for k in circling.tolist() for route in peel(flow, amounts, k, sent[k])])
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=amounts.shape) + paths
