"""`std.energy` against PyPSA and dynamic programming, and `std.multistage_tep` against enumeration."""

import itertools
import math
import random

import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy.optimize import linprog

import netdsl
from netdsl.cli.new import command
from tests.support import MORE_DATA, needs_more_data
from tests.tables.pypsa_networks import Folder, price_error, random_network, solved_by_pypsa
from tests.tables.reading import refusal, saved

pytestmark = pytest.mark.filterwarnings("ignore::netdsl.DataWarning")

# By PyPSA 1.4.0, with `python -m tests.tables.pypsa_networks 0 15`.
PYPSA_OPTIMA = [
    *(155121.379, 66690.450, 79772.592, 69088.007, 60196.673, 88478.204, 101373.193, 132486.895),
    *(30146.849, 80651.516, 69958.853, 69153.906, 38688.566, 607190.171, 54961.352, 101330.423),
]


def energy(instance, **options):
    return netdsl.solve("std.energy", instance, threads=1, **options)


@pytest.mark.parametrize(("seed", "optimum"), list(enumerate(PYPSA_OPTIMA)))
def test_random_networks_have_pypsas_optimum(tmp_path, seed, optimum):
    result = energy(random_network(seed).save(tmp_path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


def test_every_way_in_gives_pypsas_cost_and_prices(tmp_path):
    folder = random_network(0).save(tmp_path / "folder")
    network, optimum = solved_by_pypsa(folder)
    network.export_to_netcdf(tmp_path / "solved.nc")
    for source in (folder, network, tmp_path / "solved.nc"):
        result = energy(source)
        assert result.objective == pytest.approx(optimum) and price_error(result, network) < 1e-6
        assert not result.warnings


@needs_more_data
@pytest.mark.parametrize(("name", "cost"), [("ac-dc-meshed", 18441021.478), ("storage-hvdc", 15881838.606)])
def test_pypsas_examples(name, cost):
    result = energy(MORE_DATA / "pypsa" / name)
    assert result.objective == pytest.approx(cost, abs=0.01)
    assert any("PyPSA's objective is lower" in note for note in result.notes)


def two_buses():
    network = Folder([{"objective": 1}] * 2).add("Bus", "a").add("Bus", "b")
    network.add("Line", "l", bus0="a", bus1="b", x=1, s_nom=9).add("Load", "d", bus="b", p_set=[3, 5])
    return network.add("Generator", "g", bus="a", p_nom=9, marginal_cost=2)


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("Generator", {"bus": "a", "committable": True}, "unit commitment"),
        ("Generator", {"bus": "a", "ramp_limit_up": 0.1, "p_init": 3}, "before the first snapshot"),
        ("Generator", {"bus": "c"}, "`c`"),
        ("Generator", {"bus": "a", "p_max_pu": [1, math.nan]}, "new"),
        ("Generator", {"bus": "a", "overnight_cost": 5}, "discount_rate"),
        ("Link", {"bus0": "a", "bus1": "b", "delay": 2}, "delay"),
        ("Transformer", {"bus0": "a", "bus1": "b", "x": 1, "s_nom": 1, "phase_shift_max": 5}, "phase shift"),
        ("GlobalConstraint", {"type": "primary_energy", "investment_period": 2030}, "one period"),
        ("GlobalConstraint", {"type": "my_own"}, "unknown type"),
        ("Bus", {"nom_max_wind": 5}, "table of buses"),
    ],
)
def test_what_is_not_modelled_is_refused_at_its_row(tmp_path, kind, attributes, cause):
    diagnostic = refusal(energy, two_buses().add(kind, "new", **attributes).save(tmp_path))
    assert cause in diagnostic.message and diagnostic.file.endswith(".csv") and diagnostic.line and diagnostic.hint


def test_investment_periods_are_refused():
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", "a")
    network.investment_periods = [2030, 2040]
    assert "investment periods" in refusal(energy, network).message


def test_a_series_that_nothing_reads_is_named(tmp_path):
    result = energy(two_buses().add("Generator", "new", bus="a", mood=[1, 2]).save(tmp_path))
    assert result.objective == 16 and "generators-mood" in result.warnings[0]


def cheapest_use_of_a_battery(prices, loads, power, size):
    """By dynamic programming over whole amounts, among which this linear program has an optimum."""
    costs = {0: 0}
    for price, load in zip(prices, loads):
        steps = [
            (after, cost + price * (load + after - before), after - before)
            for before, cost in costs.items()
            for after in range(size + 1)
        ]
        allowed = [(after, cost) for after, cost, charged in steps if -min(power, load) <= charged <= power]
        costs = dict(sorted(allowed, key=lambda pair: -pair[1]))
    return min(costs.values())


