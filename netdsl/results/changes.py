"""What differs between two results. It needs only their documents, so results of any release can be compared."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

_SAME = 1e-7  # relative: a solver's noise is no change

Document = Mapping[str, Any]
Entry = dict[str, Any]


def changes(before: Document, after: Document) -> dict[str, Any]:
    """A variable or a `let` that only one of them has is left out."""
    kinds = _kinds(before) | _kinds(after) | before.get("kinds", {}) | after.get("kinds", {})
    shared = [name for name in after["values"] if name in before["values"]]
    moved = {
        name: _moved(before["values"][name], after["values"][name]) for name in shared if kinds[name] in _DECISIONS
    }
    designs = {name: entries for name, entries in moved.items() if kinds[name] in ("design", "closures")}
    lets, routes = before.get("lets", {}), before.get("routes", {})
    return {
        "objective": _figure(before.get("objective"), after.get("objective")),
        "lets": {name: _let(lets[name], value) for name, value in after.get("lets", {}).items() if name in lets},
        "built": {name: [e for e in entries if _adds(e, kinds[name])] for name, entries in designs.items()},
        "removed": {name: [e for e in entries if not _adds(e, kinds[name])] for name, entries in designs.items()},
        "changed": {name: entries for name, entries in moved.items() if name not in designs},
        "rerouted": {
            name: _rerouted(routes[name], after["routes"][name])
            if name in routes and name in after.get("routes", {})
            else _moved(before["values"][name], after["values"][name])
            for name in shared
            if kinds[name] not in _DECISIONS
        },
    }


_DECISIONS = ("design", "closures", "var")


def _adds(entry: Entry, kind: str) -> bool:
    return (entry["change"] > 0) == (kind == "design")


def _kinds(document: Document) -> dict[str, str]:
    """For a result without `kinds`, as far as its other keys tell. Whole numbers by edge are taken for a design."""
    kinds = {}
    for name, entries in document["values"].items():
        is_by_edge = all(entry.keys() == {"edge", "from", "to", "value"} for entry in entries)
        is_whole = all(isinstance(entry["value"], int) for entry in entries)
        is_block = name in document.get("routes", {}) or name in document.get("angles", {})
        kinds[name] = "flow" if is_block else "design" if is_by_edge and is_whole else "var"
    return kinds


def _figure(before: float | None, after: float | None) -> Entry:
    change = None if before is None or after is None else 0 if _is_same(before, after) else after - before
    return {"before": before, "after": after, "change": change}


def _is_same(before: float, after: float) -> bool:
    return before == after or (math.isclose(before, after, rel_tol=_SAME) and not isinstance(before + after, int))


def _let(before: Any, after: Any) -> Entry | list[Entry]:
    if isinstance(before, list) and isinstance(after, list):
        return _moved(before, after)
    return _figure(*(None if isinstance(value, list) else value for value in (before, after)))


def _moved(before: list[Entry], after: list[Entry]) -> list[Entry]:
    """The entries whose values differ. One that is absent is 0."""
    values: dict[tuple[tuple[str, Any], ...], list[Any]] = defaultdict(lambda: [0, 0])
    for side, entries in enumerate((before, after)):
        for entry in entries:
            values[tuple(item for item in entry.items() if item[0] != "value")][side] = entry["value"]
    figures = (dict(index) | _figure(*pair) for index, pair in values.items() if pair[0] != pair[1])
    return [figure for figure in figures if figure["change"] != 0]


def _rerouted(before: list[Entry], after: list[Entry]) -> list[Entry]:
    """A route is told by all its fields but its amount and its path: by its commodity, and its copy if it has one."""
    routes: dict[tuple[tuple[str, Any], ...], tuple[list[Entry], list[Entry]]] = defaultdict(lambda: ([], []))
    for side, entries in enumerate((before, after)):
        for route in entries:
            fields = {word: _own_field(route, word) for word in ("amount", "nodes", "edges")}
            index = tuple(sorted(item for item in route.items() if item[0] not in fields.values()))
            routes[index][side].append({word: route[field] for word, field in fields.items()})
    order = list(next(iter(after or before), ()))
    return [
        dict(sorted(index, key=lambda item: order.index(item[0]) if item[0] in order else len(order)))
        | {"before": old, "after": new}
        for index, (old, new) in routes.items()
        if _moved(_loads(old), _loads(new))
    ]


def _own_field(route: Entry, word: str) -> str:
    """It has a suffix where an index over a table of that name took the word."""
    return f"{word}_2" if f"{word}_2" in route else word


def _loads(routes: list[Entry]) -> list[Entry]:
    """The same amounts can be split into paths in several ways."""
    loads: dict[str, float] = defaultdict(float)
    for route in routes:
        for edge in route["edges"]:
            loads[edge] += route["amount"]
    return [{"edge": edge, "value": load} for edge, load in loads.items()]
