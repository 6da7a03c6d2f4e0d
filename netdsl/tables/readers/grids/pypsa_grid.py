"""PyPSA's components at their first snapshot and their present sizes, as the tables of a grid."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netdsl.arrays import add_up
from netdsl.diagnostics.notes import listed, warning
from netdsl.tables.geometry import WGS84, frame_of, point_columns
from netdsl.tables.instance import Instance
from netdsl.tables.readers.grids.pypsa_branches import edges_of
from netdsl.tables.readers.grids.pypsa_components import Component, Stored, further_ports
from netdsl.tables.readers.grids.tables import grid_instance
from netdsl.tables.table import Table

_LEFT_OUT = ("storage_units", "stores", "processes", "global_constraints")
_KINDS = ("generators", "loads", "lines", "transformers", "links")
# What changes PyPSA's optimum and has no place in the tables, with the value at which it does nothing.
_UNMODELLED = {"p_nom_extendable": 0.0, "s_nom_extendable": 0.0, "committable": 0.0, "delay": 0.0}
_UNMODELLED |= {"ramp_limit_up": math.nan, "ramp_limit_down": math.nan, "e_sum_min": -math.inf, "e_sum_max": math.inf}
_UNMODELLED |= {"v_ang_min": -math.inf, "v_ang_max": math.inf}


@np.errstate(all="ignore")
def grid_of(network: Stored) -> Instance:
    buses, generators, loads, links = (network[kind] for kind in ("buses", "generators", "loads", "links"))
    taken = -loads.numbers("sign", -1) * loads.numbers("p_set", 0)
    columns = {
        "demand": add_up(buses.find(loads.labels("bus")), taken, len(buses)),
        "voltage": buses.numbers("v_nom", 1),
    }
    ends_of_links = {"from": links.labels("bus0"), "to": links.labels("bus1")}
    losses = {"loss1": 1 - links.numbers("efficiency", 1), "always": np.ones(len(links), dtype=bool)}
    made = {
        "nodes": _placed(buses.with_columns(columns), buses, network.tables.get("network")),
        "edges": edges_of(network),
        "generators": generators.with_columns(_dispatch(generators)),
        "hvdc_lines": links.with_columns(_dispatch(links) | ends_of_links | losses),
    }
    grid = grid_instance(made, _notes(network))

    def over_hours() -> Instance:
        from netdsl.tables.readers.grids.pypsa_hours import hourly_instance

        return hourly_instance(network, made["nodes"], made["edges"])

    return replace(grid, over_hours=over_hours)


def _placed(nodes: Table, buses: Component, network: Table | None) -> Table:
    points = np.column_stack([buses.numbers(axis, 0) for axis in "xy"])
    srid = network.columns["srid"].labels[0] if network and "srid" in network.columns else ""
    frame = frame_of(f"EPSG:{srid}" if srid else WGS84, points)
    return nodes.with_columns(point_columns(points, frame)) if points.any() else nodes


def _dispatch(units: Component) -> dict[str, np.ndarray]:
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


def _notes(network: Stored) -> Iterator[str]:
    snapshots, file = network.tables.get("snapshots"), network.span.file
    if snapshots is not None and len(snapshots) > 1:
        yield warning(f"{file} has {len(snapshots)} snapshots; the tables hold only the first, for one hour")
    elif snapshots is None and any(network[kind].series for kind in _KINDS):
        yield warning(f"{file} has series; the tables hold only their first row, for one hour")
    elif snapshots is not None and np.any(Component(snapshots).numbers("objective", 1) != 1):
        yield f"{file}: costs are for one hour, without the snapshot's weight"
    if left_out := [name for name in _LEFT_OUT if network.tables.get(name)]:
        yield warning(f"{file} has {listed(left_out)}, which the tables leave out")
    for kind in _KINDS:
        part = network[kind]
        used = [
            word for word, idle in _UNMODELLED.items() if not np.allclose(part.static(word, idle), idle, equal_nan=True)
        ]
        used += [f"bus{port}" for port in further_ports(part)]
        used += ["phase_shift_max"] * bool(
            np.any(part.static("phase_shift_min", 0) < part.static("phase_shift_max", 0))
        )
        used += [f"piecewise {attribute}" for owner, attribute in network.curves if owner == kind]
        if used:
            yield warning(f"{file}: the tables leave out {listed(used)} of its {kind}, which keep their present sizes")
    yield from network["loads"].table.notes
