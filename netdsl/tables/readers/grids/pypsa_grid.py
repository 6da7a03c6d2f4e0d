"""PyPSA's components at their first snapshot and their present sizes, as the tables of a grid."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.diagnostics import Span, error
from netdsl.diagnostics.notes import listed, warning
from netdsl.extras import require
from netdsl.tables.document import check_references, check_unique
from netdsl.tables.geometry import WGS84, frame_of, point_columns
from netdsl.tables.instance import Instance
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_columns
from netdsl.tables.readers.grids.tables import BASE, grid_instance
from netdsl.tables.table import Column, Table

_LEFT_OUT = ("storage_units", "stores", "processes", "global_constraints")
_BUSES = {"generators": ("bus",), "loads": ("bus",)} | dict.fromkeys(
    ("lines", "transformers", "links"), ("bus0", "bus1")
)
COMPONENTS = ("buses", *_BUSES, *_LEFT_OUT, "snapshots", "line_types", "transformer_types")
_DISPATCH = ("p_min_pu", "p_max_pu", "p_set", "marginal_cost", "marginal_cost_quadratic")
SERIES = {"generators": _DISPATCH, "links": (*_DISPATCH, "efficiency"), "loads": ("p_set",)}
SERIES |= {"lines": ("s_max_pu",), "transformers": ("s_max_pu", "phase_shift")}
# What changes PyPSA's optimum and has no place in the tables, with the value at which it does nothing.
_UNMODELLED = {"p_nom_extendable": 0.0, "s_nom_extendable": 0.0, "committable": 0.0, "delay": 0.0}
_UNMODELLED |= {"ramp_limit_up": math.nan, "ramp_limit_down": math.nan, "e_sum_min": -math.inf, "e_sum_max": math.inf}
_UNMODELLED |= {"v_ang_min": -math.inf, "v_ang_max": math.inf}
_RADIAL_REACTANCE = 1e-4  # per unit; where a line is the only way, its reactance changes no flow


@dataclass(frozen=True)
class _Component:
    """The active rows of one kind."""

    table: Table
    series: dict[str, Table]

    def numbers(self, name: str, default: float) -> Floats:
        """An absent column or an empty cell means PyPSA's default."""
        values = np.full(len(self.table), default)
        if (column := self.table.columns.get(name)) is not None:
            for row in np.flatnonzero(np.isnan(column.numbers) & ~column.missing)[:1]:
                raise self.table.not_a_number(row, name)
            values = np.where(column.missing, default, column.numbers)
        if (varying := self.series.get(name)) is not None:
            first = dict(zip(varying.columns["name"].labels.tolist(), varying.columns["value"].numbers.tolist()))
            given = np.array([first.get(label, math.nan) for label in self.labels("name").tolist()])
            values = np.where(np.isnan(given), values, given)
        return values

    def labels(self, name: str, default: str = "") -> np.ndarray:
        if (column := self.table.columns.get(name)) is None:
            return np.full(len(self.table), default, dtype=object)
        return np.where(column.missing, default, column.labels)

    def rows_in(self, other: "_Component", name: str) -> Ints:
        row_of = dict(zip(other.labels("name").tolist(), range(len(other.table))))
        return np.array([row_of[label] for label in self.labels(name).tolist()], dtype=int)

    def with_columns(self, columns: dict[str, np.ndarray]) -> Table:
        added = {"id": self.labels("name"), **columns}
        return self.table.with_columns({name: Column(cells) for name, cells in added.items()})


