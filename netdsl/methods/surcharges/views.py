"""Sorts a follower's commodities into views: those that see the same lengths, and bring the leader the same."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from netdsl.arrays import Floats, Ints
from netdsl.methods.surcharges.roads import Roads
from netdsl.network.affine import Affine
from netdsl.network.model import Follower, NetworkModel, rows_of
from netdsl.network.structure import value_range
from netdsl.network.surcharges import Entries, length_range, surcharge_rows, with_factors_at

_ROUNDING = 1e-12


class Unfit(Exception):
    """Its text can follow "as"."""


class Source(NamedTuple):
    """What a view's commodities and arcs are in the model."""

    flow: str
    commodities: Ints
    arcs: Ints


@dataclass(frozen=True, eq=False)
class View:
    node_count: int
    tail: Ints
    head: Ints
    edge: Ints
    length: Floats
    added: csr_array
    earned: Floats
    origin: Ints
    destination: Ints
    weight: Floats
    source: Source


def views_of(model: NetworkModel, follower: Follower, entries: Entries, free: Ints, gain: Affine) -> list[View]:
    flow, network, goods = follower.flow, follower.network, follower.flow.commodities
    assert goods is not None and follower.surcharges is not None
    added, low = entries.matrix(follower.surcharges)[:, free], length_range(model.decisions, follower)[0]
    if (added.data < 0).any():
        raise Unfit("a decision shortens an edge")
    rate = _rates(follower, added, entries, free, gain)
    earned = with_factors_at(gain, entries.split(entries.lower)).flow_coefficients(flow.name, flow.shape)
    is_open = True if flow.requires is None else value_range(model, flow.requires)[0] > 0.5
    alike = defaultdict(list)
    for k in np.flatnonzero(goods.routed).tolist():
        row = np.array([k])
        own = [rows_of(table, row)[0] for table in (flow.allow, flow.through, low, earned)]
        if rate[k] > 0:
            seen = *own[:3], own[3] / rate[k], surcharge_rows(follower, row, np.arange(1))
            alike[b"".join(each.tobytes() for each in seen)].append(k)
        elif own[3].any():
            raise Unfit("the objective counts a route but not what is added to it")
    views = []
    for members in map(np.array, alike.values()):
        allow, through, length, own = (
            rows_of(table, members[:1])[0] for table in (flow.allow, flow.through, low, earned)
        )
        arcs = np.flatnonzero((allow & is_open & (network.tail != network.head))[network.arc_edge])
        edges, count = network.arc_edge[arcs], network.node_count
        entrance = np.where(through, np.arange(count), count + np.cumsum(~through) - 1)
        ends = count + int((~through).sum()), network.arc_tail[arcs], entrance[network.arc_head[arcs]]
        on_arcs = edges, length[edges], added[surcharge_rows(follower, members[0], edges)], own[arcs] / rate[members[0]]
        trips = goods.origin[members], entrance[goods.destination[members]], (rate * goods.demand)[members]
        views.append(View(*ends, *on_arcs, *trips, Source(flow.name, members, arcs)))
    return views


def _rates(follower: Follower, added: csr_array, entries: Entries, free: Ints, gain: Affine) -> Floats:
    """By commodity, the gain from one more unit of length for one unit of it."""
    flow, (count, arcs) = follower.flow, follower.flow.shape
    commodity, arc = np.indices(flow.shape).reshape(2, -1)
    felt = added[surcharge_rows(follower, commodity, follower.network.arc_edge[arc])]
    paid = csr_array((count * arcs, len(entries)))
    for term in (term for term in gain.terms if term.factor and term.variable == flow.name):
        _, commodity, arc, entry, coefficient = entries.products(term)
        paid = paid + csr_array((coefficient, (commodity * arcs + arc, entry)), shape=paid.shape)
    paid = paid[:, free]
    totals = [each.sum(axis=1).reshape(count, arcs).sum(axis=1) for each in (paid, felt)]
    rate = np.array([float(f"{each:.14e}") for each in (totals[0] / np.where(totals[1] > 0, totals[1], 1.0)).tolist()])
    expected = diags_array(np.repeat(rate, arcs)) @ felt
    if (rate < 0).any() or (abs(paid - expected) - _ROUNDING * abs(expected)).max() > 0:
        raise Unfit("the objective does not rise in proportion to what is added to each route")
    return rate


def joined_views(views: list[View]) -> tuple[Roads, csr_array, Floats, Floats]:
    first = np.cumsum([0, *(view.node_count for view in views)])

    def joined(name: str, is_node: bool = False) -> np.ndarray:
        return np.concatenate([getattr(view, name) + start * is_node for view, start in zip(views, first.tolist())])

    tail, head, origin, destination = (joined(name, True) for name in ("tail", "head", "origin", "destination"))
    view, view_of = (np.searchsorted(first, nodes, side="right") - 1 for nodes in (tail, origin))
    roads = Roads(int(first[-1]), tail, head, joined("length"), joined("edge"), view, origin, destination, view_of)
    return roads, csr_array(vstack([view.added for view in views], format="csr")), joined("earned"), joined("weight")
