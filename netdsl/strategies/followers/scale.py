"""Lengths as a solver gets them, and the bound on a route's length from which every big-M follows."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.network.disjoint_sets import DisjointSets
from netdsl.network.graph import Network
from netdsl.strategies.followers.router import Router, View, whole_lengths
from netdsl.strategies.lowering import Lowering

LONGEST_REASON = (
    "no route is longer than the longest spanning forest, the longest arcs out of all nodes, or a path that is "
    "always open"
)
_FINEST_SHARE = 1e-5


@dataclass(frozen=True, eq=False)
class Scale:
    """By (commodity, arc), in a unit in which `longest` is neither tiny nor huge.

    Two routes that differ by less than a solver's tolerance can make its presolve cut off the optimum. So lengths with
    too many digits are rounded both ways to a grid, and each row takes the side that weakens it. The guard then does
    the exact part. Other lengths have `low` and `high` equal.
    """

    permitted: Bools
    exact: Floats
    low: Floats
    high: Floats
    longest: Floats  # by commodity: no shortest route of any design is longer
    has_worst_ties: bool  # whether the lengths were changed so that only a pessimist's routes are shortest


def scale_lengths(lowering: Lowering, router: Router) -> Scale:
    network, shape = router.network, router.flow.shape
    lengths, longest, step = np.zeros(shape), np.ones(shape[0]), np.zeros(shape[0])
    least, most = (side[network.arc_edge] > 0.5 for side in lowering.builder.bounds(lowering.opened[router.flow.name]))
    permitted = router.flow.permitted(np.arange(shape[0])) & most & (network.arc_tail != network.arc_head)
    always, worst = least.tolist(), _with_worst_ties(router, most) if router.follower.pessimistic else None
    views = worst or router.views
    simple = {view: longest_simple_path(network, view.allowed & most, view.lengths) for view in set(views.values())}
    for k, view in views.items():
        certain = router.route(k, always)
        bound = simple[view] if certain is None else float(view.lengths[certain].sum())
        bound = bound or float(view.lengths[view.lengths > 0].min(initial=1.0))
        unit = 1.0 if 1 <= bound <= 1e5 else 2.0 ** (math.frexp(bound)[1] - 10)
        # An arc longer than the bound is never used, however long it is.
        lengths[k], longest[k] = np.minimum(view.lengths, 2 * bound) / unit, bound / unit
        if view.unit < _FINEST_SHARE * bound:
            step[k] = 2.0 ** math.ceil(math.log2(_FINEST_SHARE * longest[k]))
    low, high, coarse = lengths.copy(), lengths.copy(), np.flatnonzero(step)
    grid = step[coarse, None]
    low[coarse], high[coarse] = np.floor(lengths[coarse] / grid) * grid, np.ceil(lengths[coarse] / grid) * grid
    longest[coarse] = np.ceil(longest[coarse] / step[coarse]) * step[coarse]
    return Scale(permitted, lengths, low, high, longest, worst is not None)


def _with_worst_ties(router: Router, may_open: Bools) -> dict[int, View] | None:
    """Whole lengths, stretched by more than two paths' costs can differ, less the whole costs.

    None if one would be negative, or too long for a solver to see the costs in it.
    """
    views = {}
    for k, view in router.views.items():
        arcs, whole_costs = view.allowed & may_open, whole_lengths(router.costs(k))[0]
        if max(map(abs, [*whole_costs, *view.whole]), default=0) > 1 / _FINEST_SHARE:
            return None
        costs = np.array(whole_costs, dtype=float)
        spread = sum(longest_simple_path(router.network, arcs, np.maximum(side, 0)) for side in (costs, -costs))
        lengths = np.where(arcs, np.array(view.whole) * (spread + 1) - costs, 0.0)
        if (lengths < 0).any() or longest_simple_path(router.network, arcs, lengths) > 1 / _FINEST_SHARE:
            return None
        views[k] = replace(view, lengths=lengths, whole=lengths.astype(int).tolist(), unit=Fraction(1))
    return views


def longest_simple_path(network: Network, usable: Bools, lengths: Floats) -> float:
    """A bound on it: such a path leaves each node once at most, and is a forest."""
    arcs = np.flatnonzero(usable)
    leaving = np.zeros(network.node_count)
    np.maximum.at(leaving, network.arc_tail[arcs], lengths[arcs])
    joined, forest = DisjointSets(network.node_count), 0.0
    for arc in arcs[np.argsort(-lengths[arcs])].tolist():
        if joined.join(int(network.arc_tail[arc]), int(network.arc_head[arc])):
            forest += float(lengths[arc])
    return min(forest, float(leaving.sum()))
