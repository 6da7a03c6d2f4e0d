"""Headers as names, and the other names under which people know the usual columns."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from netdsl.tables.table import Table

_STARTS = ("from", "source", "src", "start", "tail", "origin", "orig", "init")
_ENDS = ("to", "target", "dst", "dest", "end", "head", "destination", "term", "sink")


def _with_node_words(words: tuple[str, ...]) -> tuple[str, ...]:
    forms = ("{}", "{}_node", "{}node", "node_{}", "{}_id", "{}_node_id", "{}_bus", "bus_{}")
    return tuple(form.format(word) for word in words for form in forms)


_FIRST_END = (*_with_node_words(_STARTS), "u", "node1", "node_1", "node_a", "fbus", "f_bus")
_SECOND_END = (*_with_node_words(_ENDS), "v", "node2", "node_2", "node_b", "tbus", "t_bus")

SYNONYMS = {
    "from": _FIRST_END,
    "to": _SECOND_END,
    "origin": _FIRST_END,
    "destination": _SECOND_END,
    "id": ("node", "node_id", "bus", "bus_id", "bus_i", "name"),
    "demand": ("amount", "quantity", "qty", "volume", "trips", "load"),
    "capacity": ("cap",),
    "cost": ("unit_cost", "variable_cost"),
    "fixed": ("fixed_cost", "fixed_charge"),
    "length": ("distance", "dist"),
    "commodity": ("commodity_id",),
    "edge": ("edge_id", "arc", "arc_id", "link", "link_id"),
}


def column_name(header: str) -> str:
    """Lower case, each run of other characters one `_`, none at the ends."""
    text = unicodedata.normalize("NFC", header.lower())
    kept = (letter if letter.isalnum() or unicodedata.category(letter).startswith("M") else " " for letter in text)
    return "_".join("".join(kept).split())


def with_synonyms(table: Table, wanted: Iterable[str]) -> Table:
    """Add each wanted column that is absent from its usual synonym, if exactly one is there and has no other use."""
    names = list(wanted)
    found = {name: source for name in names if (source := _synonym(table, name, names))}
    if not found:
        return table
    renamed = ", ".join(f"`{source}` as `{name}`" for name, source in found.items())
    table = table.with_columns({name: table.columns[source] for name, source in found.items()})
    return replace(table, notes=(*table.notes, f"{table.span.file}: read column {renamed}"))


def _synonym(table: Table, name: str, wanted: list[str]) -> str | None:
    if name in table.columns:
        return None
    present = [other for other in SYNONYMS.get(name, ()) if other in table.columns and other not in wanted]
    if name == "id" and len(present) > 1 and "name" in present:
        present.remove("name")  # beside a node's number, its name is only a caption
    return present[0] if len(present) == 1 else None
