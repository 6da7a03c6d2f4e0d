"""`Relation`: a table as expressions see it, with ids, computed columns and links to other tables."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netdsl.arrays import Ints, Labels
from netdsl.diagnostics import ModelError, error
from netdsl.network.graph import Network
from netdsl.syntax.tree import Expression
from netdsl.tables.keys import Key
from netdsl.tables.table import Column, Table

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")  # `007` is a label, and a longer id would lose digits


@dataclass(frozen=True, eq=False)
class Computed:
    """A column from `with` or a default. It is evaluated when read, so a bad cell matters only if it is needed."""

    expression: Expression
    earlier: dict[str, Computed]  # the computed columns that its `row` has


@dataclass(eq=False)
class Relation:
    name: str  # as the user writes it: `net.edges`, `goods`
    kind: str  # "node", "edge", "arc", "commodity" or "row"
    table: Table
    computed: dict[str, Computed] = field(default_factory=dict)
    numbered: bool = False  # its ids only count the rows
    id_column: Column | None = None  # where `id` is computed
    links: dict[str, tuple[Relation, Ints]] = field(default_factory=dict)
    keys: dict[str, Labels] = field(default_factory=dict)  # of a keyed table
    owner: BoundNetwork | None = None
    own_ids: bool = False  # it is `data` or a range, and its ids are given
    counter: str | None = None  # of a range in a loop: the loop's name, which its entries' field takes

    def __len__(self) -> int:
        return len(self.table)

    @property
    def column_names(self) -> list[str]:
        return [*self.links, *self.computed, *self.table.columns]

    @property
    def id_cells(self) -> Column:
        return self.id_column or self.table.columns["id"]

    @property
    def ids(self) -> Labels:
        return self.id_cells.labels

    @cached_property
    def counts(self) -> bool:
        """Whether a row stands for its id in arithmetic."""
        return self.own_ids and all(map(_WHOLE.fullmatch, self.ids.tolist()))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), range(len(self))))

    def as_source(self, computed: dict[str, Computed]) -> Relation:
        """What `row` runs over in `with` and `where`."""
        own_ids = self.own_ids and "id" not in self.computed
        return Relation(self.name, "row", self.table, computed, own_ids=own_ids)

    def find(self, labels: Labels) -> Ints:
        """The row of each id, or -1."""
        positions = self._positions
        return np.array([positions.get(label, -1) for label in labels.tolist()], dtype=int)

    def key(self, rows: Ints) -> Key:
        if self.owner is None and self.kind == "node":  # its network's edges are still being made from it
            return Key("node", self.ids, rows, self.name.removesuffix(".nodes"))
        if self.owner is None:
            kind = "commodity" if self.kind == "commodity" else self.counter or self.name
            return Key(kind, self.ids, rows, table=self.table)
        network = self.owner.network
        return {"node": network.node_key, "edge": network.edge_key, "arc": network.arc_key}[self.kind](rows)

    def emptiness(self) -> ModelError:
        """The error for a table without rows, where others refer to its rows."""
        hint = "add its rows below the header, or check what `where` and a status leave of them"
        return error("data", f"`{self.name}` is empty, but other tables refer to its rows", self.table.span, hint)

    def describe(self, row: int) -> str:
        if self.owner and self.kind in ("edge", "arc"):
            return self.owner.network.describe_edge(self.owner.network.arc_edge[row])
        if self.kind == "row" and self.table.made and (self.id_column or "id" in self.table.columns):
            return f"{self.counter} = {self.ids[row]}" if self.counter else f"`{self.name}[{self.ids[row]}]`"
        if self.kind == "row":
            return f"the row at {self.table.locate(row)}"
        return f"{self.kind} {self.ids[row]}"


@dataclass(eq=False)
class BoundNetwork:
    network: Network
    nodes: Relation
    edges: Relation

    def __post_init__(self) -> None:
        self.nodes.owner = self.edges.owner = self
        self.edges.links = {"from": (self.nodes, self.network.tail), "to": (self.nodes, self.network.head)}

    @cached_property
    def arcs(self) -> Relation:
        network, edges = self.network, self.edges
        links = {
            "from": (self.nodes, network.arc_tail),
            "to": (self.nodes, network.arc_head),
            "edge": (edges, network.arc_edge),
        }
        table = Table(
            {"id": Column(edges.ids[network.arc_edge])}, edges.table.span, edges.table.lines[network.arc_edge]
        )
        return Relation(f"{network.name}.arcs", "arc", table, numbered=True, links=links, owner=self)


def factorize(*label_arrays: Labels) -> tuple[list[Ints], dict[str, int]]:
    """Codes that are equal where labels are, counted in order of first appearance."""
    known: dict[str, int] = {}
    codes = [[known.setdefault(label, len(known)) for label in labels.tolist()] for labels in label_arrays]
    return [np.array(part, dtype=int) for part in codes], known


def combine(codes: list[Ints], sizes: list[int]) -> Ints:
    """One code for each combination of codes, or -1 where any is -1."""
    wide = np.prod(sizes, dtype=float) >= 2**62
    total: Ints = np.zeros((), dtype=object if wide else int)
    for code, size in zip(codes, sizes):
        total = np.where((total < 0) | (code < 0), -1, total * size + (code.astype(object) if wide else code))
    return total


class CodeIndex:
    """Finds codes among those of a family's entries."""

    def __init__(self, codes: Ints) -> None:
        self._order = np.argsort(codes, kind="stable")
        self._sorted = codes[self._order]

    def find(self, codes: Ints) -> Ints:
        if not len(self._sorted):
            return np.array(-1)
        place = np.minimum(np.searchsorted(self._sorted, codes), len(self._sorted) - 1)
        return np.where(self._sorted[place] == codes, self._order[place], -1)

    def repeated(self) -> tuple[int, int] | None:
        """The first entry that repeats an earlier one's code, and that earlier one."""
        again = np.flatnonzero(self._sorted[1:] == self._sorted[:-1])
        if not len(again):
            return None
        first = again[np.argmin(self._order[again + 1])]
        return int(self._order[first + 1]), int(self._order[first])
