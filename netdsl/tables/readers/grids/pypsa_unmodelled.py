"""What PyPSA optimises and `std.energy` does not. Leaving it out would answer another question, so it is refused."""

import math
import re
from collections.abc import Collection, Iterator

import numpy as np

from netdsl.diagnostics import error
from netdsl.diagnostics.notes import listed, warning
from netdsl.tables.readers.grids.pypsa_components import BUSES, Component, Stored

_KNOWN_VERSION = (1, 4)
# Series that a solve or a power flow leaves behind, or that only a power flow or unit commitment reads.
_IDLE_SERIES = re.compile(
    r"[pq]\d*|e|mu_\w+|\w+_opt|loss|status|start_up\w*|shut_down\w*|stand_by_cost|maintenance\w*|n_mod"
    r"|p_dispatch|p_store|spill|state_of_charge|q_set|efficiency\d+"
)


def check_modelled(network: Stored) -> None:
    snapshots, rules, buses = network.tables.get("snapshots"), network["global_constraints"], network["buses"]
    if network.tables.get("investment_periods") or (snapshots and "period" in snapshots.columns):
        hint = "give one period's snapshots and components as a network of their own"
        raise error("data", "investment periods are not modelled", snapshots.span if snapshots else network.span, hint)
    if processes := network.tables.get("processes"):
        raise error("data", "processes are not modelled", processes.locate(0), "write each one as a link")
    for kind, attribute in network.curves:
        message = f"a piecewise `{attribute}` of {kind} is not modelled"
        raise error("data", message, network.span, "split each such component into one for each piece")
    _refuse(rules, "investment_period", rules.labels("investment_period") != "", "a limit for one period", "empty")
    for column in (column for column in buses.table.columns if column.startswith(("nom_min_", "nom_max_"))):
        instead = "empty, and write a global constraint of the type `tech_capacity_expansion_limit`"
        _refuse(buses, column, buses.labels(column) != "", "a limit in the table of buses", instead)
    for part in (network["generators"], network["links"]):
        _check_unit(part)
    transformers = network["transformers"]
    is_free = transformers.static("phase_shift_min", 0) < transformers.static("phase_shift_max", 0)
    _refuse(transformers, "phase_shift_max", is_free, "a phase shift that is optimised", "equal to `phase_shift_min`")


def _check_unit(part: Component) -> None:
    _refuse(part, "committable", part.flags("committable"), "unit commitment", "False")
    _refuse(part, "maintainable", part.flags("maintainable"), "the planning of maintenance", "False")
    for column in (column for column in part.table.columns if re.fullmatch(r"delay\d*", column)):
        _refuse(part, column, part.flags(column), "a delay", "0")
    ramps = (f"ramp_limit_{way}" for way in ("up", "down", "start_up", "shut_down"))
    has_ramp = np.any([~np.isnan(part.over(slice(0, 1), ramp, math.nan)[0]) for ramp in ramps], axis=0)
    before = "a ramp from before the first snapshot"
    _refuse(part, "p_init", has_ramp & (part.labels("p_init") != ""), before, "empty")
    _refuse(part, "up_time_before", has_ramp & (part.static("up_time_before", 1) <= 0), before, "1")


def _refuse(part: Component, column: str, is_used: np.ndarray, what: str, instead: str) -> None:
    for row in np.flatnonzero(is_used)[:1]:
        problem = f"{what} is not modelled, and `{part.names[row]}` has it"
        raise part.table.cell_error(row, column, problem, f"to solve without it, make this column {instead}")


def remarks(network: Stored, asked: Collection[tuple[str, str]]) -> Iterator[str]:
    """`asked` are the kinds and attributes whose series were read."""
    file, about, buses, lines = network.span.file, network.tables.get("network"), network["buses"], network["lines"]
    unread = [
        f"{kind}-{attribute}"
        for kind, attribute in network.series
        if kind != "buses" and (kind, attribute) not in asked and not _IDLE_SERIES.fullmatch(attribute)
    ]
    if unread:
        yield warning(f"{file}: nothing reads the series {listed(unread)}")
    for table in (network[kind].table for kind in BUSES if "active" in network[kind].table.columns):
        for row in np.flatnonzero(table.columns["active"].missing)[:1]:
            yield warning(f"{table.locate(row)}: an empty `active` counts as true here, and as false in PyPSA")
    version = Component(about).labels("pypsa_version")[0] if about else ""
    if tuple(map(int, re.findall(r"\d{1,9}", version)[:2])) > _KNOWN_VERSION:
        known = ".".join(map(str, _KNOWN_VERSION))
        yield warning(f"{file} is from PyPSA {version}; nothing reads the columns that are newer than PyPSA {known}")
    start, end = (buses.labels("carrier", "AC")[buses.find(lines.labels(bus))] == "AC" for bus in BUSES["lines"])
    for row in np.flatnonzero(start != end)[:1]:
        yield warning(f"{lines.table.locate(row)}: this line joins AC to another carrier, and follows its `bus0`")
