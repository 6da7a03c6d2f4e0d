"""The labels and the heap of Dijkstra's algorithm, with the work count and the random state of their thread."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner

_UNSEEN, _SETTLED = -1, -2


class Frontier(NamedTuple):
    distance: Floats  # by node; inf until it is reached
    via: Ints  # by node: the arc by which it was reached
    place: Ints  # by node: where it is in the heap
    heap: Ints
    reached: Ints  # the nodes that have a label
    heap_size: Ints  # this and the rest have one entry
    reached_count: Ints
    work: Ints
    random: Ints


def new_frontier(nodes: int, seed: int) -> Frontier:
    via, place, heap, reached = (np.full(nodes, _UNSEEN) for _ in range(4))
    heap_size, reached_count, work, random = (np.array([first], dtype=np.int64) for first in (0, 0, 0, seed))
    return Frontier(np.full(nodes, np.inf), via, place, heap, reached, heap_size, reached_count, work, random)


@inner
def uniform(state: Ints) -> float:
    """In (0, 1), from Knuth's linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inner
def reach(frontier: Frontier, node: int, distance: float, via: int) -> None:
    """Give the node a label, which must be no greater than the one with which it waits in the heap."""
    heap, place = frontier.heap, frontier.place
    at = place[node]
    if at == _UNSEEN:
        frontier.reached[frontier.reached_count[0]] = node
        frontier.reached_count[0] += 1
    if at < 0:
        at = frontier.heap_size[0]
        frontier.heap_size[0] += 1
    frontier.distance[node], frontier.via[node] = distance, via
    while at > 0 and frontier.distance[heap[(at - 1) >> 1]] > distance:
        above = heap[(at - 1) >> 1]
        heap[at], place[above] = above, at
        at = (at - 1) >> 1
    heap[at], place[node] = node, at


@inner
def pop(frontier: Frontier) -> int:
    """The nearest node, or -1."""
    heap, place, distance = frontier.heap, frontier.place, frontier.distance
    size = frontier.heap_size[0] - 1
    if size < 0:
        return -1
    nearest, last, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        if below + 1 < size and distance[heap[below + 1]] < distance[heap[below]]:
            below += 1
        if distance[heap[below]] >= distance[last]:
            break
        heap[at], place[heap[below]] = heap[below], at
        at = below
    heap[at], place[last] = last, at
    place[nearest], frontier.heap_size[0] = _SETTLED, size
    frontier.work[0] += 8
    return nearest


@inner
def clear(frontier: Frontier) -> None:
    for at in range(frontier.reached_count[0]):
        node = frontier.reached[at]
        frontier.distance[node], frontier.place[node] = np.inf, _UNSEEN
    frontier.work[0] += 2 * frontier.reached_count[0] + 4
    frontier.heap_size[0] = frontier.reached_count[0] = 0
