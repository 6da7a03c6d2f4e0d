"""`Listing`: a titled table for people to read."""

from dataclasses import dataclass

from netdsl.arrays import Ints
from netdsl.network.copies import Copies
from netdsl.network.graph import Network
from netdsl.views.copies import title_of
from netdsl.views.wording import Cell


@dataclass(frozen=True)
class Listing:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    omitted: int = 0
    unit: str = "row"  # what `omitted` counts

    @property
    def numeric(self) -> list[bool]:
        """The columns that are aligned to the right."""
        return [not any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))]


def arc_columns(network: Network, arcs: Ints) -> list[tuple[str, list[Cell]]]:
    return [
        ("edge", network.edge_ids[network.arc_edge[arcs]].tolist()),
        ("from", network.node_ids[network.arc_tail[arcs]].tolist()),
        ("to", network.node_ids[network.arc_head[arcs]].tolist()),
    ]


def copy_columns(copies: Copies | None, shown: Ints, heading: str = "{}") -> list[tuple[str, list[Cell]]]:
    """Nothing for a block without indices."""
    if copies is None:
        return []
    return [(heading.format(title_of(copies)), [label[1:-1] for label in copies.labels[shown].tolist()])]


def by_columns(title: str, columns: list[tuple[str, list[Cell]]], total: int) -> Listing:
    rows = [list(row) for row in zip(*(cells for _, cells in columns))]
    return Listing(title, [name for name, _ in columns], rows, total - len(rows))
