"""Cutset inequalities: the circuits around a set of nodes must carry what the set has to send or take.

With a binary `z` for each optional circuit, of rating `F`, that is `sum of F z >= need`. Mixed-integer rounding by
one of the ratings strengthens it. Under N-1 the need grows by the rating of a circuit that is sure to be there to lose.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, add_up, ranges
from netdsl.matrix.linear import Linear
from netdsl.methods.rounding import Cut, deepest_cut
from netdsl.strategies.grids.ratings import derive_ratings
from netdsl.strategies.grids.transport import State, injected
from netdsl.strategies.lowering import Lowering

_LARGEST_SET, _SEEDS = 12, 60  # nodes in a set, and nodes from which sets are grown
_ROWS_IN_A_ROUND = 30
_BUILT = 0.999  # a circuit with more is complemented
_NOISE = 1e-6


class Cutsets:
    """A separator. It grows sets from the tightest nodes, each time by the neighbour that leaves the least slack."""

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
        low, high = np.clip(lowering.builder.bounds(lowering.linear(state.grid.injection)), -1e9, 1e9)
        self.surplus, self.deficit = low, -high
        self.bounded = (np.abs(low) < 1e9, np.abs(high) < 1e9)

    def __call__(self, point: Floats) -> Linear | None:
        z, network = self.z.at(point), self.network
        capacity = self.rating * (self.least + add_up(self.edge, z, len(self.least)))
        around = add_up(np.concatenate([network.tail, network.head]), np.tile(capacity, 2), network.node_count)
        sets: dict[bytes, Bools] = {}
        for seed in np.argsort(around - np.maximum(self.surplus, self.deficit), kind="stable")[:_SEEDS]:
            sets |= {inside.tobytes(): inside for inside in self._grow(int(seed), capacity, around)}
        cuts = sorted(
            (cut for inside in sets.values() if (cut := self._rounded(inside, z))), key=lambda cut: -cut.depth
        )
        return (
            Linear.stack([side - (self.z * weights).sum() for _, weights, side in cuts[:_ROWS_IN_A_ROUND]])
            if cuts
            else None
        )

    def _grow(self, node: int, capacity: Floats, around: Floats) -> list[Bools]:
        tail, head, size = self.network.tail, self.network.head, self.network.node_count
        inside, sets = np.zeros(size, dtype=bool), []
        for _ in range(_LARGEST_SET):
            inside[node] = True
            sets.append(inside.copy())
            crossing = np.flatnonzero((inside[tail] != inside[head]) & self.possible)
            if not len(outer := np.where(inside[tail[crossing]], head[crossing], tail[crossing])):
                break
            need = np.maximum(*(side[inside].sum() + side[outer] for side in (self.surplus, self.deficit)))
            node = outer[np.argmin((around - 2 * add_up(outer, capacity[crossing], size))[outer] - need)]
        return sets

    def _need(self, inside: Bools, crossing: Bools) -> float:
        """What the optional circuits must carry."""
        sides = zip((self.surplus, self.deficit), self.bounded)
        need = max([0.0] + [side[part].sum() for side, ok in sides for part in (inside, ~inside) if ok[part].all()])
        losable = self.rating[crossing & self.outages & (self.least > 0)].max(initial=0.0)
        if need > _NOISE and crossing.any() and self.outages[crossing].all():
            losable = max(losable, self.rating[crossing].min())
        return need + losable - (self.rating * self.least)[crossing].sum()

    def _rounded(self, inside: Bools, z: Floats) -> Cut | None:
        crossing = (inside[self.network.tail] != inside[self.network.head]) & self.possible
        if (need := self._need(inside, crossing)) <= _NOISE:
            return None
        rating, is_built = np.minimum(self.rating * crossing, need)[self.edge], z > _BUILT
        divisors = np.unique(rating[(rating > 0) & (z > _NOISE) & ~is_built])
        return deepest_cut(rating, need, z, divisors, [is_built])
