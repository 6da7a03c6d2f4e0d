"""PyPSA's lines and transformers as the edges of a grid, at their first snapshot and their present sizes."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import Span
from netdsl.tables.document import Document
from netdsl.tables.layout import plain_table
from netdsl.tables.objects import table_of_columns
from netdsl.tables.readers.delimited import rows_of
from netdsl.tables.readers.grids.pypsa_components import Component, Stored, joined
from netdsl.tables.readers.grids.tables import BASE
from netdsl.tables.table import Column, Table
from netdsl.tables.text import read_bytes

_RADIAL_REACTANCE = 1e-4  # per unit; where a line is the only way, its reactance changes no flow


def edges_of(network: Stored) -> Table:
    """The lines, and then the transformers."""
    lines = _lines(network["lines"], network["buses"], network.tables.get("line_types"))
    transformers = _transformers(network["transformers"], network.tables.get("transformer_types"))
    span = Span(f"{network.span.file}[lines, transformers]")
    return _with_radial_reactance(joined(lines, transformers, "transformer_", span))


def _types(branches: Component, own: Table | None, kind: str) -> tuple[np.ndarray, Component]:
    """Which branches have a standard type, and a row of its values for each branch."""
    names = branches.labels("type")
    known = {} if own is None else _rows_by_name(own)
    if not set(names) - {""} <= known.keys():
        known = _standard_types(kind) | known
    for row in [row for row, name in enumerate(names) if name and name not in known][:1]:
        hint = f"list it in {kind}.csv"
        hint += "" if find_spec("pypsa") else ", or get PyPSA's standard types with: pip install 'netdsl[pypsa]'"
        raise branches.table.cell_error(row, "type", f"unknown type `{names[row]}`", hint)
    attributes = dict.fromkeys(attribute for values in known.values() for attribute in values)
    columns = [(word, [known.get(name, {}).get(word) for name in names]) for word in attributes]
    return names != "", Component(replace(table_of_columns(columns, branches.table.span), lines=branches.table.lines))


def _standard_types(kind: str) -> dict[str, dict[str, float]]:
    """From PyPSA's own file, since importing PyPSA takes seconds."""
    installed = find_spec("pypsa")
    if installed is None or installed.origin is None:
        return {}
    path = Path(installed.origin).parent / "data" / "standard_types" / f"{kind}.csv"
    return _rows_by_name(plain_table(rows_of(Document(path, read_bytes(path, None)))))


def _rows_by_name(table: Table) -> dict[str, dict[str, float]]:
    first, *others = table.columns
    return {
        label: {name: table.columns[name].numbers[row] for name in others}
        for row, label in enumerate(table.columns[first].labels.tolist())
    }


def _branch(branches: Component, z: np.ndarray, rating: Floats, **more: np.ndarray) -> Table:
    ends = {"from": branches.labels("bus0"), "to": branches.labels("bus1")}
    sizes = {
        "resistance": BASE * z.real,
        "reactance": BASE * z.imag,
        "s_nom": rating,
        "capacity": rating * branches.numbers("s_max_pu", 1),
    }
    plain = {"tap": np.ones(len(rating)), "shift": np.zeros(len(rating))}
    return branches.with_columns(ends | sizes | plain | more)


def _lines(lines: Component, buses: Component, own_types: Table | None) -> Table:
    """Ohms become per unit. Between DC buses the resistance decides the flow."""
    typed, types = _types(lines, own_types, "line_types")
    length = lines.numbers("length", 0) / lines.numbers("num_parallel", 1)
    r, x = (np.where(typed, types.numbers(f"{name}_per_length", 0) * length, lines.numbers(name, 0)) for name in "rx")
    start = buses.find(lines.labels("bus0"))
    x = np.where(buses.labels("carrier", "AC")[start] == "AC", x, r)
    return _branch(lines, (r + 1j * x) / buses.numbers("v_nom", 1)[start] ** 2, lines.numbers("s_nom", 0))


def _transformers(transformers: Component, own_types: Table | None) -> Table:
    """Their impedance is per unit of their own rating."""
    typed, types = _types(transformers, own_types, "transformer_types")
    given, rated = transformers.numbers, types.numbers
    r = rated("vscr", 0) / 100
    standard = (r + 1j * np.sqrt((rated("vsc", 0) / 100) ** 2 - r**2)) / given("num_parallel", 1)
    z = np.where(typed, standard, given("r", 0) + 1j * given("x", 0))
    rating = np.where(typed, rated("s_nom", 0), given("s_nom", 0))
    stepped = 1 + (given("tap_position", 0) - rated("tap_neutral", 0)) * rated("tap_step", 0) / 100
    shift = np.where(typed, rated("phase_shift", 0), given("phase_shift", 0))
    return _branch(transformers, z / rating, rating, tap=np.where(typed, stepped, given("tap_ratio", 1)), shift=shift)


def _with_radial_reactance(edges: Table) -> Table:
    """PyPSA's default reactance is 0, which is harmless on a line that is part of no loop."""
    reactance = edges.columns["reactance"].numbers
    if reactance.all():
        return edges
    import networkx as nx

    ends = list(zip(edges.columns["from"].labels.tolist(), edges.columns["to"].labels.tolist()))
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
    radial = np.array([frozenset(pair) in bridges for pair in ends]) & (reactance == 0)
    return edges.with_columns({"reactance": Column(np.where(radial, _RADIAL_REACTANCE, reactance))})
