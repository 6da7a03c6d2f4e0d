"""Cutset inequalities: the circuits around a set of nodes must carry what the set has to send or take.

With a binary `z` for each optional circuit, of rating `F`, that is `sum of F z >= need`. Mixed-integer rounding by
one of the ratings strengthens it. Under N-1 the need grows by the rating of a circuit that is sure to be there to lose.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, add_up, ranges
from netdsl.matrix.linear import Linear
from netdsl.methods.grids.node_sets import NodeSets
from netdsl.methods.rounding import Cut, deepest_cut
from netdsl.strategies.grids.ratings import derive_ratings
from netdsl.strategies.grids.transport import State, injected
from netdsl.strategies.lowering import Lowering

_LARGEST_SET = 12  # nodes
_ROWS_IN_A_ROUND = 30
_BUILT = 0.999  # a circuit with more is complemented
_NOISE = 1e-6


class Cutsets:
    """A separator."""

    def __init__(self, lowering: Lowering, state: State) -> None:
        levels, self.network, self.outages = state.levels, state.grid.network, state.grid.outages
        least, most = levels.least, levels.most
        ratings = derive_ratings(state.grid, most, injected(lowering, state.grid), angle_limits=not self.outages.any())
        rating = np.abs(ratings.of_circuit(np.arange(len(least)), least - self.outages)).max(axis=0)
        self.rating = np.where((most > 0) & (self.network.tail != self.network.head), np.minimum(rating, 1e12), 0.0)
        self.least, self.possible = least, most > 0
        optional = np.flatnonzero(levels.count > least[levels.edge])
        self.edge = levels.edge[optional]
        above = most[self.edge] - levels.count[optional] + 1
        self.z = levels.chosen[ranges(optional, above)].sum_by(np.repeat(np.arange(len(above)), above), len(above))
        self.columns = np.unique(self.z.column)
        injections = lowering.builder.bounds(lowering.linear(state.grid.injection))
        self.sets = NodeSets(self.network.tail[self.possible], self.network.head[self.possible], *injections)

    def __call__(self, point: Floats) -> Linear | None:
        z = self.z.at(point)
        capacity = self.rating * (self.least + add_up(self.edge, z, len(self.least)))
        sets = self.sets.tight(capacity[self.possible], _LARGEST_SET)
        cuts = [cut for inside, need in zip(sets, self.sets.need(sets)) if (cut := self._rounded(inside, need, z))]
        deepest = sorted(cuts, key=lambda cut: -cut.depth)[:_ROWS_IN_A_ROUND]
        return Linear.stack([cut.side - (self.z * cut.coefficients).sum() for cut in deepest]) if cuts else None

    def _left(self, need: float, crossing: Bools) -> float:
        """What the optional circuits must carry."""
        losable = self.rating[crossing & self.outages & (self.least > 0)].max(initial=0.0)
        if need > _NOISE and crossing.any() and self.outages[crossing].all():
            losable = max(losable, self.rating[crossing].min())
        return need + losable - (self.rating * self.least)[crossing].sum()

    def _rounded(self, inside: Bools, need: float, z: Floats) -> Cut | None:
        crossing = (inside[self.network.tail] != inside[self.network.head]) & self.possible
        if (need := self._left(need, crossing)) <= _NOISE:
            return None
        rating, is_built = np.minimum(self.rating * crossing, need)[self.edge], z > _BUILT
        divisors = np.unique(rating[(rating > 0) & (z > _NOISE) & ~is_built])
        return deepest_cut(rating, need, z, divisors, [is_built])
