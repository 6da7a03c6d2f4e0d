"""An instance: the named tables of one folder, workbook or benchmark file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.tables.table import Table

# Other names for the folder's files and the workbook's sheets that hold the three usual tables.
_ALIASES = {
    "nodes": ("vertices", "buses"),
    "edges": ("arcs", "links", "lines", "branches"),
    "commodities": ("demands", "shipments", "trips"),
}
_RARER_ALIASES = {
    "nodes": ("node", "bus"),
    "edges": ("edge", "arc", "link", "branch"),
    "commodities": ("commodity", "demand", "od", "od_matrix"),
    "generators": ("generator", "gen", "gens"),
}


@dataclass(frozen=True, eq=False)
class Instance:
    tables: Mapping[str, Table | Callable[[], Table]]  # a function is called when its table is first asked for
    notes: tuple[str, ...] = ()
    directed: bool | None = None  # None where the format does not say
    first: str | None = None  # a workbook's first sheet
    places: Mapping[str, str] = field(default_factory=dict)  # the file or sheet of each table that the user named
    _read: dict[str, Table] = field(default_factory=dict, repr=False, init=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.tables)

    def get(self, name: str) -> Table | None:
        found = self._resolve(name)
        if found is None:
            return None
        if found not in self._read:
            entry = self.tables[found]
            self._read[found] = entry if isinstance(entry, Table) else entry()
        table = self._read[found]
        if self.directed is not None and table.two_way is None and found == self._resolve("edges"):
            return replace(table, two_way=np.full(len(table), not self.directed))
        return table

    def unread(self, replaced: Iterable[str] = ()) -> list[str]:
        """The places of the user's tables that nothing has asked for, apart from those that were `replaced`."""
        known = {*self._read, *map(self._resolve, replaced)}
        return [place for name, place in self.places.items() if name not in known]

    def beside(self, others: "Instance") -> "Instance":
        """With the tables of `others` as well. Where both have one, theirs stays unread."""
        tables = {**self.tables, **{name: entry for name, entry in others.tables.items() if name not in self.tables}}
        places = {(place if name in self.tables else name): place for name, place in others.places.items()}
        return replace(self, tables=tables, places={**self.places, **places})

    def has(self, name: str) -> bool:
        return self._resolve(name) is not None

    def _resolve(self, name: str) -> str | None:
        for spelling in (name, name.lower()):
            if spelling in self.tables:
                return spelling
        for aliases in (_ALIASES, _RARER_ALIASES):
            if present := [alias for alias in aliases.get(name, ()) if alias in self.tables]:
                return present[0] if len(present) == 1 else None
        return None
