"""A flow's amounts as paths."""

from dataclasses import dataclass

import numpy as np

from netdsl.network.model import Flow
from netdsl.network.reach import path_within
from netdsl.network.solution import Solution


@dataclass(frozen=True)
class Route:
    commodity: int
    amount: float
    arcs: list[int]


def routes(flow: Flow, solution: Solution) -> list[Route]:
    """Each commodity's paths, the largest first. What only circulates is on none of them."""
    goods, amounts = flow.commodities, solution.flows[flow.name]
    if goods is None:
        return []
    found = []
    for k in np.flatnonzero(goods.routed).tolist():
        entries = slice(amounts.indptr[k], amounts.indptr[k + 1])
        left = dict(zip(amounts.indices[entries].tolist(), amounts.data[entries].tolist()))
        found += sorted(_peel(flow, k, left), key=lambda route: -route.amount)
    return found


def _peel(flow: Flow, k: int, left: dict[int, float]) -> list[Route]:
    assert flow.commodities is not None
    origin, destination = int(flow.commodities.origin[k]), int(flow.commodities.destination[k])
    unsent = float(flow.commodities.demand[k])
    noise, peeled = 1e-9 * unsent, []
    while unsent > noise:
        carrying = np.array([arc for arc, amount in left.items() if amount > noise], dtype=int)
        if not (path := path_within(flow.network, carrying, origin, destination)):
            break
        amount = min(unsent, *(left[arc] for arc in path))
        for arc in path:
            left[arc] -= amount
        unsent -= amount
        peeled.append(Route(k, amount, path))
    return peeled
