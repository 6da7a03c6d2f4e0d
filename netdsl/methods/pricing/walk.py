"""Simulated annealing on the tolls. Each move draws one toll anew from the exact revenue along its axis.

With the other tolls held, a commodity pays toll `j` up to a threshold: the length of its shortest way without `j`, less
that of its shortest way over it. Revenue is linear between the thresholds, and greatest just below one of them.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.pricing.problem import Problem
from netdsl.methods.surcharges.roads import Adjacency
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, new_frontier, pop, reach, uniform

_SHORT_OF_A_TIE = 1e-9
_NARROW = 1e-12  # the least width of a piece
_ROUNDING = 1e-9  # of a step
_BARRED = 1e300
_WORK_IN_A_SECOND = 1.2e8


class Walk(NamedTuple):
    tail: Ints
    head: Ints
    toll: Ints  # by arc; the last of `tolls`, which is 0, for none
    length: Floats
    earned: Floats
    first_arc: Ints  # by toll, into `arcs`
    arcs: Ints
    origin: Ints
    destination: Ints
    weight: Floats
    most: Floats
    step: Floats  # of a whole toll, and otherwise 0
    first_rule: Ints  # by toll, into the next two
    rule: Ints
    factor: Floats
    slack: Floats  # by rule
    tolls: Floats
    uses: Bools  # by (commodity, toll)
    route: Floats  # by commodity: its length, and what it earns
    over: Floats  # the same for its way over the toll at hand, without that toll
    around: Floats  # and for its way around it
    gained: Floats  # by node, along the way by which it was reached
    ranked: Ints  # room for the commodities by falling threshold
    thresholds: Floats
    before: Floats  # by commodity, the way to the toll's arc
    fixed: Floats  # by toll, what it costs to have one at all
    taken: Ints  # by commodity, its route's arcs after `respond`, and then -1; without columns if they are not wanted


def new_walk(problem: Problem, keeps_routes: bool) -> Walk:
    roads, count, trips = problem.roads, len(problem.most), len(problem.weight)
    toll = np.where(problem.toll < 0, count, problem.toll)
    arcs = np.argsort(toll, kind="stable")
    by_toll = np.searchsorted(toll[arcs], np.arange(count + 1)), arcs
    ends = roads.origin, roads.destination, problem.weight, problem.most, problem.step * problem.is_whole
    route, over, around = np.zeros((3, trips, 2))
    state = np.zeros(count + 1), np.zeros((trips, count + 1), dtype=bool), route, over, around
    room = np.zeros(roads.node_count), np.zeros(trips, dtype=np.int64), np.zeros(trips), np.zeros((trips, 2))
    most_arcs = max(each.node_count for each in problem.reading.part.model.networks.values())
    priced = np.zeros(count), np.zeros((trips, most_arcs * keeps_routes), dtype=np.int64)
    by_arc = roads.tail, roads.head, toll, roads.length, problem.earned.copy()
    return Walk(*by_arc, *by_toll, *ends, *_rules_of(problem), *state, *room, *priced)


def _rules_of(problem: Problem) -> tuple[Ints, Ints, Floats, Floats]:
    rules = problem.rules.tocsc()
    return rules.indptr.astype(np.int64), rules.indices.astype(np.int64), rules.data, problem.room.copy()


@inner
def _spread(walk: Walk, way: Adjacency, frontier: Frontier, source: int, target: int) -> None:
    clear(frontier)
    reach(frontier, source, 0.0, source)
    walk.gained[source] = 0.0
    while True:
        node = pop(frontier)
        if node < 0 or node == target:
            return
        for place in range(way.start[node], way.start[node + 1]):
            arc, other = way.arc[place], way.other[place]
            toll = walk.tolls[walk.toll[arc]]
            distance = frontier.distance[node] + walk.length[arc] + toll
            if distance < frontier.distance[other] and toll < _BARRED:
                reach(frontier, other, distance, arc)
                walk.gained[other] = walk.gained[node] + walk.earned[arc] + toll


@kernel
def respond(walk: Walk, forward: Adjacency, frontier: Frontier, first: int, last: int) -> None:
    """Route these commodities."""
    for k in range(first, last):
        node = walk.destination[k]
        _spread(walk, forward, frontier, walk.origin[k], node)
        walk.route[k, 0], walk.route[k, 1] = frontier.distance[node], walk.gained[node]
        for j in range(walk.uses.shape[1]):
            walk.uses[k, j] = False
        for place in range(walk.taken.shape[1]):
            walk.taken[k, place] = -1
        place = 0
        while node != walk.origin[k]:
            walk.uses[k, walk.toll[frontier.via[node]]] = True
            if place < walk.taken.shape[1]:
                walk.taken[k, place], place = frontier.via[node], place + 1
            node = walk.tail[frontier.via[node]]


@kernel
def sweep(
    walk: Walk, forward: Adjacency, backward: Adjacency, frontier: Frontier, first: int, last: int, heat: float
) -> None:
    """Makes these moves, which take the tolls in turn. The routes stay up to date."""
    trips, nowhere = len(walk.weight), signed(-1)
    for move in range(first, last):
        j = move % len(walk.most)
        old, low, high = walk.tolls[j], 0.0, walk.most[j]
        for place in range(walk.first_rule[j], walk.first_rule[j + 1]):
            limit = old + max(walk.slack[walk.rule[place]], 0.0) / walk.factor[place]
            low, high = (low, min(high, limit)) if walk.factor[place] > 0 else (max(low, limit), high)
        if high <= low:
            continue
        walk.tolls[j] = _BARRED
        for k in range(trips):
            walk.over[k, 0], walk.around[k, 0], walk.around[k, 1] = np.inf, walk.route[k, 0], walk.route[k, 1]
            if walk.uses[k, j]:
                end = walk.destination[k]
                _spread(walk, forward, frontier, walk.origin[k], end)
                walk.around[k, 0], walk.around[k, 1] = frontier.distance[end], walk.gained[end]
        for arc in walk.arcs[walk.first_arc[j] : walk.first_arc[j + 1]]:
            _spread(walk, backward, frontier, walk.tail[arc], nowhere)
            for k in range(trips):
                walk.before[k, 0], walk.before[k, 1] = frontier.distance[walk.origin[k]], walk.gained[walk.origin[k]]
            _spread(walk, forward, frontier, walk.head[arc], nowhere)
            for k in range(trips):
                length = walk.before[k, 0] + walk.length[arc] + frontier.distance[walk.destination[k]]
                if length < walk.over[k, 0]:
                    walk.over[k, 0] = length
                    walk.over[k, 1] = walk.before[k, 1] + walk.earned[arc] + walk.gained[walk.destination[k]]
        new = walk.tolls[j] = _drawn(walk, frontier.random, j, low, high, heat)
        for place in range(walk.first_rule[j], walk.first_rule[j + 1]):
            walk.slack[walk.rule[place]] -= (new - old) * walk.factor[place]
        for k in range(trips):
            if (walk.over[k, 0] + new < walk.around[k, 0]) != walk.uses[k, j]:
                respond(walk, forward, frontier, k, k + 1)
            elif walk.uses[k, j]:
                walk.route[k, 0] += new - old
                walk.route[k, 1] += new - old


@inner
def _drawn(walk: Walk, random: Ints, j: int, low: float, high: float, heat: float) -> float:
    """With a density of `exp(revenue / heat)`: first a linear piece, by Gumbel's trick, and then a point on it."""
    count, step = 0, walk.step[j]
    for k in range(len(walk.weight)):
        threshold = min(walk.around[k, 0] - walk.over[k, 0] + _SHORT_OF_A_TIE, high)
        if threshold >= low:
            place, count = count, count + 1
            while place > 0 and walk.thresholds[place - 1] < threshold:
                walk.thresholds[place], walk.ranked[place] = walk.thresholds[place - 1], walk.ranked[place - 1]
                place -= 1
            walk.thresholds[place], walk.ranked[place] = threshold, k
    top = walk.thresholds[0] if count else low
    chosen = top + (high - top) * uniform(random)  # nobody pays it
    best = heat * (_gumbel(random) + np.log(max(high - top, _NARROW))) if top < high or not count else -np.inf
    paying = change = 0.0
    for place in range(count):
        k, end = walk.ranked[place], walk.thresholds[place]
        paying += walk.weight[k]
        change += walk.weight[k] * (walk.over[k, 1] - (walk.around[k, 1] if walk.around[k, 0] < np.inf else 0.0))
        start = walk.thresholds[place + 1] if place + 1 < count else low
        end = np.floor(end / step) * step if step else end
        if end > start or place + 1 == count:
            mass = 1 - np.exp(-paying * max(end - start, _NARROW) / heat)
            score = change + paying * end + heat * (_gumbel(random) + np.log(heat * mass / paying))
            if score > best:
                below = -heat * np.log(1 - mass * uniform(random)) / paying
                best, chosen = score, end if step else end - below - 2 * _SHORT_OF_A_TIE
    if walk.fixed[j] > 0 and low <= 0:
        score = change + walk.fixed[j] + heat * (_gumbel(random) + np.log(heat / max(paying, 1.0)))
        chosen = 0.0 if score > best else chosen
    if step:
        return max(np.floor(chosen / step + _ROUNDING), np.ceil(low / step - _ROUNDING)) * step
    return max(chosen, low)


