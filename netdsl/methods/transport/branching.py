"""Depth-first branch and bound on the node hull. Each node drops the amounts that its detours rule out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Bools
from netdsl.methods.transport.ascent import Ascent
from netdsl.methods.transport.diagram import Diagram
from netdsl.methods.transport.incumbent import Incumbent


@dataclass(frozen=True, eq=False)
class _Branch:
    parent: Diagram
    allowed: Bools | bool = True
    bound: float = -math.inf  # the parent's


@dataclass(eq=False)
class Branching:
    incumbent: Incumbent
    nodes: int = 0
    work: float = 0.0  # in arcs scanned

    def explore(self, diagram: Diagram, target: float, temperature: float, most_work: float = math.inf) -> bool:
        """True if no solution is left below both the target and the incumbent's cutoff."""
        stack, end = [_Branch(diagram)], self.work + most_work
        while stack and self.work < end and not self.incumbent.search.done:
            stack += self._visit(stack.pop(), min(target, self.incumbent.cutoff), temperature)
        return not stack

    def dive(self, diagram: Diagram, temperature: float, most_work: float) -> None:
        """Settles many edges at a time until that gives a better design, and branches only where it fails."""
        search, stack, end = self.incumbent.search, [_Branch(diagram)], self.work + most_work
        cost = search.cost
        while stack and self.work < end and not search.done and search.cost == cost:
            if parts := self._visit(stack.pop(), self.incumbent.cutoff, temperature):
                stack += [*parts, replace(parts[0], allowed=_likely(parts[0].parent))]

    def _visit(self, branch: _Branch, cutoff: float, temperature: float) -> list[_Branch]:
        if branch.bound >= cutoff:
            return []
        self.nodes, self.work = self.nodes + 1, self.work + 15 * branch.parent.size + 150_000
        diagram = branch.parent.pruned(cutoff, branch.allowed)
        if diagram is None:
            return []
        if not len(diagram.edge):
            self.incumbent.offer(diagram.settled)
            return []
        bound = self._ascend(diagram, cutoff, temperature)
        return [] if bound >= min(cutoff, self.incumbent.cutoff) else self._split(diagram, bound)

    def _ascend(self, diagram: Diagram, cutoff: float, hot: float) -> float:
        """Cools until the bound reaches the cutoff, or plainly will not."""
        ascent = Ascent(diagram, hot)
        while ascent.bound < cutoff and ascent.temperature > 1e-6 * hot and not self.incumbent.search.done:
            ascent.advance(0.65)
            if (amounts := ascent.likely_amounts()) is not None:
                self.incumbent.offer(amounts)
                cutoff = min(cutoff, self.incumbent.cutoff)
            if ascent.temperature < 0.15 * hot and cutoff - ascent.bound > 30 * ascent.temperature:
                break
        self.work += ascent.work
        return ascent.bound

    def _split(self, diagram: Diagram, bound: float) -> list[_Branch]:
        """Closes or opens the edge with the most at stake, or else splits an edge's amounts. The likelier is last."""
        idle = diagram.amount == 0
        closed = diagram.by_edge(idle)
        doubtful = (closed > 0.04) & (closed < 0.96) & (self.incumbent.problem.fixed > 0)
        stakes = (doubtful * closed * diagram.by_edge(np.abs(diagram.amount)))[diagram.edge]
        if stakes.max() > 0:
            own, side = diagram.edge == diagram.edge[stakes.argmax()], idle
        else:
            mean = diagram.by_edge(diagram.amount)[diagram.edge]
            option = diagram.by_edge(np.abs(diagram.amount - mean))[diagram.edge].argmax()
            own = diagram.edge == diagram.edge[option]
            side = diagram.amount <= np.clip(mean[option], *diagram.amount[own][[0, -2]])
        parts = [_Branch(diagram, ~own | allowed, bound) for allowed in (side, ~side)]
        return parts if diagram.share[own & side].sum() < 0.5 else parts[::-1]


def _likely(diagram: Diagram) -> Bools:
    """Settles the amounts that are all but sure, and the likeliest of the others of which no two meet at a node."""
    used = diagram.amount != 0
    chosen, doubtful = (
        used & (diagram.share > 0.95),
        np.flatnonzero(used & (diagram.share > 0.3) & (diagram.share <= 0.95)),
    )
    met: set[int] = set()
    for option in doubtful[np.argsort(-diagram.share[doubtful])[: len(doubtful) // 8 + 1]]:
        chosen[option] = met.isdisjoint(diagram.owner[option].tolist())
        met.update(diagram.owner[option].tolist())
    chosen[diagram.share.argmax()] |= not chosen.any()
    return chosen | ~np.isin(diagram.edge, diagram.edge[chosen])
