"""`Graph`: the arcs that a search may use, ordered for walking them in both directions."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Ints
from netdsl.network.graph import Network


class Graph(NamedTuple):
    """Arcs are sorted by tail and then head, and none is a loop. Nodes and edges keep the network's numbers."""

    first_out: Ints  # by node; its arcs are `first_out[node] .. first_out[node + 1]`
    first_in: Ints  # the same, for places in `entering`
    entering: Ints
    tail: Ints
    head: Ints
    edge: Ints
    back: Ints  # the arc against this one on the same edge, or -1
    arc: Ints  # the network's number


def graph_of(network: Network, usable: Bools, reverse: bool = False) -> Graph:
    tail, head = (network.arc_head, network.arc_tail) if reverse else (network.arc_tail, network.arc_head)
    arc = np.lexsort((head, tail))
    back = np.full(len(arc), -1) if network.directed else np.argsort(arc)[(arc + network.edge_count) % len(arc)]
    nodes = np.zeros(network.node_count + 1, dtype=np.int64)
    tail, head, edge = (part[arc].astype(np.int64) for part in (tail, head, network.arc_edge))
    return subgraph(Graph(nodes, nodes, arc, tail, head, edge, back, arc), usable[arc] & (tail != head))


def subgraph(graph: Graph, kept: Bools) -> Graph:
    tail, head, back = graph.tail[kept], graph.head[kept], graph.back[kept]
    back = np.where((back >= 0) & kept[back], np.cumsum(kept)[back] - 1, -1)
    first_out, first_in = (np.cumsum(np.bincount(end + 1, minlength=len(graph.first_out))) for end in (tail, head))
    entering = np.argsort(head, kind="stable")
    return Graph(first_out, first_in, entering, tail, head, graph.edge[kept], back, graph.arc[kept])


def node_count(graph: Graph) -> int:
    return len(graph.first_out) - 1


def is_symmetric(graph: Graph) -> bool:
    return bool(np.all(graph.back >= 0))
