"""The steps of Dial's Algorithm B that only read the costs, so that threads can share the origins."""

import numpy as np

from netdsl.methods.congestion.kernels.records import Bushes, Labels, Roads
from netdsl.methods.kernels import inner, kernel, signed


@inner
def label_nearest(roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, bush: int) -> bool:
    """The cheapest ways within the bush. False if it holds a closed arc."""
    near, near_by, arcs, is_open = labels.near, labels.near_by, bushes.arcs[bush], True
    for node in range(len(near)):
        near[node], near_by[node] = np.inf, -1
    near[bushes.origin[bush]] = 0.0
    for position in range(bushes.size[bush]):
        arc = arcs[position]
        head, way = roads.head[arc], near[roads.tail[arc]] + cost[arc]
        is_open &= way < np.inf
        if way < near[head]:
            near[head], near_by[head] = way, position
    return is_open


@inner
def _correct_labels(roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, bush: int) -> None:
    """From the bush's labels to those of the whole network, in little more than one pass. `far_by` gets the tree."""
    near, queue, waiting, arcs = labels.near, labels.queue, labels.waiting, bushes.arcs[bush]
    for node in range(len(near)):
        waiting[node], labels.far_by[node] = 0, -1
    queue[0], first, last = bushes.origin[bush], signed(0), signed(1)
    for position in range(bushes.size[bush]):
        head = roads.head[arcs[position]]
        if labels.near_by[head] == position:
            queue[last], waiting[head], labels.far_by[head] = head, 1, arcs[position]
            last += 1
    while first != last:
        tail = queue[first]
        waiting[tail], first = 0, first + 1 if first < len(near) else 0
        for i in range(roads.out_start[tail], roads.out_start[tail + 1]):
            arc = roads.out_arcs[i]
            head, way = roads.head[arc], near[tail] + cost[arc]
            if way < near[head] and bushes.permitted[bush, arc]:
                near[head], labels.far_by[head] = way, arc
                if not waiting[head]:
                    queue[last], waiting[head], last = head, 1, last + 1 if last < len(near) else 0


@inner
def _arrange(roads: Roads, bushes: Bushes, labels: Labels, bush: int) -> None:
    """List the arcs in `held` as the bush, and clear it."""
    held, waiting, queue = labels.held, labels.waiting, labels.queue
    for node in range(len(waiting)):
        waiting[node] = 0
    for arc in range(len(held)):
        waiting[roads.head[arc]] += held[arc] >= 0
    queue[0], first, last, size = bushes.origin[bush], signed(0), signed(1), signed(0)
    while first < last:
        node = queue[first]
        first += 1
        for i in range(roads.in_start[node], roads.in_start[node + 1]):
            entering = roads.in_arcs[i]
            if held[entering] >= 0:
                bushes.arcs[bush, size], bushes.flow[bush, size], held[entering] = entering, held[entering], -1.0
                size += 1
        for i in range(roads.out_start[node], roads.out_start[node + 1]):
            leaving = roads.out_arcs[i]
            if held[leaving] >= 0:
                head = roads.head[leaving]
                waiting[head] -= 1
                if waiting[head] == 0:
                    queue[last] = head
                    last += 1
    bushes.size[bush] = size


@inner
def _replant(roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, bush: int) -> None:
    """A tree of shortest paths, and those of the old arcs that still lead away from the origin."""
    _correct_labels(roads, bushes, cost, labels, bush)
    for node in range(len(labels.near)):
        if labels.far_by[node] >= 0:
            labels.held[labels.far_by[node]] = 0.0
    for position in range(bushes.size[bush]):
        arc = bushes.arcs[bush, position]
        if cost[arc] < np.inf and labels.near[roads.tail[arc]] < labels.near[roads.head[arc]] < np.inf:
            labels.held[arc] = bushes.flow[bush, position]
    _arrange(roads, bushes, labels, bush)


