"""Origin-destination matrices: a row for each origin and a column for each destination."""

from dataclasses import replace

import numpy as np

from netdsl.diagnostics.notes import listed, warning
from netdsl.tables.cells import label_of
from netdsl.tables.headers import SYNONYMS, TOTALS, column_name
from netdsl.tables.table import Column, Table

_ORIGINS, _DESTINATIONS = (
    {*SYNONYMS[end], letter, f"{end}s"} for end, letter in (("origin", "o"), ("destination", "d"))
)
_NO_TRIPS = ("", "-", "–", "—")


def is_matrix(table: Table) -> bool:
    """Whether the headers name zones: some that the first column names too, or any beside an empty corner."""
    if len(table.columns) < 2 or not len(table):
        return False
    first, *others = table.columns.values()
    zones = {label_of(column.header) for column in others}
    if "" in zones or len(zones & set(first.labels.tolist())) * 2 > min(len(zones), len(table)):
        return "" not in zones
    names = set(list(table.columns)[1:])
    is_list = names & (_ORIGINS | _DESTINATIONS | {"demand", *SYNONYMS["demand"]})
    corner = set(column_name(first.header).split("_"))
    return not is_list and (not first.header or bool(corner & _ORIGINS and corner & _DESTINATIONS))


def as_trips(matrix: Table) -> Table:
    """The pairs that have trips, as `origin`, `destination` and `demand`. Totals at the margins are left out."""
    corner, *names = matrix.columns
    names = [name for name in names if name not in TOTALS]
    matrix = matrix.take(np.flatnonzero([column_name(label) not in TOTALS for label in matrix.columns[corner].labels]))
    down = matrix.columns[corner].labels
    across = np.array([label_of(matrix.columns[name].header) for name in names], dtype=object)
    for row in np.setdiff1d(np.arange(len(down)), np.unique(down, return_index=True)[1])[:1]:
        raise matrix.cell_error(row, corner, f"duplicate zone `{down[row]}`", "give each zone one row")
    amounts = np.zeros((len(down), len(names)))
    for position, name in enumerate(names):
        amounts[:, position] = _amounts(matrix, name, down == across[position])
    rows, columns = np.nonzero(amounts)
    turned = column_name(matrix.columns[corner].header).partition("_")[0] in _DESTINATIONS
    ends = ("destination", "origin") if turned else ("origin", "destination")
    cells = {ends[0]: down[rows], ends[1]: across[columns], "demand": amounts[rows, columns]}
    trips = replace(matrix.take(rows), columns={name: Column(values) for name, values in cells.items()})
    file = matrix.span.file
    trips = trips.noting(f"{file}: read as a matrix, with a row for each {ends[0]} and a column for each {ends[1]}")
    lacking = sorted(set(across.tolist()) - set(down.tolist()))
    if 0 < len(lacking) < len(across):
        return trips.noting(warning(f"{file}: the matrix has no row for {listed(lacking)}; it may be cut short"))
    return trips


def _amounts(matrix: Table, name: str, diagonal: np.ndarray) -> np.ndarray:
    column = matrix.columns[name]
    unread = np.isnan(column.numbers)
    for row in np.flatnonzero(unread & ~diagonal & ~column.missing).tolist():
        if column.cells[row] not in _NO_TRIPS:
            raise matrix.not_a_number(row, name)
    return np.where(unread, 0.0, column.numbers)
