"""How long each commodity's route can be within the decisions' ranges, and so which arcs it may take."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Follower, NetworkModel
from netdsl.network.structure import value_range
from netdsl.network.surcharges import Entries, length_range, surcharge_rows
from netdsl.network.ways import distances
from netdsl.strategies.followers.scale import longest_simple_path

_SAFETY = 1e-9  # of a route's length: a tie, and far more than rounding errors


class Reach:
    """Of a follower without copies. Tables are by (commodity, arc) or (commodity, node)."""

    def __init__(self, model: NetworkModel, follower: Follower) -> None:
        flow, network = follower.flow, follower.network
        assert flow.commodities is not None and follower.surcharges is not None
        self.follower, self.network, self.goods = follower, network, flow.commodities
        self.routed = np.flatnonzero(self.goods.routed)
        self.matrix = Entries(model).matrix(follower.surcharges)
        ones = np.ones(network.edge_count)
        levels = (ones, ones) if flow.requires is None else value_range(model, flow.requires)
        always, ever = (level[network.arc_edge] > 0.5 for level in levels)
        self.permitted = flow.permitted(np.arange(flow.shape[0])) & ever & (network.arc_tail != network.arc_head)
        ends = length_range(model.decisions, follower)
        self.low, self.high = (np.broadcast_to(end[:, network.arc_edge], flow.shape) for end in ends)
        self.least = self._distances(self.low, self.permitted, backward=True)  # to the destination
        self.most = self._distances(self.high, self.permitted & always, backward=True)
        before = self._distances(self.low, self.permitted, backward=False)
        # The shortest that a route over each arc can be.
        self.over = np.where(
            self.permitted, before[:, network.arc_tail] + self.low + self.least[:, network.arc_head], np.inf
        )
        self.certain = self.most[np.arange(len(self.goods)), self.goods.origin]  # a way that is always open

    def _distances(self, lengths: Floats, usable: Bools, backward: bool) -> Floats:
        found = np.full((len(self.goods), self.network.node_count), np.inf)
        for k in self.routed.tolist():
            found[k] = self.distances(k, np.where(usable[k], lengths[k], np.inf), backward)
        return found

    def distances(self, k: int, lengths: Floats, backward: bool) -> Floats:
        tail, head, count = self.network.arc_tail, self.network.arc_head, self.network.node_count
        if backward:
            return distances(head, tail, lengths, count, int(self.goods.destination[k]))
        return distances(tail, head, lengths, count, int(self.goods.origin[k]))

    @cached_property
    def longest(self) -> Floats:
        """By commodity: no route of any design is longer."""
        longest = np.where(self.goods.routed, self.certain, 0.0)
        for k in np.flatnonzero(np.isinf(longest)).tolist():
            longest[k] = longest_simple_path(self.network, self.over[k] < np.inf, self.high[k])
        return longest

    @cached_property
    def matters(self) -> Bools:
        """The arcs on some way that can be as short as the route."""
        return (self.over <= self.longest[:, None] * (1 + _SAFETY)) & (self.over < np.inf)

    def rows(self, commodity: Ints, arc: Ints) -> Ints:
        """Of `matrix`."""
        return surcharge_rows(self.follower, commodity, self.network.arc_edge[arc])

    def weights(self, commodity: Ints, arc: Ints) -> coo_array:
        """The decisions' coefficients in these lengths, by (pair, entry)."""
        return self.matrix[self.rows(commodity, arc)].tocoo()
