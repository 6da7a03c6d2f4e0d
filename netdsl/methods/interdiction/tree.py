"""Local search, and branch and bound, on attacks that are made or not. Only one on a current route can add anything."""

import math
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.engine.core import Steps
from netdsl.methods.interdiction.budget import Budget
from netdsl.methods.interdiction.survey import Survey, Surveyor
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import Reading

_SLICE = 0.03  # seconds
_TRIED = 8  # attacks that are valued exactly before the local search adds one
_MOST_UNDONE = 3  # attacks in one of its moves


@dataclass(eq=False)
class _Node:
    """Its children each make one more attack, and do without those of the children before them."""

    made: Floats
    is_free: Bools
    count: int  # of attacks that may still follow, at most
    survey: Survey
    bound: float  # on the gain of the children to come


class Attacker:
    def __init__(self, search: Search, reading: Reading) -> None:
        self._search, self._reading = search, reading
        self._budget, self._surveyor = Budget(reading), Surveyor(reading)
        self._best, self._gain, self._is_offered = np.zeros(len(reading.free)), -math.inf, True
        self._stack = [self._node(self._best, reading.most > 0, math.inf)]
        is_capped = self._stack[0].count <= Surveyor.MOST_DEPTH
        self.longest = self._surveyor.ground.longest.copy() if is_capped else None  # by commodity, under any attacks

    @property
    def has_ended(self) -> bool:
        return not self._stack

    def _surveyed(self, made: Floats, is_free: Bools, depth: int) -> Survey:
        survey = self._surveyor.survey(made, is_free, depth)
        if survey.gain > self._gain:
            self._best, self._gain, self._is_offered = made, survey.gain, False
        return survey

    def _node(self, made: Floats, is_free: Bools, bound: float) -> _Node:
        is_free = is_free & self._budget.affordable(made)
        count = self._budget.most_attacks(made, is_free)
        return _Node(made, is_free, count, self._surveyed(made, is_free, count), bound)

    def _offer(self) -> None:
        if not self._is_offered:
            self._reading.offer(self._search, self._best, -self._reading.constant - self._gain)
            self._is_offered = True

    def tree(self) -> Steps:
        search, constant, stack = self._search, self._reading.constant, self._stack
        while stack:
            work, enough = 0.0, -search.cutoff - constant
            while stack and work < _SLICE:
                self._descend(max(enough, self._gain))
                work += self._surveyor.work()
            self._offer()
            search.prove(min(-constant - max([self._gain, *(node.bound for node in stack)]), search.cutoff))
            yield work

    def _descend(self, enough: float) -> None:
        """Opens the last node's next child that may gain more than this, or else closes the node."""
        node, budget = self._stack[-1], self._budget
        (gain, direct, spread), left = node.survey, budget.left(node.made)
        while True:
            node.bound = min(node.bound, *(gain + budget.most_gain(own, node.count, left) for own in (direct, spread)))
            if node.bound <= enough:
                self._stack.pop()
                return
            attack = int(np.argmax(direct))
            first = direct[attack], spread[attack]
            node.is_free[attack], direct[attack], spread[attack] = False, 0.0, 0.0
            rest = (budget.most_gain(own, node.count - 1, left - budget.cost[attack]) for own in (direct, spread))
            if (bound := min(node.bound, *(gain + own + more for own, more in zip(first, rest)))) > enough:
                self._stack.append(self._node(_with(node.made, attack), node.is_free, bound))
                return

    def local_search(self) -> Steps:
        """Undoes a few of the best attacks, bars one of them, and adds attacks greedily."""
        random, made, is_free = np.random.default_rng(self._search.seed), 0 * self._best, self._reading.most > 0
        while True:
            while (more := self._greedy_step(made, is_free & self._budget.affordable(made), random)) is not None:
                made = more
                yield self._surveyor.work()
            self._offer()
            yield self._surveyor.work()
            made, is_free = self._best.copy(), self._reading.most > 0
            undone = random.permutation(np.flatnonzero(made))[: random.integers(1, _MOST_UNDONE + 1)]
            made[undone], is_free[undone[:1]] = 0.0, False

    def _greedy_step(self, made: Floats, is_free: Bools, random: np.random.Generator) -> Floats | None:
        """By gain for its cost, which counts more or less by chance."""
        survey, cost = self._surveyed(made, is_free, 1), self._budget.cost
        price = (cost + (cost.mean() or 1.0) / _TRIED) ** random.random()
        order = np.argsort(-survey.direct / price, kind="stable")[:_TRIED]
        tried = {int(attack): _with(made, attack) for attack in order if survey.direct[attack] > 0}
        worth = {
            each: (self._surveyed(more, is_free, 0).gain - survey.gain) / price[each] for each, more in tried.items()
        }
        return tried[max(worth, key=worth.__getitem__)] if tried else None


def _with(made: Floats, attack: int) -> Floats:
    more = made.copy()
    more[attack] = 1.0
    return more
