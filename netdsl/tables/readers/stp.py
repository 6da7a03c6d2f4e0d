"""SteinLib's STP format."""

import re
from dataclasses import replace

import numpy as np

from netdsl.tables.document import Document, Line, check_references
from netdsl.tables.instance import Instance
from netdsl.tables.table import Column, Table

Section = dict[str, list[Line]]  # by first word, in lower case

_KEYWORDS = {
    "graph": {"nodes", "edges", "arcs", "e", "a", "optimal", "obstacles"},
    "terminals": {"terminals", "t", "tp", "root", "rootp"},
}
_HARMLESS = {"comment", "comments", "coordinates", "tree decomposition", "drawing", *_KEYWORDS}


def recognises(document: Document) -> bool:
    return bool(re.search(r"^[ \t]*(33D32945|section[ \t]+graph\b)", document.head, re.IGNORECASE | re.MULTILINE))


def read(document: Document) -> Instance:
    sections = _sections(document)
    for name in _KEYWORDS:
        if name not in sections:
            raise document.truncated(f"there is no SECTION {name.title()}")
    graph, ends = sections["graph"], sections["terminals"]
    if "nodes" not in graph:
        raise document.error(1, "SECTION Graph does not count its nodes", "add a line such as `Nodes 50`")
    count = document.count(graph["nodes"][0].number, graph["nodes"][0].words[-1], "nodes")
    edges = _edges(document, graph)
    nodes = document.nodes_of(graph["nodes"][0].number, count, edges)
    _check_count(document, ends, "terminals", "t", "tp")
    terminals = _terminals(document, ends, nodes)
    nodes = nodes.with_columns(_node_columns(document, sections, terminals, nodes))
    tables = {"nodes": nodes, "edges": edges, "commodities": commodities_of(document, terminals)}
    return Instance(tables, _notes(document, sections), directed=None if "a" in graph else False)


def _sections(document: Document) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    name = None
    for line in document.lines("#"):
        word = line.words[0].lower()
        if word == "section":
            name = " ".join(line.words[1:]).lower()
            if name in sections:
                raise document.error(line.number, "duplicate section", "keep one instance in a file")
            sections[name] = {}
        elif word == "end":
            name = None
        elif name is not None and word in _KEYWORDS.get(name, {word}):
            sections[name].setdefault(word, []).append(line)
        elif name is not None or (sections and word != "eof"):
            expected = ", ".join(sorted(_KEYWORDS[name])) + " or END" if name is not None else "SECTION or EOF"
            raise document.error(line.number, f"expected a line that starts with {expected}")
    if name is not None:
        raise document.truncated(f"SECTION {name.title()} has no END")
    return sections


def _check_count(document: Document, section: Section, what: str, *keywords: str) -> None:
    found = sum(len(section.get(keyword, ())) for keyword in keywords)
    for line in section.get(what, ()):
        stated = document.count(line.number, line.words[-1], what)
        # Files with prizes differ on whether the root is counted.
        if stated not in (found, found + len(section.get("rootp", ()))):
            raise document.miscounted(line.number, what, stated, found)


def _edges(document: Document, graph: Section) -> Table:
    _check_count(document, graph, "edges", "e", *(() if "arcs" in graph else ("a",)))
    _check_count(document, graph, "arcs", "a")
    lines = sorted(graph.get("e", []) + graph.get("a", []))
    edges = document.numbers(lines, ("", "from", "to", "cost"))
    one_way = np.array([line.words[0] in "aA" for line in lines], dtype=bool)
    return replace(edges.with_columns({"one_way": Column(one_way)}), two_way=~one_way)


def _terminals(document: Document, section: Section, nodes: Table) -> Table:
    """The nodes that must be joined, the root first."""
    lines = [line for keyword in ("root", "rootp", "t") for line in section.get(keyword, ())]
    terminals = document.numbers(lines, ("", "node"))
    check_references(terminals, ("node",), nodes, "node")
    return terminals.take(np.sort(np.unique(terminals.columns["node"].numbers, return_index=True)[1]))


def commodities_of(document: Document, terminals: Table) -> Table:
    root, others = np.split(terminals.columns["node"].numbers, [1])
    columns = {"origin": root.repeat(len(others)), "destination": others, "demand": np.ones(len(others))}
    return document.table(columns, terminals.lines[1:])


def _node_columns(
    document: Document, sections: dict[str, Section], terminals: Table, nodes: Table
) -> dict[str, Column]:
    ids = nodes.columns["id"].numbers
    columns = {"terminal": np.isin(ids, terminals.columns["node"].numbers)}
    for lines, names, empty in (
        (sections["terminals"].get("tp"), ("prize",), 0.0),
        (sections.get("coordinates", {}).get("dd"), ("x", "y"), np.nan),
    ):
        if lines:
            given = document.numbers(lines, ("", "node", *names))
            check_references(given, ("node",), nodes, "node")
            for name in names:
                columns[name] = np.full(len(ids), empty)
                columns[name][np.searchsorted(ids, given.columns["node"].numbers)] = given.columns[name].numbers
    return {name: Column(cells) for name, cells in columns.items()}


def _notes(document: Document, sections: dict[str, Section]) -> tuple[str, ...]:
    notes = [f"{document.path}: SECTION {name.title()} is left out" for name in sections if name not in _HARMLESS]
    if "tp" in sections["terminals"]:
        notes.append(f"{document.path}: the prizes are in the nodes' column `prize`; std.steiner leaves them out")
    if "a" in sections["graph"]:
        notes.append(f"{document.path}: arcs are edges whose column `one_way` is true; std.steiner honours it")
    return tuple(notes)
