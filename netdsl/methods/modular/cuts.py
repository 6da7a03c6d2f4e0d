"""Rounded cut rows: whole modules across a cut must hold the demand that crosses it.

The rows are rounded with the modules' sizes as divisors. The cuts tried are all those of the network once its edges
with the most spare capacity are contracted, and those around each node.
"""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.methods.rounding import rounded
from netdsl.network.model import Flow
from netdsl.strategies.lowering import Lowering

_GROUPS = 11  # nodes left after contraction
_DIVISORS = 6  # the commonest sizes
_ROWS_IN_A_ROUND = 60
_LEAST_DEPTH = 1e-4  # of a row
_LOAD_WEIGHT = 0.1  # beside its spare capacity, what an edge's load counts for when it is contracted
_NOISE = 0.5, 1.5  # the range of the random factor on that, so that rounds try different cuts


class RoundedCuts:
    def __init__(self, lowering: Lowering, flow: Flow, load: Linear, seed: int) -> None:
        """`load` is each edge's total amount."""
        builder = lowering.builder
        assert flow.capacity is not None and flow.commodities is not None
        self._network, self._goods, self._load = flow.network, flow.commodities, load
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
        if not len(self._divisors):
            return None
        rows, floors = (np.concatenate(part) for part in zip(*(rounded(sizes / d, needed / d) for d in self._divisors)))
        depth = (floors - rows @ modules) / np.sqrt(np.maximum((rows**2).sum(axis=1), 1))
        chosen = np.argsort(-depth)[: min(_ROWS_IN_A_ROUND, np.count_nonzero(depth > _LEAST_DEPTH))]
        row, column = np.nonzero(rows[chosen])
        return Linear(row, self._columns[column], -rows[chosen][row, column], floors[chosen]) if len(chosen) else None

    def _sides(self, point: Floats) -> Bools:
        """By (cut, node): whether the node is on the side that the flow leaves."""
        load = self._load.at(point)
        capacity = self._constant + self._sizes @ point[self._columns]
        merit = (capacity - load + _LOAD_WEIGHT * np.abs(load)) * self._random.uniform(*_NOISE, len(load))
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
