"""A table's own ids: under another name, or on only some of its rows."""

from collections.abc import Collection, Iterable

import numpy as np

from netdsl.diagnostics.notes import warning
from netdsl.tables.table import Column, Table

_NOUNS = {"edge": ("edge", "arc", "link", "line", "branch"), "commodity": ("commodity",), "node": ("node", "bus")}


def nouns_for(kind: str, name: str) -> tuple[str, ...]:
    """What one row is called: `generator` for the table `generators`, and `line` for `hvdc_lines`."""
    if kind != "row":
        return _NOUNS[kind]
    singular = name.removesuffix("ies") + "y" if name.endswith("ies") else name.removesuffix("s")
    short = ("gen",) if singular == "generator" else ()
    return (*dict.fromkeys((singular, singular.rpartition("_")[2])), *short) if singular != name else ()


def with_own_id(table: Table, nouns: Iterable[str], keys: Collection[str], read: Collection[str] = ()) -> Table:
    """Take `id` from a column such as `link_id`, or a bare `link` if that is among the `keys` of other tables.

    A bare one that the model has `read` as a value, such as `weight` in `weights`, is free to repeat.
    """
    marked = [f"{noun}_{mark}" for noun in nouns for mark in ("id", "uid")]
    bare = [noun for noun in nouns if noun in keys]
    present = [name for name in (*marked, *bare) if name in table.columns]
    for name in present:
        if identifies(table.columns[name]):
            return table.renaming({"id": name})
    # Text that repeats is a road's or a product's name, and cannot be mistaken for a row's number.
    numeric = [name for name in present if name not in read and np.isfinite(table.columns[name].numbers).any()]
    for name in (name for name in present if name in marked or name in numeric):
        problem = f"{table.span.file}: column `{name}` repeats a value or is empty, so it is not the rows' id"
        return table.noting(warning(f"{problem}; they are numbered from 1, and other tables refer to those numbers"))
    return table


def identifies(column: Column) -> bool:
    """Whether it has values, and none of them twice."""
    given = column.labels[~column.missing].tolist()
    return len(set(given)) == len(given) > 0


def with_gaps_filled(table: Table) -> Table:
    """A row without an id gets its number, marked where that could be taken for one of the given ids."""
    column = table.columns["id"]
    gaps = np.flatnonzero(column.missing)
    if not len(gaps):
        return table
    labels, prefix = column.labels.copy(), "row_" if np.isfinite(column.numbers).any() else ""
    labels[gaps] = [f"{prefix}{row + 1}" for row in gaps.tolist()]
    note = f"{table.span.file}: {len(gaps)} of {len(table)} rows have no id and got one, such as `{labels[gaps[0]]}`"
    return table.with_columns({"id": Column(labels, position=column.position)}).noting(note)


def without_repeated_ids(edges: Table) -> Table:
    """Graph libraries repeat an id on parallel edges or on both directions. It is then kept as `key`."""
    if "id" not in edges.columns or identifies(edges.columns["id"]):
        return edges
    return edges.without("id").with_columns({} if "key" in edges.columns else {"key": edges.columns["id"]})
