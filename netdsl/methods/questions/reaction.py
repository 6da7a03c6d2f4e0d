"""A follower's routes after a small change of the design. Only the commodities that it can touch are routed again."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.strategies.followers.router import Router

_TIE = 1e-9  # of a route's length, far more than its rounding error


class Reaction:
    """To one solution, and to the designs near it."""

    def __init__(self, router: Router, solution: Solution) -> None:
        self._router, self._amounts = router, solution.flows[router.flow.name].tocoo()
        self._is_open = router.open_arcs(solution)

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
        before, after, own = self._distances
        tail, head = router.network.arc_tail[arcs], router.network.arc_head[arcs]
        way = (before[:, tail] + self._lengths[arcs] + after[:, head]).min(axis=1)
        return router.goods.routed & (way <= own * (1 + _TIE))

    @cached_property
    def _lengths(self) -> Floats:
        """By arc, the least for any commodity, so that the distances are never too long."""
        return self._router.follower.lengths.min(axis=0)[self._router.network.arc_edge]

    @cached_property
    def _distances(self) -> tuple[Floats, Floats, Floats]:
        """By (commodity, node), from its origin and to its destination; and by commodity, its route's length."""
        from scipy.sparse.csgraph import dijkstra

        network, goods, amounts = self._router.network, self._router.goods, self._amounts
        arcs = np.flatnonzero(self._is_open)
        arcs = arcs[np.argsort(self._lengths[arcs], kind="stable")]
        pairs, first = np.unique(
            network.arc_tail[arcs] * network.node_count + network.arc_head[arcs], return_index=True
        )
        ends = (end.astype(np.int32) for end in np.divmod(pairs, network.node_count))
        graph = csr_array((self._lengths[arcs[first]], tuple(ends)), shape=(network.node_count,) * 2)
        found = []
        for matrix, nodes in ((graph, goods.origin), (graph.T.tocsr(), goods.destination)):
            sources, source = np.unique(nodes, return_inverse=True)
            found.append(dijkstra(matrix, indices=sources)[source])
        lengths = self._router.follower.lengths
        steps = lengths[amounts.row if len(lengths) > 1 else 0, network.arc_edge[amounts.col]]
        return found[0], found[1], np.bincount(amounts.row, steps, len(goods))


def routers_of(model: NetworkModel) -> list[Router]:
    return [Router(model, follower) for follower in model.followers.values()]
