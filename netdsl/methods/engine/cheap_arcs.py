"""For each commodity, the arcs on its cheapest few routes: the columns that a restricted model is given."""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Flow, rows_of

_HOP = 0.02  # of the mean length, on every arc: it breaks ties where nothing costs anything


def cheap_arcs(flow: Flow, commodities: Ints, arcs: Ints, lengths: Floats, width: int) -> Bools:
    """By (given commodity, given arc): the `width` arcs with the shortest ways through them.

    `lengths` are by (commodity, arc), 0 or more. An arc's way has no arc with a longer one, so routes come whole.
    """
    goods, network = flow.commodities, flow.network
    assert goods is not None
    permitted = flow.permitted(commodities)[:, arcs] & (rows_of(flow.limit, commodities) > 0)[:, network.arc_edge[arcs]]
    if len(arcs) <= width:
        return permitted
    own = rows_of(lengths, commodities)[:, arcs]
    own = np.where(permitted, own + _HOP * (float(np.median(own)) or 1.0), np.inf).T.copy()
    tail, head = network.arc_tail[arcs], network.arc_head[arcs]
    before = _distances(network.node_count, tail, head, own, goods.origin[commodities])
    after = _distances(network.node_count, head, tail, own, goods.destination[commodities])
    through = before[tail] + own + after[head]
    through[(head[:, None] == goods.origin[commodities]) | (tail[:, None] == goods.destination[commodities])] = np.inf
    longest = np.partition(through, width, axis=0)[width]
    return (np.isfinite(through) & (through <= longest * (1 + 1e-9))).T


def _distances(node_count: int, tail: Ints, head: Ints, lengths: Floats, sources: Ints) -> Floats:
    """By (node, source), each source with lengths of its own: Bellman and Ford's rounds, for all at once."""
    order = np.argsort(head, kind="stable")
    entered, first = np.unique(head[order], return_index=True)
    tail, lengths = tail[order], lengths[order]
    distance = np.full((node_count, len(sources)), np.inf)
    distance[sources, np.arange(len(sources))] = 0.0
    while ((reached := np.minimum.reduceat(distance[tail] + lengths, first)) < distance[entered]).any():
        distance[entered] = np.minimum(distance[entered], reached)
    return distance
