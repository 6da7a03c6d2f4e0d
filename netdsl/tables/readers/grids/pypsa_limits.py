"""PyPSA's global constraints, and its limits on a generator's energy, as the tables `limits` and `terms`."""

import math
import re
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats, Labels
from netdsl.diagnostics import suggestion
from netdsl.diagnostics.notes import warning
from netdsl.tables.headers import column_name
from netdsl.tables.readers.grids.pypsa_components import BUSES, Component, Stored
from netdsl.tables.readers.grids.pypsa_profiles import Columns, Profiles, stacked
from netdsl.tables.table import Table

SIZES = {"generators": "p_nom", "links": "p_nom", "storage_units": "p_nom", "stores": "e_nom"}
SIZES |= {"lines": "s_nom", "transformers": "s_nom"}
_ADDED = {"generators": "gen_added", "links": "converter_added", "lines": "line_added"}
_ADDED |= {"storage_units": "storage_added", "stores": "storage_added"}
_CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}
_TRANSMISSION = {"transmission_volume_expansion_limit": "length", "transmission_expansion_cost_limit": "capital_cost"}
_TYPES = ("primary_energy", "operational_limit", "tech_capacity_expansion_limit", *_TRANSMISSION)
_HOURS_PER_YEAR = 8760
_SENSES = ("<=", ">=", "==", "=")

Terms = Iterator[tuple[str, str, Floats]]  # a kind of component, a measure, and factors by row or by (hour, row)


def carriers_of(network: Stored, part: Component) -> Labels:
    """A line, link or store without a carrier has that of its first bus."""
    own, buses = part.labels("carrier"), network["buses"]
    if part.kind not in ("lines", "links", "stores"):
        return own
    return np.where(own == "", buses.labels("carrier", "AC")[buses.find(part.labels(BUSES[part.kind][0]))], own)


def carrier_values(network: Stored, part: Component, attribute: str) -> Floats:
    """0 for a carrier that is not listed."""
    carriers = network["carriers"]
    return np.append(carriers.static(attribute, 0), 0.0)[carriers.find(carriers_of(network, part))]


def capital_costs(part: Component, hours: Table) -> Floats:
    """An overnight cost is paid off over the lifetime, and counts for the years that the hours stand for."""
    overnight, rate = part.static("overnight_cost", math.nan), part.static("discount_rate", math.nan)
    for row in np.flatnonzero(~np.isnan(overnight) & np.isnan(rate))[:1]:
        raise part.table.cell_error(row, "overnight_cost", "this needs a `discount_rate`", "give it one, or 0")
    life, years = part.static("lifetime", math.inf), hours.columns["weight"].numbers.sum() / _HOURS_PER_YEAR
    annuity = np.where(rate == 0, 1 / life, rate / (1 - (1 + rate) ** -life))
    return np.where(np.isnan(overnight), part.static("capital_cost", 0), overnight * annuity * years)