@inner
def _gumbel(random: Ints) -> float:
    return -np.log(-np.log(uniform(random)))


class Walker:
    def __init__(self, problem: Problem, seed: int, keeps_routes: bool = False) -> None:
        self.problem, self.walk = problem, new_walk(problem, keeps_routes)
        self.frontier = new_frontier(problem.roads.node_count, seed)
        self.ways = problem.roads.adjacency(), problem.roads.adjacency(backward=True)

    def stand_at(self, tolls: Floats) -> None:
        walk = self.walk
        walk.tolls[:-1], walk.slack[:] = tolls, self.problem.room - self.problem.rules @ tolls
        respond(walk, self.ways[0], self.frontier, 0, len(walk.weight))

    def keep_rules_of(self, problem: Problem) -> None:
        """It differs from the walker's in nothing else. `stand_at` must follow."""
        first_rule, rule, factor, slack = _rules_of(problem)
        self.problem = problem
        self.walk = self.walk._replace(first_rule=first_rule, rule=rule, factor=factor, slack=slack)

    def charge(self, on_arcs: Floats, on_tolls: Floats) -> None:
        """The leader's costs of a unit on each arc, and of having each toll."""
        self.walk.earned[:], self.walk.fixed[: len(on_tolls)] = self.problem.earned - on_arcs, on_tolls
        self.stand_at(self.tolls)

    def sweep(self, first: int, last: int, heat: float) -> None:
        sweep(self.walk, *self.ways, self.frontier, first, last, heat)

    @property
    def tolls(self) -> Floats:
        return self.walk.tolls[:-1].copy()

    def work(self) -> float:
        """About the seconds since it was last asked."""
        work, self.frontier.work[0] = float(self.frontier.work[0]), 0
        return work / _WORK_IN_A_SECOND
