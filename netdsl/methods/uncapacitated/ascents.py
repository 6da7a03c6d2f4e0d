"""Runs of dual ascent, as bounds on all designs and on those that need a given edge."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.uncapacitated.graph import Graph, node_count
from netdsl.methods.uncapacitated.kernels.cut_ascent import CutDual, new_cut_dual, raise_cuts
from netdsl.methods.uncapacitated.kernels.frontier import new_frontier
from netdsl.methods.uncapacitated.kernels.label_ascent import STRANDED, LabelDual, raise_labels
from netdsl.methods.uncapacitated.paths import Paths
from netdsl.methods.uncapacitated.problem import Problem
from netdsl.methods.uncapacitated.walks import SECONDS_PER_WORK, SLICE

_DISORDER = 0.3  # the most by which a terminal's cuts are made to seem larger, as a share
_GROWTH = 1.3  # of the nodes that a commodity may label, from round to round
_CUT_ARCS_PER_ARC = 30  # the room for the cuts that a solver starts with


class Ascent(NamedTuple):
    bound: float
    by_edge: Floats  # the bound on designs that cannot spare the edge
    slack: Floats  # by edge: the part of its fixed cost that the bound has not used
    estimate: Floats | None = None  # of the relaxation's design


Ascending: TypeAlias = Generator[float, None, Ascent]


def cut_dual(
    graph: Graph, terminals: Ints, fixed: Floats, random: np.random.Generator, room: int = 0
) -> Generator[float, None, CutDual]:
    """`room` is for the arcs of the cuts that were raised."""
    nodes = node_count(graph)
    dual = new_cut_dual(graph, fixed[graph.edge], terminals, 1 + _DISORDER * random.random(nodes), room)
    queue, has_ended = new_frontier(nodes, 0), False
    while not has_ended:
        has_ended = raise_cuts(graph, dual, queue, int(terminals[0]), int(SLICE / SECONDS_PER_WORK))
        yield SECONDS_PER_WORK * queue.work[0]
        queue.work[0] = 0
    return dual


def raised_cuts(graph: Graph, terminals: Ints, fixed: Floats) -> list[Ints]:
    """The arcs of the cuts of one ascent, which are a good start for a linear program."""
    steps = cut_dual(graph, terminals, fixed, np.random.default_rng(0), _CUT_ARCS_PER_ARC * len(graph.arc))
    try:
        while True:
            next(steps)
    except StopIteration as end:
        kept = end.value.kept_arcs[: end.value.kept_count[0]]
    return [cut[:-1] for cut in np.split(kept, np.flatnonzero(kept < 0) + 1)[:-1]]


def tree_ascent(graph: Graph, terminals: Ints, fixed: Floats, dual: CutDual) -> Ascent:
    """A tree with an arc also has a path from the root to its tail, and one from its head to a terminal."""
    paths, bound = Paths(graph, np.where(graph.head == terminals[0], np.inf, dual.reduced)), float(dual.bound[0])
    through = (
        paths.distance_from(terminals[:1])[graph.tail] + dual.reduced + paths.distance_to(terminals[1:])[graph.head]
    )
    by_edge, slack = np.full(len(fixed), np.inf), fixed.copy()
    np.minimum.at(by_edge, graph.edge, np.where(graph.head == terminals[0], np.inf, bound + through))
    np.minimum.at(slack, graph.edge, dual.reduced)
    return Ascent(bound, by_edge, slack)


def label_dual(
    problem: Problem, edges: Bools, fixed: Floats, random: np.random.Generator
) -> Generator[float, None, tuple[LabelDual, float]]:
    """With its bound."""
    (graph, demands), count, nodes = problem.restricted(edges), len(problem.amount), node_count(problem.graph)
    height, paid = np.zeros((count, nodes)), np.zeros((len(problem.roots), len(graph.arc)))
    dual = LabelDual(height, paid, fixed.copy(), np.zeros(count, dtype=np.int64), np.zeros(nodes, dtype=np.int64))
    frontier, quota = new_frontier(nodes, 0), 1.0
    while len(turns := random.permutation(np.flatnonzero(dual.labelled >= 0))):
        batch = max(int(SLICE / SECONDS_PER_WORK / (quota * (10 + 10 * len(graph.arc) / nodes))), 1)
        for first in range(0, len(turns), batch):
            raise_labels(graph, demands, dual, frontier, turns[first : first + batch], quota)
            yield SECONDS_PER_WORK * frontier.work[0]
            frontier.work[0] = 0
        quota = max(quota * _GROWTH, quota + 1)
    heights = height[np.arange(count), problem.destination].sum() if STRANDED not in dual.labelled else np.inf
    return dual, float(problem.least_routing + heights + np.minimum(dual.slack, 0).sum())
