"""The cost of all trips on their cheapest routes at fixed prices, for many designs at once."""

import numpy as np

from netdsl.methods.congestion.kernels.records import Bushes, Layers, Openings, Roads
from netdsl.methods.kernels import inner, kernel, signed


@inner
def _spread(roads: Roads, bushes: Bushes, cost: np.ndarray, layers: Layers, bush: int, layer: int, node: int) -> None:
    """Pass on a node's lower label."""
    near, queue, waiting = layers.near[layer], layers.queue, layers.waiting
    queue[0], first, last = node, signed(0), signed(1)
    while first != last:
        tail = queue[first]
        waiting[tail], first = False, first + 1 if first < len(near) else 0
        for i in range(roads.out_start[tail], roads.out_start[tail + 1]):
            arc = roads.out_arcs[i]
            head, way = roads.head[arc], near[tail] + cost[arc]
            if way < near[head] and bushes.permitted[bush, arc]:
                near[head] = way
                if not waiting[head]:
                    queue[last], waiting[head], last = head, True, last + 1 if last < len(near) else 0
    worth, demand = 0.0, bushes.demand[bush]
    for end in range(len(near)):
        worth += demand[end] * near[end] if demand[end] > 0 else 0.0
    layers.worth[layer] = worth


@kernel
def add_cheapest(
    roads: Roads,
    bushes: Bushes,
    price: np.ndarray,
    cost: np.ndarray,
    openings: Openings,
    layers: Layers,
    first: int,
    last: int,
    out: np.ndarray,
) -> None:
    """By design, for some origins. `cost` holds the prices of the arcs that all designs open, and is written to."""
    near, after, steps = layers.near, layers.after, len(openings.arc)
    for bush in range(first, last):
        for arc in openings.arc:
            cost[arc] = np.inf
        for node in range(near.shape[1]):
            near[0, node] = np.inf
        near[0, bushes.origin[bush]], after[0] = 0.0, 0
        _spread(roads, bushes, cost, layers, bush, signed(0), bushes.origin[bush])
        for design in range(len(out)):
            for step in range(openings.shared[design], steps):
                cost[openings.arc[step]] = np.inf
            layer = after[openings.shared[design]]
            for step in range(openings.shared[design], steps):
                if openings.is_open[design, step]:
                    arc = openings.arc[step]
                    cost[arc], head, way = price[arc], roads.head[arc], near[layer, roads.tail[arc]] + price[arc]
                    if way < near[layer, head] and bushes.permitted[bush, arc]:
                        layer += 1
                        for node in range(near.shape[1]):
                            near[layer, node] = near[layer - 1, node]
                        near[layer, head] = way
                        _spread(roads, bushes, cost, layers, bush, layer, signed(head))
                after[step + 1] = layer
            out[design] += layers.worth[layer]
