"""Bui, Gendron and Carvalho's pricing instances: JSON whose `problem` has a node count, arcs and commodities."""

import re
from dataclasses import replace

from netdsl.tables.document import Document, as_numbers, check_numbering
from netdsl.tables.instance import Instance
from netdsl.tables.readers import records
from netdsl.tables.table import Table

_EDGES = {"src": "from", "dst": "to", "cost": "cost", "toll": "tolled"}
_COMMODITIES = {"orig": "origin", "dest": "destination", "demand": "demand"}
_LAYOUT = (
    'the layout is {"problem": {"V": 2, "A": [{"src", "dst", "cost", "toll"}], "K": [{"orig", "dest", "demand"}]}}'
)


def recognises(document: Document) -> bool:
    return bool(re.search(r'"problem"\s*:\s*\{\s*"[AKV]"\s*:', document.head))


def read(document: Document) -> Instance:
    (top, *_), lines = records.parse(document)
    problem = top.get("problem") if isinstance(top, dict) else None
    if not isinstance(problem, dict):
        raise document.error(1, "this JSON has no object `problem`", _LAYOUT)
    line = int(lines[problem.index])  # type: ignore[attr-defined]
    for key, kind in (("V", str), ("A", list), ("K", list)):
        if not isinstance(problem.get(key), kind):
            raise document.error(line, f"`problem` needs {'a list' if kind is list else 'a number'} `{key}`", _LAYOUT)
    count = document.count(line, problem["V"], "nodes")
    edges, goods = (
        _renamed(document, records.table_of(document, problem[key], lines), names, count, line)
        for key, names in (("A", _EDGES), ("K", _COMMODITIES))
    )
    return Instance(
        {"nodes": document.numbered_nodes(line, count), "edges": edges, "commodities": goods}, directed=True
    )


def _renamed(document: Document, table: Table, names: dict[str, str], node_count: int, line: int) -> Table:
    for name in (name for name in names if name not in table.columns):
        raise document.error(int(table.lines[0]) if len(table) else line, f"no record has `{name}`", _LAYOUT)
    ends = list(names)[:2]
    table = as_numbers(table, ends)
    check_numbering(table, ends, "node", node_count)
    columns = {names.get(name, name): column for name, column in table.columns.items() if name != "index"}
    return replace(table, columns=columns)
