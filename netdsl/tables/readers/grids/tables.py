"""The tables that the grid models read, completed from what a format gives."""

from collections.abc import Iterable

import numpy as np

from netdsl.arrays import Bools
from netdsl.tables.instance import Instance
from netdsl.tables.table import Column, Table

BASE = 100.0  # MVA, for formats that have no base of their own
_COSTS = {"c0": 0.0, "c1": 0.0, "c2": 0.0, "piecewise": False}
_DEFAULTS: dict[str, dict[str, float]] = {
    "nodes": {"demand": 0.0, "shunt": 0.0},
    "edges": {"resistance": 0.0, "base": BASE, "tap": 1.0, "shift": 0.0, "angmin": -360.0, "angmax": 360.0}
    | {"candidate": False, "cost": 0.0},
    "generators": _COSTS,
    "hvdc_lines": {"loss0": 0.0, "loss1": 0.0, "always": False} | _COSTS,
}


def grid_instance(tables: dict[str, Table], notes: Iterable[str]) -> Instance:
    for name, defaults in _DEFAULTS.items():
        table = tables[name]
        lacking = {word: value for word, value in defaults.items() if word not in table.columns}
        tables[name] = table.with_columns({word: Column(np.full(len(table), value)) for word, value in lacking.items()})
    tables["edges"] = tables["edges"].with_columns({"opposed": Column(opposed(tables["edges"]))})
    return Instance(tables, tuple(notes), directed=False)


def opposed(branches: Table) -> Bools:
    """Whether the first branch between the same two buses runs the other way."""
    first: dict[frozenset[str], str] = {}
    ends = zip(branches.columns["from"].labels.tolist(), branches.columns["to"].labels.tolist())
    return np.array([first.setdefault(frozenset(pair), pair[0]) != pair[0] for pair in ends], dtype=bool)
