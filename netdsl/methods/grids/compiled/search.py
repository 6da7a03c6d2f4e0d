"""Drives the kernels. Open nodes wait in a heap, and the one with the least bound is explored for a while.

In between, the neighbourhoods of the best plan are searched in the same way. Effort is counted in pivots, not in
seconds, so the same seed gives the same run.
"""

import heapq
import math
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.simplex import SOLVED, STUCK
from netdsl.methods.grids.compiled.state import LEVELS, NODES, WORK, new_grid, new_outages, new_program, new_tree
from netdsl.methods.grids.compiled.tree import explore
from netdsl.methods.grids.corridors import Corridors
from netdsl.methods.grids.neighbourhoods import Neighbourhoods
from netdsl.methods.grids.restricted import hand_over, operate
from netdsl.methods.search import Search
from netdsl.network.grid_state import circuits

TUNING = [60, 0.05, 0.03, 4, 0, 1, 0.95, 5, 100, 10, 5000, 0.1, 1, 0.3, 10000, 0]
_ENDLESS = 1e200  # the kernels take no infinite costs
_MOST_BYTES = 500_000_000  # of open nodes; beyond them the search goes depth first


@dataclass
class Frontier:
    """Open nodes as (bound, tie-break, ranges). Those in `diving` are explored first, last in first out."""

    heap: list[tuple[float, int, bytes]]
    diving: list[tuple[float, int, bytes]] = field(default_factory=list)

    @property
    def bound(self) -> float:
        return min([node[0] for node in (*self.heap[:1], *self.diving)], default=math.inf)


class PlanSearch:
    def __init__(self, search: Search, corridors: Corridors, program: Program) -> None:
        self.search, self.corridors, self.program = search, corridors, program
        standing = program.balances + program.constraints
        rows, self.lp, self.trail, span = new_program(program, standing, LEVELS, search.seed)
        grid, self.tree = new_grid(corridors, program, span), new_tree(len(span), np.array(TUNING, float))
        outages = new_outages(corridors, program, search.seed)
        self.explore = partial(explore, rows, self.lp, self.trail, grid, self.tree, outages)
        self.neighbourhoods, self.order = Neighbourhoods(corridors, search.seed), count(0, -1)
        self.stride = 1 if outages is None else 1 + len(outages.corridor) // 8
        self.tried: set[bytes] = set()
        self.tree.spans[0] = np.column_stack([corridors.least, corridors.most])
        self.explore(_ENDLESS, 0)
        self.ceiling = math.inf

    @property
    def nodes(self) -> int:
        return int(self.trail.counters[NODES])

    @property
    def work(self) -> int:
        return int(self.trail.counters[WORK])

    @property
    def cutoff(self) -> float:
        return min((min(self.search.cutoff, self.ceiling) - self.program.offset) / self.program.unit, _ENDLESS)

    def run(self, least: Ints, seconds: float = math.inf, work: float = math.inf) -> None:
        """Search the plans with at least these circuits. If those are all plans, bounds are proved on the way."""
        search, program, deadline = self.search, self.program, self.search.clock.elapsed + seconds
        frontier, everything = self._frontier(least, self.corridors.most), (least == self.corridors.least).all()
        credit, share = float(self.ceiling == math.inf), TUNING[13]
        while frontier.bound < self.cutoff and not search.done and search.clock.elapsed < deadline and self.work < work:
            before, cost = self.work, search.cost
            if credit > 0:
                self._search_nearby(least) if search.best else self._build_up(frontier)
                credit -= self.work - before + 100
                share = 1.0 if search.cost < cost else max(0.9 * share, 0.05)
            else:
                self._step(frontier)
                credit = min(credit, 0) + share * (self.work - before) * (self.ceiling == math.inf)
            if everything and frontier.bound > -_ENDLESS:
                search.prove(min(program.offset + program.unit * frontier.bound, search.cutoff))
        if everything and frontier.bound >= self.cutoff:
            search.prove(search.cost if search.best else math.inf)

    def _frontier(self, least: Ints, most: Ints) -> Frontier:
        return Frontier([(-_ENDLESS, 0, np.column_stack([least, most]).astype(np.int8).tobytes())])

    def _build_up(self, frontier: Frontier) -> None:
        """A quick first plan: from the most promising node, take the side with more circuits at every split."""
        least = np.frombuffer((frontier.heap or frontier.diving)[0][2], np.int8)[::2]
        dive, limit = self._frontier(least, self.corridors.most), self.work + 2 * self.stride * TUNING[14]
        self.tree.tuning[15] = 1
        while dive.bound < self.cutoff and self.work < limit and not (self.search.best or self.search.done):
            self._step(dive, deeper=True)
        self.tree.tuning[15] = 0

    def _search_nearby(self, least: Ints) -> None:
        assert self.search.best is not None
        plan = self.corridors.counts(circuits(self.corridors.grid, self.search.best))
        frontier, limit = self._frontier(*self.neighbourhoods.around(plan, least)), self.work + self.stride * TUNING[14]
        while frontier.bound < self.cutoff and self.work < limit and not self.search.done:
            self._step(frontier)
        self.neighbourhoods.resize(grow=frontier.bound >= self.cutoff)

    def _step(self, frontier: Frontier, deeper: bool = False) -> None:
        tree = self.tree
        tree.bounds[0], _, packed = frontier.diving.pop() if frontier.diving else heapq.heappop(frontier.heap)
        tree.spans[0] = np.frombuffer(packed, np.int8).reshape(-1, 2)
        status, waiting = self.explore(self.cutoff, int(self.stride * TUNING[10]))
        nodes = [(float(tree.bounds[depth]), tree.spans[depth]) for depth in range(waiting)]
        if (status == SOLVED and not self._offer(tree.plan)) or (status == STUCK and waiting == 1):
            bound, last = nodes.pop()
            nodes += [(bound, half) for half in self._halves(last)]
        frontier.diving += [(bound, next(self.order), span.tobytes()) for bound, span in nodes]
        if not deeper and len(frontier.heap) * (len(packed) + 200) < _MOST_BYTES:
            while frontier.diving:
                heapq.heappush(frontier.heap, frontier.diving.pop())

    def _offer(self, plan: Ints) -> bool:
        """A solver works out the plan's flows, so nothing that is offered depends on the kernels' rounding."""
        if (key := plan.astype(int).tobytes()) in self.tried:
            return False
        self.tried.add(key)
        return hand_over(self.search, operate(self.search, self.corridors.values(plan.astype(int))).best)

    def _halves(self, span: Ints) -> list[Ints]:
        """For a node that rounding errors keep the kernels from settling. A single plan goes to the solver."""
        c = int(np.argmax(span[:, 1] - span[:, 0]))
        if span[c, 0] == span[c, 1]:
            self._offer(span[:, 0])
            return []
        low, high = span.copy(), span.copy()
        low[c, 1], high[c, 0] = span[c, 0], span[c, 0] + 1
        return [low, high]
