"""`NodeSums`: one product as a single sum at each node, which is the form that the recursions work on."""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.strategies.transport.product import Product


@dataclass(frozen=True, eq=False)
class NodeSums:
    """A whole amount in `least .. most` for each edge; at each node, `sign * amount` adds up to `lower .. upper`.

    Only the edges that can carry something are listed. The signs are 0 at a node without limits.
    """

    edges: Ints  # the network's number for each
    ends: Ints  # by (side, edge)
    signs: Ints  # by (side, edge)
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats

    @property
    def node_count(self) -> int:
        return len(self.lower)

    def finite_limits(self) -> Floats:
        limits = np.concatenate([self.least, self.most, self.lower, self.upper])
        return limits[np.isfinite(limits)]

    def allows(self, amounts: Floats) -> bool:
        """Whether the amounts keep the nodes' limits."""
        sums = add_up(self.ends.ravel(), (self.signs * amounts).ravel(), self.node_count)
        return bool(np.all((self.lower <= sums) & (sums <= self.upper)))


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


def oriented(sums: NodeSums) -> NodeSums | None:
    """The same limits with each sum turned so that it is the net outflow. None if an odd cycle of totals forbids it."""
    turn = _turns(sums)
    signs, limited = np.broadcast_to([[1], [-1]], sums.ends.shape), sums.signs != 0
    turned = sums.signs * turn[sums.ends]
    if np.any(turned[0] * turned[1] > 0):
        return None
    ends = np.where(((turned != signs) & limited).any(axis=0), sums.ends[::-1], sums.ends)
    lower, upper = np.where(turn > 0, [sums.lower, sums.upper], [-sums.upper, -sums.lower])
    return replace(
        sums, ends=ends, signs=signs * (np.isfinite(lower) | np.isfinite(upper))[ends], lower=lower, upper=upper
    )


def balanced(sums: NodeSums) -> NodeSums:
    """Net outflows add up to 0, so no node of a network can keep more than all have to spare."""
    if not np.abs([sums.lower, sums.upper]).sum() < 2**53:
        return sums
    spare, wanted = sums.upper.sum(), -sums.lower.sum()
    return replace(
        sums, lower=np.maximum(sums.lower, sums.upper - spare), upper=np.minimum(sums.upper, sums.lower + wanted)
    )


def _turns(sums: NodeSums) -> Ints:
    """1 or -1 for each node, so that along a spanning forest each edge has opposite signs at its two ends."""
    turn = np.ones(sums.node_count, dtype=int)
    turn[sums.ends[1, sums.signs[1] > 0]] = -1
    if not np.any((sums.signs * turn[sums.ends]).prod(axis=0) > 0):
        return turn
    neighbours: list[list[tuple[int, int]]] = [[] for _ in turn]
    for tail, head, relation in np.vstack([sums.ends, -sums.signs.prod(axis=0)]).T.tolist():
        neighbours[tail].append((head, relation))
        neighbours[head].append((tail, relation))
    turns = [0] * len(turn)
    for root in range(len(turns)):
        queue, turns[root] = ([], turns[root]) if turns[root] else ([root], 1)
        for node in queue:
            for other, relation in neighbours[node]:
                if relation and not turns[other]:
                    turns[other] = turns[node] * relation
                    queue.append(other)
    return np.array(turns)
