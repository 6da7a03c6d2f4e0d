"""PyPSA's snapshots as the table `hours`, and its series as the table `profiles`."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, Labels
from netdsl.diagnostics import Span, error
from netdsl.tables.cells import labels_of
from netdsl.tables.readers.grids.pypsa_components import Component, Stored
from netdsl.tables.table import Column, Table

Columns = dict[str, np.ndarray]

_WEIGHTS = {"weight": "objective", "duration": "stores", "counted": "generators"}
_ALL = slice(None)


class Profiles:
    """Collects a profile for each attribute of a component that varies. Its cell then holds the profile's name."""

    def __init__(self, network: Stored) -> None:
        self.hours, self._span = _hours(network), network.span
        self.asked: set[tuple[str, str]] = set()  # by kind of component and attribute
        self._profiles: list[Columns] = []

    def values(self, part: Component, attribute: str, default: float) -> Floats:
        """By (hour, row), with a single hour where there is no series."""
        self.asked.add((part.kind, attribute))
        values = part.over(_ALL, attribute, default)
        if attribute not in part.series:
            return values
        span = part.series[attribute]().names.span
        if len(values) != len(self.hours):
            message = f"this series has {len(values):,} rows, but there are {len(self.hours):,} snapshots"
            raise error("data", message, span, "give it one row for each snapshot, in their order")
        for hour, row in np.argwhere(np.isnan(values))[: 0 if math.isnan(default) else 1]:
            raise error("data", f"`{part.names[row]}` has no value at snapshot {hour}", span, "fill it in")
        return values

    def cells(self, title: str, names: Labels, values: Floats) -> np.ndarray:
        varying = np.flatnonzero((values != values[0]).any(axis=0))
        if not len(varying):
            return values[0]
        cells = labels_of(values[0])
        cells[varying] = f"{title}:" + names[varying]
        hours = np.tile(np.arange(len(values)), len(varying))
        profile = {"hour": hours, "profile": cells[varying].repeat(len(values)), "value": values.T[varying].ravel()}
        self._profiles.append(profile)
        return cells

    def cells_of(self, part: Component, attribute: str, default: float) -> np.ndarray:
        return self.cells(f"{part.kind}-{attribute}", part.names, self.values(part, attribute, default))

    def table(self) -> Table:
        return stacked(self._profiles, self._span)


def _hours(network: Stored) -> Table:
    """They count from 0, as the rows of PyPSA's series do."""
    snapshots = network.tables.get("snapshots")
    if snapshots is None:
        count = max((len(series().read(_ALL)) for series in network.series.values()), default=1)
        snapshots = Table({}, network.span, np.zeros(count, dtype=int))
    if not len(snapshots):
        raise error("data", "there are no snapshots", snapshots.span, "give each one a row")
    given = Component(snapshots)
    for name in (name for name in (*_WEIGHTS.values(), "weightings") if name in snapshots.columns):
        for row in np.flatnonzero(snapshots.columns[name].missing)[:1]:
            raise snapshots.cell_error(row, name, "the weight is missing", "fill it in")
    is_old = not snapshots.columns.keys() & set(_WEIGHTS.values())  # one weight served for all three
    columns = {name: Column(given.static("weightings" if is_old else source, 1)) for name, source in _WEIGHTS.items()}
    times = [snapshots.columns[name] for name in ("snapshot", "name") if name in snapshots.columns]
    return replace(
        snapshots, columns={"id": Column(np.arange(len(snapshots))), **dict(zip(["time"], times)), **columns}
    )


def end_to_end(parts: list[np.ndarray]) -> Column:
    """Numbers become text where they stand beside names."""
    has_text = any(cells.dtype == object for cells in parts)
    return Column(
        np.concatenate([labels_of(cells) if has_text and cells.dtype != object else cells for cells in parts])
    )


def stacked(parts: Iterable[Columns], span: Span) -> Table:
    """The rows of tables that have the same columns."""
    given = list(parts)
    columns = {name: end_to_end([part[name] for part in given]) for name in (given[0] if given else ())}
    return Table(columns, span, np.zeros(max((len(column.cells) for column in columns.values()), default=0), dtype=int))
