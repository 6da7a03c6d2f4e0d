"""The library's models against published values, enumeration and load flows written here."""

import itertools
import random
import re

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import netdsl
from netdsl import limits
from netdsl.cli.new import command
from tests.support import DATA, ROOT, expected_rows, needs_data, run_cli
from tests.tables.reading import SAMPLES, refusal, sample_text, saved

SLOW = ("ran12x21", "ran13x13", "ran16x16", "ran6x43", "N3000", "N3700")  # see benchmarks/library.py
PUBLISHED = [row for kind in ("matpower", "steiner", "fctp") for row in expected_rows(kind)]


def solve(model, instance, **params):
    return netdsl.solve(netdsl.load(f"std.{model}"), instance=instance, params=params)


@pytest.mark.parametrize(
    "row",
    [row for row in PUBLISHED if not any(name in row["instance"] for name in SLOW)],
    ids=lambda row: f"{row['model']} {row['instance']}",
)
def test_published_values(row):
    params = dict(setting.split("=") for setting in row["params"].split())
    result = solve(row["model"].removeprefix("std."), DATA / row["instance"], **params)
    if row["value"] == "infeasible":
        assert result.status == "infeasible"
    else:
        tolerance = 1e-4 if "digits" in row["kind"] else 1e-7
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(row["value"]), rel=tolerance))


@needs_data
@pytest.mark.parametrize(
    ("model", "instance", "bound"),
    [("std.telecom", "sndlib/dfn-gwin.txt", 27467.26), ("std.mcnd", "mcnd/dialects/p33.dat", 511953.99)],
)
def test_published_relaxations(model, instance, bound):
    result = netdsl.solve(netdsl.load(model), instance=DATA / instance, method="relax", strategy="strong")
    assert result.bound == pytest.approx(bound, abs=0.01)


def dispatch_of_sample(powermodels, hvdc, lines=(0, 1, 2), load=(0, 40, 105)):
    """grid.m as a linear program in two angles, two outputs, the piecewise cost and the power sent by HVDC."""
    r, x = np.array([0.01, 0.02, 0.03, 0]), np.full(4, 0.1)
    susceptance = 50 * (x / (r**2 + x**2) if powermodels else 1 / (x * [1, 1.25, 1, 1]))
    shift = np.radians([0, 0 if powermodels else 2, 0, 0])
    incidence = np.array([[1, -1, 0], [0, 1, -1], [1, 0, -1], [1, 0, -1]])
    susceptance[[line not in lines for line in range(4)]] = 0
    flow, offset = np.pad(susceptance[:, None] * incidence[:, 1:], ((0, 0), (0, 4))), -susceptance * shift
    injected = np.array([[0, 0, 1, 0, 0, -1], [0] * 6, [0, 0, 0, 1, 0, 0.95]])
    rows, sides = [[0, 0, 0, 20, -1, 0], [0, 0, 0, 30, -1, 0]], [0, 500]
    for line, sign in itertools.product(lines, (1, -1)):
        widest = np.radians([60, 60, 30, 30] if powermodels else [1e4, 1e4, 30, 30])[line]
        rows += [sign * flow[line], sign * np.pad(incidence[line, 1:], (0, 4))]
        sides += [[1e6, 200, 50, 80][line] - sign * offset[line], widest]
    taken = np.array(load) + [0, 0, hvdc] + incidence.T @ offset
    bounds = [(None, None), (None, None), (0, 200), (10, 150), (None, None), (0, 20 * hvdc)]
    found = linprog([0, 0, 10, 0, 1, 0], rows, sides, injected - incidence.T @ flow, taken, bounds)
    return found.fun + 3 if found.success else np.inf


@pytest.mark.parametrize(("convention", "hvdc"), [("matpower", False), ("matpower", True), ("powermodels", False)])
def test_both_conventions(convention, hvdc):
    reading = (convention == "powermodels", int(hvdc or convention == "powermodels"))
    subsets = [lines for size in range(4) for lines in itertools.combinations(range(3), size)]
    dispatch, switching = (
        solve(model, SAMPLES / "grid.m", convention=convention, hvdc=hvdc) for model in ("dcopf", "switching")
    )
    assert dispatch.objective == pytest.approx(dispatch_of_sample(*reading))
    assert switching.objective == pytest.approx(min(dispatch_of_sample(*reading, lines) for lines in subsets))
    assert switching.objective < dispatch.objective - 1


def test_a_price_is_the_cost_of_one_more_megawatt():
    prices = solve("dcopf", SAMPLES / "grid.m").prices["power"]
    more = [dispatch_of_sample(False, 0, load=np.array([0, 40, 105]) + extra) for extra in np.eye(3)]
    assert list(prices.values()) == pytest.approx(np.array(more) - dispatch_of_sample(False, 0))


@pytest.mark.parametrize(("output", "cost"), [(150, 0), (20, 12)])
def test_a_candidate_is_built_only_at_need(tmp_path, output, cost):
    case = saved(tmp_path, "grid.m", sample_text("grid.m").replace("150, 10", f"{output}, 10"))
    assert solve("tnep", case).objective == cost


