"""PyPSA's components over all snapshots, with their expansion, as the tables of `std.energy`."""

import math
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats, Labels
from netdsl.diagnostics import Span
from netdsl.tables.document import check_references
from netdsl.tables.instance import Instance
from netdsl.tables.readers.grids.pypsa_components import Component, Stored, further_ports, joined
from netdsl.tables.readers.grids.pypsa_limits import SIZES, Limits, capital_costs, carrier_values, carriers_of
from netdsl.tables.readers.grids.pypsa_profiles import Columns, Profiles, end_to_end, stacked
from netdsl.tables.readers.grids.pypsa_unmodelled import check_modelled, remarks
from netdsl.tables.table import Column, Table

_SCHEDULES = {
    "generators": {"p_set": "gen"},
    "links": {"p_set": "sent"},
    "storage_units": {"p_set": "released", "p_dispatch_set": "discharge", "p_store_set": "charge"}
    | {"state_of_charge_set": "stored"},
    "stores": {"p_set": "discharge", "e_set": "stored"},
}


@np.errstate(all="ignore")
def hourly_instance(network: Stored, nodes: Table, edges: Table) -> Instance:
    """`nodes` and `edges` are those of the first snapshot."""
    check_modelled(network)
    profiles = Profiles(network)
    reader, split = _Reader(network, profiles), len(network["lines"])
    span = Span(f"{network.span.file}[storage_units, stores]")
    storage = joined(reader.storage_units(), reader.stores(), "store_", span)
    ids = {kind: network[kind].names for kind in SIZES} | {"transformers": edges.columns["id"].labels[split:]}
    ids["stores"] = storage.columns["id"].labels[len(network["storage_units"]) :]
    ratings, shifts = (np.split(edges.columns[name].numbers, [split]) for name in ("s_nom", "shift"))
    lines, transformers = map(reader.branches, ("lines", "transformers"), ratings, shifts)
    limits = Limits(network, profiles, ids)
    tables = {
        "nodes": nodes.with_columns({"demand": Column(reader.demand()), "profile": Column(np.ones(len(nodes)))}),
        "edges": edges.with_columns({name: end_to_end([lines[name], transformers[name]]) for name in lines}),
        "hours": profiles.hours,
        "generators": reader.generators(),
        "converters": reader.converters(),
        "outlets": stacked(reader.outlets(), network["links"].table.span),
        "storage": storage,
        "schedules": stacked(reader.schedules(ids), network.span),
        **limits.tables(),
    }
    notes = [*remarks(network, profiles.asked), *limits.notes, *reader.notes()]
    return Instance(tables | {"profiles": profiles.table()}, tuple(notes), directed=False)