@np.errstate(all="ignore")
def grid_of(tables: dict[str, Table], series: dict[tuple[str, str], Table], span: Span) -> Instance:
    parts = {name: _component(name, tables, series, span) for name in ("buses", *_BUSES)}
    buses, loads, links = parts["buses"], parts["loads"], parts["links"]
    for name, ends in _BUSES.items():
        check_references(parts[name].table, ends, buses.table, "bus", "name")
    taken = -loads.numbers("sign", -1) * loads.numbers("p_set", 0)
    columns = {
        "demand": add_up(loads.rows_in(buses, "bus"), taken, len(buses.table)),
        "voltage": buses.numbers("v_nom", 1),
    }
    ends_of_links = {"from": links.labels("bus0"), "to": links.labels("bus1")}
    losses = {"loss1": 1 - links.numbers("efficiency", 1), "always": np.ones(len(links.table), dtype=bool)}
    lines = _lines(parts["lines"], buses, tables.get("line_types"))
    made = {
        "nodes": _placed(buses.with_columns(columns), buses, tables.get("network")),
        "edges": _joined(lines, _transformers(parts["transformers"], tables.get("transformer_types")), span),
        "generators": parts["generators"].with_columns(_dispatch(parts["generators"])),
        "hvdc_lines": links.with_columns(_dispatch(links) | ends_of_links | losses),
    }
    return grid_instance(made, _notes(tables, parts, span.file))


def _component(name: str, tables: dict[str, Table], series: dict[tuple[str, str], Table], span: Span) -> _Component:
    needed = ("name", *_BUSES.get(name, ()))
    table = tables.get(name) or table_of_columns([(column, []) for column in needed], span)
    if "name" not in table.columns:
        table = table.with_columns({"name": next(iter(table.columns.values()))})
    for column in (column for column in needed if column not in table.columns):
        raise error("data", f"PyPSA's `{name}` need a column `{column}`", table.span, "add it")
    check_unique(table, "name", "name")
    own = {attribute: varying for (owner, attribute), varying in series.items() if owner == name}
    for varying in own.values():
        check_references(varying, ("name",), table, f"row of `{name}`", "name")
    active = _Component(table, {}).numbers("active", 1) != 0
    if not active.all():
        table = table.noting(f"{table.span.file}: {np.count_nonzero(~active)} rows are not `active`, and are left out")
    return _Component(table.take(np.flatnonzero(active)), own)


def _placed(nodes: Table, buses: _Component, network: Table | None) -> Table:
    points = np.column_stack([buses.numbers(axis, 0) for axis in "xy"])
    srid = network.columns["srid"].labels[0] if network and "srid" in network.columns else ""
    frame = frame_of(f"EPSG:{srid}" if srid else WGS84, points)
    return nodes.with_columns(point_columns(points, frame)) if points.any() else nodes


def _dispatch(units: _Component) -> dict[str, np.ndarray]:
    """A generator whose `sign` is not 1 feeds that multiple of its own power."""
    size, fixed, sign = units.numbers("p_nom", 0), units.numbers("p_set", math.nan), units.numbers("sign", 1)
    shares = np.stack([units.numbers("p_min_pu", 0), units.numbers("p_max_pu", 1)])
    low, high = np.where(np.isnan(fixed), np.where(shares == 0, 0, shares * size), fixed)
    low = np.where(units.numbers("committable", 0) != 0, np.minimum(low, 0), low)
    return {
        "pmin": np.where(sign > 0, low, high) * sign,
        "pmax": np.where(sign > 0, high, low) * sign,
        "c1": units.numbers("marginal_cost", 0) / sign,
        "c2": units.numbers("marginal_cost_quadratic", 0) / sign**2,
    }


def _types(branches: _Component, own: Table | None, kind: str) -> tuple[np.ndarray, _Component]:
    """Which branches have a standard type, and a row of its values for each branch."""
    names = branches.labels("type")
    known = {} if own is None else _rows_by_name(own)
    if not set(names) - {""} <= known.keys():
        pypsa = require("pypsa", "pypsa", "looking up PyPSA's standard types")
        with failing_as(branches.table.span.file, "PyPSA cannot list its standard types", "install it again"):
            known = getattr(pypsa.Network(), kind).to_dict("index") | known
    for row in [row for row, name in enumerate(names) if name and name not in known][:1]:
        raise branches.table.cell_error(row, "type", f"unknown type `{names[row]}`", f"list it in {kind}.csv")
    attributes = dict.fromkeys(attribute for values in known.values() for attribute in values)
    columns = [(word, [known.get(name, {}).get(word) for name in names]) for word in attributes]
    return names != "", _Component(
        replace(table_of_columns(columns, branches.table.span), lines=branches.table.lines), {}
    )


