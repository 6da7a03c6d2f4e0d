"""Local search for a network: simulated annealing over its spanning trees.

Good designs fall into many parts whose supplies and demands match exactly, each saving a fixed cost. Joining two parts
costs that whole sum, far more than the differences between good edges, so a plain annealing freezes while its edges are
still poor. Here a discount on every fixed cost keeps the parts fluid at a low temperature, and fades as it cools.
"""

import math
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.engine.core import Steps
from netdsl.methods.search import Search
from netdsl.methods.transport.basis import best_amounts, new_walk
from netdsl.methods.transport.pivot_kernel import Walk, pivot
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.relaxation import Relaxed

_SECONDS_PER_TRY = 1e-7
_BATCH, _LEAST_BATCHES = 200_000, 20  # tries at one temperature, and temperatures in a run
_DRAWS_PER_ARC = 200  # the length of the table from which arcs are drawn
_TIME_SHARE = 0.9  # a run cools faster if it would otherwise take more of the time that is left

# Over the course of a run, as shares of the mean fixed cost of the edges in use.
_PROGRESS = (0.0, 0.9, 0.95, 1.0)
_TEMPERATURE = (0.11, 0.075, 0.07, 0.005)
_DISCOUNT = (0.62, 0.35, 0.0, 0.0)
_PENALTY = (0.1, 0.5, 2.0, 8.0)  # for each edge over a node's limit
_LEAST_PAID = 0.2  # of a fixed cost, whatever the discount

_FULLNESS = 0.7  # the share of its largest amount that an edge in use is taken to carry
_FAVOURED_RANK = 4.5  # among the arcs at its ends, at which an arc is tried half as often as the cheapest

# The lengths of the runs, in tries.
_FIRST_TRIES_PER_EDGE, _MOST_FIRST_TRIES = 500, 5_000_000
_SHORT = 0.2  # the run that gives a first design, as a share of that
_GROWTH, _MOST_TRIES = 3, 1e8  # from run to run
_TRIES_PER_EDGE_AND_NODE, _MOST_TRIES_IN_ALL = 500, 4e8
_CLOSE_GAP = 0.005  # from which on the solver makes better use of the time


class Annealing:
    """Independent runs from the relaxation's solution."""

    def __init__(self, search: Search, problem: FixedCharge, relaxed: Relaxed) -> None:
        self.search, self.problem, self.relaxed = search, problem, relaxed
        self.random = np.random.default_rng(search.seed)
        self.costs: list[float] = []  # the best of each run
        edges = len(problem.fixed)
        self._first_tries = min(_FIRST_TRIES_PER_EDGE * edges, _MOST_FIRST_TRIES)
        self._budget = min(_TRIES_PER_EDGE_AND_NODE * edges * problem.sums.node_count, _MOST_TRIES_IN_ALL)

    @property
    def most_seconds(self) -> float:
        return self._budget * _SECONDS_PER_TRY

    def short_run(self) -> Steps:
        return self.run(int(_SHORT * self._first_tries))

    def longer_runs(self) -> Steps:
        """While the bound is far off, and the best cost has been reached only once."""
        search, tries, budget = self.search, self._first_tries, self._budget + self._first_tries
        self.costs.clear()
        while True:
            yield from self.run(tries)
            budget -= tries
            tries = int(min(_GROWTH * tries, _MOST_TRIES, budget))
            is_close = search.best and search.cost - search.bound <= _CLOSE_GAP * abs(search.cost - self.problem.offset)
            is_repeated = np.isclose(self.costs, search.cost, rtol=1e-9, atol=0).sum() >= 2
            if is_close or is_repeated or tries < _SHORT * self._first_tries:
                return

    def run(self, tries: int) -> Steps:
        search, walk = self.search, new_walk(self.problem, self.relaxed.amounts)
        search.say("local search: simulated annealing over spanning trees")
        batches = max(tries // _BATCH, _LEAST_BATCHES)
        draws = self.random.multinomial(min(tries, _DRAWS_PER_ARC * len(walk.arcs)), self._probabilities)
        table, size = np.repeat(np.arange(len(walk.arcs)), draws), tries // batches + 1
        began, seconds = search.clock.elapsed, _TIME_SHARE * search.clock.remaining
        for batch in range(batches):
            progress = min(max(batch / (batches - 1), (search.clock.elapsed - began) / (seconds or math.inf)), 1.0)
            with search.clock.phase("local search"):
                self._walk_on(walk, table[self.random.integers(len(table), size=size)], progress)
            if walk.totals["best_cost"][0] < search.cutoff and (size >= _BATCH or progress == 1 or search.done):
                search.offer(self.problem.solution(best_amounts(self.problem, walk)))
            yield size * _SECONDS_PER_TRY
            if progress == 1 or search.done:
                break
        self.costs.append(float(walk.totals["best_cost"][0]))

    def _walk_on(self, walk: Walk, tries: Ints, progress: float) -> None:
        temperature, discount, penalty = (
            self.relaxed.typical_charge * float(np.interp(progress, _PROGRESS, values))
            for values in (_TEMPERATURE, _DISCOUNT, _PENALTY)
        )
        walk.arcs["discounted"] = np.maximum(walk.arcs["fixed"] - discount, _LEAST_PAID * walk.arcs["fixed"])
        walk.nodes["discounted"] = walk.nodes["fixed"]
        pivot(walk, tries, self.random.standard_exponential(len(tries)) * temperature, penalty)

    @cached_property
    def _probabilities(self) -> Floats:
        """An arc is tried often if it is among the cheapest at one of its ends, by its own costs or at the prices.

        They stay fixed: favouring the arcs that entered of late makes the search undo its own moves.
        """
        _, _, most, unit = self.problem.arcs
        arcs, extra = np.split(new_walk(self.problem, self.relaxed.amounts).arcs, [len(most)])
        usual, prices = unit @ arcs["amount"] / (arcs["amount"].sum() or 1.0), self.relaxed.prices
        keys = (
            arcs["fixed"] + _FULLNESS * (unit - usual) * most,
            arcs["fixed"] + (unit - prices[arcs["tail"]] + prices[arcs["head"]]) * most,
        )
        rank = np.min([_rank(arcs[end], key) for end in ("tail", "head") for key in keys], axis=0)
        weights = np.concatenate([1 / (1 + (rank / _FAVOURED_RANK) ** 3), extra["capacity"] > 0])
        return weights / weights.sum()


def _rank(groups: Ints, keys: Floats) -> Ints:
    """The number of smaller keys in the same group."""
    order, rank = np.lexsort((keys, groups)), np.empty(len(keys), dtype=int)
    new = np.r_[True, (np.diff(groups[order]) != 0) | (np.diff(keys[order]) != 0)]
    rank[order] = np.flatnonzero(new)[np.cumsum(new) - 1] - np.searchsorted(groups[order], groups[order])
    return rank
