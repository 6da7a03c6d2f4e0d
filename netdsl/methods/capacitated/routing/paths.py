"""Kernels on single paths, stored as the number of arcs, the commodity, and the arcs."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.routing.tables import Basis, Net
from netdsl.methods.kernels import inner, kernel, signed


@inner
def copy_path(source: Ints, target: Ints) -> None:
    for i in range(source[0] + 2):
        target[i] = source[i]


@inner
def spread(edge: Ints, path: Ints, amount: float, by_edge: Floats) -> None:
    for i in range(2, path[0] + 2):
        by_edge[edge[path[i]]] += amount


@inner
def crosses(edge: Ints, path: Ints, wanted: int) -> int:
    count = 0
    for i in range(2, path[0] + 2):
        count += edge[path[i]] == wanted
    return count


@inner
def entries_of(net: Net, path: Ints, place: int) -> tuple[int, int]:
    """The range of the packing rows' entries for one step of a path."""
    pair = signed(path[place]) * len(net.demand) + signed(path[1])
    return signed(net.first_entry[pair]), signed(net.first_entry[pair + 1])


@inner
def consume(net: Net, path: Ints, amount: float, by_resource: Floats) -> None:
    spread(net.edge, path, amount, by_resource)
    for i in range(2, path[0] + 2 if len(net.entry_weight) else 0):
        first, last = entries_of(net, path, i)
        for entry in range(first, last):
            by_resource[net.entry_resource[entry]] += amount * net.entry_weight[entry]


@inner
def usage(net: Net, path: Ints, resource: int) -> float:
    """What a unit on the path takes of the resource."""
    if resource < net.edge_count:
        return np.float64(crosses(net.edge, path, resource))
    total = 0.0
    for i in range(2, path[0] + 2):
        first, last = entries_of(net, path, i)
        for entry in range(first, last):
            total += net.entry_weight[entry] * (net.entry_resource[entry] == resource)
    return total


@kernel
def copy_basis(source: Basis, target: Basis) -> None:
    size = target.size[0] = source.size[0]
    target.size[1] = source.size[1]
    for slot in range(len(source.amount) - len(source.dual) + size):
        copy_path(source.paths[slot], target.paths[slot])
        target.amount[slot] = source.amount[slot]
    for i in range(size):
        target.rows[i, 0], target.rows[i, 1], target.dual[i] = source.rows[i, 0], source.rows[i, 1], source.dual[i]
        for j in range(size):
            target.inverse[i, j] = source.inverse[i, j]
    for resource in range(len(source.load)):
        target.load[resource] = source.load[resource]


@kernel
def shortest_path(net: Net, lengths: Floats, start: int, end: int, labels: Floats, queue: Ints, path: Ints) -> bool:
    """Write a shortest path, if there is one. `queue` has three rows: nodes in turn, who waits, and the tree."""
    count = len(labels)
    for node in range(count):
        labels[node], queue[1, node] = np.inf, 0
    labels[start], queue[0, 0], front, waiting = 0.0, start, 0, 1
    while waiting:
        node = queue[0, front]
        queue[1, node], front, waiting = 0, (front + 1) % count, waiting - 1
        for i in range(net.first_leaving[node], net.first_leaving[node + 1]):
            arc = net.leaving[i]
            head, label = net.head[arc], labels[node] + lengths[arc]
            if label < labels[head] and label < labels[end]:
                labels[head], queue[2, head] = label, arc
                if not queue[1, head]:
                    queue[0, (front + waiting) % count], queue[1, head], waiting = head, 1, waiting + 1
    node, path[0] = end, 0
    while node != start and labels[end] < np.inf:
        path[2 + path[0]] = queue[2, node]
        node, path[0] = signed(net.tail[queue[2, node]]), path[0] + 1
    return labels[end] < np.inf
