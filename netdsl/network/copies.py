"""`Copies`: the periods, scenarios or failures over which a block or a design is indexed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from netdsl.arrays import Ints, Labels
from netdsl.network.graph import Commodities, Network
from netdsl.tables.keys import Key
from netdsl.tables.table import Table


@dataclass(frozen=True, eq=False)
class Copies:
    keys: tuple[Key, ...]  # one for each index, with a row for each copy
    _layered: dict[Network, Network] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys[0].rows)

    def take(self, copies: Ints) -> tuple[Key, ...]:
        return tuple(key.take(copies) for key in self.keys)

    @cached_property
    def labels(self) -> Labels:
        """Each copy's indices as the user would write them, such as `[2026, low]`."""
        rows = zip(*(key.ids[key.rows].tolist() for key in self.keys))
        return np.array([f"[{', '.join(row)}]" for row in rows], dtype=object)

    def stacked(self, goods: Commodities) -> Commodities:
        """The commodities once for each copy."""
        arrays = {name: np.tile(getattr(goods, name), len(self)) for name in ("ids", "origin", "destination", "demand")}
        return replace(goods, **arrays, copy_labels=self.labels)  # type: ignore[arg-type]

    def layered(self, network: Network) -> Network:
        """A network with one island for each copy, in which edge `copy * edge_count + e` is that copy's edge `e`."""
        if network not in self._layered:
            first = network.node_count * np.arange(len(self))[:, None]
            node_ids, edge_ids = ((ids + self.labels[:, None]).ravel() for ids in (network.node_ids, network.edge_ids))
            tail, head = ((first + end).ravel() for end in (network.tail, network.head))
            nodes, edges = (Table({}, t.span, np.tile(t.lines, len(self))) for t in (network.nodes, network.edges))
            name = f"{network.name}[{', '.join(key.kind for key in self.keys)}]"
            self._layered[network] = Network(name, network.directed, node_ids, edge_ids, tail, head, nodes, edges)
        return self._layered[network]
