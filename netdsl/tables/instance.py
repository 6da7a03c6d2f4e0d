"""An instance: the named tables of one folder, workbook or benchmark file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from netdsl.diagnostics import Span, error, suggestion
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


def names_for(role: str) -> tuple[str, ...]:
    return (role, *_ALIASES.get(role, ()), *_RARER_ALIASES.get(role, ()))


@dataclass(frozen=True, eq=False)
class Instance:
    tables: Mapping[str, Table | Callable[[], Table]]  # a function is called when its table is first asked for
    notes: tuple[str, ...] = ()
    directed: bool | None = None  # None where the format does not say
    first: str | None = None  # a workbook's first sheet
    places: Mapping[str, str] = field(default_factory=dict)  # the file or sheet of each table that the user named
    titles: Mapping[str, str] = field(default_factory=dict)  # for a layer's own name, the table that it became
    over_hours: Callable[[], "Instance"] | None = None  # for a model with hours, where these tables hold only one
    _read: dict[str, Table] = field(default_factory=dict, repr=False, init=False)
    _dismissed: set[str] = field(default_factory=set, repr=False, init=False)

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

    def table(self, name: str, *columns: str) -> Table:
        """A table that a format cannot do without, with the columns that it must have."""
        table = self.get(name)
        if table is None:
            beside = Path(next(iter(self.places.values()), ".")).parent
            raise error("file", f"there is no {name}.csv", Span(str(beside)), "add it, or name another format")
        for column in (column for column in columns if column not in table.columns):
            raise error("data", f"`{name}` needs a column `{column}`", table.span, suggestion(column, table.columns))
        return table

    def dismiss(self, name: str) -> None:
        """Count a table as read."""
        self._dismissed.add(name)

    def unread(self, replaced: Iterable[str] = ()) -> list[str]:
        """The places of the user's tables that nothing has asked for, apart from those that were `replaced`."""
        known = {*self._read, *self._dismissed, *map(self._resolve, replaced)}
        return [place for name, place in self.places.items() if name not in known]

    def beside(self, others: "Instance") -> "Instance":
        """With the tables of `others` as well. Where both have one, theirs stays unread."""
        tables = {**self.tables, **{name: entry for name, entry in others.tables.items() if name not in self.tables}}
        places = {(place if name in self.tables else name): place for name, place in others.places.items()}
        hourly = self.over_hours
        over_hours = None if hourly is None else lambda: hourly().beside(others)
        return replace(self, tables=tables, places={**self.places, **places}, over_hours=over_hours)

    def has(self, name: str) -> bool:
        return self._resolve(name) is not None

    def _resolve(self, name: str) -> str | None:
        for spelling in (name, name.lower()):
            if spelling in self.tables:
                return spelling
        if name in self.titles:
            return self.titles[name]
        for aliases in (_ALIASES, _RARER_ALIASES):
            if present := [alias for alias in aliases.get(name, ()) if alias in self.tables]:
                return present[0] if len(present) == 1 else None
        return None
