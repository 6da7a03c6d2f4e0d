"""A pandapower network as tables. pandapower itself works out the branches, the switches and each bus's load."""

import copy
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netdsl.diagnostics import Span, error
from netdsl.diagnostics.notes import listed, warning
from netdsl.tables.instance import Instance
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_columns, table_of_records
from netdsl.tables.readers.grids.tables import grid_instance
from netdsl.tables.table import Table

Row = dict[str, Any]

# For each kind of unit: the sign of its output, and whether it may be dispatched where it does not say.
_UNITS = {"ext_grid": (1, True), "gen": (1, True), "sgen": (1, False), "load": (-1, False), "storage": (-1, False)}
_LEFT_OUT = (
    "tcsc",
    "svc",
    "ssc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "b2b_vsc",
    "line_dc",
    "bus_dc",
    "source_dc",
    "load_dc",
)
_RATED = ("line", "trafo", "trafo3w")
_SWITCH_RX_RATIO = 0.5  # as in pandapower's DC optimal power flow
_TYPE, _PD, _GS, _KV = 1, 2, 4, 9  # columns of a case's buses
_BRANCH = {"resistance": 2, "reactance": 3, "capacity": 5, "tap": 8, "shift": 9}


def instance_from_net(net: Any, span: Span, objects: Sequence[str] = ()) -> Instance:
    """`objects` are the tables of controllers and the like that its file had."""
    with failing_as(span.file, "pandapower cannot convert this network", "check it with `pandapower.diagnostic`"):
        units = list(_units(net))
        case, lookups = _case(net, units, span)
        ids = _bus_ids(net, lookups["bus"], len(case["bus"]))
        at = {bus: ids[row] for bus in net.bus.index[net.bus.in_service] if (row := lookups["bus"][bus]) < len(ids)}
        units = [unit | {"bus": at[unit["bus"]]} for unit in units if unit["bus"] in at]
        links = list(_dc_lines(net, at))
        tables = {
            "nodes": _nodes(net, case["bus"], ids, span),
            "edges": _edges(net, case, lookups["branch"], ids, span),
            **_with_costs(net, units, "generators", "segments", "generator", span),
            **_with_costs(net, links, "hvdc_lines", "hvdc_segments", "line", span),
        }
        return grid_instance(tables, _notes(net, span.file, at, objects))


def _value(row: Any, name: str, default: Any) -> Any:
    import pandas as pd

    value = getattr(row, name, None)
    return default if pd.isna(value) else value


def _units(net: Any) -> Iterator[Row]:
    """What may be dispatched, and the generators that may not. Any other unit is part of its bus's demand."""
    for kind, (sign, is_free) in _UNITS.items():
        for row in net[kind][net[kind].in_service.astype(bool)].itertuples():
            limits = sorted((sign * _value(row, "min_p_mw", -math.inf), sign * _value(row, "max_p_mw", math.inf)))
            if kind != "ext_grid" and not _value(row, "controllable", is_free):
                if not is_free:
                    continue
                limits = [row.p_mw, row.p_mw]
            yield {"kind": kind, "index": row.Index, "sign": sign, "bus": row.bus, "pmin": limits[0], "pmax": limits[1]}


def _case(net: Any, units: list[Row], span: Span) -> tuple[dict[str, Any], dict[str, Any]]:
    """The passive grid, with a slack wherever power can enter, so that only islands without any are dropped."""
    import pandapower
    from pandapower.converter.pypower import to_ppc

    plain = copy.copy(net)
    plain.update({name: table.copy() for name, table in net.items() if hasattr(table, "columns")})
    plain.update({name: copy.deepcopy(net[name]) for name in net if name.startswith("_pd2ppc")})
    for name in ("ext_grid", "gen", "dcline", "poly_cost", "pwl_cost", *(name for name in _LEFT_OUT if name in net)):
        plain[name] = plain[name].iloc[:0].copy()
    for unit in (unit for unit in units if unit["kind"] not in ("ext_grid", "gen")):
        plain[unit["kind"]].at[unit["index"], "in_service"] = False
    for name in _RATED:
        plain[name]["max_loading_percent"] = _loadings(plain[name]).fillna(0.0)  # which stands for no limit
    links = net.dcline[net.dcline.in_service.astype(bool)]
    sources = sorted({*(unit["bus"] for unit in units if unit["kind"] != "load"), *links.from_bus, *links.to_bus})
    if not sources:
        raise error("data", "the network has no generator or external grid in service", span, "add one")
    pandapower.create_ext_grid(plain, sources[0])
    plain["ext_grid"] = plain.ext_grid.iloc[[0] * len(sources)].reset_index(drop=True).assign(bus=sources)
    case = to_ppc(plain, switch_rx_ratio=_SWITCH_RX_RATIO, init="flat", mode="pf")
    return case, plain["_pd2ppc_lookups"]


