"""Tables from Python objects: pandas frames, records, columns and NetworkX graphs."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from netdsl.diagnostics import Span, error
from netdsl.tables.cells import label_of, shorten, thousands_mark
from netdsl.tables.headers import SYNONYMS, column_name
from netdsl.tables.ids import without_repeated_ids
from netdsl.tables.instance import Instance
from netdsl.tables.table import Column, Table
from netdsl.tables.text import tidy

_ACCEPTED = "pass a pandas frame, a list of dicts, a dict of columns, a path or, for a network, a NetworkX graph"


def table_from(value: Any, name: str, role: str) -> Table:
    span = Span(f"<{name}>")
    if isinstance(value, Table):
        return value
    if is_graph(value) and (table := instance_from_graph(value, name).get(role)) is not None:
        return table
    if is_instance(value, "pandas", "DataFrame"):
        return _from_frame(value, span, role)
    if isinstance(value, Mapping):
        return table_of_columns(value.items(), span)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0:
        return table_of_records(list(value), span)
    raise error("data", f"cannot read a `{type(value).__name__}` as the table `{name}`", span, _ACCEPTED)


def is_graph(value: Any) -> bool:
    return is_instance(value, "networkx", "Graph")


def instance_from_graph(graph: Any, name: str) -> Instance:
    """A multigraph's edges also have the column `key`."""
    nodes = [_record({"id": node}, values) for node, values in graph.nodes(data=True)]
    edges = [
        _record(dict(zip(("from", "to", "key"), ends)), values)
        for *ends, values in (graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    ]
    tables = {
        "nodes": table_of_records(nodes, Span(f"<{name}.nodes>"), ("id",)),
        "edges": without_repeated_ids(table_of_records(edges, Span(f"<{name}.edges>"), ("from", "to"))),
    }
    return Instance(tables, directed=graph.is_directed())


def _record(identity: dict[str, Any], attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    return identity | {key: value for key, value in attributes.items() if str(key).lower() not in identity}


def table_of_records(records: Sequence[Any], span: Span, always: Sequence[str] = ()) -> Table:
    """A record that lacks a key has an empty cell there."""
    records = [record._asdict() if hasattr(record, "_asdict") else record for record in records]
    for row, record in enumerate(records):
        if not isinstance(record, Mapping):
            message = f"row {row + 1} is a `{type(record).__name__}`, not a record of named cells"
            raise error("data", message, span, 'write each row like {"from": "A", "to": "B", "cost": 3}')
    keys = dict.fromkeys(always) | dict.fromkeys(key for record in records for key in record)
    table = table_of_columns(((key, [record.get(key) for record in records]) for key in keys), span)
    return replace(table, lines=np.arange(1, len(records) + 1))


def table_of_columns(named: Iterable[tuple[Any, Any]], span: Span) -> Table:
    columns: dict[str, Column] = {}
    for position, (header, values) in enumerate(named, 1):
        name = column_name(str(header)) or f"column_{position}"
        if name in columns:
            raise error("data", f"duplicate column `{shorten(name)}`", span, "rename one of them")
        if (
            isinstance(values, str | bytes | Mapping)
            or not isinstance(values, Iterable)
            or not getattr(values, "ndim", 1)
        ):
            raise error("data", f"column `{shorten(name)}` is not a list of cells", span, _ACCEPTED)
        columns[name] = replace(column_of(values), header=text_of(header))
    lengths = {len(column.cells): name for name, column in columns.items()}
    if len(lengths) > 1:
        sizes = ", ".join(f"`{name}` has {length}" for length, name in lengths.items())
        raise error("data", f"the columns differ in length: {sizes}", span, "give every column a cell for each row")
    return Table(columns, span, np.arange(1, next(iter(lengths), 0) + 1))


def column_of(values: Any) -> Column:
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and values.ndim == 1:
        cells = np.array(values)
        # By way of text, so that the single-precision 0.1 stays 0.1 and ties between lengths survive.
        return Column(cells.astype(str).astype(float) if dtype.kind == "f" and dtype.itemsize < 8 else cells)
    items = list(values)
    kinds = set(map(type, items))
    if kinds == {bool} or kinds == {float} or (kinds == {int} and max(map(abs, items)) < 2**63):
        return Column(np.array(items))
    texts = np.array([text_of(item) for item in items], dtype=object)
    return Column(texts, thousands=thousands_mark(texts) if kinds <= {str, type(None)} else "")


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return tidy(value).strip()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, int | float | np.integer | np.bool_):
        return label_of(value)
    if isinstance(value, np.floating):
        return label_of(float(str(value)))
    return label_of(float(value)) if isinstance(value, Real) else str(value)


def _from_frame(frame: Any, span: Span, role: str) -> Table:
    """A named index gives columns. So does an unnamed one of nodes that have no other id."""
    columns = list(frame.items())
    taken = {column_name(str(header)) for header, _ in columns}
    index = frame.index
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names) if name is not None]
    if not levels and role == "commodities" and len(index) > 1 and _same_labels(index, frame.columns):
        levels = [("", index)]  # a square matrix of trips
    if not levels and index.nlevels == 1 and "id" not in taken:
        labelled = index.dtype.kind not in "iuf"
        if not taken & set(SYNONYMS["id"]) if role == "nodes" else labelled:
            levels = [("id", index)] if labelled or type(index).__name__ != "RangeIndex" else []
    return table_of_columns([*(level for level in levels if column_name(str(level[0])) not in taken), *columns], span)


def _same_labels(first: Iterable[Any], second: Iterable[Any]) -> bool:
    return set(map(text_of, first)) == set(map(text_of, second))


def is_instance(value: Any, module: str, kind: str) -> bool:
    """Whoever made such a value has imported its module, so there is no need to import it here."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))
