"""Shortest paths through a `Diagram`, from state 0 to state 1. The callers supply all memory."""

import numpy as np

from netdsl.arrays import Floats, Ints


def detours(arcs: Ints, prices: Floats, distance: Floats, excess: Floats, by_option: Floats, by_arc: Floats) -> None:
    """The shortest path that takes an option at both its ends, and that takes an arc and its option's other end.

    The two ends lie in different nodes' recursions, so their detours add up.
    """
    for state in range(distance.shape[1]):
        distance[0, state] = distance[1, state] = np.inf
    for slot in range(len(excess)):
        excess[slot] = np.inf
    distance[0, 0] = distance[1, 1] = 0.0
    for a in range(len(by_arc)):
        length, known = distance[0, arcs[0, a]] + prices[arcs[2, a]], distance[0, arcs[1, a]]
        distance[0, arcs[1, a]] = length if length < known else known
    shortest = distance[0, 1] if distance[0, 1] < np.inf else 0.0
    for a in range(len(by_arc) - 1, -1, -1):
        length, known = distance[1, arcs[1, a]] + prices[arcs[2, a]], distance[1, arcs[0, a]]
        distance[1, arcs[0, a]] = length if length < known else known
        by_arc[a] = distance[0, arcs[0, a]] + length
        detour, known = by_arc[a] - shortest, excess[arcs[2, a]]
        excess[arcs[2, a]] = detour if detour < known else known
    for a in range(len(by_arc)):
        by_arc[a] += excess[arcs[2, a] ^ 1]
    for option in range(len(by_option)):
        by_option[option] = shortest + excess[2 * option] + excess[2 * option + 1]


def volume(
    arcs: Ints,
    cost: Floats,
    multiplier: Floats,
    share: Floats,
    work: Floats,
    distance: Floats,
    came_by: Ints,
    memory: Floats,
    iterations: int,
    goal: float,
    fading: float,
    patience: int,
) -> bool:
    """The Volume algorithm (Barahona and Anbil): steps from the best multipliers along an average of subgradients.

    `work` holds by option the direction, the subgradient and both ends' prices. `memory` carries the best bound, the
    pace, the step, and the counts of iterations and of failures between calls. True if the two ends of every edge
    agree; `share` is then that solution.
    """
    count = len(cost)
    direction, slope, prices = work[:count], work[count : 2 * count], work[2 * count :]
    best, pace, step, done, failures = memory[0], memory[1], memory[2], memory[3], memory[4]
    agreed = False
    for _ in range(iterations):
        for option in range(count):
            trial = multiplier[option] + step * direction[option]
            prices[2 * option], prices[2 * option + 1] = cost[option] / 2 + trial, cost[option] / 2 - trial
        for state in range(len(distance)):
            distance[state] = np.inf
        distance[0] = 0.0
        for a in range(arcs.shape[1]):
            target = arcs[1, a]
            length, known, way = distance[arcs[0, a]] + prices[arcs[2, a]], distance[target], came_by[target]
            distance[target] = length if length < known else known
            came_by[target] = np.uint32(a) if length < known else way
        if distance[1] == np.inf:
            best = np.inf
            break
        done += 1
        weight = 1 / done if done * fading < 1 else fading
        for option in range(count):
            share[option] *= 1 - weight
            slope[option] = 0.0
        at = np.uint32(1)
        while at:
            at, slot = arcs[0, came_by[at]], arcs[2, came_by[at]]
            slope[slot >> 1] += 1.0 - 2.0 * (slot & 1)
            share[slot >> 1] += weight / 2
        turn = disagreement = norm = 0.0
        improved = distance[1] > best
        for option in range(count):
            turn += slope[option] * direction[option]
            disagreement += slope[option] * slope[option]
            multiplier[option] += step * direction[option] if improved else 0.0
            direction[option] += weight * (slope[option] - direction[option])
            norm += direction[option] * direction[option]
        failures = 0 if improved else failures + 1
        if improved:
            best, pace = distance[1], pace * 1.1 if turn >= 0 else pace
        elif failures >= patience:
            pace, failures = pace * 0.66, 0
        step, agreed = pace / (norm + 1e-3), disagreement == 0
        if agreed or best >= goal:
            break
    memory[0], memory[1], memory[2], memory[3], memory[4] = best, pace, step, done, failures
    return agreed
