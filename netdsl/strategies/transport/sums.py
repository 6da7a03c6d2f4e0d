"""`NodeSums`: one product as a single sum at each node, which is the form that the recursions work on."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.strategies.transport.product import Product


@dataclass(frozen=True, eq=False)
class NodeSums:
    """A whole amount in `least .. most` for each edge; at each node, `sign * amount` adds up to `lower .. upper`.

    Only the edges that can carry something are listed. The signs are 0 at a node without limits.
    """

    edges: Ints  # the network's number for each
    ends: Ints  # by (side, edge): the tail, then the head
    signs: Ints  # by (side, edge)
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats

    @property
    def node_count(self) -> int:
        return len(self.lower)


def node_sums(product: Product) -> NodeSums | str:
    """The product in this form, or why it has none."""
    network, net, total = product.flow.network, product.net, product.total
    edges = np.flatnonzero(product.least < product.most)
    ends, least, most = np.stack([network.tail[edges], network.head[edges]]), product.least[edges], product.most[edges]
    if (cycles := product.both_ways[edges] | (ends[0] == ends[1])).any():
        return f"it may pay to send the product there and back on {network.describe_edge(edges[cycles][0])}"
    twice = net.binds & total.binds
    twice[ends[:, (least < 0) & (most > 0)]] |= total.binds[ends[:, (least < 0) & (most > 0)]]
    if twice.any():
        return f"both the directions and the total of the amounts matter at node {network.node_ids[twice][0]}"
    signs = net.binds[ends] * np.array([[1], [-1]]) + total.binds[ends] * np.where(most > 0, 1, -1)
    return NodeSums(
        edges, ends, signs, least, most, np.maximum(net.lower, total.lower), np.minimum(net.upper, total.upper)
    )
