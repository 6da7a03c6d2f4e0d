"""Seeded small PyPSA folders that use all that `std.energy` models.

`python -m tests.tables.pypsa_networks FIRST LAST` prints PyPSA's optimum beside netdsl's for these seeds.
It needs PyPSA 1.4: earlier ones ignore angle limits, and a limit on a carrier's capacity.
"""

import csv
import logging
import sys
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

import netdsl

HOURS = 5
_FILES = {"Bus": "buses", "StorageUnit": "storage_units", "GlobalConstraint": "global_constraints"}


class Folder:
    """Takes components as PyPSA's `add` does, which is too slow for many networks."""

    def __init__(self, weights):
        self.rows = defaultdict(
            list, snapshots=[{"": hour, "snapshot": hour} | own for hour, own in enumerate(weights)]
        )

    def add(self, kind, name, **attributes):
        file, count = _FILES.get(kind, f"{kind.lower()}s"), len(self.rows["snapshots"])
        attributes = ({"active": True} if kind == "Generator" else {}) | attributes
        self.rows[file].append({"name": name} | {word: one for word, one in attributes.items() if not np.ndim(one)})
        for word, series in ((word, series) for word, series in attributes.items() if np.ndim(series)):
            for row, value in zip(self.rows.setdefault(f"{file}-{word}", [{"": h} for h in range(count)]), series):
                row[name] = "" if np.isnan(value) else value
        return self

    def save(self, folder):
        folder.mkdir(exist_ok=True)
        for name, rows in (self.rows | {"network": [{"name": "random", "pypsa_version": "1.2.0"}]}).items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(word for row in rows for word in row))
                writer.writeheader()
                writer.writerows(rows)
        return folder


def random_network(seed):
    """Dear generators at every bus, for both directions, keep nearly all feasible."""
    draw = _Draw(seed)
    weights = draw.random.choice([0.5, 1, 2, 3], (HOURS, 3))
    network = Folder(dict(zip(("objective", "stores", "generators"), own)) for own in weights)
    for carrier, emissions in (("gas", 0.2), ("coal", 0.4), ("wind", 0), ("heat", 0), ("AC", 0), ("DC", 0)):
        network.add("Carrier", carrier, co2_emissions=emissions)
    for bus in ("a", "A", "7", "low", "heat"):
        network.add("Bus", bus, v_nom=110 if bus == "low" else 380, carrier="heat" if bus == "heat" else "AC")
        network.add("Load", bus, bus=bus, p_set=draw.series(20, 90))
        network.add("Generator", f"last {bus}", bus=bus, p_nom=np.inf, marginal_cost=draw.series(900, 999))
        network.add("Generator", f"dump {bus}", bus=bus, p_nom=1e4, sign=-1, marginal_cost=draw.number(200, 300))
    for add in (_branches, _generators, _links, _storage, _rules):
        add(network, draw)
    if seed % 2:
        network.add("Line", "short", bus0="A", bus1="a", x=20, s_nom=200, v_ang_max=0.3)
        shifter = {"phase_shift": draw.series(-2, 2), "v_ang_max": 3}
        network.add("Transformer", "shifter", bus0="A", bus1="low", x=0.1, s_nom=100, **shifter)
    return network


def solved_by_pypsa(folder):
    """The network and its optimum, if it has one, with nothing subtracted."""
    import pypsa

    logging.disable(logging.WARNING)
    try:
        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network(folder)
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-9, "time_limit": 10}
        with warnings.catch_warnings(action="ignore"):
            _, condition = network.optimize(include_objective_constant=False, io_api="direct", solver_options=options)
    finally:
        logging.disable(logging.NOTSET)
    return network, network.objective if condition == "optimal" else None


def price_error(result, network):
    """PyPSA divides its prices by the hour's weight."""
    theirs = network.buses_t.marginal_price.mul(network.snapshot_weightings.objective, axis=0)
    return max(abs(own["value"] - theirs[own["node"]].iloc[int(own["hours"])]) for own in result.prices["power"])


class _Draw:
    def __init__(self, seed):
        self.random, self.is_modular, self.is_quadratic = np.random.default_rng(seed), seed % 4 == 2, seed % 4 == 3

    def number(self, low, high):
        return float(self.random.uniform(low, high))

    def chance(self, share=0.5):
        return bool(self.random.random() < share)

    def series(self, low, high):
        return self.random.uniform(low, high, HOURS) if self.chance() else self.number(low, high)

    def some(self, share=0.5, **attributes):
        return {name: value for name, value in attributes.items() if self.chance(share)}

    def schedule(self, low, high):
        return np.where(np.arange(HOURS) == self.random.integers(1, HOURS), self.number(low, high), np.nan)

    def bus(self):
        return str(self.random.choice(["a", "A", "7", "low"]))

    def size(self, word):
        size = {word: self.number(30, 120), "capital_cost": self.number(5, 200)}
        if self.chance():
            return size
        size |= {f"{word}_extendable": True, f"{word}_max": 400} | self.some(**{f"{word}_min": 20}, fom_cost=7)
        size |= self.some(0.1, **{f"{word}_set": 50}) | self.some(self.is_modular, **{f"{word}_mod": 25})
        paid_off = {"overnight_cost": 1e6, "discount_rate": 0.07 * self.chance(), "lifetime": 20}
        return size | (paid_off | {"capital_cost": 0} if self.chance(0.2) else {})

    def costs(self):
        quadratic = self.some(0.5 * self.is_quadratic, marginal_cost_quadratic=self.series(0.01, 0.1))
        return {"marginal_cost": self.series(1, 60)} | quadratic

    def ramps(self):
        return self.some(0.3, ramp_limit_up=self.series(0.1, 0.4), ramp_limit_down=self.series(0.2, 0.5))


