"""Scenarios of demand, each a line with its probability and every commodity's demand: alone, or in an `.ndp` file."""

import numpy as np

from netdsl.arrays import add_up
from netdsl.tables.document import Document, Line, after_title, check_references
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table

_SIZES = ("nodes", "arcs", "commodities", "scenarios")
_ARC = ("from", "to", "cost", "capacity", "fixed")
_ENDS = ("origin", "destination")


def recognises(document: Document) -> bool:
    return _is_list(document) or _is_ndp(document)


def read(document: Document) -> Instance:
    header, *body = after_title(document.lines("#")) or [Line(1, [])]
    if len(header.words) == 1:
        count = document.count(header.number, header.words[0], "scenarios")
        return Instance(_scenarios(document, header, body, count, len(body[0].words) - 1 if body else 0))
    if len(header.words) != len(_SIZES):
        hint = "a list of scenarios starts with their number alone"
        raise document.error(header.number, "expected the numbers of nodes, arcs, commodities and scenarios", hint)
    nodes, arcs, commodities, count = (document.count(header.number, *each) for each in zip(header.words, _SIZES))
    if len(body) < arcs + commodities:
        raise document.truncated(f"the header counts {arcs} arcs and {commodities} commodities")
    edges, goods = document.numbers(body[:arcs], _ARC), document.numbers(body[arcs : arcs + commodities], _ENDS)
    known = document.nodes_of(header.number, nodes, edges)
    check_references(goods, _ENDS, known, "node")
    tables = _scenarios(document, header, body[arcs + commodities :], count, commodities)
    weights = np.repeat(tables["scenarios"].columns["probability"].numbers, commodities)
    mean = add_up(
        np.tile(np.arange(commodities), count), weights * tables["demands"].columns["demand"].numbers, commodities
    )
    goods = document.table({"demand": mean}, goods.lines).with_columns(goods.columns)
    return Instance({"nodes": known, "edges": edges, "commodities": goods} | tables, directed=True)


def _is_list(document: Document) -> bool:
    """A count, and then lines of one length that start with a probability."""
    header, *body = document.lines("#", first=4) or [Line(1, [])]
    if len(header.words) != 1 or not header.words[0].isdecimal() or not body or after_title(body) != body:
        return False
    first = body[0].words
    return len(first) > 1 and (first[0].startswith(("0.", ".")) or "e-" in first[0].lower() or header.words == ["1"])


def _is_ndp(document: Document) -> bool:
    lines = after_title(document.lines("#", first=4))
    shapes = [len(line.words) for line in lines[:2]]
    return shapes == [len(_SIZES), len(_ARC)] and all(word.isdecimal() for word in lines[0].words)


def _scenarios(document: Document, header: Line, lines: list[Line], count: int, commodities: int) -> dict[str, Table]:
    if len(lines) != count:
        raise document.miscounted(header.number, "scenarios", count, len(lines))
    for line in lines:
        if len(line.words) != commodities + 1:
            message = f"expected a probability and {commodities} demands, found {len(line.words)} values"
            raise document.error(line.number, message, "the line is damaged or truncated")
    wide = document.numbers(lines, ["probability", *(f"demand_{k + 1}" for k in range(commodities))])
    probability, *demands = (column.numbers for column in wide.columns.values())
    for row in np.flatnonzero((probability < 0) | (probability > 1))[:1]:
        raise wide.cell_error(row, "probability", "a probability lies between 0 and 1")
    scenario, commodity = np.indices((count, commodities)).reshape(2, -1) + 1
    columns = {"scenario": scenario, "commodity": commodity, "demand": np.array(demands).T.ravel()}
    return {
        "scenarios": document.table({"id": np.arange(1, count + 1), "probability": probability}, wide.lines),
        "demands": document.table(columns, np.repeat(wide.lines, commodities)),
    }
