"""The routes under some attacks, and two linear bounds on what further attacks can add to their lengths.

For a commodity, let route 0 be the shortest, and route `j + 1` the shortest once all free attacks on routes 0 to `j`
are made too. Call those that route `j` adds its own. If none of route `j`'s own is made, the length is at most `l[j]`.

- `direct`: `b` attacks miss one of the routes 0 to `b`. So an attack on route 0 adds at most its delay, and at most
  `l[b] - l[0]`. Other attacks count for nothing.
- `spread`: the length exceeds `l[j]` only if one of route `j`'s own is made. So each of these adds `l[j + 1] - l[j]`.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel
from netdsl.methods.surcharges.reading import Reading
from netdsl.methods.surcharges.roads import Adjacency
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, new_frontier, pop, reach

_WORK_IN_A_SECOND, _CALL_SECONDS = 3e8, 8e-5


class Delays(NamedTuple):
    """By arc with its attacks, or by attack with its arcs."""

    start: Ints
    other: Ints
    delay: Floats


class Ground(NamedTuple):
    forward: Adjacency
    tail: Ints
    of_arc: Delays
    of_attack: Delays
    origin: Ints
    destination: Ints
    weight: Floats
    longest: Floats  # by commodity, `l[b]`
    length: Floats  # this and the rest are room to work in
    marked: Ints
    is_marked: Bools
    on_first: Floats  # by attack, its delay on route 0


class Survey(NamedTuple):
    gain: float  # the leader's, without its constant
    direct: Floats  # this and the next by attack, less its cost; 0 unless it is free and brings something
    spread: Floats


@inner
def _route(ground: Ground, frontier: Frontier, k: int) -> float:
    way = ground.forward
    clear(frontier)
    reach(frontier, ground.origin[k], 0.0, k)
    while True:
        node = pop(frontier)
        if node == ground.destination[k]:
            return frontier.distance[node]
        for place in range(way.start[node], way.start[node + 1]):
            distance = frontier.distance[node] + ground.length[way.arc[place]]
            if distance < frontier.distance[way.other[place]]:
                reach(frontier, way.other[place], distance, way.arc[place])


@kernel
def look(ground: Ground, frontier: Frontier, lengths: Floats, is_free: Bools, depth: int, gains: Floats) -> float:
    """The weighted lengths. Adds `direct` and `spread` for up to `depth` more attacks to the rows of `gains`."""
    of_arc, of_attack, marked, total = ground.of_arc, ground.of_attack, ground.marked, 0.0
    for arc in range(len(lengths)):
        ground.length[arc] = lengths[arc]
    for k in range(len(ground.weight)):
        first = last = _route(ground, frontier, k)
        count = on_first = 0
        for number in range(depth):
            node, before = ground.destination[k], count
            while node != ground.origin[k]:
                arc = frontier.via[node]
                for entry in range(of_arc.start[arc], of_arc.start[arc + 1]):
                    attack = of_arc.other[entry]
                    if is_free[attack] and not ground.is_marked[attack]:
                        marked[count], ground.is_marked[attack], ground.on_first[attack] = attack, True, 0.0
                        count += 1
                    ground.on_first[attack] += of_arc.delay[entry] * (number == 0)
                node = ground.tail[arc]
            if count == before:
                break
            on_first = count if number == 0 else on_first
            for attack in marked[before:count]:
                for entry in range(of_attack.start[attack], of_attack.start[attack + 1]):
                    ground.length[of_attack.other[entry]] += of_attack.delay[entry]
            length = _route(ground, frontier, k)
            for attack in marked[before:count]:
                gains[1, attack] += ground.weight[k] * (length - last)
            last = length
        for attack in marked[:on_first]:
            gains[0, attack] += ground.weight[k] * min(ground.on_first[attack], last - first)
            gains[2, attack] += ground.weight[k] * ground.on_first[attack]
        for attack in marked[:count]:
            ground.is_marked[attack] = False
            for arc in of_attack.other[of_attack.start[attack] : of_attack.start[attack + 1]]:
                ground.length[arc] = lengths[arc]
        ground.longest[k], total = last, total + ground.weight[k] * first
    return total


class Surveyor:
    MOST_DEPTH = 12  # with more attacks to come, each counts with its whole delay

    def __init__(self, reading: Reading) -> None:
        self._reading, roads, count = reading, reading.roads, len(reading.free)
        of_arc, of_attack = (
            Delays(each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data.astype(float))
            for each in (reading.added, reading.added.tocsc())
        )
        trips = roads.origin, roads.destination, reading.weight, np.zeros(len(reading.weight))
        room = np.zeros(len(roads.tail)), np.zeros(count, dtype=np.int64), np.zeros(count, dtype=bool), np.zeros(count)
        self.ground = Ground(roads.adjacency(), roads.tail, of_arc, of_attack, *trips, *room)
        self._frontier, self._calls = new_frontier(roads.node_count, 0), 0

    def survey(self, made: Floats, is_free: Bools, depth: int) -> Survey:
        reading, gains, is_deep = self._reading, np.zeros((3, len(made))), depth > self.MOST_DEPTH
        lengths = reading.roads.length + reading.added @ made
        total = look(self.ground, self._frontier, lengths, is_free, 1 if is_deep else depth, gains)
        self._calls += 1
        net = np.maximum(gains + reading.slope, 0.0)
        return Survey(total + float(reading.slope @ made), *(net[[2, 2]] if is_deep else net[:2]))

    def work(self) -> float:
        """About the seconds since it was last asked."""
        work = self._frontier.work[0] / _WORK_IN_A_SECOND + self._calls * _CALL_SECONDS
        self._frontier.work[0] = self._calls = 0
        return float(work)
