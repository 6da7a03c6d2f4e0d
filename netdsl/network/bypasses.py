"""Edges straight from a commodity's origin to its destination, which carry what it does not send."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints, Labels
from netdsl.network.affine import Affine
from netdsl.network.graph import Network
from netdsl.tables.table import Table


@dataclass(frozen=True, eq=False)
class Bypasses:
    """Bypass `j` is edge `old.edge_count + j` of the wider network."""

    old: Network
    name: str  # of the wider network
    ids: Labels
    origin: Ints
    destination: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def network(self) -> Network:
        old = self.old
        return replace(
            old,
            name=self.name,
            edge_ids=np.concatenate([old.edge_ids, "bypass " + self.ids]),
            tail=np.concatenate([old.tail, self.origin]),
            head=np.concatenate([old.head, self.destination]),
            edges=Table({}, old.edges.span, np.concatenate([old.edges.lines, np.ones(len(self), dtype=int)])),
        )

    @property
    def edges(self) -> Ints:
        return self.old.edge_count + np.arange(len(self))

    def arcs(self, old_arcs: Ints) -> Ints:
        return np.where(old_arcs < self.old.edge_count, old_arcs, old_arcs + len(self))

    def padded(self, by_edge: Affine, on_bypass: float) -> Affine:
        return replace(by_edge, constant=np.append(by_edge.constant, np.full(len(self), on_bypass)))

    def widened(self, by_commodity_and_edge: np.ndarray, on_bypass: Floats | float) -> np.ndarray:
        """Either side may have a single row for all commodities."""
        left, right = by_commodity_and_edge, np.atleast_2d(on_bypass)
        rows = len(left) if len(right) == 1 else len(right)
        return np.hstack([np.broadcast_to(left, (rows, left.shape[1])), np.broadcast_to(right, (rows, len(self)))])
