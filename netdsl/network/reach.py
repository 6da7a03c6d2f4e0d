"""Reachability and cycles, in plain Python so that a small model needs no compiled graph library."""

from collections import defaultdict

import numpy as np

from netdsl.arrays import Bools, Ints
from netdsl.network.graph import Network
from netdsl.network.model import Flow, NetworkModel, rows_of
from netdsl.network.structure import value_range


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
    """The commodities that no design gives a route."""
    goods, network = flow.commodities, flow.network
    if goods is None:
        return []
    leaving = outgoing_arcs(network, np.flatnonzero(_may_carry(model, flow)[network.arc_edge]))
    stranded = []
    for origin, members in flow.by_origin():
        allow, through = (rows_of(data, members[:1])[0] for data in (flow.allow, flow.through))
        targets = set(goods.destination[members].tolist())
        missed = _unreached(leaving, origin, targets, allow[network.arc_edge], through)
        stranded += [k for k in members.tolist() if goods.destination[k] in missed]
    return sorted(stranded)


def _may_carry(model: NetworkModel, flow: Flow) -> Bools:
    usable = np.ones(flow.network.edge_count, dtype=bool)
    for clause in (flow.requires, flow.capacity):
        if clause is not None:
            usable &= value_range(model, clause)[1] > 0
    return usable


def _unreached(
    leaving: dict[int, list[tuple[int, int]]], origin: int, targets: set[int], allow: Bools, through: Bools
) -> set[int]:
    seen, queue = {origin}, [origin]
    for node in queue:
        for arc, head in leaving[node]:
            if head not in seen and allow[arc]:
                seen.add(head)
                targets.discard(head)
                if through[head]:
                    queue.append(head)
        if not targets:
            break
    return targets
