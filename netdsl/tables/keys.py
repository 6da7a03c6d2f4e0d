"""What the entries of a decision, a constraint or a block of the matrix stand for."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Ints, Labels
from netdsl.tables.table import Table


@dataclass(frozen=True, eq=False)
class Key:
    """One index of a family: entry `i` belongs to `ids[rows[i]]`. A family has one key for each of its indices."""

    kind: str  # "node", "edge", "arc", "commodity", a data table's name, or a formulation's own word
    ids: Labels
    rows: Ints
    network: str | None = None  # for nodes, edges and arcs
    table: Table | None = None  # for commodities and data: where the ids came from

    @staticmethod
    def counting(kind: str, rows: Ints) -> "Key":
        """A key whose ids are the numbers in `rows` themselves, such as amounts or circuits."""
        numbers, positions = np.unique(rows, return_inverse=True)
        return Key(kind, np.array([str(number) for number in numbers.tolist()], dtype=object), positions)

    def take(self, entries: Ints) -> "Key":
        return Key(self.kind, self.ids, self.rows[entries], self.network, self.table)


def describe(name: str, keys: tuple[Key, ...], entry: int) -> str:
    """One entry as the user would write it, such as `degree[A]`."""
    return f"{name}[{', '.join(key.ids[key.rows[entry]] for key in keys)}]" if keys else name
