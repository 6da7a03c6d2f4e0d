"""Sets of nodes whose lines have little to spare for what the set must send or take."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints

_SEEDS = 60  # the tightest nodes, from which sets are grown
_UNBOUNDED = 1e9  # an injection beyond it counts as having no bound


@dataclass(frozen=True, eq=False)
class NodeSets:
    tail: Ints  # by line
    head: Ints
    least: Floats  # by node, of its injection
    most: Floats

    def crossing(self, sets: Bools) -> Bools:
        """By (set, line)."""
        return sets[..., self.tail] != sets[..., self.head]

    def need(self, sets: Bools) -> Floats:
        """By set, the power that must cross its border."""
        needs = [
            np.where(part @ (np.abs(side) >= _UNBOUNDED), 0.0, part @ side.clip(-_UNBOUNDED, _UNBOUNDED))
            for side in (self.least, -self.most)
            for part in (sets, ~sets)
        ]
        return np.max(needs, axis=0).clip(0)

    def tight(self, capacity: Floats, largest: int, need_weight: float = 1.0) -> Bools:
        """Each set grows by the neighbour that leaves the least capacity, less `need_weight` times the need."""
        size, ends = len(self.least), (np.append(self.tail, self.head), np.append(self.head, self.tail))
        joining, adjacent = (csr_array((np.tile(w, 2), ends), (size, size)) for w in (capacity, np.ones(len(capacity))))
        around, sides = joining.sum(axis=1), np.clip([self.least, -self.most], -_UNBOUNDED, _UNBOUNDED)
        node = np.argsort(around - sides.max(axis=0), kind="stable")[:_SEEDS]
        sets, found = np.zeros((len(node), size), dtype=bool), []
        for _ in range(largest):
            sets[np.arange(len(sets)), node] = True
            found.append(sets.copy())
            inside = [(sets @ side)[:, None] + side for side in sides]
            need = np.max([*inside, *(side.sum() - own for side, own in zip(sides, inside))], axis=0)
            slack = np.where((sets @ adjacent > 0) & ~sets, around - 2 * (sets @ joining) - need_weight * need, np.inf)
            can_grow = np.isfinite(slack).any(axis=1)
            sets, node = sets[can_grow], slack[can_grow].argmin(axis=1)
        return np.unique(np.concatenate(found), axis=0)
