"""Which candidate paths need a connection, and which would be undercut by it.

A connection is a free switch, or a link: the statement that the design's distance between two nodes is at most some
length. Links are taken from the cheapest candidates, and let the bound see a shortcut that needs several free switches.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.followers.graph import FAR, Graph
from netdsl.methods.followers.kernels.candidates import Candidates
from netdsl.methods.followers.kernels.records import record
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import FREE
from netdsl.methods.kernels import inner, kernel

_LINK = record(of_view=np.uint32, start=np.uint32, end=np.uint32, length=np.int64)
_LINKED_PATHS = 2  # links come from this many of each traveller's cheapest paths
_MOST_FREE_ARCS = 3  # in a link


class Conflicts(NamedTuple):
    """By (connection, traveller), sets of candidates as bits. The switches come first, then the links."""

    needs: Ints
    undercut: Ints
    links: np.ndarray  # of `_LINK`
    link_count: Ints  # one number: how many are in use
    from_origin: Ints  # these three by node, for the path at hand
    to_destination: Ints
    position: Ints

    @staticmethod
    def of(problem: Problem, links: int) -> "Conflicts":
        needs, undercut = (np.zeros((len(problem.switches) + links, len(problem.cost)), np.int64) for _ in range(2))
        by_node = (np.zeros(problem.node_count, np.int64) for _ in range(3))
        return Conflicts(needs, undercut, np.zeros(links, _LINK), np.zeros(1, np.int64), *by_node)


@inner
def _choose_links(graph: Graph, state: Ints, found: Candidates, links: np.ndarray) -> int:
    """The pieces of the travellers' cheapest paths that span a few free arcs. Returns their number."""
    count = 0
    for p in range(_LINKED_PATHS):
        for k in range(len(found.listed)):
            g, size = graph.view_of[k], found.size[k, p] if p < found.listed[k] else 0
            for i in range(size):
                first, length, free = found.arcs[k, p, i], 0, 0
                for j in range(i, size):
                    arc = found.arcs[k, p, j]
                    is_free = state[graph.switch[g, arc]] == FREE
                    length, free = length + graph.length[g, arc], free + is_free
                    if free == 0 or free > _MOST_FREE_ARCS or count == len(links):
                        break
                    start, end = graph.tail[g, first], graph.head[g, arc]
                    if graph.symmetric[g] and start > end:
                        start, end = end, start
                    is_new = is_free and free > 1
                    for t in range(count if is_new else 0):
                        is_parallel = (links[t].of_view == g) & (links[t].start == start) & (links[t].end == end)
                        is_new &= not (is_parallel and links[t].length == length)
                    if is_new:
                        link = links[count]
                        link.of_view, link.start, link.end, link.length = g, start, end, length
                        count += 1
    return count


@kernel
def mark_conflicts(graph: Graph, state: Ints, between: Ints, found: Candidates, conflicts: Conflicts) -> None:
    """With a path's own arcs added to the open ones, a connection undercuts it if it makes a shorter way."""
    needs, undercut, links, _, before, after, position = conflicts
    conflicts.link_count[0] = link_count = _choose_links(graph, state, found, links)
    nodes, switches, has_implications = len(position), len(state), len(graph.implications) > 0
    for c in range(switches + link_count):
        for k in range(len(found.listed)):
            needs[c, k], undercut[c, k] = 0, 0
    for k in range(len(found.listed)):
        g, origin = graph.view_of[k], graph.origin[k]
        symmetric = graph.symmetric[g]
        for p in range(found.listed[k]):
            if found.size[k, p] == 0:
                continue
            for v in range(nodes):
                before[v], after[v], position[v] = between[g, origin, v], between[g, v, origin], FAR
            position[origin], total = 0, 0
            for i in range(found.size[k, p]):
                arc = found.arcs[k, p, i]
                node, total = graph.head[g, arc], total + graph.length[g, arc]
                position[node] = total
                needs[graph.switch[g, arc], k] |= 1 << p
                # `after` is less the path's whole length, so a way that is shorter sums to below 0.
                for v in range(nodes):
                    before[v] = min(before[v], total + between[g, node, v])
                    after[v] = min(after[v], (between[g, node, v] if symmetric else between[g, v, node]) - total)
            for tail in range(nodes):
                if before[tail] < total:
                    for arc in range(graph.first_leaving[g, tail], graph.first_leaving[g, tail + 1]):
                        shorter = before[tail] + graph.length[g, arc] + after[graph.head[g, arc]] < 0
                        undercut[graph.switch[g, arc], k] |= np.int64(shorter) << p
            for t in range(link_count):
                view = links[t].of_view
                is_needable = is_harmful = view == g
                if has_implications:
                    is_needable, is_harmful = graph.contained[g, view], graph.contained[view, g]
                if is_needable or is_harmful:
                    start, end, length = links[t].start, links[t].end, links[t].length
                    span, way = position[end] - position[start], before[start] + after[end]
                    if symmetric:
                        span, way = abs(span), min(way, before[end] + after[start])
                    # Along arcs of length 0, positions do not say which node comes first.
                    is_needed = (position[start] < FAR) & (span <= length) & ((span > 0) | symmetric)
                    needs[switches + t, k] |= np.int64(is_needed & is_needable) << p
                    undercut[switches + t, k] |= np.int64((way + length < 0) & is_harmful) << p
    for i in range(len(graph.implications)):
        cause, implied = graph.implications[i, 0], graph.implications[i, 1]
        for k in range(len(found.listed)):
            needs[implied, k] |= needs[cause, k]
            undercut[cause, k] |= undercut[implied, k]
