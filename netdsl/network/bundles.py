"""Commodities that may be added up: those of one copy and origin that may use the same edges and nodes.

Any flow that leaves such a bundle's origin and delivers its demands can be split among its commodities. So a solution
may hold a bundle's whole flow in the row of its first commodity, which is a split *by origin*.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.network.model import Flow, rows_of


class Bundles:
    def __init__(self, flow: Flow) -> None:
        assert flow.commodities is not None
        self.flow, self.goods = flow, flow.commodities
        self.routed = routed = np.flatnonzero(self.goods.routed)
        key = flow.copy_of[routed] * flow.network.node_count + self.goods.origin[routed]
        for data in (flow.allow, flow.through):
            if len(data) > 1:
                key = np.unique(key * len(data) + kinds_of(data[routed]), return_inverse=True)[1]
        _, first, self.bundle = np.unique(key, return_index=True, return_inverse=True)  # by routed commodity
        self.first: Ints = routed[first]
        self.origin: Ints = self.goods.origin[self.first]

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def members(self) -> list[Ints]:
        ends = np.cumsum(np.bincount(self.bundle))
        return np.split(self.routed[np.argsort(self.bundle, kind="stable")], ends)[:-1]

    def by_node(self, demand: Floats) -> Floats:
        """By (bundle, node), what ends there."""
        nodes = self.flow.network.node_count
        place = self.bundle * nodes + self.goods.destination[self.routed]
        return add_up(place, demand[self.routed], len(self) * nodes).reshape(len(self), nodes)

    def permitted(self) -> Bools:
        """By (bundle, arc). A node that may not be crossed is only left if it is the origin."""
        flow, tail = self.flow, self.flow.network.arc_tail
        leaves = rows_of(flow.through, self.first)[:, tail] | (tail == self.origin[:, None])
        return leaves & rows_of(flow.allow, self.first)[:, flow.network.arc_edge]

    def are_pooled(self, amounts: csr_array) -> Bools:
        """By bundle: whether the rows of all commodities but its first are empty."""
        is_further = (np.diff(amounts.indptr)[self.routed] > 0) & (self.routed != self.first[self.bundle])
        return np.bincount(self.bundle[is_further], minlength=len(self)) == 0


def kinds_of(rows: Bools) -> Ints:
    """A number for each row, the same for equal rows."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in np.packbits(rows, axis=1)], dtype=int)
