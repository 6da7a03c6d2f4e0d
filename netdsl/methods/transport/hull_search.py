"""The node hull's bound, then branch and bound in rounds that each look only for solutions below a target.

A target close to the bound rules out nearly all amounts, however poor the best solution so far. A round that finds
nothing proves its target, and the next target is set so that its round takes a few times as long. Once rounds are
long, two more tasks look for designs beyond the target.
"""

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.engine.core import Steps, Task
from netdsl.methods.transport.ascent import SECONDS_PER_ARC, Ascent
from netdsl.methods.transport.branching import Branching
from netdsl.methods.transport.incumbent import Incumbent
from netdsl.methods.transport.layout import Layout, whole_diagram
from netdsl.methods.transport.relaxation import Relaxed

# The root's ascent. Temperatures and widths are in `scale`s.
_HOT, _COLD = 0.06, 1e-3
_COOLING, _SLOW_COOLING = 0.85, 0.98  # slow while the multipliers lag behind,
_MOST_SLOW_STEPS = 25  # but only so often

# The rounds.
_FIRST_WIDTH = 0.08  # from the bound to the target
_LAST_ROUND = 1.3  # a round goes all the way to the cutoff if that is within so many widths
_NODE_TEMPERATURE, _LEAST_WIDTH = 0.04, 0.2  # as a share of the width, but of no less than this one
_FAST_WIDENING, _WIDENING = 1.6, 1.25  # fast after a round that was short or took less than
_WORK_GROWTH = 2.5  # so many times the last one's work
_SHORT_ROUND = 5e7 * SECONDS_PER_ARC

# Looking for designs, once a round has not been short.
_DESIGN_SHARES = 0.5, 0.2  # of each of the two tasks beside the rounds' 1, at first and without success
_FIRST_REACH, _REACH_GROWTH, _MOST_REACH = 2.0, 1.15, 4.0  # in widths
_DIVE_PASSES = 500  # over the whole diagram: what a dive may take at least

_LITTLE = 1 / 6  # the hull gained little if branching has had to add this share of it


class HullSearch:
    def __init__(self, incumbent: Incumbent, layout: Layout, relaxed: Relaxed) -> None:
        self.incumbent, self.search, self.relaxed = incumbent, incumbent.search, relaxed
        self.diagram, self.bound = whole_diagram(layout, relaxed.prices), relaxed.bound
        self.scale = relaxed.typical_charge  # of what the choice of one edge can cost
        if self.search.best:
            self.scale = max(self.scale, (self.search.cost - relaxed.bound) / (np.count_nonzero(relaxed.amounts) or 1))
        self.round_work, self.has_ended = 0.0, False  # the work of the last finished round
        self._width = _FIRST_WIDTH * self.scale

    def raise_bound(self) -> Steps:
        incumbent, diagram = self.incumbent, self.diagram
        if incumbent.problem.rules:  # most of the levels' arcs lead nowhere
            diagram = diagram.pruned(incumbent.below(self.search.cost)) or diagram
        if not len(diagram.edge):
            return
        self.diagram, ascent, slow_steps = diagram, Ascent(diagram, _HOT * self.scale), 0
        incumbent.prove(ascent.bound)
        while ascent.temperature > _COLD * self.scale and ascent.bound < incumbent.cutoff and not self.search.done:
            is_slow = slow_steps < _MOST_SLOW_STEPS and ascent.lags
            work = ascent.advance(_SLOW_COOLING if is_slow else _COOLING)
            slow_steps += is_slow
            if (amounts := ascent.likely_amounts()) is not None:
                incumbent.offer(amounts)
            incumbent.prove(ascent.bound)
            yield work
        self.bound = ascent.bound

    def tasks(self) -> list[Task]:
        designs = (
            Task(steps, *_DESIGN_SHARES, when=self._lacks_design) for steps in (self._look_beyond(), self._dive())
        )
        return [Task(self._rounds()), *designs]

    def gained_little(self) -> bool:
        """Whether a solver's cuts may do better."""
        return self.search.best is None or self.search.bound - self.bound > _LITTLE * (self.bound - self.relaxed.bound)

    def usable_edges(self, cost: float) -> Bools:
        """Those that a solution in whole amounts can use if it costs less."""
        count, left = len(self.incumbent.problem.fixed), self.diagram.pruned(self.incumbent.below(cost))
        if left is None:
            return np.zeros(count, dtype=bool)
        return np.isin(np.arange(count), left.edge) | (left.settled[:count] != 0)

    def open_probability(self) -> Floats:
        diagram = self.diagram
        return (diagram.by_edge(diagram.amount != 0) + (diagram.settled != 0))[: len(self.incumbent.problem.fixed)]

    def _branching(self, target: float = np.inf) -> Branching:
        temperature = _NODE_TEMPERATURE * max(self._width, _LEAST_WIDTH * self.scale)
        return Branching(self.incumbent, self.diagram, temperature, target)

    def _rounds(self) -> Steps:
        incumbent, target = self.incumbent, -np.inf
        while target < incumbent.cutoff:
            is_last = self.bound + _LAST_ROUND * self._width >= incumbent.cutoff
            branching = self._branching(target := incumbent.cutoff if is_last else self.bound + self._width)
            if (yield from branching.explore()):
                incumbent.prove(target)
            is_quick = branching.work < max(_WORK_GROWTH * self.round_work, _SHORT_ROUND / 3)
            self.round_work = branching.work
            self._width *= _FAST_WIDENING if is_quick else _WIDENING
        self.has_ended = True

    def _lacks_design(self) -> bool:
        """Not once the best design is so close that the next rounds will reach it."""
        is_far = self.bound + _LAST_ROUND * self._width < self.incumbent.cutoff
        return is_far and self.round_work > _SHORT_ROUND and not self.has_ended

    def _look_beyond(self) -> Steps:
        reach = _FIRST_REACH / _WIDENING
        while True:
            branching = self._branching(self.bound + reach * self._width)
            if (yield from branching.explore(self.round_work)):
                self.incumbent.prove(branching.target)
            reach = min(_REACH_GROWTH * reach, _MOST_REACH / _WIDENING)
            yield 0.0

    def _dive(self) -> Steps:
        while True:
            yield from self._branching().dive(self.round_work + _DIVE_PASSES * self.diagram.size * SECONDS_PER_ARC)
            yield 0.0
