"""Finding a column under another name: surely, or only perhaps."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from netdsl.tables.headers import SYNONYMS
from netdsl.tables.table import Table
from netdsl.tables.units import plain_unit

# These count only where none of `SYNONYMS` is there, and the model has no other use for them.
_FURTHER = {
    "from": ("bus0", "a_node", "anode", "fnode", "f_node"),
    "to": ("bus1", "b_node", "bnode", "tnode", "t_node"),
    "origin": ("o", "o_node_id", "o_zone_id", "origin_zone", "from_zone"),
    "destination": ("d", "d_node_id", "d_zone_id", "destination_zone", "to_zone"),
    "demand": ("pd", "mw_load"),
    "capacity": ("rate_a", "rating", "cont_rating", "s_nom", "bandwidth"),
    "fixed": ("setup_cost",),
    "free_flow_time": ("fftt", "fft", "free_flow_travel_time"),
    "reactance": ("x", "br_x"),
    "resistance": ("r", "br_r"),
    "tap": ("tap_ratio", "tr_ratio"),
    "shift": ("phase_shift",),
    "shunt": ("gs", "mw_shunt_g"),
    "bus": ("bus_id", "bus_i", "gen_bus", "node", "node_id"),
    "pmax": ("max_p", "p_nom"),
    "pmin": ("min_p",),
    "c1": ("marginal_cost", "cost", "unit_cost", "variable_cost"),
    "generator": ("generator_id", "gen", "gen_id"),
    "edge": ("line_id", "branch_id"),
    "node": ("node_id", "bus", "bus_id"),
}
# Words that suggest a column, in a header that is none of its names.
_CLUES = {
    "capacity": (
        "cap",
        "rate",
        "rating",
        "limit",
        "thermal",
        "mva",
        "mw",
        "fmax",
        "smax",
        "max",
        "bandwidth",
        "ampacity",
    ),
    "limit": ("cap", "capacity", "max", "upper"),
    "cost": ("price", "tariff", "weight", "opex"),
    "c1": ("cost", "price", "marginal", "mc", "srmc", "bid", "offer", "linear"),
    "c2": ("quadratic",),
    "fixed": ("setup", "capex", "investment", "build", "construction"),
    "demand": ("load", "volume", "amount"),
    "pmin": ("min", "minimum"),
    "tap": ("ratio",),
    "shift": ("angle", "phase"),
    "through": ("thru", "centroid"),
    "one_way": ("directed", "direction"),
    "candidate": ("new", "planned"),
}
_MEANING_OF_ZERO = {"rate_a": np.inf, "ratea": np.inf, "tap_ratio": 1.0, "tr_ratio": 1.0}  # as in MATPOWER
_ALIKE = 0.8  # the similarity from which a header counts as a misspelling


def with_synonyms(table: Table, wanted: Iterable[str], spoken_for: Collection[str] = ()) -> Table:
    """Add each wanted column that is absent from its usual synonym, if exactly one is there and has no other use."""
    names = list(wanted)
    found = {name: source for name in names if (source := synonym_of(table, name, names, spoken_for))}
    if not found:
        return table
    table = table.renaming(found)
    for name, source in found.items():
        if source in _MEANING_OF_ZERO and (zero := (column := table.columns[name]).numbers == 0).any():
            cells = np.where(zero, str(_MEANING_OF_ZERO[source]), column.labels).astype(object)
            table = table.with_columns({name: replace(column, cells=cells)})
            table = table.noting(f"{table.span.file}: a `{source}` of 0 stands for {_MEANING_OF_ZERO[source]:g}")
    return table


def synonym_of(table: Table, name: str, wanted: Collection[str], spoken_for: Collection[str] = ()) -> str | None:
    """`wanted` are the table's other columns by declaration, and `spoken_for` all that the model names anywhere."""
    if name in table.columns:
        return None
    present = [other for other in SYNONYMS.get(name, ()) if other in table.columns and other not in wanted]
    if name == "id" and len(present) > 1 and "name" in present:
        present.remove("name")  # beside a node's number, its name is only a caption
    if not present:
        spellings = {_run_together(spelling) for spelling in spellings_of(name)}
        free = (other for other in table.columns if other not in wanted and other not in spoken_for)
        present = [other for other in free if _run_together(other) in spellings or unit_of(name, other)]
        present = [other for other in present if other != "x" or "y" not in table.columns]  # a place, no reactance
    return present[0] if len(present) == 1 else None


def unit_of(name: str, header: str) -> tuple[str, str] | None:
    """The quantity and the unit, if the header is one of the column's names followed by a unit that fits."""
    spellings, words = {_run_together(spelling) for spelling in spellings_of(name)}, header.split("_")
    cuts = (cut for cut in range(1, len(words)) if "".join(words[:cut]) in spellings)
    return next(filter(None, (plain_unit(name, "_".join(words[cut:])) for cut in cuts)), None)


def look_alikes(name: str, headers: Iterable[str]) -> list[str]:
    """The headers that may be meant as this column."""
    phrases = [phrase for phrase in (*spellings_of(name), *_CLUES.get(name, ())) if len(phrase) > 1]

    def may_mean(header: str) -> bool:
        first = header.partition("_")[0]
        if name == "base":  # a voltage as often as a power
            return "mva" in header and first == "base"
        if first in spellings_of(name) or any(f"_{phrase}_" in f"_{header}_" for phrase in phrases):
            return True
        alike = (difflib.SequenceMatcher(None, name, word).ratio() >= _ALIKE for word in (header[:60], first[:60]))
        return len(name) > 3 and (name in header or any(alike))

    return list(filter(may_mean, headers))


def spellings_of(name: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys((name, *SYNONYMS.get(name, ()), *_FURTHER.get(name, ()))))


def _run_together(name: str) -> str:
    return name.replace("_", "")