@pytest.mark.parametrize(("seed", "megawatt"), [(0, 1), (1, 1), (2, 1e6), (3, 1e-3)])
def test_plain_tables_with_wide_profiles_in_any_unit(seed, megawatt):
    draw = random.Random(seed)
    prices, loads = ([draw.randint(1, most) for _ in range(8)] for most in (90, 6))
    tables = {
        "nodes": {"id": ["a", "b"], "demand": [0, megawatt], "profile": [1, "homes"]},
        "edges": {"from": ["a"], "to": ["b"], "reactance": [0.1], "capacity": [1e9 * megawatt]},
        "hours": {"id": range(1, 9)},
        "profiles": pd.DataFrame({"hour": range(1, 9), "homes": loads, "market": np.divide(prices, megawatt)}),
        "generators": {"bus": ["a"], "capacity": [1e9 * megawatt], "cost": ["market"]},
        "storage": {"bus": ["b"], "capacity": [3 * megawatt], "max_hours": [2]},
    }
    result = netdsl.solve("std.energy", data=tables)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(cheapest_use_of_a_battery(prices, loads, 3, 6)),
    )


def test_a_misspelt_profile_is_located(tmp_path):
    command(tmp_path, "energy")
    saved(tmp_path, "nodes.csv", "id,demand,profile\nCoast,20,1\nTown,100,hoems\n")
    diagnostic = refusal(energy, tmp_path)
    assert "`hoems` is not a number, and `profiles` lacks" in diagnostic.message
    assert diagnostic.file.endswith("nodes.csv") and diagnostic.line == 3


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("loads-p_set.csv", "d\n3\n5\n", "first column"),
        ("snapshots.csv", ",snapshot,objective\n0,0,2\n1,1,\n", "weight"),
    ],
)
def test_no_series_or_weight_is_lost(tmp_path, name, text, cause):
    saved(two_buses().save(tmp_path), name, text)
    assert cause in refusal(energy, tmp_path).message


ENDS = [(0, 1), (0, 2), (1, 2)]


def can_serve(circuits, edges, demand, most):
    """In three angles and three outputs."""
    incidence = np.array([np.eye(3)[a] - np.eye(3)[b] for a, b in ENDS])
    each = incidence / np.array(edges["reactance"])[:, None] * (np.array(circuits) > 0)[:, None]
    balance = np.hstack([-incidence.T @ (np.array(circuits)[:, None] * each), np.eye(3)])
    limits = np.pad(np.vstack([each, -each]), ((0, 0), (0, 3)))
    bounds = [(None, None)] * 3 + [(0, own) for own in most]
    return linprog(np.zeros(6), limits, edges["capacity"] * 2, balance, demand, bounds).success


@pytest.mark.parametrize("seed", range(4))
def test_staged_expansion_against_enumeration(seed):
    draw = random.Random(seed)
    edges = {"from": [a for a, _ in ENDS], "to": [b for _, b in ENDS], "existing": [1, 0, 1], "max_new": [2] * 3}
    for column, low, high in (("reactance", 1, 4), ("capacity", 50, 90), ("cost", 10, 40)):
        edges[column] = [draw.randint(low, high) for _ in ENDS]
    nodes = {"id": range(3), "demand": [0, draw.randint(60, 120), draw.randint(60, 120)], "gen_max": [300, 0, 20]}
    stages = {"id": [2040, 2030, 2035], "growth": [1, 0.4, 0.7], "discount": [0.5, 1, 0.8]}
    designs, costs = list(itertools.product(range(3), repeat=3)), {(0, 0, 0): 0}
    for _, growth, discount in sorted(zip(*stages.values())):
        demand = growth * np.array(nodes["demand"])
        costs = {
            design: min(
                (
                    cost + discount * np.subtract(design, before) @ edges["cost"]
                    for before, cost in costs.items()
                    if np.all(np.subtract(design, before) >= 0)
                ),
                default=math.inf,
            )
            for design in designs
            if can_serve(np.add(design, edges["existing"]), edges, demand, nodes["gen_max"])
        }
    result = netdsl.solve("std.multistage_tep", data={"nodes": nodes, "edges": edges, "stages": stages}, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(costs.values())))
