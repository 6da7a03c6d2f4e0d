"""Node potentials, on which the compact formulations rest.

In any design, let `pi[k, i]` be the distance from `i` to the destination of `k`, capped at a bound `L[k]` on the
route's length; a node that is cut off gets `L[k]`. Then `pi[k, i] - pi[k, j] <= c` on each open arc, with equality
along a shortest route. Closing edges only lengthens distances, so `pi` lies between its values with all edges open
and with all that can be closed shut. Each row's big-M is the widest difference that these bounds leave to its own
arc.
"""

import heapq

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Follower
from netdsl.network.solution import Solution
from netdsl.strategies.followers import common
from netdsl.strategies.followers.detours import CYCLE_LATEX
from netdsl.strategies.followers.scale import LONGEST_REASON
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key

EACH_ARC = r"\quad \forall k \in K,\ a = (i, j) \in A"


class Potentials:
    """The potentials' columns, and vectors over the (commodity, arc) pairs that the follower sees."""

    def __init__(self, lowering: Lowering, follower: Follower, choice: Choice) -> None:
        detours, self.scale = common.start(lowering, follower, choice)
        self.lowering, self.follower, self.router = lowering, follower, detours.router
        network = follower.network
        # Where the rows know nothing of a pessimist's ties, the cuts are needed, not only a guard.
        role = Role.LAZY if follower.pessimistic and not self.scale.has_worst_ties else Role.GUARD
        lowering.builder.separators.append(
            Separator(f"{follower.name}_cycle", role, detours.columns, detours.separate_cycles, latex=CYCLE_LATEX)
        )
        self.commodity, self.arc = np.nonzero(self.scale.permitted)
        self.low, self.high = self.scale.low[self.commodity, self.arc], self.scale.high[self.commodity, self.arc]
        self.opened = detours.opened[network.arc_edge[self.arc]]
        self.used = Linear.of_columns(detours.x.columns[self.commodity, self.arc])
        always, ever = (side[network.arc_edge] > 0.5 for side in lowering.builder.bounds(detours.opened))
        least, most = self.distances(ever, self.scale.low), self.distances(always, self.scale.high)
        self.columns = self._add_columns(least, most)
        tail, head = (self.commodity, network.arc_tail[self.arc]), (self.commodity, network.arc_head[self.arc])
        self.drop = Linear.of_columns(self.columns[tail]) - Linear.of_columns(self.columns[head])
        self.most_drop, self.least_drop = most[tail] - least[head], least[tail] - most[head]

    def _add_columns(self, least: Floats, most: Floats) -> Ints:
        router, lowering = self.router, self.lowering
        pairs = np.nonzero(np.broadcast_to(router.goods.routed[:, None], least.shape))
        columns = np.full(least.shape, -1)
        columns[pairs] = lowering.builder.add_columns(
            f"{self.follower.name}_distance",
            (router.goods.key(pairs[0]), router.network.node_key(pairs[1])),
            least[pairs],
            most[pairs],
            span=self.follower.span,
            latex=r"0 \le \pi^k_i \le L^k,\ \pi^k_{d(k)} = 0 \quad \forall k \in K,\ i \in N",
        )

        def complete(known: Solution, point: Floats) -> None:
            point[columns[pairs]] = self.distances(router.open_arcs(known), self.scale.exact)[pairs]

        lowering.completers.append(complete)
        return columns

    def distances(self, is_open: Bools, lengths: Floats) -> Floats:
        """By (commodity, node), capped."""
        router = self.router
        found = np.repeat(self.scale.longest[:, None], router.network.node_count, axis=1)
        for k, view in router.views.items():
            length, distance, usable = (
                lengths[k].tolist(),
                found[k].tolist(),
                (is_open & self.scale.permitted[k]).tolist(),
            )
            frontier = [(0.0, int(router.goods.destination[k]))]
            while frontier:
                reached, node = heapq.heappop(frontier)
                if reached < distance[node]:
                    distance[node] = reached
                    for arc, tail in view.entering[node]:
                        if usable[arc] and reached + length[arc] < distance[tail]:
                            heapq.heappush(frontier, (reached + length[arc], tail))
            found[k] = distance
        return found

    def keys(self, pairs: Ints) -> tuple[Key, ...]:
        return self.router.goods.key(self.commodity[pairs]), self.router.network.arc_key(self.arc[pairs])

    def add_rows(
        self, name: str, body: Linear, latex: str, big_m: Floats | None = None, where: Bools | None = None
    ) -> None:
        """`body <= 0` for each pair, or for those `where` it is needed."""
        pairs = np.arange(len(self.arc)) if where is None else np.flatnonzero(where)
        builder, name, span = self.lowering.builder, f"{self.follower.name}_{name}", self.follower.span
        builder.add_rows(name, self.keys(pairs), body[pairs], upper=0, span=span, latex=f"{latex} {EACH_ARC}")
        if big_m is not None:
            builder.record_big_m(name, big_m[pairs], f"the widest gap between two potentials: {LONGEST_REASON}")

    @property
    def has_column(self) -> Bools:
        return self.lowering.flows[self.follower.flow.name].columns[self.commodity, self.arc] >= 0

    def room(self, needed: Floats) -> Floats:
        """A big-M of at least `needed`, without the traces of rounding error."""
        return np.where(needed > 1e-12 * self.scale.longest[self.commodity], needed, 0.0)
