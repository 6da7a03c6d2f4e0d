"""Networks and commodities as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.diagnostics import Span
from netdsl.tables.keys import Key
from netdsl.tables.table import Table


@dataclass(frozen=True, eq=False)
class Network:
    """Edges may be parallel, and may be loops.

    Arc `e` runs along edge `e`. In an undirected network arc `edge_count + e` runs against it.
    """

    name: str
    directed: bool
    node_ids: Labels
    edge_ids: Labels
    tail: Ints
    head: Ints
    nodes: Table  # the user's columns, for coordinates and for locating errors
    edges: Table

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def edge_count(self) -> int:
        return len(self.edge_ids)

    @property
    def arc_count(self) -> int:
        return self.edge_count * (1 if self.directed else 2)

    @cached_property
    def arc_tail(self) -> Ints:
        return self.tail if self.directed else np.concatenate([self.tail, self.head])

    @cached_property
    def arc_head(self) -> Ints:
        return self.head if self.directed else np.concatenate([self.head, self.tail])

    @cached_property
    def arc_edge(self) -> Ints:
        return np.tile(np.arange(self.edge_count), 1 if self.directed else 2)

    @cached_property
    def arc_ids(self) -> Labels:
        return self.edge_ids if self.directed else np.concatenate([self.edge_ids, self.edge_ids + "_back"])

    def node_key(self, nodes: Ints | None = None) -> Key:
        return Key("node", self.node_ids, np.arange(self.node_count) if nodes is None else nodes, self.name)

    def edge_key(self, edges: Ints | None = None) -> Key:
        return Key("edge", self.edge_ids, np.arange(self.edge_count) if edges is None else edges, self.name)

    def arc_key(self, arcs: Ints | None = None) -> Key:
        return Key("arc", self.arc_ids, np.arange(self.arc_count) if arcs is None else arcs, self.name)

    def describe_edge(self, edge: int) -> str:
        ends = self.node_ids[self.tail[edge]], self.node_ids[self.head[edge]]
        return f"edge {self.edge_ids[edge]} ({ends[0]} {'->' if self.directed else '-'} {ends[1]})"


@dataclass(frozen=True, eq=False)
class Commodities:
    name: str
    network: Network
    ids: Labels
    origin: Ints
    destination: Ints
    demand: Floats  # finite, and 0 or more
    table: Table
    copy_labels: Labels | None = None  # where they stand once for each copy of an indexed flow

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def routed(self) -> Bools:
        """The commodities that need a route. The others carry nothing."""
        return (self.demand > 0) & (self.origin != self.destination)

    def key(self, commodities: Ints | None = None) -> Key:
        rows = np.arange(len(self)) if commodities is None else commodities
        if self.copy_labels is None:
            return Key("commodity", self.ids, rows, table=self.table)
        return Key("commodity", self.ids[: len(self.table)], rows % max(len(self.table), 1), table=self.table)

    def locate(self, commodity: int) -> Span:
        return self.table.locate(commodity % len(self.table))

    def origin_key(self, commodities: Ints) -> Key:
        return replace(self.network.node_key(self.origin[commodities]), kind="origin")

    def describe(self, commodity: int) -> str:
        nodes = self.network.node_ids
        ends = nodes[self.origin[commodity]], nodes[self.destination[commodity]]
        copy = "" if self.copy_labels is None else f" in {self.copy_labels[commodity // len(self.table)]}"
        return f"commodity {self.ids[commodity]} ({ends[0]} -> {ends[1]}){copy}"