def _rows_by_name(table: Table) -> dict[str, dict[str, float]]:
    first, *others = table.columns
    return {
        label: {name: table.columns[name].numbers[row] for name in others}
        for row, label in enumerate(table.columns[first].labels.tolist())
    }


def _branch(branches: _Component, z: np.ndarray, rating: Floats, **more: np.ndarray) -> Table:
    ends = {"from": branches.labels("bus0"), "to": branches.labels("bus1")}
    sizes = {
        "resistance": BASE * z.real,
        "reactance": BASE * z.imag,
        "capacity": rating * branches.numbers("s_max_pu", 1),
    }
    plain = {"tap": np.ones(len(rating)), "shift": np.zeros(len(rating))}
    return branches.with_columns(ends | sizes | plain | more)


def _lines(lines: _Component, buses: _Component, own_types: Table | None) -> Table:
    """Ohms become per unit. Between DC buses the resistance decides the flow."""
    typed, types = _types(lines, own_types, "line_types")
    length = lines.numbers("length", 0) / lines.numbers("num_parallel", 1)
    r, x = (np.where(typed, types.numbers(f"{name}_per_length", 0) * length, lines.numbers(name, 0)) for name in "rx")
    start = lines.rows_in(buses, "bus0")
    x = np.where(buses.labels("carrier", "AC")[start] == "AC", x, r)
    return _branch(lines, (r + 1j * x) / buses.numbers("v_nom", 1)[start] ** 2, lines.numbers("s_nom", 0))


def _transformers(transformers: _Component, own_types: Table | None) -> Table:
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


def _joined(lines: Table, transformers: Table, span: Span) -> Table:
    """One table, in which a transformer's id is marked if some line has it too."""
    parts = [table for table in (lines, transformers) if len(table)] or [lines]
    if len(parts) == 1:
        return _with_radial_reactance(parts[0])
    ids, blank = transformers.columns["id"].labels, Column(np.zeros(0, dtype=object))
    if set(ids) & set(lines.columns["id"].labels):
        parts[1] = transformers.with_columns({"id": Column("transformer_" + ids)})
    columns = {}
    for name in {**lines.columns, **transformers.columns}:
        cells = (
            part.columns.get(name, replace(blank, cells=np.full(len(part), "", dtype=object))).labels for part in parts
        )
        columns[name] = Column(np.concatenate(list(cells)))
    rows, notes = np.concatenate([part.lines for part in parts]), (*lines.notes, *transformers.notes)
    return _with_radial_reactance(Table(columns, Span(f"{span.file}[lines, transformers]"), rows, notes))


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


def _notes(tables: dict[str, Table], parts: dict[str, _Component], file: str) -> Iterator[str]:
    snapshots = tables.get("snapshots")
    if snapshots is not None and len(snapshots) > 1:
        yield warning(f"{file} has {len(snapshots)} snapshots; the tables hold only the first, for one hour")
    elif snapshots is None and any(part.series for part in parts.values()):
        yield warning(f"{file} has series; the tables hold only their first row, for one hour")
    elif snapshots is not None and np.any(_Component(snapshots, {}).numbers("objective", 1) != 1):
        yield f"{file}: costs are for one hour, without the snapshot's weight"
    if left_out := [name for name in _LEFT_OUT if tables.get(name)]:
        yield warning(f"{file} has {listed(left_out)}, which the tables leave out")
    for name in _BUSES:
        part = parts[name]
        used = [
            word
            for word, idle in _UNMODELLED.items()
            if not np.allclose(part.numbers(word, idle), idle, equal_nan=True)
        ]
        used += [
            word for word in part.table.columns if re.fullmatch(r"bus([2-9]|\d\d)", word) and any(part.labels(word))
        ]
        used += ["phase_shift_max"] * bool(
            np.any(part.numbers("phase_shift_min", 0) < part.numbers("phase_shift_max", 0))
        )
        if used:
            yield warning(f"{file}: the tables leave out {listed(used)} of its {name}, which keep their present sizes")
        yield from part.table.notes if name == "loads" else ()
