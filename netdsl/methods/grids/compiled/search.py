"""Drives the kernels: the open node with the least bound is explored for a while, and heuristics run in between.

Effort is counted in pivots, not in seconds, so the same seed gives the same run.
"""

import math
from functools import partial

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.grids.compiled.frontier import ENDLESS, Frontier
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.simplex import SOLVED, STUCK
from netdsl.methods.grids.compiled.state import LEVELS, NODES, WORK, new_grid, new_outages, new_program, new_tree
from netdsl.methods.grids.compiled.tree import explore
from netdsl.methods.grids.corridors import Corridors
from netdsl.methods.grids.neighbourhoods import Neighbourhoods
from netdsl.methods.grids.restricted import hand_over, operate
from netdsl.methods.search import Search
from netdsl.network.grid_state import circuits

_STRIDE = 5000  # pivots in one call of the kernels, which take a few hundredths of a second
_LEAST_SHARE = 0.1  # of the work, for heuristics that have not paid for long


class PlanSearch:
    def __init__(self, search: Search, corridors: Corridors, program: Program) -> None:
        self.search, self.corridors, self.program = search, corridors, program
        rows, lp, self.trail, span = new_program(program, program.balances + program.constraints, LEVELS, search.seed)
        grid, self.tree = new_grid(corridors, program, span), new_tree(len(span))
        outages = new_outages(corridors, program, search.seed)
        self.explore = partial(explore, rows, lp, self.trail, grid, self.tree, outages)
        self.stride = _STRIDE * (1 if outages is None else min(1 + len(outages.corridor) // 8, 6))
        self.neighbourhoods = Neighbourhoods(corridors, search.seed)
        self.tried: set[bytes] = set()
        self.doubt = math.inf  # the least bound of the plans that neither the kernels nor the solver could settle
        self.savings: tuple[bytes, Frontier] | None = None
        self.tree.spans[0] = np.column_stack([corridors.least, corridors.most])
        self.explore(ENDLESS, 0, False)

    @property
    def nodes(self) -> int:
        return int(self.trail.counters[NODES])

    @property
    def work(self) -> int:
        return int(self.trail.counters[WORK])

    @property
    def cutoff(self) -> float:
        """In the program's units."""
        cutoff = min(self._within_gap, self.search.cost - 0.99 * self.program.grain)
        return min((cutoff - self.program.offset) / self.program.unit, ENDLESS)

    @property
    def _within_gap(self) -> float:
        """Half the gap is left for putting circuits back, and for rounding."""
        return (self.search.cutoff + self.search.cost) / 2

    def run(self, least: Ints, seconds: float = math.inf, work: float = math.inf) -> bool:
        """Search the plans with at least these circuits; true if to the end. If those are all, it proves bounds."""
        search, deadline = self.search, self.search.clock.elapsed + seconds
        frontier, everything = Frontier(least, self.corridors.most), (least == self.corridors.least).all()
        credit, share, work = 1.0, 0.3, self.work + work
        while frontier.bound < self.cutoff and not search.done and search.clock.elapsed < deadline and self.work < work:
            before, cost = self.work, search.cost
            if credit > 0:
                if search.best:
                    self._improve(least)
                else:
                    self._build_up(frontier)
                credit -= self.work - before + 100
                share = 1.0 if search.cost < cost else max(0.9 * share, _LEAST_SHARE)
            else:
                self._step(frontier)
                credit += share * (self.work - before)
            if everything:
                self._prove(frontier.bound)
        return frontier.bound >= self.cutoff

    def _prove(self, bound: float) -> None:
        """Given the open nodes' bound. The closed ones were pruned at the cutoff."""
        search, program = self.search, self.program
        if bound > -ENDLESS:
            excess = program.unit * min(bound, self.cutoff)
            excess = program.grain * math.ceil(excess / program.grain - 1e-3) if program.grain else excess
            finished = self._within_gap if bound >= self.cutoff else -math.inf
            search.prove(min(max(program.offset + excess, finished), search.cost, self.doubt))

    def _build_up(self, frontier: Frontier) -> None:
        """A quick first plan: from the most promising node, take the side with more circuits at every split."""
        bound, span = frontier.pop()
        frontier.push(bound, span)
        dive, limit = Frontier(span[:, 0], self.corridors.most, diving=True), self.work + 4 * self.stride
        while dive.bound < self.cutoff and self.work < limit and not (self.search.best or self.search.done):
            self._step(dive, greedy=True)

    def _improve(self, least: Ints) -> None:
        """By turns: what removals anywhere can save of the best plan, and any change within one region."""
        assert self.search.best is not None
        plan = self.corridors.counts(circuits(self.corridors.grid, self.search.best))
        most = np.maximum(plan, self.corridors.free)
        if (least < self.corridors.free).any() and (most < self.corridors.most).any():
            if self.savings is None or self.savings[0] != most.tobytes():
                self.savings = most.tobytes(), Frontier(least, most)
            self._search(self.savings[1])
        self.neighbourhoods.resize(grow=self._search(Frontier(*self.neighbourhoods.around(plan, least))))

    def _search(self, frontier: Frontier) -> bool:
        limit = self.work + 2 * self.stride
        while frontier.bound < self.cutoff and self.work < limit and not self.search.done:
            self._step(frontier)
        return frontier.bound >= self.cutoff

    def _step(self, frontier: Frontier, greedy: bool = False) -> None:
        tree = self.tree
        tree.bounds[0], span = frontier.pop()
        tree.spans[0] = span
        status, waiting = self.explore(self.cutoff, self.stride, greedy)
        for depth in range(waiting - 1):
            frontier.push(tree.bounds[depth], tree.spans[depth])
        stalled = waiting == 1 and (status == STUCK or np.array_equal(tree.spans[0], span))
        if status == SOLVED:
            stalled = not self._offer(tree.plan)
        if stalled:
            self._halve(frontier, tree.bounds[waiting - 1], tree.spans[waiting - 1])
        elif waiting:
            frontier.push(tree.bounds[waiting - 1], tree.spans[waiting - 1])

    def _offer(self, plan: Ints) -> bool:
        """A solver works out the plan's flows, so nothing that is offered depends on the kernels' rounding."""
        if (key := plan.astype(int).tobytes()) in self.tried:
            return False
        self.tried.add(key)
        trial = operate(self.search, self.corridors.values(plan.astype(int)))
        if not trial.proved:
            self.doubt = min(self.doubt, max(trial.bound, self.search.bound))
        return hand_over(self.search, trial.best)

    def _halve(self, frontier: Frontier, bound: float, span: Ints) -> None:
        """For a node that rounding errors keep the kernels from settling. A single plan goes to the solver."""
        c = int(np.argmax(span[:, 1] - span[:, 0]))
        if span[c, 0] == span[c, 1]:
            self._offer(span[:, 0])
            return
        for ends in ((span[c, 0], span[c, 0]), (span[c, 0] + 1, span[c, 1])):
            frontier.push(bound, np.where(np.arange(len(span))[:, None] == c, ends, span))
