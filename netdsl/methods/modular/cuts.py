"""Rounded cut rows: whole modules across a cut must hold the demand that crosses it.

A cut gives `sum of a[j] y[j] >= b` over whole `y >= 0`, where `b` is the crossing demand less the constant capacity.
For any divisor `d`, with `r` the fractional part of `b / d`, mixed-integer rounding turns that into

    sum of (floor(a[j] / d) + min(frac(a[j] / d) / r, 1)) y[j] >= ceil(b / d)

The divisors tried are the modules' sizes. The cuts tried are all those of the network once its edges with the most
spare capacity are contracted, and those around each node.
"""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.methods.modular.merged import MergedLowering

_GROUPS = 11  # nodes left after contraction
_DIVISORS = 6
_ROWS_IN_A_ROUND = 60
_SMALLEST_REMAINDER = 1e-3  # below it, rounding errors in the demands could decide the row


class RoundedCuts:
    def __init__(self, lowering: MergedLowering, seed: int) -> None:
        flow, builder = lowering.flow, lowering.builder
        assert flow.capacity is not None and flow.commodities is not None
        self._network, self._goods, self._load = flow.network, flow.commodities, lowering.load()
        self._random = np.random.default_rng(seed)
        capacity = lowering.linear(flow.capacity)
        self._columns, column = np.unique(capacity.column, return_inverse=True)
        self._sizes = csr_array((capacity.value, (capacity.row, column)), shape=(len(capacity), len(self._columns)))
        irregular = ~builder.integer[capacity.column] | (builder.lower[capacity.column] < 0) | (capacity.value < 0)
        # An edge whose capacity is anything but modules counts as unlimited, so no cut across it gives a row.
        self._constant = np.where(add_up(capacity.row, irregular, len(capacity)) > 0, np.inf, capacity.constant)
        sizes, counts = np.unique(capacity.value[~irregular], return_counts=True)
        self._divisors = sizes[np.argsort(-counts)[:_DIVISORS]]

    def separator(self) -> Separator:
        return Separator("rounded_cut", Role.TIGHTENING, self._columns, self.separate, callback=False, fractional=True)

    def separate(self, point: Floats) -> Linear | None:
        modules = point[self._columns]
        sizes, needed = self._cut_rows(self._sides(point))
        rounded = [_rounded(sizes, needed, divisor) for divisor in self._divisors]
        if not rounded:
            return None
        rows, floors = (np.concatenate(part) for part in zip(*rounded))
        depth = (floors - rows @ modules) / np.sqrt(np.maximum((rows**2).sum(axis=1), 1))
        chosen = np.argsort(-depth)[: min(_ROWS_IN_A_ROUND, np.count_nonzero(depth > 1e-4))]
        row, column = np.nonzero(rows[chosen])
        return Linear(row, self._columns[column], -rows[chosen][row, column], floors[chosen]) if len(chosen) else None

    def _sides(self, point: Floats) -> Bools:
        """By (cut, node): whether the node is on the side that the flow leaves."""
        load = add_up(self._load.row, point[self._load.column], len(self._load))
        capacity = self._constant + self._sizes @ point[self._columns]
        merit = (capacity - load + 0.1 * np.abs(load)) * self._random.uniform(0.5, 1.5, len(load))
        group = self._contracted(np.argsort(-merit))
        subsets = np.arange(1, 2 ** int(group.max()))[:, None] >> group & 1
        alone = np.eye(len(group), dtype=bool)[np.bincount(group)[group] > 1]
        sides = np.concatenate([subsets.astype(bool), alone])
        return np.concatenate([sides, ~sides]) if self._network.directed else sides

    def _contracted(self, edges: Ints) -> Ints:
        """Each node's group, from 0, after contracting the edges in this order until few groups are left."""
        group, count = np.arange(self._network.node_count), self._network.node_count
        for edge in edges.tolist():
            first, second = group[self._network.tail[edge]], group[self._network.head[edge]]
            if count > _GROUPS and first != second:
                group[group == second], count = first, count - 1
        return np.minimum(np.unique(group, return_inverse=True)[1], _GROUPS - 1)

    def _cut_rows(self, sides: Bools) -> tuple[Floats, Floats]:
        """`a` by (cut, module) and `b` by cut, for the cuts that need modules."""
        edges = self._crossing(sides, self._network.tail, self._network.head)
        demand = self._crossing(sides, self._goods.origin, self._goods.destination) @ self._goods.demand
        needed = demand - np.where(edges, self._constant, 0).sum(axis=1)
        return edges[needed > 0].astype(float) @ self._sizes, needed[needed > 0]

    def _crossing(self, sides: Bools, start: Ints, end: Ints) -> Bools:
        return sides[:, start] & ~sides[:, end] if self._network.directed else sides[:, start] != sides[:, end]


def _rounded(sizes: Floats, needed: Floats, divisor: float) -> tuple[Floats, Floats]:
    remainder = needed / divisor % 1
    kept = remainder > _SMALLEST_REMAINDER
    whole, fraction = np.divmod(sizes[kept] / divisor, 1)
    return whole + np.minimum(fraction / remainder[kept, None], 1), np.ceil(needed[kept] / divisor)
