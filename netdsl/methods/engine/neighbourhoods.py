"""Large neighbourhood search on the whole model: most whole numbers keep their best values, and a solver has the rest.

Entries that belong to nodes or edges are freed region by region. Which entries of a region take part is what tells the
neighbourhoods apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.engine.core import Steps, Task
from netdsl.methods.engine.places import first_nodes, places
from netdsl.methods.engine.restriction import RestrictedSolver, Restriction
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Constraint, Flow
from netdsl.network.solution import Solution

_FIRST_SIZE, _LEAST_SIZE = 30.0, 6.0  # free entries
_GROWTH, _SHRINKAGE = 1.25, 0.7  # of the size, after a solve that was quick and after one that was cut short
_SECONDS = 1.0  # for one solve at first
_SECONDS_GROWTH = 0.05  # and as a share of the time that this neighbourhood has had
_WIDTH = 10  # further arcs for each commodity that is rerouted
_REROUTED = 1.5  # commodities for each free entry, beside those that must be
_PASSING_BY = 0.2  # the weight of a commodity that misses the region, beside 1 for each touch
_LIKED = 0.02  # an estimate at least this far from the best value speaks for a change
_UNLIKED_CHANCE = 0.05  # that an entry at its lower bound takes part although no guide would raise it
_JUMP_CHANCE = 0.05  # that a region goes on somewhere else
_RADIUS_SHARE = 0.15  # local branching's radius, as a share of the size
_MOST_BRANCHED_PAIRS = 20_000  # of a commodity and an arc; local branching fixes no column


@dataclass(frozen=True)
class Guides:
    """What the cores and their prices have found, asked for anew each time."""

    designs: Callable[[], list[Solution]]
    estimate: Callable[[], dict[str, Floats]]


class Neighbourhoods:
    def __init__(self, solver: RestrictedSolver, guides: Guides, random: np.random.Generator) -> None:
        self.search, self._solver, self._guides, self._random = solver.search, solver, guides, random
        model = self.search.model
        self._decisions = [decision for decision in model.decisions.values() if decision.integer]
        self._starts = np.cumsum([0, *map(len, self._decisions)])
        self._lower, self._upper = (
            self._joined({d.name: getattr(d, side) for d in self._decisions}) for side in ("lower", "upper")
        )
        self._first_node, self._ends = first_nodes(model), places(model, self._decisions)
        self._node_count = sum(network.node_count for network in model.networks.values())

    def tasks(self, share: float, when: Callable[[], bool]) -> list[Task]:
        kinds = [self._region, self._crossover]
        if self.search.model.amount_count <= _MOST_BRANCHED_PAIRS:
            kinds.append(self._local_branching)
        return [Task(self._steps(kind), share / 2, share / 10, when) for kind in kinds]

    def _steps(self, kind: Callable[[Solution, int], Restriction]) -> Steps:
        search, clock, size, spent = self.search, self.search.clock, _FIRST_SIZE, 0.0
        search.say("neighbourhood search on the whole model: regions, crossover and local branching")
        while search.best is not None:
            began, seconds = clock.elapsed, _SECONDS + _SECONDS_GROWTH * spent
            is_finished = self._solver.solve(kind(search.best, int(size)), seconds)
            took = clock.elapsed - began
            size *= _SHRINKAGE if not is_finished else _GROWTH if took < seconds / 2 else 1.0
            size, spent = min(max(size, _LEAST_SIZE), len(self._lower) + _LEAST_SIZE), spent + took
            yield took

    def _region(self, best: Solution, size: int) -> Restriction:
        """What is in use, and of the rest what a guide likes."""
        values, guided = self._joined(best.values), self._guided(best)
        chance = _UNLIKED_CHANCE if self._guides.estimate() else 1.0
        eligible = (values > self._lower) | (self._random.random(len(values)) < np.maximum(3 * guided, chance))
        return self._freeing(best, self._nearest(values, eligible, size), [])

    def _crossover(self, best: Solution, size: int) -> Restriction:
        """Where the best differs from one or two other designs; without any, from the fractional optimum."""
        values, designs = self._joined(best.values), self._guides.designs()
        others = [designs[i] for i in self._random.permutation(len(designs))[:2]]
        differs = np.any([self._joined(best.values | other.values) != values for other in [best, *others]], axis=0)
        if differs.sum() < size:
            differs |= self._random.random(len(values)) < self._guided(best)
        if differs.sum() < size:
            return self._freeing(best, differs | self._nearest(values, ~differs, size - differs.sum()), others)
        return self._freeing(best, self._nearest(values, differs, size), others)

    def _local_branching(self, best: Solution, size: int) -> Restriction:
        """Few of the entries that are at a bound may leave it."""
        values = self._joined(best.values)
        way = np.where(values == self._lower, 1.0, np.where(values == self._upper, -1.0, 0.0))
        terms = [
            Term(name, (np.arange(len(own)),), np.zeros(len(own), dtype=int), own)
            for name, own in self._split(way).items()
        ]
        distance = Affine(np.array([-way @ values - max(2, int(_RADIUS_SHARE * size))]), tuple(terms))
        row = Constraint("local_branching", self.search.model.objective.span, (), distance, equation=False)
        return Restriction({}, {}, [best], 2 * _WIDTH, rows=(row,), holds_best=True)

    def _guided(self, best: Solution) -> Floats:
        """By entry, from 0 to 1: how far the estimate and the other designs are from the best."""
        values, known = (
            self._joined(best.values),
            [self._guides.estimate(), *(d.values for d in self._guides.designs())],
        )
        distances = [np.minimum(np.abs(self._joined(best.values | guide) - values), 1) for guide in known]
        guided = np.maximum(distances[0], np.mean(distances, axis=0))
        return np.where(guided >= _LIKED, guided, 0.0)

    def _nearest(self, values: Floats, eligible: Bools, size: int) -> Bools:
        """The first eligible entries that a growing region holds. One that has no place is anywhere by chance."""
        rank = self._grow(self._ends[:, (values > self._lower) & (self._ends[0] >= 0)])
        near, far = np.sort(rank[self._ends], axis=0)
        key = np.where(self._ends[0] >= 0, far + near / 2, len(rank) * self._random.random(len(values)) ** 2)
        candidates = np.flatnonzero(eligible & (self._lower < self._upper))
        free = np.zeros(len(values), dtype=bool)
        free[candidates[np.argsort(key[candidates], kind="stable")[:size]]] = True
        return free

    def _grow(self, links: Ints) -> Floats:
        """Each node's place in an order that spreads from a random node, mostly along the given links."""
        neighbours: list[list[int]] = [[] for _ in range(self._node_count)]
        for one, other in links.T.tolist():
            neighbours[one].append(other)
            neighbours[other].append(one)
        rank = np.zeros(self._node_count + 1)
        rank[list(self._spread(neighbours))] = np.arange(self._node_count)
        for one, other in (self._ends, self._ends[::-1]):  # a node off the design stands beside its neighbours on it
            is_off = np.array([*(not each for each in neighbours), False])[one]
            np.minimum.at(rank, one[is_off], rank[other[is_off]] + 1)
        return rank

    def _spread(self, neighbours: list[list[int]]) -> Iterator[int]:
        random, seen, border = self._random, set[int](), list[int]()
        seeds = sorted(random.permutation(len(neighbours)).tolist(), key=lambda node: bool(neighbours[node]))
        while seeds:
            is_jump = not border or random.random() < _JUMP_CHANCE
            if (node := seeds.pop() if is_jump else border.pop(random.integers(len(border)))) not in seen:
                seen.add(node)
                border += neighbours[node]
                yield node

    def _freeing(self, best: Solution, free: Bools, others: list[Solution]) -> Restriction:
        values, model = self._joined(best.values), self.search.model
        lower, upper = (self._split(np.where(free, bound, values)) for bound in (self._lower, self._upper))
        touched = np.zeros(self._node_count + 1, dtype=bool)
        touched[self._ends[:, free]] = True
        closable = self._ends[:, free & (values > self._lower)]
        count = int(_REROUTED * max(free.sum(), _LEAST_SIZE))
        rerouted = {name: self._rerouted(flow, best, touched, closable, count) for name, flow in model.flows.items()}
        return Restriction(lower, upper, [best, *others], _WIDTH, rerouted, holds_best=True)

    def _rerouted(self, flow: Flow, best: Solution, touched: Bools, closable: Ints, count: int) -> Bools:
        """Those that use an edge or a node which may close, and up to `count` others that pass the region."""
        network, (commodity, arc), size = flow.network, best.flows[flow.name].nonzero(), len(touched)
        tail, head = (self._first_node[network.name] + end[arc] for end in (network.arc_tail, network.arc_head))
        pairs = np.concatenate([closable[0] * size + closable[1], closable[1] * size + closable[0]])
        must = np.isin(tail * size + head, pairs) | np.isin(head * size + head, pairs)
        chosen = add_up(commodity, must, flow.shape[0]) > 0
        passes = add_up(commodity, 1.0 * touched[tail] + touched[head], flow.shape[0]) + _PASSING_BY
        chosen[np.argsort(-passes * self._random.random(len(passes)) * ~chosen)[:count]] = True
        return chosen

    def _joined(self, values: dict[str, Floats]) -> Floats:
        return np.concatenate([np.zeros(0), *(values[decision.name] for decision in self._decisions)])

    def _split(self, entries: Floats) -> dict[str, Floats]:
        return {decision.name: own for decision, own in zip(self._decisions, np.split(entries, self._starts[1:]))}
