"""Pricing: shortest paths from all origins at once, each arc relaxed for a whole vector of them."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch
from netdsl.methods.kernels import inner

_HOP = 1e-13  # of the penalty: every arc has some length, so distances alone tell the way back


@inner
def link_open_arcs(net: Net, scratch: Scratch) -> None:
    arcs, by_tail, by_head = len(net.tail), scratch.graph[0], scratch.graph[1]
    for i in range(arcs, len(by_tail)):
        by_tail[i] = by_head[i] = -1
    for arc in range(arcs):
        if scratch.opened[net.edge[arc]]:
            tail, head = arcs + net.tail[arc], arcs + net.head[arc]
            by_tail[arc], by_tail[tail], by_head[arc], by_head[head] = by_tail[tail], arc, by_head[head], arc
    scratch.work[0] += 2 * arcs


@inner
def _relax(start: Floats, end: Floats, length: float) -> int:
    shorter = 0
    for g in range(len(start)):
        label, old = start[g] + length, end[g]
        shorter += label < old
        end[g] = label if label < old else old
    return shorter


@inner
def _relax_each(start: Floats, end: Floats, length: float, own: Floats) -> int:
    shorter = 0
    for g in range(len(start)):
        label, old = start[g] + length + own[g], end[g]
        shorter += label < old
        end[g] = label if label < old else old
    return shorter


@inner
def _add_packing_duals(net: Net, scratch: Scratch) -> None:
    duals = scratch.tree_length[len(net.tail) - net.edge_count :]  # by resource, but only past the edges
    for arc in range(len(net.tail)):
        if scratch.opened[net.edge[arc]]:
            first, own = net.first_entry[arc * len(net.demand) :], scratch.tree_own[arc]
            for g in range(len(net.member)):
                for entry in range(first[net.member[g]], first[net.member[g] + np.uint32(1)]):
                    own[g] += net.entry_weight[entry] * duals[net.entry_resource[entry]]
            scratch.work[0] += 2 * len(net.member)


@inner
def _freeze_lengths(net: Net, basis: Basis, scratch: Scratch) -> float:
    """Set the lengths for the trees, and return what the duals charge for the open edges' capacities and limits."""
    arcs, charged, has_own = len(net.tail), 0.0, len(net.limit) + len(net.entry_weight) > 0
    for arc in range(arcs):
        scratch.tree_length[arc] = net.cost[arc] + _HOP * net.penalty
        if has_own and scratch.opened[net.edge[arc]]:
            for g in range(net.own_cost.shape[1]):
                scratch.tree_own[arc, g] = net.own_cost[arc, g]
    for row in range(arcs, len(scratch.tree_length)):
        scratch.tree_length[row] = 0.0
    is_packed = False
    for i in range(basis.size[0]):
        edge, k, dual = basis.rows[i, 0], basis.rows[i, 1], basis.dual[i]
        if dual > 0 and edge >= net.edge_count:
            scratch.tree_length[arcs - net.edge_count + edge], is_packed = dual, True
            charged += dual * net.capacity[edge]
        elif dual > 0 and scratch.opened[edge]:
            charged += dual * (net.capacity[edge] if k < 0 else net.limit[min(k, len(net.limit) - 1), edge])
            for arc in range(edge, arcs, net.edge_count):
                if k < 0:
                    scratch.tree_length[arc] += dual
                else:
                    scratch.tree_own[arc, k] += dual
    if is_packed:
        _add_packing_duals(net, scratch)
    return charged


@inner
def grow_trees(net: Net, basis: Basis, scratch: Scratch) -> float:
    """Fill `distance` under the basis's duals, and return the lower bound on the routing cost that they give."""
    distance, queue, by_tail, arcs = scratch.distance, scratch.queue, scratch.graph[0], len(net.tail)
    bound, count, relaxed = -_freeze_lengths(net, basis, scratch), len(distance), 0
    for node in range(count):
        queue[0, node], queue[1, node] = node, 1
        for g in range(distance.shape[1]):
            distance[node, g] = net.penalty
    for k in range(len(net.demand)):
        distance[net.origin[k], net.group[k]] = 0.0
    front, back, waiting = 0, 0, count
    while waiting:
        node = queue[0, front]
        queue[1, node], front, waiting = 0, front + 1 if front + 1 < count else 0, waiting - 1
        arc = by_tail[arcs + node]
        while arc >= 0:
            head, length = net.head[arc], scratch.tree_length[arc]
            if len(scratch.tree_own) == 1 < arcs:
                shorter = _relax(distance[node], distance[head], length)
            else:
                shorter = _relax_each(distance[node], distance[head], length, scratch.tree_own[arc])
            if shorter and not queue[1, head]:
                queue[0, back], queue[1, head], waiting = head, 1, waiting + 1
                back = back + 1 if back + 1 < count else 0
            arc, relaxed = by_tail[arc], relaxed + 1
    for k in range(len(net.demand)):
        bound += net.demand[k] * distance[net.destination[k], net.group[k]]
    scratch.work[0] += relaxed * (8 + distance.shape[1] // 5) + 10 * len(net.demand) + arcs
    return bound


@inner
def trace(net: Net, scratch: Scratch, k: int, path: Ints) -> None:
    """The commodity's shortest path, or its artificial one."""
    group, node, count, by_head = net.group[k], net.destination[k], 0, scratch.graph[1]
    while node != net.origin[k] and scratch.distance[node, group] < net.penalty and count < len(scratch.distance):
        arc, least, best = by_head[len(net.tail) + node], np.inf, 0
        while arc >= 0:
            own = scratch.tree_own[min(arc, len(scratch.tree_own) - 1), group]
            label = scratch.distance[net.tail[arc], group] + scratch.tree_length[arc] + own
            if label < least:
                least, best = label, arc
            arc = by_head[arc]
        path[2 + count], node, count = best, net.tail[best], count + 1
    path[0], path[1] = count if node == net.origin[k] else 0, k
