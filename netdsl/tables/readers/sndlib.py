"""SNDlib's native format for networks."""

import re
from dataclasses import replace

import numpy as np

from netdsl.tables.document import Document, Line, as_numbers, check_references
from netdsl.tables.instance import Instance
from netdsl.tables.table import Column, Table

_TOKEN = re.compile(r"[()]|[^\s()]+")
_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_LINK = ("id", "", "from", "to", "", "capacity", "capacity_cost", "cost", "fixed")
_DEMAND = ("id", "", "origin", "destination", "", "unit", "demand", "max_hops")


def recognises(document: Document) -> bool:
    return bool(re.search(r"^[ \t]*(\?SNDlib native|NODES[ \t]*\([ \t]*$)", document.head, re.MULTILINE))


def read(document: Document) -> Instance:
    sections = _sections(document)
    for name in ("NODES", "LINKS", "DEMANDS"):
        if name not in sections:
            raise document.truncated(f"there is no section {name}")
    nodes = _nodes(document, sections["NODES"])
    edges, modules = _links(document, sections["LINKS"])
    commodities = _demands(document, sections["DEMANDS"])
    paths = _paths(document, sections.get("ADMISSIBLE_PATHS", []))
    check_references(edges, ("from", "to"), nodes, "node")
    check_references(commodities, ("origin", "destination"), nodes, "node")
    tables = {"nodes": nodes, "edges": edges, "commodities": commodities, "modules": modules, "paths": paths}
    # Brackets may touch their words, so counting blanks would not find a cell in its line.
    return Instance({name: replace(table, separator=None) for name, table in tables.items()}, _notes(document, tables))


def _sections(document: Document) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {}
    name, depth = "", 0
    for number, text in enumerate(document.text.split("\n"), 1):
        words = _TOKEN.findall(text.partition("#")[0])
        if not words or (depth == 0 and not sections and "(" not in words):
            continue
        if depth == 0:
            name = words[0].upper()
            if name not in _SECTIONS or name in sections or words[1:] not in (["("], ["(", ")"]):
                hint = f"a network file has each of {', '.join(_SECTIONS)} at most once"
                raise document.error(number, "expected the start of a section, such as `LINKS (`", hint)
            sections[name] = []
        elif depth > 1 or words != [")"]:
            sections[name].append(Line(number, words))
        depth += words.count("(") - words.count(")")
        if depth < 0 or (depth > 1 and name != "ADMISSIBLE_PATHS"):
            raise document.error(number, "the brackets on this line do not match", "it may be truncated")
    if depth:
        raise document.truncated(f"the section {name} is not closed")
    return sections


def _check_shape(document: Document, lines: list[Line], shape: str, layout: str) -> None:
    """`shape` is a pattern over a line's brackets, with `w` for each other word."""
    for number, words in lines:
        if not re.fullmatch(shape, "".join(word if word in "()" else "w" for word in words)):
            raise document.error(number, f"expected `{layout}`", "a value or a bracket is missing, or is one too many")


def _nodes(document: Document, lines: list[Line]) -> Table:
    lines = [Line(number, [word.removesuffix(",") for word in words if word != ","]) for number, words in lines]
    _check_shape(document, lines, r"w(\((ww)?\))?", "name ( longitude latitude )")
    padded = [Line(number, [words[0], *(words[2:-1] or ["", ""])]) for number, words in lines]
    return document.words(padded, ("id", "x", "y"))


def _links(document: Document, lines: list[Line]) -> tuple[Table, Table]:
    layout = "name ( source target ) capacity capacity_cost routing_cost setup_cost ( module_capacity module_cost ... )"
    _check_shape(document, lines, r"w\(ww\)wwww\((ww)*\)", layout)
    edges = document.words([Line(number, words[: len(_LINK)]) for number, words in lines], _LINK)
    offers = [
        Line(number, [f"{words[0]}_{index}", words[0], *pair])
        for number, words in lines
        for index, pair in enumerate(zip(words[10:-1:2], words[11::2]), 1)
    ]
    modules = document.words(offers, ("id", "edge", "capacity", "cost"))
    return _numeric(edges, *_LINK[5:]), _numeric(modules, "capacity", "cost")


def _demands(document: Document, lines: list[Line]) -> Table:
    _check_shape(document, lines, r"w\(ww\)www", "name ( source target ) routing_unit demand max_path_length")
    demands = document.words(lines, _DEMAND)
    hops = ["inf" if cell.upper() == "UNLIMITED" else cell for cell in demands.columns["max_hops"].cells]
    return _numeric(demands.with_columns({"max_hops": Column(np.array(hops, dtype=object))}), *_DEMAND[5:])


def _numeric(table: Table, *names: str) -> Table:
    table = as_numbers(replace(table, separator=None), names)
    for row in np.flatnonzero(table.columns["capacity"].numbers < 0)[:1] if "capacity" in names else ():
        raise table.cell_error(row, "capacity", "a capacity must not be negative")
    return table


def _paths(document: Document, lines: list[Line]) -> Table:
    """A row for each link of each admissible path."""
    rows, owners, last, step = [], [], "", 0
    for number, words in lines:
        for word in words:
            if word == "(":
                owners.append(last)
                step = 0
            elif word == ")":
                del owners[-1:]
            elif len(owners) == 2:
                step += 1
                rows.append(Line(number, [*owners, str(step), word]))
            last = word
    return document.words(rows, ("commodity", "path", "step", "edge"))


def _notes(document: Document, tables: dict[str, Table]) -> tuple[str, ...]:
    has_limits = np.isfinite(tables["commodities"].columns["max_hops"].numbers).any()
    held = {
        "hop limits (column `max_hops`), which std.telecom honours only with `hop_limits = true`": has_limits,
        "admissible paths (table `paths`), which std.telecom leaves out": len(tables["paths"]),
    }
    return tuple(f"{document.path} has {what}" for what in held if held[what])
