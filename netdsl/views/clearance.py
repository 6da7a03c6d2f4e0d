"""Keeping nodes off the edges that they do not touch: by moving the nodes, or by bowing the edges.

Points are complex numbers. An edge's bow is how far the two inner points of its Bézier curve lie to its side.
"""

from itertools import chain, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from netdsl.arrays import Floats, Ints, add_up

_MOST_PAIRS = (
    300_000  # of an edge and a node near it; beyond that, the edges that cross most of the page are left alone
)
_MOST_TRIALS = 5_000_000  # of a bow on a pair; a tangle that needs more cannot be cleared
_MOVES = 40  # rounds of moving nodes, fewer in a large network
_WIDEST_BOW = 0.7  # of the edge's length
_STEPS = (0, 0.5, 1, 1.5, 2, 3, 4.5, 7)  # the bows that are tried, in clearances
_SIGNED_STEPS = sorted({sign * step for step in _STEPS for sign in (1, -1)})
# Slight bows come first, and even ones before lopsided ones.
_BOWS = sorted(product(_SIGNED_STEPS, repeat=2), key=lambda bow: abs(bow[0]) + abs(bow[1]) + abs(bow[0] - bow[1]))


class Pairs(NamedTuple):
    """Edges, and nodes beside them."""

    edge: Ints
    node: Ints
    along: Floats  # from 0 at the edge's tail to 1 at its head
    across: Floats
    length: Floats

    def take(self, rows: Ints) -> "Pairs":
        return Pairs(*(column[rows] for column in self))

    def room(self, bows: Floats, clearance: float) -> Floats:
        """The distance of node and edge, where 1 is enough. No edge can keep far from a node that is near its end."""
        t, first, second = self.along, bows[:, 0], bows[:, 1]
        height = 3 * t * (1 - t) * ((1 - t) * first + t * second)
        slope = 3 * ((1 - t) * (1 - 3 * t) * first + t * (2 - 3 * t) * second) / self.length
        to_end = np.hypot(np.minimum(t, 1 - t) * self.length, self.across)
        enough = np.minimum(clearance, 0.6 * to_end * np.minimum(1, to_end / clearance))
        return np.abs(self.across - height) / np.hypot(1, slope) / enough


def moved_apart(places: Floats, tail: Ints, head: Ints, clearance: float) -> Floats:
    """Push nodes away from each other and from other nodes' edges, a little at a time."""
    count, work = len(places), 0
    for _ in range(_MOVES):
        pairs = _beside(places, tail, head, clearance)
        first, second = _tree(places).query_pairs(clearance, output_type="ndarray").T
        if not len(pairs.edge) + len(first):
            break
        start, end = tail[pairs.edge], head[pairs.edge]
        normal = 1j * (places[end] - places[start]) / pairs.length
        push = normal * (np.copysign(1.1 * clearance, pairs.across) - pairs.across)
        apart = places[first] - places[second] + 1e-6 * np.exp(1j * first)
        apart *= (1.1 * clearance / np.abs(apart) - 1) / 2
        nodes = np.concatenate([pairs.node, start, end, first, second])
        moves = np.concatenate([0.6 * push, -0.4 * push * (1 - pairs.along), -0.4 * push * pairs.along, apart, -apart])
        total = add_up(nodes, moves.real, count) + 1j * add_up(nodes, moves.imag, count)
        places = places + total / np.sqrt(np.maximum(np.bincount(nodes, minlength=count), 1)) / 1.5
        if (work := work + len(nodes) + 10 * len(tail)) > _MOST_PAIRS:
            break
    return places


def bowed_clear(places: Floats, tail: Ints, head: Ints, bows: Floats, clearance: float) -> Floats:
    """`bows`, by (edge, inner point), widened as little as keeps the nodes clear. Parallel edges bow together."""
    flipped = (tail > head)[:, None]
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    bundle = np.unique(low.astype(np.int64) * len(places) + high, return_inverse=True)[1]
    bows = np.where(flipped, -bows[:, ::-1], bows)
    pairs = _beside(places, low, high, (1 + 0.75 * _STEPS[-1]) * clearance + np.abs(bows).max(axis=1, initial=0))
    added, best = np.zeros((len(tail), 2)), np.full(len(tail), -np.inf)  # by bundle
    trials = 0
    for steps in _BOWS:
        if not len(pairs.edge) or (trials := trials + len(pairs.edge)) > _MOST_TRIALS:
            break
        bow, owner = clearance * np.array(steps), bundle[pairs.edge]
        room = pairs.room(bows[pairs.edge] + bow, clearance) * (np.abs(bow).max() <= _WIDEST_BOW * pairs.length)
        least = np.ones(len(tail))
        np.minimum.at(least, owner, room)
        # Where nodes are too dense for any bow, a wider one must gain much.
        better = owner[(least[owner] >= 1) | (least[owner] > best[owner] + 0.15)]
        added[better], best[better] = bow, least[better]
        pairs = pairs.take(np.flatnonzero(best[owner] < 1))
    bows = bows + added[bundle]
    return np.where(flipped, -bows[:, ::-1], bows)


def _beside(places: Floats, tail: Ints, head: Ints, reach: Floats | float) -> Pairs:
    start, along, reach = places[tail], places[head] - places[tail], np.broadcast_to(reach, len(tail))
    tree, middles, radii = _tree(places), _plane(start + along / 2), np.hypot(np.abs(along) / 2, reach)
    counts = tree.query_ball_point(middles, radii, return_length=True) * (along != 0)
    edges = np.argsort(counts, kind="stable")
    edges = edges[(np.cumsum(counts[edges]) <= _MOST_PAIRS) & (counts[edges] > 2)]  # its own ends are always there
    edge = np.repeat(edges, counts[edges])
    node = np.fromiter(chain.from_iterable(tree.query_ball_point(middles[edges], radii[edges])), int)
    relative, length = (places[node] - start[edge]) / along[edge], np.abs(along[edge])
    pairs = Pairs(edge, node, relative.real, relative.imag * length, length)
    return pairs.take(np.flatnonzero((np.abs(pairs.along - 0.5) < 0.5 - 1e-6) & (np.abs(pairs.across) < reach[edge])))


def _plane(points: Floats) -> Floats:
    return np.column_stack([points.real, points.imag])


def _tree(places: Floats) -> KDTree:
    return KDTree(_plane(places))
