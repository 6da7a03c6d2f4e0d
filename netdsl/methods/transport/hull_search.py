"""The node hull's bound, then branch and bound in rounds that each look only for solutions below a target.

A target close to the bound rules out nearly all amounts, however poor the best solution so far. A round that finds
nothing proves its target, and the next target is set so that its round takes a few times as long.
"""

import math
from collections.abc import Callable

from netdsl.methods.search import Search
from netdsl.methods.transport.ascent import Ascent
from netdsl.methods.transport.branching import Branching
from netdsl.methods.transport.diagram import Diagram, Layout, whole_diagram
from netdsl.methods.transport.incumbent import Incumbent
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.relaxation import Relaxed

_LONG_ROUND = 2e8  # arcs scanned; after such a round it is worth looking for a better design


class HullSearch:
    def __init__(self, search: Search, problem: FixedCharge, relaxed: Relaxed) -> None:
        self.search, self.problem, self.relaxed = search, problem, relaxed
        self.incumbent = Incumbent(search, problem)
        self.branching = Branching(self.incumbent)

    def run(self, layout: Layout, improve: Callable[[float], None], most_work: float = math.inf) -> None:
        """`improve(work)` may spend that much on finding designs."""
        search, diagram = self.search, whole_diagram(self.problem, layout)
        with search.clock.phase("bound"):
            bound = self._bound(diagram)
        if math.isfinite(bound):
            value = search.model.objective.sign * bound
            search.plan.append(f"node hull by Lagrangian relaxation over each node's recursion: bound {value:.8g}")
        if not search.done:
            with search.clock.phase("branch"):
                self._rounds(diagram, bound, improve, most_work)
            search.plan.append(
                f"branch and bound, fixing edges and amounts by that bound; nodes: {self.branching.nodes}"
            )

    def _bound(self, diagram: Diagram) -> float:
        """Starts from the multipliers that give the standard relaxation's bound."""
        prices = (self.problem.sums.signs * self.relaxed.prices[self.problem.sums.ends])[:, diagram.edge]
        diagram.multiplier[:] = diagram.amount * (prices[0] - prices[1]) / 2
        ascent, patience = Ascent(diagram, 0.06 * self.relaxed.typical_charge), 25
        self.incumbent.prove(ascent.bound)
        while ascent.temperature > 1e-3 * self.relaxed.typical_charge and not self.search.done:
            waits = patience > 0 and ascent.lags
            ascent.advance(0.98 if waits else 0.85)
            patience -= waits
            if (amounts := ascent.likely_amounts()) is not None:
                self.incumbent.offer(amounts)
            self.incumbent.prove(ascent.bound)
        return ascent.bound

    def _rounds(self, diagram: Diagram, bound: float, improve: Callable[[float], None], most_work: float) -> None:
        search, incumbent, branching = self.search, self.incumbent, self.branching
        width, previous = 0.08 * self.relaxed.typical_charge, 0.0
        while not search.done and branching.work < most_work:
            if bound + 1.3 * width > incumbent.cutoff:
                width = max(incumbent.cutoff - bound, 0.0) * (1 + 1e-9) + search.resolution
            began, temperature = branching.work, 0.04 * max(width, 0.2 * self.relaxed.typical_charge)
            if branching.explore(diagram, bound + width, temperature, most_work - began):
                incumbent.prove(bound + width)
            work = branching.work - began
            if work > _LONG_ROUND and not search.done:
                improve(work / 8)
                branching.explore(diagram, bound + 2.5 * width, temperature, work / 3)
            width, previous = width * (1.6 if work < 2.5 * previous or work < 1e7 else 1.25), work
