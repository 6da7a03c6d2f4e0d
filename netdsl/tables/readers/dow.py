"""Multicommodity design instances: `.dow` files, with or without a title, and their DIMACS-like form."""

import re

from netdsl.tables.document import Document, Line, after_title, check_references
from netdsl.tables.headers import SYNONYMS, column_name
from netdsl.tables.instance import Instance
from netdsl.tables.table import Table

_ARC = ("from", "to", "cost", "capacity", "fixed")
_COMMODITY = ("origin", "destination", "demand")
_PROBLEM_LINE = re.compile(r"^[ \t]*p[ \t]+\S+([ \t]+\d+){3}[ \t]*$", re.MULTILINE | re.IGNORECASE)


def recognises(document: Document) -> bool:
    lines = after_title(document.lines("#", first=20))
    if len(lines) > 1 and len(lines[0].words) == 3 and 5 <= len(lines[1].words) <= 7:
        return all(word.isdigit() for word in lines[0].words)
    return bool(_PROBLEM_LINE.search(document.head))


def read(document: Document) -> Instance:
    lines = document.lines("#")
    if _PROBLEM_LINE.search(document.head):
        return _read_dimacs(document, lines)
    header, *body = after_title(lines) or [Line(1, [])]
    nodes, arcs, commodities = sizes(document, header)
    _check_count(document, header, "arcs", arcs, sum(len(line.words) > 3 for line in body))
    edges = document.numbers(body[:arcs], _stated_order(document, _ARC), spare=2)
    _check_even(document, body[:arcs])
    goods = document.numbers(body[arcs:], _stated_order(document, _COMMODITY))
    _check_count(document, header, "commodities", commodities, len(goods))
    _check_last_line(document, body[arcs:])
    return _instance(document, header, nodes, edges, goods)


def _stated_order(document: Document, names: tuple[str, ...]) -> tuple[str, ...]:
    """The order in which a comment names just these columns, or else the usual one."""
    meanings = {spelling: name for name in names for spelling in (name, *SYNONYMS[name])}
    for comment in re.findall(r"^[ \t]*#(.*)", document.text, re.MULTILINE):
        words = comment.rpartition(":")[2].replace(",", " ").split()
        stated = tuple(meanings.get(column_name(word), "") for word in words[: len(names)])
        if sorted(stated) == sorted(names):
            return stated
    return names


def sizes(document: Document, header: Line) -> list[int]:
    if len(header.words) != 3:
        hint = "a .dow file starts with an optional title, then these three numbers"
        raise document.error(header.number, "expected the numbers of nodes, arcs and commodities", hint)
    names = ("nodes", "arcs", "commodities")
    return [document.count(header.number, word, name) for word, name in zip(header.words, names)]


def _check_count(document: Document, header: Line, what: str, stated: int, found: int) -> None:
    if found != stated:
        raise document.miscounted(header.number, what, stated, found)


def _check_last_line(document: Document, lines: list[Line]) -> None:
    """Where the values stand in fixed columns, a last line that falls short of them has lost digits."""
    *_, before, last = ["", *document.text.rsplit("\n", 2)]
    if len(lines) > 2 and 0 < len(last) < len(before.rstrip()) and before.startswith("  "):
        texts = document.text.split("\n")
        if len({len(texts[line.number - 1].rstrip()) for line in lines[:-1]}) == 1 and last.split() == lines[-1].words:
            raise document.truncated("its last number is cut short")


def _check_even(document: Document, arcs: list[Line]) -> None:
    """With two optional columns, a lost or split value would otherwise shift the others unseen."""
    for line in arcs:
        if len(line.words) != len(arcs[0].words):
            message = f"this arc has {len(line.words)} values, but the first has {len(arcs[0].words)}"
            raise document.error(line.number, message, "give every arc the same columns")


def _read_dimacs(document: Document, lines: list[Line]) -> Instance:
    kinds: dict[str, list[Line]] = {"c": [], "p": [], "a": [], "k": []}
    for line in lines:
        if line.words[0].lower() not in kinds:
            raise document.error(line.number, "expected a line that starts with c, p, a or k")
        kinds[line.words[0].lower()].append(line)
    if len(kinds["p"]) != 1:
        raise document.error(kinds["p"][-1].number, "a second `p` line", "keep one instance in a file")
    header = Line(kinds["p"][0].number, kinds["p"][0].words[2:])
    nodes, arcs, commodities = sizes(document, header)
    edges, goods = document.numbers(kinds["a"], ("", *_ARC)), document.numbers(kinds["k"], ("", *_COMMODITY))
    _check_count(document, header, "arcs", arcs, len(edges))
    _check_count(document, header, "commodities", commodities, len(goods))
    return _instance(document, header, nodes, edges, goods, usual_first=0)


def _instance(
    document: Document, header: Line, nodes: int, edges: Table, goods: Table, usual_first: int = 1
) -> Instance:
    ends = [edges.columns[name].numbers for name in _ARC[:2]]
    from_zero, to_count = (any((end == label).any() for end in ends) for label in (0, nodes))
    first = usual_first if from_zero == to_count else int(to_count)
    known = document.nodes_of(header.number, nodes, edges, first)
    check_references(goods, _COMMODITY[:2], known, "node")
    return Instance({"nodes": known, "edges": edges, "commodities": goods}, directed=True)
