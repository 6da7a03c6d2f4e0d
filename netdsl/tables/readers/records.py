"""JSON: a list of records, a record on each line, an object of columns, or an object of such tables."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.diagnostics import Span, error
from netdsl.tables.cells import shorten
from netdsl.tables.document import Document
from netdsl.tables.headers import column_name
from netdsl.tables.ids import without_repeated_ids
from netdsl.tables.instance import Instance
from netdsl.tables.objects import table_of_columns, table_of_records
from netdsl.tables.table import Table

_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')
_BLANKS = re.compile(r"\s*")


class _Record(dict[str, Any]):
    """An object, with its place in the order in which objects close."""

    index = 0


def recognises(document: Document) -> bool:
    return bool(re.match(r'\s*(\[\s*[{\]]|\{\s*")', document.head))


def read(document: Document) -> Instance:
    values, lines = parse(document)
    top = values[0] if len(values) == 1 else values
    if not isinstance(top, dict):
        return Instance({"": table_of(document, top, lines)})
    if {"columns", "data"} <= top.keys() and isinstance(top["columns"], list):
        return Instance({"": _split_table(document, top)})
    members = {column_name(name): value for name, value in top.items() if _is_records(value)}
    if not any(members.values()):
        return Instance({"": replace(table_of(document, top if _is_columns(top) else [top], lines), guessed=True)})
    tables = {name: table_of(document, value, lines) for name, value in members.items()}
    directed = top["directed"] if isinstance(top.get("directed"), bool) else None
    if directed is not None:
        tables |= {name: without_repeated_ids(tables[name]) for name in ("edges", "links") if name in tables}
    places = {name: f"`{name}` of {document.path}" for name, table in tables.items() if len(table)}
    return Instance(tables, directed=directed, places=places)


def parse(document: Document) -> tuple[list[Any], Ints]:
    """The file's values, and the line of each object by its `index`."""
    lines = _object_lines(document)
    return _parse(document, lines), lines


def _object_lines(document: Document) -> Ints:
    """The line on which each object opens, in the order in which they close. It also guards the parser's stack."""
    codes = np.frombuffer(_STRING.sub("", document.text).encode(errors="replace"), dtype=np.uint8)
    marks = codes[np.isin(codes, list(b"[]{}\n"))]
    lines = np.cumsum(marks == ord("\n")) + 1
    depth = np.cumsum(np.isin(marks, list(b"[{")).astype(np.int64) - np.isin(marks, list(b"]}")))
    for position in np.flatnonzero(depth > limits.NESTING)[:1]:
        message = f"brackets are nested past the limit of {limits.NESTING}"
        raise error("limit", message, document.span(int(lines[position])), "a table is a flat list of records")
    opens, closes = np.flatnonzero(marks == ord("{")), np.flatnonzero(marks == ord("}"))
    if len(opens) != len(closes):
        return lines[closes]
    # At one depth, objects open and close in the same order.
    found = np.empty(len(opens), dtype=np.int64)
    found[np.argsort(depth[closes], kind="stable")] = lines[opens[np.argsort(depth[opens], kind="stable")]]
    return found


def _parse(document: Document, lines: Ints) -> list[Any]:
    """Numbers stay text, as in a CSV file, so that long ids stay exact."""
    order = iter(range(len(lines)))

    def record(pairs: list[tuple[str, Any]]) -> _Record:
        made = _Record(pairs)
        made.index = next(order)
        if len(made) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, following in zip(keys, keys[1:]) if key == following)
            raise document.error(lines[made.index], f"duplicate key `{shorten(twice)}`", "keep one of them")
        return made

    decoder = json.JSONDecoder(object_pairs_hook=record, parse_float=str, parse_int=str, parse_constant=str)
    text, position = document.text.rstrip(), 0
    values: list[Any] = []
    try:
        while not values or position < len(text):
            blanks = _BLANKS.match(text, position)
            value, position = decoder.raw_decode(text, blanks.end() if blanks else position)
            values.append(value)
    except json.JSONDecodeError as problem:
        place = Span(str(document.path), problem.lineno, problem.colno, source=document.text)
        hint = "JSON has double quotes, no comments and no comma before a closing bracket"
        hint = "the file is truncated" if problem.pos >= len(text) else hint
        raise error("data", f"this is not valid JSON: {problem.msg.removesuffix(' at').lower()}", place, hint) from None
    return values


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and (not value or any(isinstance(item, dict) for item in value))


def _is_columns(value: dict[str, Any]) -> bool:
    return all(isinstance(column, list | dict) for column in value.values())


def table_of(document: Document, value: Any, lines: Ints) -> Table:
    span = Span(str(document.path))
    if isinstance(value, list):
        table = table_of_records(value, span)
        return replace(table, span=document.span(), lines=lines[[record.index for record in value]])
    if isinstance(value, dict) and all(isinstance(column, dict) for column in value.values()):
        rows = dict.fromkeys(row for column in value.values() for row in column)  # as pandas writes by default
        return table_of_columns(((name, [column.get(row) for row in rows]) for name, column in value.items()), span)
    if isinstance(value, dict):
        return table_of_columns(value.items(), span)
    raise document.error(1, "this JSON holds no table", 'write a list of records: [{"from": "A", "to": "B"}]')


def _split_table(document: Document, top: dict[str, Any]) -> Table:
    names: Sequence[Any] = top["columns"]
    rows = top["data"]
    if not isinstance(rows, list) or any(not isinstance(row, list) or len(row) != len(names) for row in rows):
        raise document.error(1, f"each row of `data` must list a cell for each of the {len(names)} `columns`")
    columns = ((name, [row[position] for row in rows]) for position, name in enumerate(names))
    return table_of_columns(columns, Span(str(document.path)))
