"""Reachability and cycles, in plain Python so that a small model needs no compiled graph library."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.graph import Network
from netdsl.network.model import Flow, NetworkModel, rows_of
from netdsl.network.structure import value_range

_ROUNDING = 1e-12  # of the most that a commodity sends


def outgoing_arcs(network: Network, arcs: Ints) -> dict[int, list[tuple[int, int]]]:
    """For each node, `(arc, head)` for those of the given arcs that leave it."""
    leaving = defaultdict(list)
    for arc, tail, head in zip(arcs.tolist(), network.arc_tail[arcs].tolist(), network.arc_head[arcs].tolist()):
        leaving[tail].append((arc, head))
    return leaving


def path_within(network: Network, arcs: Ints, origin: int, destination: int) -> list[int] | None:
    """The arcs of a simple path that uses only the given arcs."""
    leaving, reached_by, queue = outgoing_arcs(network, arcs), {origin: -1}, [origin]
    for node in queue:
        for arc, head in leaving[node]:
            if head not in reached_by:
                reached_by[head] = arc
                queue.append(head)
    if destination not in reached_by:
        return None
    path = []
    while destination != origin:
        path.append(reached_by[destination])
        destination = int(network.arc_tail[path[-1]])
    return path[::-1]


def distances_from(source: int, node_count: int, tail: Ints, head: Ints, length: Floats) -> Floats:
    """By Bellman and Ford, with one step over all arcs at a time. Lengths are 0 or more."""
    distance = np.full(node_count, np.inf)
    distance[source] = 0
    while (shorter := np.flatnonzero((reached := distance[tail] + length) < distance[head])).size:
        np.minimum.at(distance, head[shorter], reached[shorter])
    return distance


def is_acyclic(network: Network, arcs: Ints) -> bool:
    leaving = outgoing_arcs(network, arcs)
    waiting = np.bincount(network.arc_head[arcs], minlength=network.node_count).tolist()
    free = [node for node, count in enumerate(waiting) if count == 0]
    for node in free:
        for _, head in leaving[node]:
            waiting[head] -= 1
            if waiting[head] == 0:
                free.append(head)
    return len(free) == network.node_count


def unroutable(model: NetworkModel, flow: Flow) -> list[int]:
    """The commodities that have something to send, and that no design gives a route."""
    goods, network = flow.commodities, flow.network
    if goods is None:
        return []
    leaving = outgoing_arcs(network, np.arange(network.arc_count))
    usable = replace(flow, allow=flow.allow & flow.by_commodity(_may_carry(model, flow)))
    must_send = goods.routed if flow.demand is None else value_range(model, flow.demand)[0] > _ROUNDING * goods.demand
    stranded = []
    for origin, members in usable.by_origin(across_copies=True):
        allow, through = (rows_of(data, members[:1])[0] for data in (usable.allow, flow.through))
        members = members[must_send[members]]
        targets = goods.destination[members].tolist()
        hops = _fewest_hops(leaving, origin, set(targets), allow[network.arc_edge], through)
        needed = np.array([hops.get(target, np.nan) for target in targets])
        stranded += members[~(needed <= (np.inf if flow.hops is None else flow.hops[members]))].tolist()
    return sorted(stranded)


def _may_carry(model: NetworkModel, flow: Flow) -> Bools:
    usable = np.ones(flow.slot_count, dtype=bool)
    for clause in (flow.requires, flow.capacity):
        if clause is not None:
            usable &= value_range(model, clause)[1] > 0
    return usable


def _fewest_hops(
    leaving: dict[int, list[tuple[int, int]]], origin: int, targets: set[int], allow: Bools, through: Bools
) -> dict[int, int]:
    """By node, at least for the targets that can be reached."""
    hops, queue = {origin: 0}, [origin]
    for node in queue:
        for arc, head in leaving[node]:
            if head not in hops and allow[arc]:
                hops[head] = hops[node] + 1
                targets.discard(head)
                if through[head]:
                    queue.append(head)
        if not targets:
            break
    return hops
