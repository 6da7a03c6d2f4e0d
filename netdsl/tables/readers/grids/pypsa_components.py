"""A PyPSA network as it was stored: a table for each kind of component, and series over its snapshots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints, Labels
from netdsl.diagnostics import Span, error
from netdsl.tables.document import check_references, check_unique
from netdsl.tables.objects import table_of_columns
from netdsl.tables.table import Column, Table

BUSES: dict[str, tuple[str, ...]] = dict.fromkeys(("generators", "loads", "storage_units", "stores"), ("bus",))
BUSES |= dict.fromkeys(("lines", "transformers", "links"), ("bus0", "bus1"))


@dataclass(frozen=True, eq=False)
class Series:
    """One attribute of some components. Its cells are read when they are asked for."""

    names: Table  # with the column `name`
    read: Callable[[slice], Floats]  # by (snapshot, name); NaN for an empty cell
    index: str = ""  # the header of a file's first column, which PyPSA takes for the snapshots


@dataclass(frozen=True, eq=False)
class Stored:
    tables: Mapping[str, Table]
    series: Mapping[tuple[str, str], Callable[[], Series]]  # by kind of component and attribute
    span: Span
    curves: tuple[tuple[str, str], ...] = ()  # the kinds and attributes that are piecewise linear
    _components: dict[str, "Component"] = field(default_factory=dict, init=False)

    def __getitem__(self, kind: str) -> "Component":
        if kind not in self._components:
            self._components[kind] = self._checked(kind)
        return self._components[kind]

    def _checked(self, kind: str) -> "Component":
        needed = ("name", *BUSES.get(kind, ()))
        table = self.tables.get(kind) or table_of_columns([(column, []) for column in needed], self.span)
        if "name" not in table.columns:
            table = table.with_columns({"name": next(iter(table.columns.values()))})
        for column in (column for column in needed if column not in table.columns):
            raise error("data", f"PyPSA's `{kind}` need a column `{column}`", table.span, "add it")
        check_unique(table, "name", "name")
        active = Component(table).flags("active", True)
        kept = table.take(np.flatnonzero(active))
        if not active.all():
            kept = kept.noting(
                f"{table.span.file}: {np.count_nonzero(~active)} rows are not `active`, and are left out"
            )
        if kind in BUSES:
            check_references(kept, BUSES[kind], self["buses"].table, "bus", "name")
        own = {attribute: series for (owner, attribute), series in self.series.items() if owner == kind}
        return Component(kept, kind, own, table)


@dataclass(frozen=True, eq=False)
class Component:
    """The active rows of one kind."""

    table: Table
    kind: str = ""
    series: Mapping[str, Callable[[], Series]] = field(default_factory=dict)
    whole: Table | None = None  # with the rows that are not active

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def names(self) -> Labels:
        return self.labels("name")

    def static(self, name: str, default: float) -> Floats:
        """An absent column or an empty cell means PyPSA's default."""
        if (column := self.table.columns.get(name)) is None:
            return np.full(len(self), float(default))
        for row in np.flatnonzero(np.isnan(column.numbers) & ~column.missing)[:1]:
            raise self.table.not_a_number(row, name)
        return np.where(column.missing, default, column.numbers)

    def flags(self, name: str, default: bool = False) -> np.ndarray:
        return self.static(name, default) != 0

    def numbers(self, name: str, default: float) -> Floats:
        """At the first snapshot."""
        values = self.over(slice(0, 1), name, default)[0]
        return np.where(np.isnan(values), self.static(name, default), values)

    def over(self, snapshots: slice, name: str, default: float) -> Floats:
        """By (snapshot, row), with a single snapshot where there is no series."""
        static = self.static(name, default)
        if name not in self.series:
            return static[None]
        series = self.series[name]()
        check_references(series.names, ("name",), self.whole or self.table, f"row of `{self.kind}`", "name")
        if series.index and series.index in self.names:
            message = f"the first column stands for the snapshots, but is headed `{series.index}`"
            raise error("data", message, series.names.span, "put a column that numbers the snapshots before it")
        given, rows = series.read(snapshots), self.find(series.names.columns["name"].labels)
        values = np.tile(static, (len(given), 1))
        values[:, rows[rows >= 0]] = given[:, rows >= 0]
        return values

    def labels(self, name: str, default: str = "") -> Labels:
        if (column := self.table.columns.get(name)) is None:
            return np.full(len(self), default, dtype=object)
        return np.where(column.missing, default, column.labels)

    def find(self, names: Labels) -> Ints:
        """The row of each name, or -1."""
        row_of = dict(zip(self.names.tolist(), range(len(self))))
        return np.array([row_of.get(name, -1) for name in names.tolist()], dtype=int)

    def with_columns(self, columns: Mapping[str, np.ndarray]) -> Table:
        added = {"id": self.names, **columns}
        return self.table.with_columns({name: Column(cells) for name, cells in added.items()})


def further_ports(links: Component) -> list[str]:
    """The numbers of `bus2`, `bus3` and so on, where some link has such a bus."""
    numbers = (word.removeprefix("bus") for word in links.table.columns if word.startswith("bus"))
    return [port for port in numbers if port.isdecimal() and int(port) > 1 and any(links.labels(f"bus{port}"))]


def joined(first: Table, second: Table, prefix: str, span: Span) -> Table:
    """One table, in which the second's ids get the prefix if the first has one of them too."""
    if not len(first) or not len(second):
        return (second if len(second) else first).noting(*(first if len(second) else second).notes)
    ids = second.columns["id"].labels
    if set(ids) & set(first.columns["id"].labels):
        second = second.with_columns({"id": Column(prefix + ids)})
    columns = {}
    for name in {**first.columns, **second.columns}:
        cells = (p.columns[name].labels if name in p.columns else np.full(len(p), "", object) for p in (first, second))
        columns[name] = Column(np.concatenate(list(cells)))
    return Table(columns, span, np.concatenate([first.lines, second.lines]), (*first.notes, *second.notes))