class Limits:
    def __init__(self, network: Stored, profiles: Profiles, ids: dict[str, Labels]) -> None:
        """`ids` are those that each kind of component has in the tables."""
        self._network, self._profiles, self._ids = network, profiles, ids
        self._limits: list[Columns] = []
        self._terms: list[Columns] = []
        self.notes: list[str] = []

    def tables(self) -> dict[str, Table]:
        rules, generators = self._network["global_constraints"], self._network["generators"]
        for row, (name, constant) in enumerate(zip(rules.names, rules.static("constant", 0))):
            sense = _one_of(rules, row, "sense", "==", _SENSES)
            least, most = -math.inf if sense == "<=" else constant, math.inf if sense == ">=" else constant
            if not self._add(name, least, most, self._of_rule(rules, row)):
                self.notes.append(warning(f"{rules.table.locate(row)}: `{name}` applies to nothing, and is left out"))
        low, high = generators.static("e_sum_min", -math.inf), generators.static("e_sum_max", math.inf)
        for row in np.flatnonzero((low > -math.inf) | (high < math.inf)).tolist():
            terms = [("generators", "gen", 1.0 * (np.arange(len(generators)) == row))]
            self._add(f"e_sum:{generators.names[row]}", low[row], high[row], iter(terms))
        return {"limits": stacked(self._limits, rules.table.span), "terms": stacked(self._terms, rules.table.span)}

    def _add(self, name: str, least: float, most: float, terms: Terms) -> bool:
        count = len(self._terms)
        for kind, measure, given in terms:
            factors = np.atleast_2d(given)
            if len(rows := np.flatnonzero(factors.any(axis=0))):
                units = self._ids[kind][rows]
                words = {"limit": name, "measure": measure}
                columns = {column: np.full(len(rows), word, dtype=object) for column, word in words.items()}
                cells = self._profiles.cells(f"limit {name}", units, factors[:, rows])
                self._terms.append(columns | {"unit": units, "factor": cells})
        if len(self._terms) > count:
            self._limits.append({"id": np.array([name], object), "least": np.array([least]), "most": np.array([most])})
        return len(self._terms) > count

    def _of_rule(self, rules: Component, row: int) -> Terms:
        kind = _one_of(rules, row, "type", "primary_energy", _TYPES)
        subject, carriers = rules.labels("carrier_attribute", "co2_emissions")[row], self._network["carriers"].table
        if kind == "primary_energy" and subject != "co2_emissions" and column_name(subject) not in carriers.columns:
            hint = suggestion(subject, carriers.columns, "they have")
            raise rules.table.cell_error(row, "carrier_attribute", f"the carriers have no `{subject}`", hint)
        if kind in _TRANSMISSION:
            return self._of_transmission(_TRANSMISSION[kind], subject)
        if kind == "tech_capacity_expansion_limit":
            return self._of_capacity(subject, rules.labels("bus")[row])
        return self._of_energy(subject, is_primary=kind == "primary_energy")

    def _of_energy(self, subject: str, is_primary: bool) -> Terms:
        """What is generated, and what is gone from storage by the end."""
        for kind in ("generators", *_CYCLIC):
            part = self._network[kind]
            if is_primary:
                content = carrier_values(self._network, part, column_name(subject))
            else:
                content = 1.0 * (carriers_of(self._network, part) == subject)
            if kind in _CYCLIC:
                yield kind, "depletion", content * ~part.flags(_CYCLIC[kind])
            else:
                efficiency = self._profiles.values(part, "efficiency", 1) if is_primary else 1.0
                yield kind, "gen", np.where(content == 0, 0, content / efficiency)

    def _of_capacity(self, carrier: str, bus: str) -> Terms:
        for kind, measure in _ADDED.items():
            part = self._network[kind]
            is_there = (part.labels(BUSES[kind][0]) == bus) | (not bus)
            yield kind, measure, 1.0 * (self._grows(part, [carrier]) & is_there)

    def _of_transmission(self, column: str, carriers: str) -> Terms:
        named = [re.sub(r"[\[\]()]", "", carrier.strip()) for carrier in carriers.split(",")]
        for part in (self._network["lines"], self._network["links"]):
            factors = part.static(column, 0) if column == "length" else capital_costs(part, self._profiles.hours)
            yield part.kind, _ADDED[part.kind], factors * self._grows(part, named)

    def _grows(self, part: Component, carriers: list[str]) -> np.ndarray:
        is_named = np.array([carrier in carriers for carrier in carriers_of(self._network, part)], dtype=bool)
        return part.flags(f"{SIZES[part.kind]}_extendable") & is_named


def _one_of(rules: Component, row: int, column: str, default: str, known: tuple[str, ...]) -> str:
    if (word := rules.labels(column, default)[row]) not in known:
        raise rules.table.cell_error(row, column, f"unknown {column} `{word}`", suggestion(word, known, "there are"))
    return str(word)