@pytest.mark.parametrize(
    ("sound", "odd", "cause"),
    [
        ("100\t2500", "100\t1500", "not convex"),
        ("2\t10\t3\t0\t0", "4\t1\t0\t10\t3", "degree above 2"),
        ("0.01\t0.1", "0.01\t0", "reactance"),
        ("\t2\t1\t40", "\t2\t1\tNaN", "NaN"),
        ("0\t200\t0", "0\t-200\t0", "negative"),
    ],
)
@pytest.mark.parametrize("convention", ["matpower", "powermodels"])
def test_a_case_that_cannot_be_dispatched_is_located(tmp_path, convention, sound, odd, cause):
    case = saved(tmp_path, "grid.m", sample_text("grid.m").replace(sound, odd))
    diagnostic = refusal(solve, "dcopf", case, convention=convention)
    assert cause in diagnostic.message and diagnostic.file == str(case) and diagnostic.line


def test_a_generator_at_an_unknown_bus_is_refused(tmp_path):
    command(tmp_path, "dcopf")
    saved(tmp_path, "generators.csv", "bus,pmax\nDam,500\nTwon,100\n")
    diagnostic = refusal(solve, "dcopf", tmp_path)
    assert diagnostic.line == 3 and "Town" in diagnostic.hint


def test_an_unknown_convention_is_refused():
    assert "powermodels" in refusal(solve, "dcopf", SAMPLES / "grid.m", convention="powermodel").hint


@pytest.mark.parametrize("seed", range(8))
def test_steiner_trees_forests_and_arborescences_against_enumeration(seed):
    pick = random.Random(seed)
    ends = [(i, (i + 1) % 5) for i in range(5)] + [pick.sample(range(5), 2) for _ in range(3)]
    edges = [{"from": a, "to": b, "cost": pick.randint(1, 9), "one_way": pick.random() < seed % 2} for a, b in ends]
    pairs = [(0 if seed < 4 else pick.randrange(5), end) for end in pick.sample(range(1, 5), 3)]

    def joins(chosen):
        graph = nx.empty_graph(5, nx.DiGraph)
        graph.add_edges_from([(e["from"], e["to"]) for e in chosen])
        graph.add_edges_from([(e["to"], e["from"]) for e in chosen if not e["one_way"]])
        return all(nx.has_path(graph, *pair) for pair in pairs)

    designs = (chosen for size in range(9) for chosen in itertools.combinations(edges, size))
    best = min(sum(e["cost"] for e in chosen) for chosen in designs if joins(chosen))
    commodities = [{"origin": a, "destination": b} for a, b in pairs]
    assert solve("steiner", {"edges": edges, "commodities": commodities}).objective == pytest.approx(best)


def test_telecom_pays_for_setup_modules_and_routing():
    # With setup costs, all goes by Bonn: 16 or 2 * 6 for L1, 3 * 7 + 5 for L2, and 25 * 0.5 for routing.
    assert solve("telecom", SAMPLES / "backbone.txt").objective == pytest.approx(12 + 26 + 12.5)
    free = solve("telecom", SAMPLES / "backbone.txt", setup=False)
    assert free.objective == pytest.approx(1 + 4 * 0.5) and any("hop limits" in note for note in free.notes)


def test_telecom_honours_hop_limits_on_request(tmp_path):
    # Commodity D1 may then take only its direct link L3.
    limited = tmp_path / "backbone.txt"
    limited.write_text((SAMPLES / "backbone.txt").read_text("utf-8").replace("UNLIMITED", "1"), "utf-8")
    assert solve("telecom", limited).objective == pytest.approx(50.5)
    routes = solve("telecom", limited, hop_limits=True).to_dict()["routes"]["x"]
    assert [route["edges"] for route in routes if route["commodity"] == "D1"] == [["L3"]]


def test_no_route_crosses_a_zone():
    # The 10 trips from 1 to 3 may not take the 2 miles through zone 2.
    assert solve("roads", SAMPLES / "town_net.tntp").objective == pytest.approx(4 + 10 * 10 + 3.5)


def test_mulgens_limits_and_costs_reach_the_model():
    # Commodity 1 sends 6 by node 2 at 2 each and 4 directly at 5 each; commodity 2 sends 4 at 2 each.
    assert solve("mcnd", SAMPLES / "mulgen.dat").objective == pytest.approx(3 + 4 + 1 + 12 + 20 + 8)


def test_std_lists_and_prints():
    listing = run_cli("std").stdout
    assert all(f"std.{path.stem} " in listing for path in (ROOT / "stdlib").glob("*.nd"))
    assert run_cli("std", "std.mcnd").stdout == (ROOT / "stdlib/mcnd.nd").read_text()
    mistake = run_cli("std", "stiener")
    assert mistake.returncode == 2 and "std.steiner" in mistake.stderr


@pytest.mark.parametrize(
    "kind", [path.stem for path in (ROOT / "stdlib").glob("*.nd") if "A part of" not in path.read_text()]
)
def test_every_starter_solves_and_replaces_nothing(tmp_path, kind):
    command(tmp_path / "start", kind)
    result = netdsl.solve(tmp_path / "start/model.nd")
    assert result.status == "optimal" and result.objective > 0
    (tmp_path / "start/edges.csv").write_text("mine")
    (tmp_path / "start/model.nd").unlink()
    assert "exists" in refusal(command, tmp_path / "start", kind).message
    assert (tmp_path / "start/edges.csv").read_text() == "mine" and not (tmp_path / "start/model.nd").exists()


def test_the_manual_states_every_limit():
    section = (ROOT / "docs/formats.md").read_text().split("## Limits")[1].split("##")[0]
    units = {"": 1, " MiB": 2**20, " GiB": 2**30}
    stated = {float(n.replace(",", "")) * units[unit] for n, unit in re.findall(r" ([\d,e]+)( [MG]iB)? \|", section)}
    assert {value for name, value in vars(limits).items() if name.isupper() and name != "LISTED_ROWS"} <= stated