def _loadings(branches: Any) -> Any:
    return branches.reindex(columns=["max_loading_percent"]).iloc[:, 0].astype(float)


def _bus_ids(net: Any, rows: np.ndarray, count: int) -> np.ndarray:
    """Buses that a closed switch joins go by the first one's index. pandapower adds others, as for an open switch."""
    ids = np.array([f"aux_{row}" for row in range(count)], dtype=object)
    for bus in sorted(net.bus.index[net.bus.in_service], reverse=True):
        if rows[bus] < count:
            ids[rows[bus]] = str(bus)
    return ids


def _nodes(net: Any, buses: np.ndarray, ids: np.ndarray, span: Span) -> Table:
    given = {str(row.Index): row for row in net.bus.itertuples()}
    places = {label: _place(net, row) for label, row in given.items()}
    columns: dict[str, Any] = {"id": ids, "demand": buses[:, _PD], "shunt": buses[:, _GS], "voltage": buses[:, _KV]}
    columns |= {name: [_value(given.get(label), name, None) for label in ids] for name in ("name", "zone")}
    columns |= dict(zip(("x", "y"), np.array([places.get(label) or (np.nan, np.nan) for label in ids], dtype=float).T))
    return table_of_columns(columns.items(), Span(f"{span.file}[bus]"))


def _place(net: Any, bus: Any) -> tuple[float, float] | None:
    old = net.get("bus_geodata")
    if old is not None and bus.Index in old.index:
        return old.at[bus.Index, "x"], old.at[bus.Index, "y"]
    point = getattr(bus, "geo", None)
    try:
        while isinstance(point, str):
            point = json.loads(point)
        return float(point["coordinates"][0]), float(point["coordinates"][1])  # type: ignore[index]
    except (ValueError, TypeError, LookupError):
        return None


def _edges(net: Any, case: dict[str, Any], ranges: dict[str, tuple[int, int]], ids: np.ndarray, span: Span) -> Table:
    is_kept = case["internal"]["branch_is"]
    names = np.empty(len(is_kept), dtype=object)
    for kind, (start, end) in ranges.items():
        table = net[kind]
        if kind == "switch":
            table = table[(table.et == "b") & table.closed & (table.z_ohm > 0)]
        sides = ("_hv", "_mv", "_lv") if kind == "trafo3w" else ("",)
        own = [f"{kind}_{index}{side}" for side in sides for index in table.index]
        names[start:end] = own if len(own) == end - start else [f"{kind}_row_{row}" for row in range(end - start)]
    branches = case["branch"].real
    columns = {"id": names[is_kept], "from": ids[branches[:, 0].astype(int)], "to": ids[branches[:, 1].astype(int)]}
    columns |= {name: branches[:, position] for name, position in _BRANCH.items()}
    columns["capacity"] = np.where(columns["capacity"] > 0, columns["capacity"], np.inf)
    columns["base"] = np.full(len(branches), float(case["baseMVA"]))
    return table_of_columns(columns.items(), Span(f"{span.file}[branches]"))


