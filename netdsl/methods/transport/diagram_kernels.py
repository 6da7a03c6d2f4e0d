"""Paths through a `Diagram`, from state 0 to state 1. A slot is an option at one of its ends: `2 * option + side`."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import kernel


@kernel(lazy=True)
def detours(arcs: Ints, cost: Floats, multiplier: Floats, by_state: Floats, by_slot: Floats, by_arc: Floats) -> float:
    """The shortest path's length.

    Fills in each state's distance from the start and to the end, each slot's price and how much longer a path through
    the slot must be, and the same for each arc.
    """
    for state in range(by_state.shape[1]):
        by_state[0, state] = by_state[1, state] = np.inf
    for slot in range(by_slot.shape[1]):
        by_slot[0, slot] = cost[slot >> 1] / 2 + multiplier[slot >> 1] * (1 - 2 * (slot & 1))
        by_slot[1, slot] = np.inf
    by_state[0, 0] = by_state[1, 1] = 0.0
    for a in range(len(by_arc)):
        length, known = by_state[0, arcs[0, a]] + by_slot[0, arcs[2, a]], by_state[0, arcs[1, a]]
        by_state[0, arcs[1, a]] = length if length < known else known
    shortest = by_state[0, 1]
    for a in range(len(by_arc) - 1, -1, -1):
        length, known = by_state[1, arcs[1, a]] + by_slot[0, arcs[2, a]], by_state[1, arcs[0, a]]
        by_state[1, arcs[0, a]] = length if length < known else known
        detour, known = by_state[0, arcs[0, a]] + length - shortest, by_slot[1, arcs[2, a]]
        by_arc[a], by_slot[1, arcs[2, a]] = detour, detour if detour < known else known
    return shortest


@kernel(lazy=True)
def gather(
    arcs: Ints,
    edge: Ints,
    owner: Ints,
    by_state: Floats,
    by_slot: Floats,
    by_arc: Floats,
    temperature: float,
    width: float,
    number: Ints,
    near: Ints,
    weights: Floats,
    breaks: Ints,
    options: Ints,
) -> tuple[int, int, int]:
    """Lists the arcs whose detour is under `width`, last first, with their Boltzmann weights and new state numbers.

    Edges with only one such option are contracted. `breaks` tells where each node's arcs begin. Returns the numbers of
    nodes, of states and of the options listed.
    """
    listed = rivals = 0
    for option in range(len(edge)):
        if by_slot[1, 2 * option] < width or by_slot[1, 2 * option + 1] < width:
            options[0, listed], listed, rivals = option, listed + 1, rivals + 1
        options[1, option] = 0
        if option + 1 == len(edge) or edge[option + 1] != edge[option]:
            listed -= rivals == 1
            for place in range(listed - rivals if rivals > 1 else listed, listed):
                options[1, options[0, place]] = place + 1
            rivals = 0
    for state in range(len(number)):
        number[state] = 0
    number[1], states, count, nodes, node = 1, 2, 0, 0, -1
    for a in range(len(by_arc) - 1, -1, -1):
        if by_arc[a] >= width or number[arcs[1, a]] == 0:
            continue
        source, target, slot = arcs[0, a], arcs[1, a], arcs[2, a]
        if options[1, slot >> 1] == 0:
            number[source] = number[target]
            continue
        if number[source] == 0:
            number[source], states = states, states + 1
        if owner[slot] != node:
            node, breaks[nodes], nodes = owner[slot], count, nodes + 1
        near[0, count], near[1, count] = number[source], number[target]
        near[2, count] = 2 * (options[1, slot >> 1] - 1) + (slot & 1)
        weights[count] = np.exp((by_state[1, source] - by_slot[0, slot] - by_state[1, target]) / temperature)
        count += 1
    breaks[nodes] = count
    return nodes, states, listed


@kernel(lazy=True)
def balance(
    near: Ints,
    weights: Floats,
    breaks: Ints,
    sums: Floats,
    by_slot: Floats,
    shift: Floats,
    velocity: Floats,
    iterations: int,
    rate: float,
) -> float:
    """Shifts the multipliers, in units of the temperature, until both ends give each option the same chance.

    The chances, which sum-product passes give, are left in `by_slot[1]`. Returns their total disagreement.
    """
    disagreement = np.inf
    for _ in range(iterations):
        for state in range(sums.shape[1]):
            sums[0, state] = sums[1, state] = 0.0
        for option in range(len(shift)):
            by_slot[0, 2 * option + 1] = np.exp(shift[option])
            by_slot[0, 2 * option] = 1 / by_slot[0, 2 * option + 1]
            by_slot[1, 2 * option] = by_slot[1, 2 * option + 1] = 0.0
        for node in range(len(breaks) - 1):
            first, last = breaks[node], breaks[node + 1]
            sums[1, near[1, first]] = 1.0
            for a in range(first, last):
                k = np.uint64(a)
                sums[1, near[0, k]] += sums[1, near[1, k]] * (weights[k] * by_slot[0, near[2, k]])
            total = sums[1, near[0, last - 1]]
            if not 1e-280 < total < 1e280:
                return np.inf
            sums[0, near[0, last - 1]] = 1 / total
            for a in range(last - 1, first - 1, -1):
                k = np.uint64(a)
                mass = sums[0, near[0, k]] * (weights[k] * by_slot[0, near[2, k]])
                sums[0, near[1, k]] += mass
                by_slot[1, near[2, k]] += mass * sums[1, near[1, k]]
        disagreement = climb = 0.0
        for option in range(len(shift)):
            disagreement += abs(by_slot[1, 2 * option] - by_slot[1, 2 * option + 1])
            climb += (by_slot[1, 2 * option] - by_slot[1, 2 * option + 1]) * velocity[option]
        carried = 0.98 if climb >= 0 else 0.5  # momentum follows long ridges, and is braked once it leads downhill
        for option in range(len(shift)):
            one, other = by_slot[1, 2 * option], by_slot[1, 2 * option + 1]
            pull = rate * (one - other) / (one + other + 3e-3)  # unlikely options, whose paths are cut short, stay put
            velocity[option] = min(max(carried * velocity[option] + pull, -2.0), 2.0)
            shift[option] += velocity[option] + pull
    return disagreement
