"""The voltage law around cycles, without angles.

Orient a cycle `C`. While an edge is in service its drop lies in `[L, U]`; let `room = U serving - drop`, which is never
negative. With `y = 1 - sum over C of (1 - serving)`, which is 1 if the whole cycle is in service and at most 0
otherwise, every subset `S` of the cycle gives

    sum over S of room >= (U(S) + L(C - S)) y        wherever the bracket is positive,

since the drops around a closed cycle add up to 0. `S = C`, in both orientations, is the voltage law itself, and the
other subsets tighten it at fractional points. The only constants are the cycle's own ratings.
"""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.network.disjoint_sets import DisjointSets
from netdsl.strategies.grids.ratings import drop_range
from netdsl.strategies.grids.topology import neighbours
from netdsl.strategies.grids.transport import State

Cycle = tuple[Ints, Floats]  # edges, and 1 or -1 for the way round that each is passed


class Cycles:
    """A separator: called with a point, it gives the rows that the point breaks."""

    def __init__(self, state: State) -> None:
        grid, least = state.grid, state.levels.least
        self.network, self.permanent, self.possible = grid.network, least > 0, state.levels.most > 0
        self.drop, self.serving, self.each = state.drop, state.serving, state.each
        self.lower, self.upper = drop_range(grid, state.ratings, least)
        self.softness = np.abs(grid.reactance) / grid.base
        self.columns = np.unique(np.concatenate([self.drop.column, self.serving.column]))

    def __call__(self, point: Floats) -> Linear | None:
        drop, serving = self.drop.at(point), self.serving.at(point)
        noise = 2e-7 * max(np.abs(self.each.at(point)).max(initial=0.0), 1.0)
        rows = []
        for edges, way in self.basis(np.where(self.possible, 1 - serving, 1.0)):
            # A row counts in the flow of the cycle's softest line, as the checker's tolerance does.
            unit = self.softness[edges].max()
            for sign in (way, -way):
                if (row := self._row(edges, sign, drop[edges], serving[edges], noise * unit)) is not None:
                    rows.append(row * (1 / unit))
        return Linear.stack(rows) if rows else None

    def permanent_laws(self) -> Linear:
        """The sums of the drops around a basis of the cycles that are always in service."""
        cycles = self.basis(np.where(self.permanent, 0.0, 1.0))
        return Linear.stack([(self.drop[edges] * (way / self.softness[edges].max())).sum() for edges, way in cycles])

    def _row(self, edges: Ints, sign: Floats, drop: Floats, serving: Floats, noise: float) -> Linear | None:
        """The most violated row of an oriented cycle."""
        if self.permanent[edges].all():
            return (self.drop[edges] * sign).sum() if sign @ drop > noise else None
        closed, ends = 1 - (1 - serving).sum(), (self.lower[edges], self.upper[edges])
        lower, upper = np.where(sign > 0, ends, (-ends[1], -ends[0]))
        room = upper * serving - sign * drop
        inside = (room < (upper - lower) * closed) | (closed > 1 - 1e-6)
        need = max(np.where(inside, upper, lower).sum(), 0.0)
        if need * closed - room[inside].sum() <= noise + 1e-3 * need * (1 - closed):
            return None
        rooms = self.serving[edges] * (upper * inside) - self.drop[edges] * (sign * inside)
        return self._closed(edges) * need - rooms.sum()

    def _closed(self, edges: Ints) -> Linear:
        return (self.serving[edges] - 1.0).sum() + 1.0

    def basis(self, idleness: Floats) -> list[Cycle]:
        """The cycles, idle by less than 1 in all, that close a forest of the least idle and stiffest edges."""
        network, forest = self.network, DisjointSets(self.network.node_count)
        tail, head = network.tail.tolist(), network.head.tolist()
        order = np.lexsort((self.softness, ~self.permanent, np.round(idleness, 6)))
        order = order[idleness[order] < 1 - 1e-6]
        in_tree = np.array([forest.join(tail[e], head[e]) for e in order.tolist()], dtype=bool)
        around = neighbours(network.node_count, network.tail, network.head, order[in_tree])
        above, depth = [(-1, -1)] * network.node_count, [0] * network.node_count
        queue = [node for node in range(network.node_count) if forest.find(node) == node]
        for node in queue:
            for other, edge in around[node]:
                if edge != above[node][1]:
                    above[other], depth[other] = (node, edge), depth[node] + 1
                    queue.append(other)
        cycles = []
        for chord in order[~in_tree].tolist():
            ahead, behind, steps = head[chord], tail[chord], {chord: 1.0}
            while ahead != behind:
                if depth[ahead] >= depth[behind]:
                    steps[above[ahead][1]] = 1.0 if tail[above[ahead][1]] == ahead else -1.0
                    ahead = above[ahead][0]
                else:
                    steps[above[behind][1]] = 1.0 if head[above[behind][1]] == behind else -1.0
                    behind = above[behind][0]
            if idleness[edges := np.array(list(steps))].sum() < 1 - 1e-6:
                cycles.append((edges, np.array(list(steps.values()))))
        return cycles
