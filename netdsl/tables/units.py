"""Units in headers, as in `Capacity (MW)`. The language has no units, so nothing is ever converted."""

_QUANTITIES = {
    "power": {"w": "W", "kw": "kW", "kva": "kW", "mw": "MW", "mva": "MW", "gw": "GW"},
    "energy": {"kwh": "kWh", "mwh": "MWh", "gwh": "GWh"},
    "length": {"m": "m", "meters": "m", "metres": "m", "km": "km", "ft": "ft", "feet": "ft", "mi": "mi", "miles": "mi"},
    "time": {"s": "s", "sec": "s", "seconds": "s", "min": "min", "minutes": "min", "h": "h", "hr": "h", "hours": "h"}
    | {"hour": "h", "day": "d", "days": "d", "week": "week", "year": "year", "yr": "year"},
    "bits": {"bit": "bit", "bps": "bit", "kbit": "kbit", "kbps": "kbit", "mbit": "Mbit", "mbps": "Mbit"}
    | {"gbit": "Gbit", "gbps": "Gbit"},
    "mass": {"kg": "kg", "t": "t", "tons": "t", "tonnes": "t", "ton": "t", "tonne": "t", "kt": "kt"},
    "count": dict.fromkeys(("veh", "vehicles", "vph", "pcu", "units", "unit", "pallets", "teu", "trucks"), ""),
    "money": {name: name.upper() for name in ("usd", "eur", "gbp", "chf", "jpy", "cny", "inr", "brl", "cad", "aud")},
    "impedance": {"pu": "pu", "ohm": "ohm", "ohms": "ohm"},
    "angle": {"deg": "degrees", "degree": "degrees", "degrees": "degrees", "rad": "radians"},
}
_UNITS = {word: (quantity, unit) for quantity, units in _QUANTITIES.items() for word, unit in units.items()}
# A grid is in MW, per unit and degrees, so with one of these the number itself would be wrong.
_NEED_CONVERTING = {"W", "kW", "GW", "kWh", "GWh", "ohm", "radians"}
_AMOUNTS = ("power", "energy", "bits", "mass", "count")
# For a column, the quantities that may stand first, and those that it may be per.
_FITTING = {
    **dict.fromkeys(("capacity", "demand", "supply", "limit"), (_AMOUNTS, ("time",))),
    **dict.fromkeys(("pmin", "pmax", "gen_max", "gen_fixed", "shunt", "base"), (("power",), ())),
    **dict.fromkeys(("cost", "c1"), (("money", "energy"), ("energy", "mass", "count"))),
    **dict.fromkeys(("fixed", "capacity_cost", "toll", "c0"), (("money",), ())),
    **dict.fromkeys(("reactance", "resistance", "tap"), (("impedance",), ())),
    **dict.fromkeys(("shift", "angmin", "angmax"), (("angle",), ())),
    **dict.fromkeys(("id", "from", "to", "origin", "destination", "edge", "commodity", "bus"), ((), ())),
    "length": (("length",), ()),
    "free_flow_time": (("time",), ()),
}


def plain_unit(column: str, suffix: str) -> tuple[str, str] | None:
    """The quantity and unit that the end of a header names, if the numbers can stand for `column` as they are."""
    words = [word for word in suffix.replace("p_u", "pu").removeprefix("in_").split("_") if word != "per"]
    if not 1 <= len(words) <= 2 or not all(word in _UNITS for word in words):
        return None
    (quantity, unit), *rest = (_UNITS[word] for word in words)
    first, per = _FITTING.get(column, (tuple(_QUANTITIES), ("time",)))
    if suffix.startswith("per_"):
        first = per
    fits = quantity in first and all(other in per for other, _ in rest)
    return (quantity, unit) if fits and not {unit, *(name for _, name in rest)} & _NEED_CONVERTING else None
