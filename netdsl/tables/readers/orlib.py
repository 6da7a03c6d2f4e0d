"""OR-Library's Steiner trees: the numbers of nodes and edges, the edges, then the terminals after their number."""

import numpy as np

from netdsl.tables.document import Document, Line, after_title, check_numbering
from netdsl.tables.instance import Instance
from netdsl.tables.readers.stp import commodities_of
from netdsl.tables.table import Column


def recognises(document: Document) -> bool:
    """A transportation file of 3 by 3 starts alike, but has no lone number after its first lines of three."""
    if [len(line.words) for line in after_title(document.lines("#", first=20))[:2]] != [2, 3]:
        return False
    header, *body = after_title(document.lines("#"))
    edges = next((index for index, line in enumerate(body) if len(line.words) != 3), len(body))
    return str(edges) == header.words[1] and edges < len(body) and len(body[edges].words) == 1


def read(document: Document) -> Instance:
    header, *body = after_title(document.lines("#")) or [Line(1, [])]
    if len(header.words) != 2:
        raise document.error(header.number, "expected the numbers of nodes and edges", "they start an OR-Library file")
    count, edge_count = (document.count(header.number, *pair) for pair in zip(header.words, ("nodes", "edges")))
    edges = document.numbers(body[:edge_count], ("from", "to", "cost"))
    rest = [Line(number, [word]) for number, words in body[edge_count:] for word in words]
    if not rest:
        raise document.truncated("it lists no terminals")
    terminals = document.numbers(rest[1:], ("node",))
    if (stated := document.count(rest[0].number, rest[0].words[0], "terminals")) != len(terminals):
        raise document.miscounted(rest[0].number, "terminals", stated, len(terminals))
    check_numbering(edges, ("from", "to"), "node", count)
    check_numbering(terminals, ("node",), "node", count)
    nodes = document.numbered_nodes(header.number, count)
    terminal = np.isin(nodes.columns["id"].cells, terminals.columns["node"].numbers)
    tables = {
        "nodes": nodes.with_columns({"terminal": Column(terminal)}),
        "edges": edges.with_columns({"one_way": Column(np.zeros(len(edges), dtype=bool))}),
        "commodities": commodities_of(document, terminals),
    }
    return Instance(tables, directed=False)
