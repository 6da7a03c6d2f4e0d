"""What a solution implies for a grid: circuits in service, islands and angles."""

import heapq

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.model import Kirchhoff
from netdsl.network.solution import Solution


def circuits(grid: Kirchhoff, solution: Solution) -> Floats:
    return np.round(solution.evaluate(grid.circuits))


def angles_and_islands(grid: Kirchhoff, solution: Solution) -> tuple[Floats, Ints]:
    """Angles in radians, and for each node the first node of its island, whose angle is 0.

    They are read from the flows along a spanning forest of the stiffest lines, which keeps rounding errors out of
    the flows that they imply for the other lines.
    """
    network, count = grid.network, circuits(grid, solution)
    serving = np.flatnonzero(count > 0)
    reactance = grid.reactance[serving] / count[serving]
    drop = solution.values[grid.name][serving] * reactance / grid.base + grid.shift[serving]
    lines: list[list[tuple[float, int, float]]] = [[] for _ in range(network.node_count)]
    for tail, head, x, fall in zip(
        *(a.tolist() for a in (network.tail[serving], network.head[serving], reactance, drop))
    ):
        lines[tail].append((abs(x), head, -fall))
        lines[head].append((abs(x), tail, fall))
    angles, island = np.zeros(network.node_count), np.full(network.node_count, -1)
    for first in range(network.node_count):
        frontier = [(0.0, first, 0.0)]
        while frontier:
            _, node, angle = heapq.heappop(frontier)
            if island[node] < 0:
                angles[node], island[node] = angle, first
                for weight, other, rise in lines[node]:
                    heapq.heappush(frontier, (weight, other, angle + rise))
    return angles, island
