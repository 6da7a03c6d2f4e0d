"""GML, through NetworkX. Each node and edge is first given its line and place, which NetworkX would drop."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.diagnostics import error
from netdsl.tables.cells import shorten
from netdsl.tables.document import Document
from netdsl.tables.ids import without_repeated_ids
from netdsl.tables.instance import Instance
from netdsl.tables.objects import table_of_records, text_of
from netdsl.tables.table import Table

_TOKEN = re.compile(r'"[^"]*"|#.*|(?:\b(graph|node|edge)\s*)?\[|\]|\bmultigraph\s+\d|\blabel\s+-?\d+(?![\w.])|\n')
_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)([eE][-+]?\d+)')
_PLACE = "netdslplace"


def recognises(document: Document) -> bool:
    return bool(re.search(r"^\s*graph\s*\[", document.head, re.MULTILINE))


def read(document: Document) -> Instance:
    graph, lines = _parse(document)
    labels = {node: text_of(values.get("label")) for node, values in graph.nodes(data=True)}
    by_label = all(labels.values()) and len(set(labels.values())) == len(labels)
    names = labels if by_label else {node: node for node in graph}
    nodes = [{"gml_id": node, **values, "id": names[node]} for node, values in graph.nodes(data=True)]
    edges = []
    for first, second, values in graph.edges(data=True):
        source = values.pop(f"{_PLACE}source", first)
        ends = (second, first) if source != first else (first, second)
        edges.append(values | {"from": names[ends[0]], "to": names[ends[1]]})
    tables = {
        "nodes": _table(document, nodes, lines, ("id",)),
        "edges": without_repeated_ids(_table(document, edges, lines, ("from", "to"))),
    }
    renamed = by_label and any(label != text_of(node) for node, label in labels.items())
    notes = (f"{document.path}: nodes go by their `label`; their `id` in the file is `gml_id`",) if renamed else ()
    return Instance(tables, notes, directed=graph.is_directed())


def _parse(document: Document) -> tuple[Any, list[int]]:
    import networkx as nx

    text, lines = _annotated(document)
    try:
        return nx.parse_gml(text, label=None), lines
    except (nx.NetworkXError, TypeError, ValueError, AttributeError, IndexError, KeyError, OverflowError) as problem:
        line = re.search(r"at \((\d+), \d+\)", str(problem))
        message = f"this is not valid GML: {shorten(str(problem).partition(' at (')[0])}"
        hint = "the file may be truncated; each node needs an `id`, and each edge the ids `source` and `target`"
        raise document.error(min(int(line[1]), text.count("\n") + 1) if line else 1, message, hint) from None


def _annotated(document: Document) -> tuple[str, list[int]]:
    """The text as a multigraph, since files repeat edges without saying so; and the line of each place."""
    lines: list[int] = []
    line, depth = 1, 0

    def annotate(token: re.Match[str]) -> str:
        nonlocal line, depth
        text, start = token[0], line
        line += text.count("\n")
        depth += text.endswith("[") - (text == "]") if text[0] not in '"#' else 0
        if depth > limits.NESTING:
            raise error("limit", f"brackets are nested past the limit of {limits.NESTING}", document.span(line))
        if text.startswith("label"):
            return f'label "{text.split()[1]}"'  # `007` stays `007`
        if text.startswith("multigraph") and depth == 1:
            return ""
        if token[1] == "graph" and depth == 1:
            return f"{text} multigraph 1 "
        if token[1] in ("node", "edge") and depth == 2:
            lines.append(start)
            return f"{text} {_PLACE} {len(lines) - 1} "
        return text

    text = _EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0{found[3]}", document.text)  # or 1e3 reads as 1
    text = re.sub(r'("[^"]*")|\bsource\s+("[^"]*"|[-\w.]+)', _with_source_kept, _TOKEN.sub(annotate, text))
    return text, lines


def _with_source_kept(found: re.Match[str]) -> str:
    """An undirected graph forgets which end came first."""
    return found[1] or f"{found[0]} {_PLACE}source {found[2]}"


def _table(document: Document, records: list[dict[str, Any]], lines: list[int], own: tuple[str, ...]) -> Table:
    records = sorted(records, key=lambda record: record[_PLACE])
    places = [record.pop(_PLACE) for record in records]
    for record in records:
        record.pop(f"{_PLACE}source", None)
        if isinstance(drawing := record.pop("graphics", None), dict):
            record |= {axis: drawing[axis] for axis in "xy" if axis in drawing and axis not in record}
    flat = [{key: cell for key, cell in each.items() if key in own or key.lower() not in own} for each in records]
    table = table_of_records(flat, document.span(), own)
    return replace(table, lines=np.array([lines[place] for place in places], dtype=np.int64))
