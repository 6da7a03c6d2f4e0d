"""An instance: the named tables of one folder, workbook or benchmark file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from netdsl.tables.table import Table

# Other names for the folder's files and the workbook's sheets that hold the three usual tables.
_ALIASES = {
    "nodes": ("vertices", "buses"),
    "edges": ("arcs", "links", "lines", "branches"),
    "commodities": ("demands", "shipments", "trips"),
}


@dataclass(frozen=True, eq=False)
class Instance:
    tables: Mapping[str, Table | Callable[[], Table]]  # a function is called when its table is first asked for
    notes: tuple[str, ...] = ()
    directed: bool | None = None  # None where the format does not say
    first: str | None = None  # a workbook's first sheet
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
        return self._read[found]

    def has(self, name: str) -> bool:
        return self._resolve(name) is not None

    def _resolve(self, name: str) -> str | None:
        for spelling in (name, name.lower()):
            if spelling in self.tables:
                return spelling
        aliases = [alias for alias in _ALIASES.get(name, ()) if alias in self.tables]
        return aliases[0] if len(aliases) == 1 else None
