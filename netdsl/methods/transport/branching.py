"""Depth-first branch and bound on the node hull. Each node drops the amounts that its detours rule out."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Bools
from netdsl.methods.engine.core import Steps
from netdsl.methods.transport.ascent import SECONDS_PER_ARC, Ascent
from netdsl.methods.transport.diagram import Diagram
from netdsl.methods.transport.incumbent import Incumbent

_PRUNING_PASSES, _ARCS_PER_NODE = 15, 150_000  # the work of making a node's diagram
_COOLING = 0.65  # from one step of a node's ascent to the next
_COLDEST, _COOL = 1e-6, 0.15  # of the first temperature: where the ascent ends, and where it may give up
_HOPELESS = 30.0  # temperatures between the bound and the cutoff, at which it gives up
_SETTLED = 0.04  # an edge that is closed or open with less probability is not branched on
_SURE, _LIKELY = 0.95, 0.3  # the probabilities of the amounts that a dive fixes at once, and of those it picks from
_PICKED = 1 / 8  # the share that it picks


@dataclass(frozen=True, eq=False)
class _Branch:
    parent: Diagram
    allowed: Bools | bool = True
    bound: float = -math.inf  # the parent's


@dataclass(eq=False)
class Branching:
    """One search from the root, for solutions below both the target and the incumbent's cutoff."""

    incumbent: Incumbent
    root: Diagram
    temperature: float
    target: float = math.inf
    work: float = 0.0

    def explore(self, most_work: float = math.inf) -> Generator[float, None, bool]:
        """True if none is left."""
        stack = [_Branch(self.root)]
        while stack and self.work < most_work and not self.incumbent.search.done:
            before = self.work
            stack += self._visit(stack.pop())
            yield self.work - before
        return not stack

    def dive(self, most_work: float) -> Steps:
        """Settles many edges at a time until that gives a better design, and branches only where it fails."""
        stack, cutoff = [_Branch(self.root)], self.incumbent.cutoff
        while stack and self.work < most_work and self.incumbent.cutoff == cutoff:
            before = self.work
            if parts := self._visit(stack.pop()):
                stack += [*parts, replace(parts[0], allowed=_likely(parts[0].parent))]
            yield self.work - before

    @property
    def _cutoff(self) -> float:
        return min(self.target, self.incumbent.cutoff)

    def _visit(self, branch: _Branch) -> list[_Branch]:
        if branch.bound >= self._cutoff:
            return []
        self.work += (_PRUNING_PASSES * branch.parent.size + _ARCS_PER_NODE) * SECONDS_PER_ARC
        diagram = branch.parent.pruned(self._cutoff, branch.allowed)
        if diagram is None:
            return []
        if not len(diagram.edge):
            self.incumbent.offer(diagram.settled)
            return []
        bound = self._ascend(diagram)
        return [] if bound >= self._cutoff else _split(diagram, bound)

    def _ascend(self, diagram: Diagram) -> float:
        """Cools until the bound reaches the cutoff, or plainly will not."""
        ascent, hot, cutoff = Ascent(diagram, self.temperature), self.temperature, self._cutoff
        while ascent.bound < cutoff and ascent.temperature > _COLDEST * hot and not self.incumbent.search.done:
            self.work += ascent.advance(_COOLING)
            if (amounts := ascent.likely_amounts()) is not None:
                self.incumbent.offer(amounts)
                cutoff = self._cutoff
            if ascent.temperature < _COOL * hot and cutoff - ascent.bound > _HOPELESS * ascent.temperature:
                break
        return ascent.bound


def _split(diagram: Diagram, bound: float) -> list[_Branch]:
    """Closes or opens the doubtful edge that carries most, or else splits an edge's amounts. The likelier is last."""
    idle = diagram.amount == 0
    closed = diagram.by_edge(idle)
    doubtful = (closed > _SETTLED) & (closed < 1 - _SETTLED) & diagram.is_charged
    scores = (doubtful * closed * diagram.by_edge(np.abs(diagram.amount)))[diagram.edge]
    if scores.max() > 0:
        own, side = diagram.edge == diagram.edge[scores.argmax()], idle
    else:
        mean = diagram.by_edge(diagram.amount)[diagram.edge]
        option = diagram.by_edge(np.abs(diagram.amount - mean))[diagram.edge].argmax()
        own = diagram.edge == diagram.edge[option]
        side = diagram.amount <= np.clip(mean[option], *diagram.amount[own][[0, -2]])
    parts = [_Branch(diagram, ~own | allowed, bound) for allowed in (side, ~side)]
    return parts if diagram.probability[own & side].sum() < 1 / 2 else parts[::-1]


def _likely(diagram: Diagram) -> Bools:
    """Settles the amounts that are all but sure, and the likeliest of the others of which no two meet at a node."""
    used, probability = diagram.amount != 0, diagram.probability
    chosen = used & (probability > _SURE)
    doubtful = np.flatnonzero(used & (probability > _LIKELY) & ~chosen)
    met: set[int] = set()
    for option in doubtful[np.argsort(-probability[doubtful])[: int(_PICKED * len(doubtful)) + 1]]:
        chosen[option] = met.isdisjoint(diagram.owner[option].tolist())
        met.update(diagram.owner[option].tolist())
    chosen[probability.argmax()] |= not chosen.any()
    return chosen | ~np.isin(diagram.edge, diagram.edge[chosen])
