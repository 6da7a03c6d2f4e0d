"""Neighbourhoods of a plan: everything may change in one region of the grid, and little outside it."""

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.grids.corridors import Corridors
from netdsl.strategies.grids.topology import neighbours


class Neighbourhoods:
    def __init__(self, corridors: Corridors, seed: int) -> None:
        network, self.corridors, self.random = corridors.grid.network, corridors, np.random.default_rng(seed)
        self.tail, self.head = network.tail[corridors.edge], network.head[corridors.edge]
        self.adjacent = neighbours(network.node_count, self.tail, self.head, np.flatnonzero(corridors.most > 0))
        self.size = min(8.0, network.node_count / 3)

    def around(self, plan: Ints, least: Ints) -> tuple[Ints, Ints]:
        """Each corridor's fewest and most circuits. Outside the region, what was paid for may still be saved."""
        region = self._region()
        inside = region[self.tail] | region[self.head]
        kept = np.maximum(np.minimum(plan, self.corridors.free), least)
        return np.where(inside, least, kept), np.where(inside, self.corridors.most, np.maximum(plan, kept))

    def resize(self, grow: bool) -> None:
        """Regions grow while they can be searched to the end."""
        self.size = float(np.clip(self.size * (1.1 if grow else 0.85), 2, 0.6 * len(self.adjacent)))

    def _region(self) -> Ints:
        region, border = np.zeros(len(self.adjacent), dtype=bool), [int(self.random.integers(len(self.adjacent)))]
        while border and region.sum() < self.size:
            node = border.pop(self.random.integers(len(border)))
            region[node] = True
            border += [other for other, _ in self.adjacent[node] if not region[other]]
        return region
