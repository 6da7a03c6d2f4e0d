"""A table with two keys, laid out wide: a row for each value of the first, and a column for each of the second."""

from dataclasses import replace

import numpy as np

from netdsl.tables.cells import label_of
from netdsl.tables.table import Column, Table


def is_wide(table: Table, keys: tuple[str, ...], others: list[str]) -> bool:
    """`others` are the columns that the model declares beside the keys. The cells are the one such column."""
    if len(keys) != 2 or len(others) != 1 or len(table.columns) < 2:
        return False
    return keys[0] in table.columns and not table.columns.keys() & {keys[1], *others}


def as_long(wide: Table, keys: tuple[str, ...], value: str) -> Table:
    """A row for each cell. An empty one stays empty."""
    names = [name for name in wide.columns if name != keys[0]]
    for name in names:
        for row in np.flatnonzero(np.isnan(wide.columns[name].numbers) & ~wide.columns[name].missing)[:1]:
            raise wide.not_a_number(row, name)
    rows = np.tile(np.arange(len(wide)), len(names))
    headers = np.array([label_of(wide.columns[name].header or name) for name in names], dtype=object)
    columns = {
        keys[0]: wide.columns[keys[0]].take(rows),
        keys[1]: Column(headers.repeat(len(wide))),
        value: Column(np.concatenate([wide.columns[name].numbers for name in names])),
    }
    long = replace(wide, columns=columns, lines=wide.lines[rows])
    return long.noting(f"{wide.span.file}: read with a row for each `{keys[0]}` and a column for each `{keys[1]}`")


def check_profile_names(profiles: Table) -> None:
    """A cell of the library's tables holds a number or a profile's name, so a name must not look like a number."""
    names = profiles.columns["profile"].labels
    distinct = np.array(list(dict.fromkeys(names.tolist())), dtype=object)
    for name in distinct[~np.isnan(Column(distinct).numbers)][:1]:
        problem, hint = f"the profile `{name}` is named like a number", f"rename it, say to `profile_{name}`"
        raise profiles.cell_error(int(np.argmax(names == name)), "profile", problem, hint)
