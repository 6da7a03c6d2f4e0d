"""A design and a bound from a few runs of Dijkstra's algorithm, before any kernel is loaded."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from netdsl.arrays import Bools, Ints
from netdsl.methods.uncapacitated.graph import node_count
from netdsl.methods.uncapacitated.paths import Paths
from netdsl.methods.uncapacitated.problem import Problem


class Joined(NamedTuple):
    """Edges that hold a minimum spanning tree of the terminals' distances, and its length."""

    edges: Bools
    length: float


def first_routes(problem: Problem, joined: Joined | None) -> Iterator[tuple[Ints, Ints] | None]:
    """None first if some commodity has no route at all."""
    everything = ~problem.rules.barred
    yield problem.routes(everything, problem.fixed / math.sqrt(len(problem.amount)) / problem.amount.mean())
    if joined:
        yield problem.routes(joined.edges)


def first_bound(problem: Problem, joined: Joined | None) -> float:
    """The least routing costs, and the fixed costs of a dearest path or of one edge into each destination."""
    graph, nodes = problem.graph, node_count(problem.graph)
    fixed = problem.fixed[graph.edge]
    cheapest = np.full(nodes, np.inf)
    np.minimum.at(cheapest, graph.head, fixed)
    shared = len(problem.roots) > 1 and np.any(graph.back >= 0)  # then one edge may enter both its ends
    entering = cheapest[np.unique(problem.destination)].sum() / (2 if shared else 1)
    farthest = Paths(graph, fixed).distance_from(problem.roots[:1])[problem.destination[problem.group == 0]].max()
    spanning = joined.length / 2 if joined and problem.is_tree and problem.is_symmetric else 0.0
    return problem.least_routing + float(max(entering, farthest, spanning))


def mehlhorn(problem: Problem) -> Joined | None:
    """None unless the commodities share their costs and some edge can be crossed both ways."""
    if len(problem.cost) > 1 or not np.any(problem.graph.back >= 0):
        return None
    graph, nodes = problem.graph, node_count(problem.graph)
    length = np.where(graph.back >= 0, problem.fixed[graph.edge], np.inf)
    paths = Paths(graph, length)
    distance, before, nearest = dijkstra(
        paths.matrix, indices=problem.terminals, min_only=True, return_predecessors=True
    )
    ends = nearest[graph.tail].astype(np.int64), nearest[graph.head]
    span = distance[graph.tail] + length + distance[graph.head]
    bridges = np.flatnonzero((ends[0] < ends[1]) & np.isfinite(span))
    bridges = bridges[np.argsort(span[bridges], kind="stable")]
    first = np.unique((ends[0] * nodes + ends[1])[bridges], return_index=True)[1]
    ranks = csr_array((first + 1.0, tuple(end[bridges[first]].astype(np.int32) for end in ends)), shape=(nodes, nodes))
    bridges = bridges[minimum_spanning_tree(ranks).data.astype(int) - 1]
    design, reached = np.zeros(len(problem.fixed), dtype=bool), np.flatnonzero(before >= 0)
    design[graph.edge[bridges]] = design[graph.edge[paths.arcs_between(before[reached], reached)]] = True
    return Joined(design, float(span[bridges].sum()))
