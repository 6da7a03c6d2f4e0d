"""Bounds on what a circuit in service can carry, from its rating, its angle limits and the grid's total injection."""

import math
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.diagnostics import ModelError, error
from netdsl.network.model import Kirchhoff
from netdsl.network.slicing import groups
from netdsl.strategies.grids.topology import blocks

_MOST_ENTRIES = 2_000_000  # of the load flows of all topologies of one block


@dataclass(frozen=True, eq=False)
class Ratings:
    """By edge. `lower` and `upper` bound one circuit's flow as the user did; `total` follows, for all its circuits."""

    lower: Floats
    upper: Floats
    total: Floats

    def of_circuit(self, edge: Ints, count: Ints) -> tuple[Floats, Floats]:
        """The tightest bounds on each circuit's flow, where the edges have the given numbers of circuits."""
        share = self.total[edge] / np.maximum(count, 1)
        return np.maximum(self.lower[edge], -share), np.minimum(self.upper[edge], share)


def stated_range(grid: Kirchhoff, angle_limits: bool = True) -> tuple[Floats, Floats]:
    """One circuit's least and greatest flow. They cross on an edge that can never be in service."""
    if not angle_limits:
        return -grid.limit, grid.limit
    ends = [(angle - grid.shift) * grid.base / grid.reactance for angle in (grid.angle_lower, grid.angle_upper)]
    lower, upper = np.where(grid.reactance > 0, ends, ends[::-1])
    return np.maximum(lower, -grid.limit), np.minimum(upper, grid.limit)


def most_injected(least: Floats, most: Floats) -> float:
    """The most that can enter the grid, and so leave it, given bounds on each node's injection."""
    return float(min(np.maximum(most, 0).sum(), np.maximum(-least, 0).sum()))


def derive_ratings(grid: Kirchhoff, most: Ints, injected: float, angle_limits: bool = True) -> Ratings:
    """Power runs downhill in angle on lines of positive reactance, so it has no cycles and none exceeds `injected`.

    A shift acts on the other lines as a pair of injections of `circuits * base * shift / reactance`, and a line of
    negative reactance as a pair of injections of its own flow. Both reach no further than their biconnected block.
    """
    lower, upper = stated_range(grid, angle_limits)
    network, plain = grid.network, (grid.reactance > 0) & (grid.shift == 0)
    total = np.full(network.edge_count, injected)
    if plain.all():
        return Ratings(lower, upper, total)
    block = blocks(network.node_count, network.tail, network.head, most > 0)
    rated = most * np.where(most > 0, np.maximum(np.abs(lower), np.abs(upper)), 0.0)
    rated = np.minimum(rated, _passed_on(grid, rated, injected))
    pushed = most * np.abs(grid.base * grid.shift / grid.reactance)
    is_positive, is_loop = grid.reactance > 0, network.tail == network.head
    stirring, edges = np.where(is_positive, pushed, rated), np.flatnonzero(np.isin(block, block[~plain & (most > 0)]))
    for members in (edges[own] for _, own in groups(block[edges])):
        if len(members) == 1:  # a bridge carries what is injected on one side; a loop only what its shift drives
            total[members] = np.where(is_loop[members], pushed[members], injected)
            continue
        stirred = injected + stirring[members].sum()
        total[members] = np.minimum(np.where(is_positive[members], stirred + pushed[members], np.inf), rated[members])
        if np.isinf(total[members]).any() and np.isfinite(injected):
            total[members] = np.minimum(total[members], _over_all_topologies(grid, members, most[members], injected))
    return Ratings(lower, upper, total)


def _passed_on(grid: Kirchhoff, rated: Floats, injected: float) -> Floats:
    """A line carries no more than is injected at either of its ends and can come by that end's other lines."""
    network, endless = grid.network, rated > 1e9  # a sum with such a rating would lose the others to rounding
    ends, known = np.stack([network.tail, network.head]), np.where(endless, 0.0, rated)
    at_end, endless_at_end = (add_up(ends.ravel(), np.tile(v, 2), network.node_count)[ends] for v in (known, endless))
    others = np.where(endless_at_end > endless, np.inf, at_end - known).min(axis=0)
    return np.where(network.tail == network.head, np.inf, injected + others)


def _over_all_topologies(grid: Kirchhoff, members: Ints, most: Ints, injected: float) -> Floats | float:
    """The last resort, for a small block: the greatest flows under any circuits. None exist where reactances cancel."""
    nodes, ends = np.unique([grid.network.tail[members], grid.network.head[members]], return_inverse=True)
    if math.prod((most + 1).tolist()) * len(nodes) * len(most) > _MOST_ENTRIES:
        return np.inf
    tail, head = ends.reshape(2, -1)
    incidence = np.eye(len(nodes))[tail] - np.eye(len(nodes))[head]
    susceptance = np.indices(tuple(most + 1)).reshape(len(most), -1).T / grid.reactance[members]
    matrix, plain = (incidence.T @ (b[:, :, None] * incidence) for b in (susceptance, np.abs(susceptance)))
    noise = 1e-9 * np.abs(susceptance).max()
    ranks = [np.linalg.matrix_rank(m, noise, hermitian=True) for m in (matrix, plain)]
    if (ranks[0] < ranks[1]).any():
        return np.inf
    shares = susceptance[:, :, None] * (incidence @ np.linalg.pinv(matrix, 1e-12, hermitian=True))
    pushed = susceptance * grid.base * grid.shift[members]
    driven = (shares @ (pushed @ incidence)[:, :, None])[:, :, 0] - pushed
    return (1 + 1e-6) * (injected * np.ptp(shares, axis=2) + np.abs(driven)).max(axis=0)


def drop_range(grid: Kirchhoff, ratings: Ratings, least: Ints) -> tuple[Floats, Floats]:
    """Bounds on the tail's angle less the head's, in radians, while the edge is in service."""
    flows = ratings.of_circuit(np.arange(len(least)), least)
    ends = [flow * grid.reactance / grid.base + grid.shift for flow in flows]
    lower, upper = np.where(grid.reactance > 0, ends, ends[::-1])
    return lower, upper


def unrated(grid: Kirchhoff, ratings: Ratings, among: Bools) -> ModelError:
    """The error for a big-M that does not exist, naming a line that has no bound, by preference one of `among`."""
    endless = np.isinf(ratings.total) & (np.isinf(ratings.lower) | np.isinf(ratings.upper))
    negative = endless & (grid.reactance < 0)
    edge = int(np.argmax(4 * negative + 2 * (endless & among) + endless))
    message = (
        f"switching circuits of `{grid.name}` needs a bound on the flow of {grid.network.describe_edge(edge)}, "
        "and none follows from the model"
    )
    hint = "give it a finite `limit`" + (
        ": with a negative reactance, power can circulate" if negative.any() else ", or the `injection` finite bounds"
    )
    span = grid.clause_spans.get("limit", grid.span)
    if span.in_library:
        span = grid.network.edges.locate(edge)
        hint = "give the line a rating" + (
            ", or all unrated lines one with `--set unrated_limit=MW`"
            if "dc_limit" in grid.network.edges.columns
            else ""
        )
    return error("big-m", message, span, hint)
