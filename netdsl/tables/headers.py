"""Headers as names, and the other names under which people know the usual columns."""

import unicodedata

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
AXES = ("lon", "lat", "x", "y")
TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt"}


def column_name(header: str) -> str:
    """Lower case, each run of other characters one `_`, none at the ends."""
    text = unicodedata.normalize("NFC", header.lower())
    kept = (letter if letter.isalnum() or unicodedata.category(letter).startswith("M") else " " for letter in text)
    return "_".join("".join(kept).split())
