"""GraphML, through Expat, which keeps what NetworkX's reader drops: line numbers, edge order and defaults."""

import re
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np

from netdsl import limits
from netdsl.arrays import Bools
from netdsl.diagnostics import ModelError, Span, error
from netdsl.tables.cells import shorten
from netdsl.tables.document import Document
from netdsl.tables.headers import column_name
from netdsl.tables.ids import identifies, without_repeated_ids
from netdsl.tables.instance import Instance
from netdsl.tables.objects import table_of_records
from netdsl.tables.table import Column, Table
from netdsl.tables.unknown import foreign


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]


def recognises(document: Document) -> bool:
    return bool(re.match(r"\s*<", document.head) and re.search(r"<\?xml|<(\w+:)?graphml|</\w+>", document.head))


def read(document: Document) -> Instance:
    root = _parse(document)
    graphs = root.all("graph")
    if root.tag != "graphml":
        hint = "of XML, netdsl reads GraphML and OpenStreetMap; SNDlib networks must be in the native format"
        raise foreign(document, f"XML that starts with <{shorten(root.tag)}>", hint)
    if len(graphs) != 1:
        raise document.error(root.line, "expected <graphml> with one <graph> in it", "keep one graph in a file")
    graph = graphs[0]
    for element in graph.all("hyperedge") + [inner for child in graph.children for inner in child.all("graph")]:
        raise document.error(element.line, "hyperedges and nested graphs cannot be read", "save a flat graph")
    nodes = _table(document, root, graph.all("node"), "node", {"id": "id"})
    edges = _table(document, root, graph.all("edge"), "edge", {"from": "source", "to": "target"})
    two_way = _two_way(graph)
    edges = replace(_with_ids(edges, graph.all("edge")), two_way=two_way)
    tables = {"nodes": nodes, "edges": edges} if len(nodes) else {"edges": edges}
    kinds = set(two_way.tolist()) or {graph.attributes.get("edgedefault") != "directed"}
    return Instance(tables, directed=not kinds.pop() if len(kinds) == 1 else None)


def _parse(document: Document) -> _Element:
    parser = expat.ParserCreate()
    stack = [_Element("", {}, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > limits.NESTING:
            message = f"elements are nested past the limit of {limits.NESTING}"
            raise error("limit", message, document.span(parser.CurrentLineNumber))
        stack.append(_Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber))
        stack[-2].children.append(stack[-1])

    def refuse_entity(*_: object) -> None:
        raise document.error(parser.CurrentLineNumber, "XML entities cannot be declared", "write their text in place")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda text: stack[-1].pieces.append(text)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(_with_declaration_first(document.text), True)
    except expat.ExpatError as problem:
        raise _malformed(document, problem) from None
    return stack[0].children[0]


def _with_declaration_first(text: str) -> str:
    """XML allows no blank line before its declaration, and the text is decoded already, so drop it."""
    return re.sub(r"\A\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)


def _malformed(document: Document, problem: expat.ExpatError) -> ModelError:
    place = Span(str(document.path), problem.lineno, problem.offset + 1, source=document.text)
    hint = "the file may be truncated; in text, write & as &amp; and < as &lt;"
    return error("data", f"this is not well-formed XML: {expat.ErrorString(problem.code)}", place, hint)


def _table(document: Document, root: _Element, elements: list[_Element], kind: str, own: dict[str, str]) -> Table:
    keys = [key for key in root.all("key") if key.attributes.get("for", "all") in (kind, "all")]
    names = {key.attributes.get("id"): _name(key) for key in keys}
    defaults = {_name(key): default.text for key in keys for default in key.all("default")}
    records = []
    for element in elements:
        record = dict(defaults)
        for data in element.all("data"):
            if data.attributes.get("key") not in names:
                message = f"no <key> for {kind}s has the id `{shorten(data.attributes.get('key', ''))}`"
                raise document.error(data.line, message, "declare it before the <graph>")
            record[names[data.attributes.get("key")]] = data.text
        records.append(record | {name: element.attributes.get(source, "") for name, source in own.items()})
    table = table_of_records(records, document.span(), (*own, *names.values()))
    return replace(table, lines=np.array([element.line for element in elements], dtype=np.int64))


def _name(key: _Element) -> str:
    return column_name(key.attributes.get("attr.name", key.attributes.get("id", "")))


def _with_ids(edges: Table, elements: list[_Element]) -> Table:
    """NetworkX writes a multigraph's keys as ids, and those repeat; such edges are numbered instead."""
    ids = Column(np.array([element.attributes.get("id", "") for element in elements], dtype=object))
    return (
        without_repeated_ids(edges) if "id" in edges.columns or not identifies(ids) else edges.with_columns({"id": ids})
    )


def _two_way(graph: _Element) -> Bools:
    default = str(graph.attributes.get("edgedefault") == "directed")
    kinds = [edge.attributes.get("directed", default).lower() for edge in graph.all("edge")]
    return np.array([kind not in ("true", "1") for kind in kinds], dtype=bool)
