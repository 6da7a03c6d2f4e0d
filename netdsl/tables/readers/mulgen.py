"""Mulgen's multicommodity format, in which each arc lists a cost and a capacity for each commodity."""

import numpy as np

from netdsl import limits
from netdsl.diagnostics import error
from netdsl.tables.document import Document, Line, after_title, check_numbering, check_references
from netdsl.tables.instance import Instance
from netdsl.tables.readers.dow import sizes
from netdsl.tables.table import Table

_ARC = ("from", "to", "fixed", "capacity", "listed")


def recognises(document: Document) -> bool:
    """A five-column `.dow` file starts alike, but only here does an arc's last value count the lines below it."""
    if [len(line.words) for line in after_title(document.lines("#", first=20))[:2]] != [3, 5]:
        return False
    header, *body = after_title(document.lines("#"))
    arcs = [index for index, line in enumerate(body) if len(line.words) == 5]
    for start, end in zip(arcs, arcs[1:]):
        if end > start + 1:
            return body[start].words[4] == str(end - start - 1)
    listed, commodities = body[arcs[-1]].words[4], header.words[2]
    ends_with_balances = listed.isdecimal() and commodities.isdecimal() and len(listed + commodities) < 20
    return ends_with_balances and 0 < len(body) - arcs[-1] - 1 == int(listed) + 2 * int(commodities) > int(commodities)


def read(document: Document) -> Instance:
    header, *body = after_title(document.lines("#")) or [Line(1, [])]
    nodes, arcs, commodities = sizes(document, header)
    arc_lines, cost_lines, balance_lines = _sections(document, body, arcs)
    edges = document.numbers(arc_lines, _ARC)
    known = document.nodes_of(header.number, nodes, edges)
    listed = document.numbers(cost_lines, ("commodity", "cost", "limit"))
    check_numbering(listed, ("commodity",), "commodity", commodities)
    goods = _commodities(document, balance_lines, known, commodities)
    costs = _costs(document, edges, listed, commodities)
    no_cost = document.table({"cost": np.full(arcs, np.nan)}, edges.lines)
    edges = no_cost.with_columns({name: edges.columns[name] for name in _ARC[:4]})
    tables = {"nodes": known, "edges": edges, "commodities": goods}
    return Instance(tables | {"costs": costs}, directed=True)


def _sections(document: Document, body: list[Line], arcs: int) -> tuple[list[Line], list[Line], list[Line]]:
    arc_lines: list[Line] = []
    cost_lines: list[Line] = []
    position = 0
    while len(arc_lines) < arcs:
        if position >= len(body):
            raise document.truncated(f"the header counts {arcs} arcs, but there are {len(arc_lines)}")
        line = body[position]
        if len(line.words) != len(_ARC):
            hint = "check the header's count of arcs, and the count that ends the arc before"
            raise document.error(line.number, f"expected arc {len(arc_lines) + 1}: {' '.join(_ARC)}", hint)
        end = position + 1 + document.count(line.number, line.words[4], "commodities on this arc")
        arc_lines.append(line)
        cost_lines += body[position + 1 : end]
        position = end
    return arc_lines, cost_lines, body[position:]


def _costs(document: Document, edges: Table, listed: Table, commodities: int) -> Table:
    """A row for every pair. A commodity that an arc does not list may not use it, so its limit is 0."""
    size = len(edges) * commodities
    if size > limits.TABLE_ROWS:
        raise error("limit", f"{size:,} pairs of arc and commodity are past the limit", document.span(1))
    edge = np.repeat(np.arange(len(edges)), edges.columns["listed"].numbers.astype(int))
    rows = edge * commodities + listed.columns["commodity"].numbers.astype(int) - 1
    for row in np.setdiff1d(np.arange(len(rows)), np.unique(rows, return_index=True)[1])[:1]:
        raise listed.cell_error(row, "commodity", "duplicate: this arc has listed the commodity already")
    cost, limit, lines = np.zeros(size), np.zeros(size), np.repeat(edges.lines, commodities)
    cost[rows], limit[rows], lines[rows] = listed.columns["cost"].numbers, listed.columns["limit"].numbers, listed.lines
    edge, commodity = np.divmod(np.arange(size), max(commodities, 1))
    return document.table({"commodity": commodity + 1, "edge": edge + 1, "cost": cost, "limit": limit}, lines)


def _commodities(document: Document, lines: list[Line], nodes: Table, count: int) -> Table:
    balances = document.numbers(lines, ("commodity", "node", "balance"))
    check_numbering(balances, ("commodity",), "commodity", count)
    check_references(balances, ("node",), nodes, "node")
    commodity, node, balance = (column.numbers for column in balances.columns.values())
    if len(balances) < 2 * count:
        raise document.truncated(f"{count} commodities need {2 * count} balances, but there are {len(balances)}")
    origins, destinations = (_one_each(balances, sign * balance > 0, count) for sign in (1, -1))
    for row in destinations[balance[origins] != -balance[destinations]][:1]:
        raise balances.cell_error(row, "balance", f"commodity {commodity[row]:g} is not supplied what it takes")
    columns = {"origin": node[origins], "destination": node[destinations], "demand": balance[origins]}
    return document.table(columns, balances.lines[origins])


def _one_each(balances: Table, chosen: np.ndarray, count: int) -> np.ndarray:
    """The chosen rows in order of commodity, where each has just one."""
    commodity, rows = balances.columns["commodity"].numbers.astype(int), np.flatnonzero(chosen)
    for wrong in np.flatnonzero(np.bincount(commodity[rows] - 1, minlength=count) != 1)[:1] + 1:
        problem = f"commodity {wrong} needs just one node with a positive balance and one with a negative"
        raise balances.cell_error(int(np.argmax(commodity == wrong)), "balance", problem, "split it into several")
    return rows[np.argsort(commodity[rows])]
