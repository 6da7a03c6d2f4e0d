"""Paths through a `Diagram`, from state 0 to state 1. A slot is an option at one of its ends: `2 * option + side`."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import kernel

_MOMENTUM, _BRAKED_MOMENTUM = 0.98, 0.5  # it follows long ridges, and is braked once it leads downhill
_UNLIKELY = 3e-3  # options with less probability, whose paths are cut short, hardly move
_MOST_VELOCITY = 2.0  # in temperatures
_LARGEST_SUM = 1e280  # of the paths' weights; beyond it or its inverse, floats lose them


class Detours(NamedTuple):
    """A detour is how much longer than the shortest path the shortest one through a slot or an arc is."""

    from_start: Floats  # by state
    to_end: Floats
    price: Floats  # by slot
    by_slot: Floats
    by_arc: Floats


class Band(NamedTuple):
    """Room for the arcs of the paths that are nearly shortest, last first, with states and options numbered anew."""

    arcs: Ints  # rows: source, target, slot
    weight: Floats  # by arc, its Boltzmann weight
    starts: Ints  # where each node's arcs begin
    options: Ints  # the diagram's number for each
    option_number: Ints  # by the diagram's option, its number here plus 1; 0 if it is left out
    state_number: Ints


class Labels(NamedTuple):
    edge: Ints  # by option
    node: Ints  # by slot


class Marginals(NamedTuple):
    """Of a band. Shifts and velocities are those of the multipliers, in temperatures."""

    forward: Floats  # by state
    backward: Floats
    factor: Floats  # by slot
    probability: Floats
    shift: Floats  # by option
    velocity: Floats


@kernel(lazy=True)
def measure(arcs: Ints, cost: Floats, multiplier: Floats, detours: Detours) -> float:
    """The shortest path's length. Fills in the detours."""
    from_start, to_end, price, by_slot, by_arc = detours
    for state in range(len(from_start)):
        from_start[state] = to_end[state] = np.inf
    for slot in range(len(price)):
        price[slot] = cost[slot >> 1] / 2 + multiplier[slot >> 1] * (1 - 2 * (slot & 1))
        by_slot[slot] = np.inf
    from_start[0] = to_end[1] = 0.0
    for a in range(len(by_arc)):
        length, known = from_start[arcs[0, a]] + price[arcs[2, a]], from_start[arcs[1, a]]
        from_start[arcs[1, a]] = length if length < known else known
    shortest = from_start[1]
    for a in range(len(by_arc) - 1, -1, -1):
        length, known = to_end[arcs[1, a]] + price[arcs[2, a]], to_end[arcs[0, a]]
        to_end[arcs[0, a]] = length if length < known else known
        detour, known = from_start[arcs[0, a]] + length - shortest, by_slot[arcs[2, a]]
        by_arc[a], by_slot[arcs[2, a]] = detour, detour if detour < known else known
    return shortest


@kernel(lazy=True)
def gather(
    arcs: Ints, labels: Labels, detours: Detours, band: Band, temperature: float, width: float
) -> tuple[int, int, int]:
    """Lists the arcs whose detour is under `width`. Edges with only one such option are contracted.

    Returns the band's numbers of nodes, of states and of options.
    """
    edge, number = labels.edge, band.state_number
    listed = rivals = 0
    for option in range(len(edge)):
        if detours.by_slot[2 * option] < width or detours.by_slot[2 * option + 1] < width:
            band.options[listed], listed, rivals = option, listed + 1, rivals + 1
        band.option_number[option] = 0
        if option + 1 == len(edge) or edge[option + 1] != edge[option]:
            listed -= rivals == 1
            for place in range(listed - rivals if rivals > 1 else listed, listed):
                band.option_number[band.options[place]] = place + 1
            rivals = 0
    for state in range(len(number)):
        number[state] = 0
    number[1], states, count, nodes, node = 1, 2, 0, 0, -1
    for a in range(len(detours.by_arc) - 1, -1, -1):
        if detours.by_arc[a] >= width or number[arcs[1, a]] == 0:
            continue
        source, target, slot = arcs[0, a], arcs[1, a], arcs[2, a]
        if band.option_number[slot >> 1] == 0:
            number[source] = number[target]
            continue
        if number[source] == 0:
            number[source], states = states, states + 1
        if labels.node[slot] != node:
            node, band.starts[nodes], nodes = labels.node[slot], count, nodes + 1
        band.arcs[0, count], band.arcs[1, count] = number[source], number[target]
        band.arcs[2, count] = 2 * (band.option_number[slot >> 1] - 1) + (slot & 1)
        band.weight[count] = np.exp(
            (detours.to_end[source] - detours.price[slot] - detours.to_end[target]) / temperature
        )
        count += 1
    band.starts[nodes] = count
    return nodes, states, listed


@kernel(lazy=True)
def balance(band: Band, nodes: int, marginals: Marginals, iterations: int, rate: float) -> float:
    """Shifts the multipliers until both ends give each option the same probability, as sum-product passes find it.

    Returns the total disagreement.
    """
    arcs, weight, disagreement = band.arcs, band.weight, np.inf
    forward, backward, factor, probability, shift, velocity = marginals
    for _ in range(iterations):
        for state in range(len(forward)):
            forward[state] = backward[state] = 0.0
        for option in range(len(shift)):
            factor[2 * option + 1] = np.exp(shift[option])
            factor[2 * option] = 1 / factor[2 * option + 1]
            probability[2 * option] = probability[2 * option + 1] = 0.0
        for node in range(nodes):
            first, last = band.starts[node], band.starts[node + 1]
            backward[arcs[1, first]] = 1.0
            for a in range(first, last):
                k = np.uint64(a)
                backward[arcs[0, k]] += backward[arcs[1, k]] * (weight[k] * factor[arcs[2, k]])
            total = backward[arcs[0, last - 1]]
            if not 1 / _LARGEST_SUM < total < _LARGEST_SUM:
                return np.inf
            forward[arcs[0, last - 1]] = 1 / total
            for a in range(last - 1, first - 1, -1):
                k = np.uint64(a)
                mass = forward[arcs[0, k]] * (weight[k] * factor[arcs[2, k]])
                forward[arcs[1, k]] += mass
                probability[arcs[2, k]] += mass * backward[arcs[1, k]]
        disagreement = slope = 0.0
        for option in range(len(shift)):
            disagreement += abs(probability[2 * option] - probability[2 * option + 1])
            slope += (probability[2 * option] - probability[2 * option + 1]) * velocity[option]
        momentum = _MOMENTUM if slope >= 0 else _BRAKED_MOMENTUM
        for option in range(len(shift)):
            one, other = probability[2 * option], probability[2 * option + 1]
            step = rate * (one - other) / (one + other + _UNLIKELY)
            velocity[option] = min(max(momentum * velocity[option] + step, -_MOST_VELOCITY), _MOST_VELOCITY)
            shift[option] += velocity[option] + step
    return disagreement
