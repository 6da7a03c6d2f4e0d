"""The Lagrangian heuristic of Shibasaki et al.: a first topology, then rounds of perturbations and combinations."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Bools
from netdsl.methods.capacitated.dual.ascent import Ascent
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.search import Search

_SURE, _POSSIBLE = 0.3, 0.05  # frequencies
_ROUNDS, _TRIES, _CHILDREN = 10, 5, 3
_SHARES = (0.02, 0.04, 0.06, 0.08, 0.1)  # of a topology's edges, replaced by a perturbation
_FREQUENCY_ITERATIONS = 100


class Heuristic:
    """Topologies are compared by their exact routing cost: from the last basis it is cheaper than the paper's bound."""

    def __init__(self, search: Search, problem: Problem, root: Ascent) -> None:
        self._search, self._root, self._problem = search, root, problem
        self._frequency, self._random = root.frequency, np.random.default_rng(search.seed)
        self._router = Router(self._problem, lambda: search.done)

    def run(self) -> None:
        """Algorithm 2."""
        best = self._valued(self._first_topology())
        if best[0] == math.inf:
            best = self._within_side_constraints()
        for _ in range(_ROUNDS):
            if self._search.done or best[0] == math.inf:
                return
            pool = [self._least(self._perturbed(best[1], share) for _ in range(_TRIES)) for share in _SHARES]
            children = self._least(self._combined([design for _, design in pool]))
            best = min([best, *pool, children], key=lambda each: each[0])

    def _first_topology(self) -> Bools:
        """Algorithm 1."""
        problem, percent = self._problem, 1
        chosen = problem.lower | (self._frequency >= _SURE)
        undecided = ~chosen & (self._frequency >= 0.001)
        while percent <= 5 and undecided.any() and not self._search.done:
            frequency = self._frequency_with(chosen, undecided)
            chosen = chosen | (undecided & (frequency >= _SURE))
            left = undecided & ~chosen & (frequency >= percent / 100)
            percent, undecided = percent + np.array_equal(left, undecided), left
        return chosen

    def _perturbed(self, design: Bools, share: float) -> Bools:
        """Algorithm 3. An edge leaves with a chance in proportion to how seldom the subproblems opened it."""
        free, count = np.flatnonzero(design & ~self._problem.lower), max(1, round(share * design.sum()))
        clocks = self._random.exponential(size=len(free)) / (1.001 - self._frequency[free])
        changed, undecided = design.copy(), ~design & (self._frequency >= _POSSIBLE)
        changed[free[np.argsort(clocks)[:count]]] = False
        if undecided.any() and not self._search.done:
            frequency = self._frequency_with(changed, undecided) * undecided
            likeliest = np.argsort(-frequency, kind="stable")[:count]
            changed[likeliest[frequency[likeliest] >= _SURE]] = True
        return changed

    def _combined(self, pool: list[Bools]) -> Iterator[Bools]:
        for first, second in itertools.combinations(pool, 2):
            for _ in range(_CHILDREN * bool(np.any(first != second))):
                yield (first & second) | ((first ^ second) & (self._random.random(len(first)) <= self._frequency))

    def _frequency_with(self, chosen: Bools, undecided: Bools) -> np.ndarray:
        root = self._root
        root.function.restrict(chosen, chosen | undecided)
        ascent = type(root)(root.function, root.best.point, root.step_size)
        ascent.climb(_FREQUENCY_ITERATIONS, lambda: self._search.done)
        return ascent.frequency

    def _least(self, designs: Iterator[Bools]) -> tuple[float, Bools]:
        return min(map(self._valued, designs), key=lambda each: each[0], default=(math.inf, self._problem.lower))

    def _valued(self, design: Bools) -> tuple[float, Bools]:
        """Repair the topology, route over it, close what is idle and offer it. The cost is inf if that fails."""
        problem, router = self._problem, self._router
        if self._search.done or not router.repair(design, problem.fixed * (1 - self._frequency)):
            return math.inf, design
        router.close_idle_edges()
        if problem.excess(router.design):
            return math.inf, router.design.copy()
        if problem.to_search(router.cost) < self._search.cost:
            self._search.offer(router.solution())
        return router.cost, router.design.copy()

    def _within_side_constraints(self) -> tuple[float, Bools]:
        """The paper has no side constraints. Where they refuse its first topology, anneal until they are met."""
        from netdsl.methods.capacitated.annealing.chain import Chain

        problem, router = self._problem, self._router
        if self._search.done or router.cost == math.inf:
            return math.inf, problem.lower
        self._search.plan.append("the first topology broke a constraint on the design, and was mended by annealing")
        chain = Chain(router, self._random)
        chain.begin(np.minimum(self._frequency + _POSSIBLE, 1), np.minimum(1 + _POSSIBLE - self._frequency, 1))
        for turn in range(200):
            if chain.best[0] < math.inf or self._search.done:
                break
            chain.advance(0.05 * problem.usual_fixed, min(20 * (turn + 1) * problem.pair_count, 1e8))
        return self._valued(chain.best[1])
