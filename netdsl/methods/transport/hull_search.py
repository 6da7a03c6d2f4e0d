"""The node hull's bound, then branch and bound in rounds that each look only for solutions below a target.

A target close to the bound rules out nearly all amounts, however poor the best solution so far. A round that finds
nothing proves its target, and the next target is set so that its round takes a few times as long. Between long rounds
the search looks for designs beyond the target, and where the hull gained little it gives the solver a turn.
"""

import numpy as np

from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.search import Search
from netdsl.methods.transport.annealing import Annealing
from netdsl.methods.transport.ascent import Ascent
from netdsl.methods.transport.branching import Branching
from netdsl.methods.transport.diagram import Layout, whole_diagram
from netdsl.methods.transport.incumbent import Incumbent
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.relaxation import Relaxed

# Work is counted in arcs scanned, so that a run does not depend on the machine's speed.
_SHORT_ROUND, _LONG_ROUND = 5e7, 1e9


class HullSearch:
    def __init__(
        self, search: Search, problem: FixedCharge, layout: Layout, relaxed: Relaxed, annealing: Annealing | None
    ) -> None:
        self.search, self.problem, self.relaxed, self.annealing = search, problem, relaxed, annealing
        self.incumbent, self.diagram = Incumbent(search, problem), whole_diagram(problem, layout)
        self.branching, self.bound = Branching(self.incumbent), relaxed.bound
        self.scale = relaxed.typical_charge  # of the costs at stake on one edge
        if search.best:
            self.scale = max(self.scale, (search.cost - relaxed.bound) / (np.count_nonzero(relaxed.amounts) or 1))
        self._reach = 2.0  # how many times further than a round the look beyond it goes

    def run(self) -> None:
        search = self.search
        if self.annealing and self.diagram.size > 300_000:  # the bound will take a while
            self.annealing.run(self.diagram.size // 2)
        if not search.done:
            with search.clock.phase("bound"):
                self._raise_bound()
            value = search.model.objective.sign * self.bound
            search.plan.append(f"node hull by Lagrangian relaxation over each node's recursion: bound {value:.8g}")
        if not search.done:
            with search.clock.phase("branch"):
                self._branch()
            search.plan.append(f"branch and bound that fixes edges and amounts by it; nodes: {self.branching.nodes}")

    def _raise_bound(self) -> None:
        """Starts from the multipliers that give the standard relaxation's bound."""
        diagram, sums = self.diagram, self.problem.sums
        prices = (sums.signs * self.relaxed.prices[sums.ends])[:, diagram.edge]
        diagram.multiplier[:] = diagram.amount * (prices[0] - prices[1]) / 2
        ascent, patience = Ascent(diagram, 0.06 * self.scale), 25
        self.incumbent.prove(ascent.bound)
        while ascent.temperature > 1e-3 * self.scale and not self.search.done:
            waits = patience > 0 and ascent.lags
            ascent.advance(0.98 if waits else 0.85)
            patience -= waits
            if (amounts := ascent.likely_amounts()) is not None:
                self.incumbent.offer(amounts)
            self.incumbent.prove(ascent.bound)
        self.bound = ascent.bound

    def _branch(self) -> None:
        search, incumbent, branching = self.search, self.incumbent, self.branching
        width, previous = 0.08 * self.scale, 0.0
        while not search.done and search.bound < incumbent.cutoff:
            target = self.bound + width if self.bound + 1.3 * width < incumbent.cutoff else incumbent.cutoff
            temperature = 0.04 * max(width, 0.2 * self.scale)
            began, done_before = search.clock.elapsed, branching.work
            if branching.explore(self.diagram, target, temperature):
                incumbent.prove(target)
            work, seconds = branching.work - done_before, search.clock.elapsed - began
            if work > _SHORT_ROUND and not search.done:
                self._look_beyond(width, temperature, work / 2)
            if work > _LONG_ROUND and not search.done and self._gained_little():
                self._let_solver_try(seconds)
            width, previous = width * (1.6 if work < max(2.5 * previous, _SHORT_ROUND / 3) else 1.25), work
        incumbent.prove(search.bound)

    def _look_beyond(self, width: float, temperature: float, work: float) -> None:
        """Not needed once the best design is so close that the next rounds will reach it."""
        target = self.bound + self._reach * width
        if self.bound + 1.6 * width >= self.incumbent.cutoff:
            return
        if self.branching.explore(self.diagram, target, temperature, work):
            self.incumbent.prove(target)
        if target < self.incumbent.cutoff:
            self._reach = min(1.15 * self._reach, 4.0)
            self.branching.dive(self.diagram, temperature, work + 500 * self.diagram.size)

    def _gained_little(self) -> bool:
        """Whether branching has had to add much to what the hull gained, so that a solver's cuts may do better."""
        return self.search.best is None or self.search.bound - self.bound > (self.bound - self.relaxed.bound) / 6

    def _let_solver_try(self, seconds: float) -> None:
        """On the edges that a better design could use."""
        flow, left = self.problem.flow, self.diagram.pruned(self.incumbent.cutoff)
        if left is None:
            self.incumbent.prove(self.incumbent.cutoff)
            return
        used = np.isin(np.arange(len(left.settled)), left.edge) | (left.settled != 0)
        usable = {flow.name: np.isin(flow.network.arc_edge, self.problem.sums.edges[used])[None]}
        lowering, solver = mip.prepare(self.search, usable=usable)
        # Designs within the gap of the best may be missing, so the solver's bound holds only up to the cutoff.
        turn = BranchAndCut(self.search, lowering, solver, "part", seconds, start=False, cutoff=True)
        self.incumbent.prove(turn.run())
