"""Fixed-charge transportation: sizes, supplies and demands, then two cost matrices or a list of all arcs."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics.notes import warning
from netdsl.tables.document import Document, Line, after_title, as_numbers, check_numbering
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table


def recognises(document: Document) -> bool:
    lines = after_title(document.lines("#", first=20))
    words = [word for line in lines for word in line.words]
    return len(words) > 5 and len(lines[0].words) <= 2 and words[0].isdigit() and words[1].isdigit()


def read(document: Document) -> Instance:
    """The file does not say which costs come first. Fixed costs are nearly always the larger, which is a check."""
    instance = read_unit_first(document)
    edges = instance.get("edges")
    assert edges is not None
    first, second = (np.median(edges.columns[name].numbers) if len(edges) else 0 for name in ("cost", "fixed"))
    if first <= second:
        return instance
    doubt = (
        f"{document.path}: the first costs were read as unit costs and the second as fixed, but the first are the "
        f"larger (typically {first:g} against {second:g}); say which it is with the format `fctp-fixed-first` or "
        "`fctp-unit-first`"
    )
    return replace(instance, notes=(warning(doubt),))


def read_unit_first(document: Document) -> Instance:
    return _read(document, ("cost", "fixed"))


def read_fixed_first(document: Document) -> Instance:
    return _read(document, ("fixed", "cost"))


def _read(document: Document, order: tuple[str, str]) -> Instance:
    lines = after_title(document.lines("#"))
    words = [word for line in lines for word in line.words]
    where = np.repeat([line.number for line in lines], [len(line.words) for line in lines])
    if len(words) < 2:
        raise document.truncated("it should start with the numbers of suppliers and customers")
    suppliers = document.count(where[0], words[0], "suppliers")
    customers = document.count(where[1], words[1], "customers")
    values = as_numbers(document.table({"value": np.array(words, dtype=object)}, where)).columns["value"].numbers
    start, pairs = 2 + suppliers + customers, suppliers * customers
    listed = _lists_arcs(lines, values[start:], where[start:], pairs)
    _check_size(document, where, start + pairs * (4 if listed else 2), f"{suppliers} by {customers}")
    names = np.array([f"S{i + 1}" for i in range(suppliers)] + [f"D{j + 1}" for j in range(customers)], dtype=object)
    amounts, supplies = values[2:start], np.arange(suppliers + customers) < suppliers
    nodes = {"id": names, "supply": np.where(supplies, amounts, 0), "demand": np.where(supplies, 0, amounts)}
    if listed:
        tail, head, *costs = _listed_arcs(document, values[start:], where[start::4], suppliers, customers)
        arc_lines = where[start::4]
    else:
        tail, head = np.divmod(np.arange(pairs), max(customers, 1))
        costs, arc_lines = list(values[start:].reshape(2, pairs)), where[start : start + pairs]
    edges = {"from": names[tail], "to": names[suppliers + head], **dict(sorted(zip(order, costs)))}
    tables = {"nodes": document.table(nodes, where[2:start]), "edges": document.table(edges, arc_lines)}
    return Instance(tables, directed=True)


def _lists_arcs(lines: list[Line], values: Floats, where: Ints, pairs: int) -> bool:
    """Half of a list has as many values as two matrices, so the layout must decide, not the count alone."""
    if len(values) < 4 or any(len(line.words) != 4 for line in lines[:-1] if line.number >= where[0]):
        return False
    tails, heads = values[:-1:4], values[1::4]
    in_order = np.all((np.diff(tails) == 1) & (heads[1:] == 0) | (np.diff(tails) == 0) & (np.diff(heads) == 1))
    return len(values) == 4 * pairs or bool(tails[0] == heads[0] == 0 and in_order and len(values) > 4)


def _check_size(document: Document, where: Ints, needed: int, size: str) -> None:
    counts = f"an instance of {size} has {needed:,} values, but this one has {len(where):,}"
    if len(where) < needed:
        raise document.truncated(counts)
    if len(where) > needed:
        raise document.error(where[needed], f"the header's counts contradict the file: {counts}", "check both sizes")


def _listed_arcs(document: Document, values: Floats, lines: Ints, suppliers: int, customers: int) -> list[Floats]:
    tail, head, cost, fixed = values.reshape(-1, 4).T
    ends: Table = document.table({"from": tail, "to": head}, lines)
    first = int(min(tail.min(), head.min()) >= 1)
    check_numbering(ends, ("from",), "supplier", suppliers, first)
    check_numbering(ends, ("to",), "customer", customers, first)
    for row in np.setdiff1d(np.arange(len(ends)), np.unique(tail * customers + head, return_index=True)[1])[:1]:
        raise ends.cell_error(row, "to", "duplicate: this arc is listed already", "list each pair once")
    return [tail.astype(int) - first, head.astype(int) - first, cost, fixed]
