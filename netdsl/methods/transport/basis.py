"""A network's amounts as a circulation with a spanning tree, for the pivots to work on."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.methods.transport.pivot_kernel import ALONG, AMOUNT, ARC, PARENT, ROOM, SIZE
from netdsl.methods.transport.problem import FixedCharge
from netdsl.network.disjoint_sets import DisjointSets


@dataclass(frozen=True, eq=False)
class Basis:
    """The arcs are the edges' directions, then those to and from an extra node that makes up each node's range."""

    ends: Ints
    arcs: Floats  # the columns are named in `pivot_kernel`
    tree: Ints
    edge: Ints  # by arc that stands for an edge
    direction: Ints
    most: Floats

    def amounts(self, carried: Floats, edge_count: int) -> Floats:
        return add_up(self.edge, carried[: len(self.edge)] * self.direction, edge_count)


def make_basis(problem: FixedCharge, amounts: Floats) -> Basis:
    sums, nodes = problem.sums, np.arange(problem.sums.node_count)
    edge, direction, most, unit = problem.arcs
    tail, head = np.where(direction > 0, sums.ends[:, edge], sums.ends[::-1, edge])
    # A bound that a node's limit implies would only add pivots that move nothing.
    gives = np.where(np.isin(nodes, head), np.inf, sums.upper)
    takes = np.where(np.isin(nodes, tail), np.inf, -sums.lower)
    room = np.where(most >= np.minimum(gives[tail], takes[head]), np.inf, most)
    real = [
        np.maximum(amounts[edge] * direction, 0),
        room,
        unit,
        problem.fixed[edge],
        problem.fixed[edge],
    ]
    net = add_up(sums.ends[0], amounts, len(nodes)) - add_up(sums.ends[1], amounts, len(nodes))
    base, extra, free = np.clip(0, sums.lower, sums.upper), np.full(len(nodes), len(nodes)), np.zeros(len(nodes))
    more = [np.clip(net - base, 0, sums.upper - base), sums.upper - base, free, free, free]
    less = [np.clip(base - net, 0, base - sums.lower), base - sums.lower, free, free, free]
    ends = np.ascontiguousarray(np.hstack([[tail, head], [extra, nodes], [nodes, extra]]).T)
    arcs = np.ascontiguousarray(np.hstack([real, more, less]).T)
    return Basis(ends, arcs, _spanning_tree(ends, arcs, len(nodes)), edge, direction, most)


def _spanning_tree(ends: Ints, arcs: Floats, root: int) -> Ints:
    """Prefers arcs that are strictly within their bounds; the extra node's arcs join what remains."""
    is_inner = (arcs[:, AMOUNT] > 0) & (arcs[:, AMOUNT] < arcs[:, ROOM])
    order = np.concatenate([np.flatnonzero(is_inner), np.flatnonzero(ends[:, 0] == root)])
    joined, neighbours = DisjointSets(root + 1), [list[tuple[int, int, int]]() for _ in range(root + 1)]
    for arc, (tail, head) in zip(order.tolist(), ends[order].tolist()):
        if joined.join(tail, head):
            neighbours[tail].append((head, arc, -1))
            neighbours[head].append((tail, arc, 1))
    tree, queue = np.tile([-1, -1, 0, 1], (root + 1, 1)), [root]
    for node in queue:
        for other, arc, along in neighbours[node]:
            if arc != tree[node, ARC]:
                tree[other, [PARENT, ARC, ALONG]] = node, arc, along
                queue.append(other)
    for node in reversed(queue[1:]):
        tree[tree[node, PARENT], SIZE] += tree[node, SIZE]
    return tree