@inner
def _rebalance(roads: Roads, bushes: Bushes, labels: Labels, bush: int) -> float:
    """Send the demand in the shares that the arcs into each node have. Returns its cost on the cheapest ways."""
    through, arcs, flow, least = labels.through, bushes.arcs[bush], bushes.flow[bush], 0.0
    for node in range(len(through)):
        through[node] = bushes.demand[bush, node]
        if through[node] > 0:
            least += through[node] * labels.near[node]
    end = bushes.size[bush]
    while end > 0:
        head, start, entering = roads.head[arcs[end - 1]], end - 1, flow[end - 1]
        while start > 0 and roads.head[arcs[start - 1]] == head:
            start -= 1
            entering += flow[start]
        if entering == 0:
            flow[labels.near_by[head]] = entering = 1.0
        for position in range(start, end):
            flow[position] = through[head] if flow[position] == entering else flow[position] / entering * through[head]
            through[roads.tail[arcs[position]]] += flow[position]
        end = start
    return least


@inner
def _grow(roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, bush: int) -> None:
    """Drop the unused arcs, and add those that shorten a longest way, which cannot close a cycle."""
    far, arcs, flow, size = labels.far, bushes.arcs[bush], bushes.flow[bush], signed(0)
    for node in range(len(far)):
        far[node] = 0.0 if labels.near[node] < np.inf else np.inf
    for position in range(bushes.size[bush]):
        kept = arcs[position]
        head = roads.head[kept]
        if flow[position] > 0 or labels.near_by[head] == position:
            far[head] = max(far[head], far[roads.tail[kept]] + cost[kept])
            arcs[size], flow[size], labels.held[kept] = kept, flow[position], flow[position]
            size += 1
    bushes.size[bush], has_grown = size, False
    for arc in range(len(cost)):
        if (
            (far[roads.tail[arc]] + cost[arc] < far[roads.head[arc]])
            & bushes.permitted[bush, arc]
            & (labels.held[arc] < 0)
        ):
            labels.held[arc], has_grown = 0.0, True
    if has_grown:
        _arrange(roads, bushes, labels, bush)
    else:
        for position in range(size):
            labels.held[arcs[position]] = -1.0


@kernel
def tend(
    roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, first: int, last: int, grows: bool, out: np.ndarray
) -> None:
    """Repair, rebalance and grow some bushes. `out` gets the cost on their cheapest ways: inf if one is missing."""
    for bush in range(first, last):
        if not label_nearest(roads, bushes, cost, labels, bush) or bushes.size[bush] == 0:
            _replant(roads, bushes, cost, labels, bush)
            label_nearest(roads, bushes, cost, labels, bush)
        out[bush] = _rebalance(roads, bushes, labels, bush)
        if out[bush] == np.inf:
            bushes.size[bush] = 0
        elif grows:
            _grow(roads, bushes, cost, labels, bush)


@kernel
def fastest(
    roads: Roads, bushes: Bushes, cost: np.ndarray, labels: Labels, first: int, last: int, out: np.ndarray
) -> None:
    """For some origins, the cost of their demand on the cheapest ways through the whole network."""
    for bush in range(first, last):
        label_nearest(roads, bushes, cost, labels, bush)
        _correct_labels(roads, bushes, cost, labels, bush)
        out[bush] = 0.0
        for node in range(len(labels.near)):
            if bushes.demand[bush, node] > 0:
                out[bush] += bushes.demand[bush, node] * labels.near[node]


@kernel
def split(roads: Roads, bushes: Bushes, labels: Labels, bush: int, ends: np.ndarray, out: np.ndarray) -> None:
    """By (destination, position), the share of its trips on the arc, if all share the arcs into a node alike."""
    entering, through, arcs, flow = labels.far, labels.through, bushes.arcs[bush], bushes.flow[bush]
    for node in range(len(through)):
        entering[node] = 0.0
    for position in range(bushes.size[bush]):
        entering[roads.head[arcs[position]]] += flow[position]
    for row in range(len(ends)):
        for node in range(len(through)):
            through[node] = node == ends[row]
        for position in range(bushes.size[bush] - 1, -1, -1):
            head = roads.head[arcs[position]]
            if through[head] > 0 and flow[position] > 0:
                out[row, position] = through[head] * (flow[position] / entering[head])
                through[roads.tail[arcs[position]]] += out[row, position]