def _dc_lines(net: Any, at: dict[int, str]) -> Iterator[Row]:
    """As in pandapower's optimal power flow: one way, by the sign of `p_mw`, and with its form of the losses."""
    for row in net.dcline[net.dcline.in_service.astype(bool)].itertuples():
        if row.from_bus in at and row.to_bus in at:
            most, share = _value(row, "max_p_mw", math.inf), 1 / (1 + row.loss_percent / 100)
            yield {
                "kind": "dcline",
                "index": row.Index,
                "sign": 1,
                "from": at[row.from_bus],
                "to": at[row.to_bus],
                **({"pmin": 0.0, "pmax": most} if row.p_mw > 0 else {"pmin": -most, "pmax": 0.0}),
                "loss0": row.loss_mw * share,
                "loss1": 1 - share,
                "always": True,
            }


def _with_costs(net: Any, units: list[Row], name: str, curves: str, key: str, span: Span) -> dict[str, Table]:
    """pandapower prices a load's own power, which is the negative of its output here."""
    polynomials = {(row.et, row.element): row for row in net.poly_cost.itertuples()}
    pieces = {(row.et, row.element): row.points for row in net.pwl_cost.itertuples() if row.power_type == "p"}
    is_unpriced = not len(net.poly_cost) and not len(net.pwl_cost) and key == "generator"
    records, segments = [], []
    for unit in units:
        element, sign = (unit.pop("kind"), unit.pop("index")), unit.pop("sign")
        label, cost = "{}_{}".format(*element), polynomials.get(element)
        terms = {"c0": _value(cost, "cp0_eur", 0.0), "c1": sign * _value(cost, "cp1_eur_per_mw", 0.0)}
        terms |= {"c2": _value(cost, "cp2_eur_per_mw2", 0.0), "piecewise": element in pieces}
        records.append({"id": label, **unit, **terms, **({"c1": 1.0} if is_unpriced else {})})
        segments += [
            {key: label, "slope": slope, "intercept": level} for slope, level in _lines(pieces.get(element), sign)
        ]
    ends = ("bus",) if key == "generator" else ("from", "to")
    return {
        name: table_of_records(records, Span(f"{span.file}[{name}]"), ("id", *ends, "pmin", "pmax")),
        curves: table_of_records(segments, Span(f"{span.file}[pwl_cost]"), (key, "slope", "intercept")),
    }


def _lines(points: Sequence[Sequence[float]] | None, sign: int) -> Iterator[tuple[float | str, float]]:
    """From ranges `[lower, upper, slope]`, of which the first is on a line through 0."""
    level, previous = 0.0, None
    for lower, _, slope in points or ():
        if previous is not None and slope < previous - 1e-5 * abs(previous):
            yield "a piecewise cost that is not convex", 0.0
        level += 0.0 if previous is None else (previous - slope) * lower
        previous = slope
        yield sign * slope, level


def _notes(net: Any, file: str, at: dict[int, str], objects: Sequence[str]) -> Iterator[str]:
    if left_out := [name for name in _LEFT_OUT if len(net.get(name, ()))]:
        yield warning(f"{file} has {listed(left_out)}, which the tables leave out")
    if acting := [*objects, *(["controller"] if len(net.controller) else [])]:
        yield f"{file} has objects in {listed(acting)}, which are left out"
    if not len(net.poly_cost) and not len(net.pwl_cost):
        yield warning(f"{file} holds no costs, so each MW generated costs 1, as in pandapower")
    if unrated := [name for name in _RATED if _loadings(net[name]).isna().any()]:
        yield warning(
            f"{file}: some of {listed(unrated)} have no `max_loading_percent`, and so no limit, as in pandapower"
        )
    if dark := int(net.bus.in_service.sum()) - len(at):
        yield warning(f"{file}: {dark} buses that no generator reaches are left out with their load, as in pandapower")
    if joined := len(at) - len(set(at.values())):
        yield f"{file}: {joined} buses are joined to others by closed switches, and go by the lowest index"
    kinds = ("bus", *_RATED, *_UNITS, "dcline")
    if idle := [f"{count} of `{name}`" for name in kinds if (count := (~net[name].in_service.astype(bool)).sum())]:
        yield f"{file} has rows out of service, which are left out: {', '.join(idle)}"