class _Reader:
    def __init__(self, network: Stored, profiles: Profiles) -> None:
        self._network, self._profiles, self._existing = network, profiles, 0.0

    def notes(self) -> Iterator[str]:
        yield from self._network["loads"].table.notes
        if self._existing:
            yield (
                f"{self._network.span.file}: what is extendable is paid for in full; "
                f"PyPSA's objective is lower by the capital cost of its present size, {self._existing:.12g}"
            )

    def _varying(self, part: Component, **columns: tuple[str, float]) -> Columns:
        """Each column from an attribute and its default."""
        return {name: self._profiles.cells_of(part, *source) for name, source in columns.items()}

    def _costs(self, part: Component) -> Columns:
        return self._varying(part, cost=("marginal_cost", 0), quadratic_cost=("marginal_cost_quadratic", 0))

    def _sizes(self, part: Component, present: Floats | None = None) -> Columns:
        """PyPSA chooses the whole size of what is extendable, whatever is there now."""
        size = SIZES[part.kind]
        present = part.static(size, 0) if present is None else present
        grows, chosen = part.flags(f"{size}_extendable"), part.static(f"{size}_set", math.nan)
        cost = capital_costs(part, self._profiles.hours) + part.static("fom_cost", 0)
        least, most = part.static(f"{size}_min", 0), part.static(f"{size}_max", math.inf)
        for row in np.flatnonzero(grows & ((chosen < least) | (chosen > most)))[:1]:
            raise part.table.cell_error(row, f"{size}_set", f"this is not between `{size}_min` and `{size}_max`")
        self._existing += float(cost[grows] @ present[grows])
        return {
            "capacity": np.where(grows, 0, present),
            "min_added": np.where(grows, np.fmax(least, chosen), 0),
            "max_added": np.where(grows, np.fmin(most, chosen), 0),
            "module": part.static(f"{size}_mod", 0),
            "capital_cost": cost,
        }

    def demand(self) -> np.ndarray:
        buses, loads = self._network["buses"], self._network["loads"]
        taken = -loads.static("sign", -1) * self._profiles.values(loads, "p_set", 0)
        total = np.zeros((len(buses), len(taken)))
        np.add.at(total, buses.find(loads.labels("bus")), taken.T)
        return self._profiles.cells("demand", buses.names, total.T)

    def branches(self, kind: str, ratings: Floats, shift: Floats) -> Columns:
        part = self._network[kind]
        has_angle = (carriers_of(self._network, part) == "AC") | (kind == "transformers")
        columns = self._sizes(part, ratings) | self._varying(part, availability=("s_max_pu", 1))
        if "phase_shift" in part.series:  # a standard type's shift holds at every hour
            shift = np.where(part.labels("type") == "", self._profiles.values(part, "phase_shift", 0), shift)
        columns["shift"] = self._profiles.cells("shift", part.names, np.atleast_2d(shift))
        return columns | {"max_angle": np.where(has_angle, part.static("v_ang_max", math.inf), math.inf)}

    def _unit(self, part: Component) -> Columns:
        columns = self._varying(part, minimum=("p_min_pu", 0), availability=("p_max_pu", 1))
        for name, switch in (("up", "start_up"), ("down", "shut_down")):
            ramp = self._profiles.values(part, f"ramp_limit_{name}", math.nan)
            otherwise = np.where(np.isnan(part.static(f"ramp_limit_{switch}", math.nan)), math.inf, 1)
            title = f"{part.kind}-ramp_limit_{name}"
            columns[f"ramp_{name}"] = self._profiles.cells(title, part.names, np.where(np.isnan(ramp), otherwise, ramp))
        return columns | self._costs(part) | self._sizes(part)

    def generators(self) -> Table:
        part = self._network["generators"]
        content = carrier_values(self._network, part, "co2_emissions")
        emissions = np.where(content == 0, 0, content / self._profiles.values(part, "efficiency", 1))
        columns = {
            "emissions": self._profiles.cells("emissions", part.names, emissions),
            "sign": part.static("sign", 1),
        }
        return part.with_columns(self._unit(part) | columns)

    def converters(self) -> Table:
        part = self._network["links"]
        ends = {"from": part.labels("bus0"), "to": part.labels("bus1")}
        return part.with_columns(self._unit(part) | ends | self._varying(part, efficiency=("efficiency", 1)))

    def outlets(self) -> Iterator[Columns]:
        links = self._network["links"]
        for port in further_ports(links):
            rows = np.flatnonzero(links.labels(f"bus{port}") != "")
            check_references(links.table.take(rows), (f"bus{port}",), self._network["buses"].table, "bus", "name")
            columns = {"converter": links.names, "bus": links.labels(f"bus{port}")}
            columns |= self._varying(links, efficiency=(f"efficiency{port}", 1))
            yield {name: cells[rows] for name, cells in columns.items()}

    def _storage(self, part: Component, initial: str, cyclic: str) -> Columns:
        columns = self._varying(part, standing_loss=("standing_loss", 0), holding_cost=("marginal_cost_storage", 0))
        columns |= {"initial": part.static(initial, 0), "cyclic": part.flags(cyclic), "sign": part.static("sign", 1)}
        return columns | self._costs(part) | self._sizes(part)

    def storage_units(self) -> Table:
        part = self._network["storage_units"]
        charge = -self._profiles.values(part, "p_min_pu", -1)
        columns = self._varying(
            part,
            max_discharge=("p_max_pu", 1),
            charge_efficiency=("efficiency_store", 1),
            discharge_efficiency=("efficiency_dispatch", 1),
            inflow=("inflow", 0),
            spill_cost=("spill_cost", 0),
        )
        columns |= {"max_charge": self._profiles.cells("max_charge", part.names, charge), "rated": np.ones(len(part))}
        columns |= {"min_hours": np.zeros(len(part)), "max_hours": part.static("max_hours", 1)}
        return part.with_columns(columns | self._storage(part, "state_of_charge_initial", "cyclic_state_of_charge"))

    def stores(self) -> Table:
        part = self._network["stores"]
        columns = self._varying(part, min_hours=("e_min_pu", 0), max_hours=("e_max_pu", 1))
        columns |= dict.fromkeys(("rated", "inflow", "spill_cost"), np.zeros(len(part)))
        ones = ("max_charge", "max_discharge", "charge_efficiency", "discharge_efficiency")
        columns |= dict.fromkeys(ones, np.ones(len(part)))
        return part.with_columns(columns | self._storage(part, "e_initial", "e_cyclic"))

    def schedules(self, ids: dict[str, Labels]) -> Iterator[Columns]:
        for kind, measures in _SCHEDULES.items():
            for attribute, measure in measures.items():
                given = self._profiles.values(self._network[kind], attribute, math.nan)
                values = np.broadcast_to(given, (len(self._profiles.hours), given.shape[1]))
                hour, row = np.nonzero(~np.isnan(values))
                measured = np.full(len(row), measure, dtype=object)
                yield {"hour": hour, "measure": measured, "unit": ids[kind][row], "value": values[hour, row]}