def _branches(network, draw):
    for name, ends in enumerate((("a", "A"), ("A", "7"), ("a", "7"), ("7", "a"))):
        own = draw.size("s_nom") | draw.some(s_max_pu=draw.series(0.5, 1)) | {"length": draw.number(10, 90)}
        own |= {"type": "Al/St 240/40 4-bundle 380.0"} if draw.chance(0.3) else {"x": draw.number(5, 30)}
        network.add("Line", str(name), bus0=ends[0], bus1=ends[1], **own)
    for name, bus in enumerate(("a", "7")):
        own = draw.size("s_nom") | draw.some(s_max_pu=draw.series(0.5, 1), tap_ratio=1.05)
        network.add("Transformer", str(name), bus0=bus, bus1="low", x=draw.number(0.05, 0.2), **own)


def _generators(network, draw):
    for name, carrier in enumerate(("gas", "coal", "wind", "wind", "gas")):
        own = draw.size("p_nom") | draw.costs() | draw.ramps() | draw.some(efficiency=draw.series(0.3, 0.6))
        own |= draw.some(p_max_pu=draw.series(0.6, 1), p_min_pu=draw.series(0, 0.1))
        own |= draw.some(0.15, p_set=draw.schedule(12, 17), e_sum_max=250, e_sum_min=60)
        network.add("Generator", str(name), bus=draw.bus(), carrier=carrier, **own)
    network.add("Generator", "off", bus="a", p_nom=99, marginal_cost=draw.series(0, 1), active=False)


def _links(network, draw):
    own = draw.size("p_nom") | draw.costs() | draw.ramps() | draw.some(p_min_pu=draw.series(-1, -0.5))
    own |= draw.some(0.3, p_set=draw.schedule(0, 10), p_max_pu=draw.series(0.6, 1))
    network.add("Link", "dc", bus0="a", bus1="low", carrier="DC", length=70, efficiency=draw.series(0.9, 1), **own)
    own = draw.size("p_nom") | {"efficiency": draw.series(2, 3), "efficiency2": draw.series(-0.2, 0.3)}
    network.add("Link", "pump", bus0="7", bus1="heat", bus2="A", **own)


def _storage(network, draw):
    for name in "12":
        own = draw.size("p_nom") | draw.costs() | {"max_hours": draw.number(2, 6)}
        own |= draw.some(efficiency_store=draw.series(0.7, 1), efficiency_dispatch=draw.series(0.7, 1), carrier="gas")
        own |= draw.some(standing_loss=draw.series(0, 0.1), inflow=draw.series(0, 150), spill_cost=draw.series(0, 5))
        own |= draw.some(cyclic_state_of_charge=True, state_of_charge_initial=30, marginal_cost_storage=0.3)
        own |= draw.some(p_min_pu=draw.series(-1, -0.4), p_max_pu=draw.series(0.4, 1))
        own |= draw.some(0.2, state_of_charge_set=draw.schedule(0, 30), p_set=draw.schedule(-5, 2))
        own |= draw.some(0.1, p_dispatch_set=draw.schedule(0, 3), p_store_set=draw.schedule(0, 3))
        network.add("StorageUnit", name, bus=draw.bus(), **own)
    for name, bus in (("1", "heat"), ("tank", draw.bus())):
        own = draw.size("e_nom") | draw.costs() | draw.some(e_cyclic=True, e_initial=15, carrier="coal")
        own |= draw.some(e_min_pu=draw.series(0, 0.2), e_max_pu=draw.series(0.7, 1), standing_loss=draw.series(0, 0.1))
        own |= draw.some(0.2, e_set=draw.schedule(10, 20), p_set=draw.schedule(-1, 1), marginal_cost_storage=0.2)
        network.add("Store", name, bus=bus, **own)


def _rules(network, draw):
    rules = [
        ("primary_energy", "co2_emissions", "<=", draw.number(250, 600)),
        ("operational_limit", "gas", ">=" if draw.chance() else "<=", draw.number(200, 400)),
        ("transmission_volume_expansion_limit", "AC, DC", "<=", 9000),
        ("transmission_expansion_cost_limit", "AC", "<=", 16000),
        ("tech_capacity_expansion_limit", "wind", "<=", 100),
    ]
    for kind, subject, sense, constant in rules:
        if draw.chance():
            network.add("GlobalConstraint", kind, type=kind, carrier_attribute=subject, sense=sense, constant=constant)


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        with tempfile.TemporaryDirectory() as scratch:
            folder = random_network(seed).save(Path(scratch))
            (network, optimum), result = solved_by_pypsa(folder), netdsl.solve("std.energy", folder, gap=1e-9)
        prices = price_error(result, network) if result.prices and optimum else None
        print(seed, optimum, result.objective, prices, *result.warnings, flush=True)
