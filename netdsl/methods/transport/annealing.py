"""Local search for a network: simulated annealing over its spanning trees.

Good designs fall into many parts whose supplies and demands match exactly, each saving a fixed cost. Joining two parts
costs that whole sum, far more than the differences between good edges, so a plain annealing freezes while its edges are
still poor. Here a rebate on every fixed cost keeps the parts fluid at a low temperature, and is withdrawn as it cools.
"""

import math
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.search import Search
from netdsl.methods.transport.basis import Basis, make_basis
from netdsl.methods.transport.pivot_kernel import AMOUNT, EASED, FIXED, ROOM, UNIT, pivot
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.relaxation import Relaxed

_STEP = "local search: simulated annealing over spanning trees"
_BATCH = 200_000
# Over the course of a run, as shares of the mean fixed cost of the edges in use.
_PROGRESS = (0.0, 0.9, 0.95, 1.0)
_TEMPERATURE = (0.11, 0.075, 0.07, 0.005)
_REBATE = (0.62, 0.35, 0.0, 0.0)


class Annealing:
    """Independent runs from the relaxation's solution."""

    def __init__(self, search: Search, problem: FixedCharge, relaxed: Relaxed) -> None:
        self.search, self.problem, self.start = search, problem, relaxed.amounts
        self.random = np.random.default_rng(search.seed)
        self.scale = relaxed.typical_charge
        self._prices = relaxed.prices
        self.rate = math.inf  # tries a second in the last run

    @cached_property
    def chances(self) -> Floats:
        return _chances(make_basis(self.problem, self.start), self._prices)

    def run(self, tries: int) -> float:
        """Offers what it finds, and returns this run's best cost."""
        if _STEP not in self.search.plan:
            self.search.plan.append(_STEP)
        clock, began = self.search.clock, self.search.clock.elapsed
        with clock.phase("local search"):
            cost = self._anneal(tries)
        self.rate = tries / max(clock.elapsed - began, 1e-6)
        return cost

    def _anneal(self, tries: int) -> float:
        problem, basis = self.problem, make_basis(self.problem, self.start)
        tiny = 1e-10 * float(np.abs(self.start).max()) if problem.fractional else 0.25
        arcs, costs = basis.arcs, np.array([problem.cost(self.start), problem.cost(self.start), tiny])
        best, batches = arcs[:, AMOUNT].copy(), max(tries // _BATCH, 20)
        size = tries // batches + 1
        table = np.repeat(np.arange(len(arcs)), self.random.multinomial(min(tries, 200 * len(arcs)), self.chances))
        for progress in np.linspace(0, 1, batches).tolist():
            if self.search.done:
                break
            temperature, rebate = (self.scale * np.interp(progress, _PROGRESS, v) for v in (_TEMPERATURE, _REBATE))
            arcs[:, EASED] = np.maximum(arcs[:, FIXED] - rebate, arcs[:, FIXED] / 5)
            picked = table[self.random.integers(len(table), size=size)]
            allowances = self.random.standard_exponential(size) * temperature
            pivot(basis.ends, arcs, basis.tree, picked, allowances, costs, best)
            if costs[1] < self.search.cutoff and (size >= _BATCH or progress == 1 or self.search.done):
                self.search.offer(problem.solution(basis.amounts(best, len(self.start))))
        return float(costs[1])


def _chances(basis: Basis, prices: Floats) -> Floats:
    """An arc is tried often if it is among the cheapest at one of its ends, by its own costs or at the nodes' prices.

    The chances stay fixed: favouring the arcs that entered of late makes the search undo its own moves.
    """
    count = len(basis.edge)
    ends, (amount, unit, fixed) = basis.ends[:count], basis.arcs[:count, [AMOUNT, UNIT, FIXED]].T
    usual = unit @ amount / (amount.sum() or 1.0)
    keys = (
        fixed + 0.7 * (unit - usual) * basis.most,
        fixed + (unit - prices[ends[:, 0]] + prices[ends[:, 1]]) * basis.most,
    )
    rank = np.min([_rank(end, key) for end in ends.T for key in keys], axis=0)
    weights = np.concatenate([1 / (1 + (rank / 4.5) ** 3), basis.arcs[count:, ROOM] > 0])
    return weights / weights.sum()


def _rank(groups: Ints, keys: Floats) -> Ints:
    """The number of smaller keys in the same group."""
    order, rank = np.lexsort((keys, groups)), np.empty(len(keys), dtype=int)
    new = np.r_[True, (np.diff(groups[order]) != 0) | (np.diff(keys[order]) != 0)]
    rank[order] = np.flatnonzero(new)[np.cumsum(new) - 1] - np.searchsorted(groups[order], groups[order])
    return rank
