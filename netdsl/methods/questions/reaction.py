"""A follower's routes after a small change of the design. Only the commodities that it can touch are routed again."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import NetworkModel
from netdsl.network.reach import distances_from
from netdsl.network.solution import Solution
from netdsl.strategies.followers.router import Router

_TIE = 1e-9  # of a route's length, far more than its rounding error


class Reaction:
    """To one solution, and to the designs near it."""

    def __init__(self, router: Router, solution: Solution) -> None:
        self._router, self._amounts = router, solution.flows[router.flow.name].tocoo()
        self._is_open = router.open_arcs(solution)
        self._known: dict[tuple[int, bool], Floats] = {}

    def to(self, changed: Solution) -> Solution | None:
        """The changed solution with this follower's routes in it, or None if a commodity is cut off."""
        router, amounts, is_open = self._router, self._amounts, self._router.open_arcs(changed)
        touched = self._may_gain(np.flatnonzero(is_open & ~self._is_open))
        touched[amounts.row[~is_open[amounts.col]]] = True
        if not touched.any():
            return changed
        kept, listed = ~touched[amounts.row], is_open.tolist()
        rows, arcs = amounts.row[kept].tolist(), amounts.col[kept].tolist()
        for k in np.flatnonzero(touched).tolist():
            if (route := router.route(k, listed)) is None:
                return None
            rows, arcs = rows + [k] * len(route), arcs + route
        routed = csr_array((router.goods.demand[rows], (rows, arcs)), shape=amounts.shape)
        return replace(changed, flows=changed.flows | {router.flow.name: routed})

    def _may_gain(self, arcs: Ints) -> Bools:
        """By commodity: whether a way over one of the new arcs may be as short as its route."""
        router = self._router
        if not len(arcs) or len(np.unique(router.network.arc_edge[arcs])) > 1:
            return router.goods.routed & (len(arcs) > 0)
        network, goods = router.network, router.goods
        way = np.full(len(goods), np.inf)
        for arc in arcs.tolist():
            before = self._distances(int(network.arc_tail[arc]), towards=network.directed)[goods.origin]
            after = self._distances(int(network.arc_head[arc]), towards=False)[goods.destination]
            way = np.minimum(way, before + self._lengths[arc] + after)
        return goods.routed & (way <= self._route_lengths * (1 + _TIE))

    @cached_property
    def _lengths(self) -> Floats:
        """By arc, the least for any commodity, so that the distances are never too long."""
        return self._router.follower.lengths.min(axis=0)[self._router.network.arc_edge]

    @cached_property
    def _route_lengths(self) -> Floats:
        lengths, amounts = self._router.follower.lengths, self._amounts
        steps = lengths[amounts.row if len(lengths) > 1 else 0, self._router.network.arc_edge[amounts.col]]
        return np.bincount(amounts.row, steps, amounts.shape[0])

    def _distances(self, node: int, towards: bool) -> Floats:
        """By node, over the open arcs: from this one, or towards it."""
        network = self._router.network
        if (node, towards) not in self._known:
            ends = (network.arc_tail, network.arc_head)[:: -1 if towards else 1]
            tail, head, length = (each[self._is_open] for each in (*ends, self._lengths))
            self._known[node, towards] = distances_from(node, network.node_count, tail, head, length)
        return self._known[node, towards]


def routers_of(model: NetworkModel) -> list[Router]:
    return [Router(model, follower) for follower in model.followers.values()]
