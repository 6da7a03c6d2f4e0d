"""Neighbourhoods of a plan: everything may change in one region of the grid, and little outside it."""

import numpy as np

from netdsl.arrays import Ints, add_up
from netdsl.methods.grids.corridors import Corridors
from netdsl.strategies.grids.topology import neighbours

_FIRST_SIZE, _FIRST_SHARE = 8.0, 1 / 3  # of a region: nodes, and at most this share of all
_LEAST_SIZE, _MOST_SHARE = 2, 0.6
_GROWTH, _SHRINKING = 1.1, 0.85


class Neighbourhoods:
    def __init__(self, corridors: Corridors, seed: int) -> None:
        network, self.corridors, self.random = corridors.grid.network, corridors, np.random.default_rng(seed)
        self.tail, self.head = network.tail[corridors.edge], network.head[corridors.edge]
        possible = np.flatnonzero(corridors.most[: len(corridors.edge)] > 0)
        self.adjacent = neighbours(network.node_count, self.tail, self.head, possible)
        self.size = min(_FIRST_SIZE, _FIRST_SHARE * network.node_count)
        columns = corridors.columns
        cost = corridors.lowering.model.objective.sign * corridors.matrix.cost[columns.number] * columns.way
        saves_nothing = corridors.is_exact & (add_up(columns.corridor, cost, len(corridors.most)) <= 0)
        # Under outages, a range that is not a single count makes a search far slower.
        self._is_held = saves_nothing | corridors.grid.outages.any()

    def around(self, plan: Ints) -> tuple[Ints, Ints]:
        """Each corridor's fewest and most circuits. Outside the region, what was paid for may still be saved."""
        region, corridors = self._region(), self.corridors
        inside = np.pad(region[self.tail] | region[self.head], (0, len(plan) - len(self.tail)), constant_values=True)
        kept = np.where(self._is_held, plan, np.minimum(plan, corridors.free))
        return np.where(inside, corridors.least, kept), np.where(inside, corridors.most, plan)

    def resize(self, grow: bool) -> None:
        """Regions grow while they can be searched to the end."""
        size = self.size * (_GROWTH if grow else _SHRINKING)
        self.size = float(np.clip(size, _LEAST_SIZE, _MOST_SHARE * len(self.adjacent)))

    def _region(self) -> Ints:
        region, border = np.zeros(len(self.adjacent), dtype=bool), [int(self.random.integers(len(self.adjacent)))]
        while border and region.sum() < self.size:
            node = border.pop(self.random.integers(len(border)))
            region[node] = True
            border += [other for other, _ in self.adjacent[node] if not region[other]]
        return region
