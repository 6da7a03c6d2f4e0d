"""Optima against enumeration, and against published values."""

import csv
import math
from functools import cache

import numpy as np
import pytest

import netdsl
from netdsl.methods.congestion import kit
from netdsl.methods.congestion.drivers import Drivers
from netdsl.methods.congestion.local_search import LocalSearch
from tests.methods.congestion.towns import Town
from tests.support import CASES, MORE_DATA, ROOT, needs_more_data

SEEDS = (0, 45, 13, 36, 26, 5, 17, 7, 8, 31, 32, 2)  # each rule and each time once, and an infeasible town
BRAESS = (CASES / "braess.nd").read_text(encoding="utf-8")


@cache
def town(seed):
    drawn = Town.draw(seed)
    return drawn, drawn.optimum()


@pytest.mark.parametrize("local_search", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_towns(seed, local_search, monkeypatch):
    """Without the local search, a bound that is too high would cut off the optimum."""
    if not local_search:
        monkeypatch.setattr(LocalSearch, "steps", lambda self: iter(()))
        monkeypatch.setattr(LocalSearch, "try_rounded", lambda self, wanted: (wanted, math.inf))
    drawn, optimum = town(seed)
    result = netdsl.solve(netdsl.parse(drawn.text()))
    expected = ("infeasible", None) if optimum is None else ("optimal", pytest.approx(optimum, rel=2e-6))
    assert (result.status, result.objective) == expected


def test_an_unfinished_assignment_bounds_the_true_total(monkeypatch):
    solve, pairs = Drivers.solve, []

    def also_exactly(self, outlook, *others, **named):
        rough = solve(self, outlook, *others, **named)
        if not rough.is_exact:
            pairs.append((rough.least_total, solve(self, outlook, 1e-13).total))
        return rough

    monkeypatch.setattr(Drivers, "solve", also_exactly)
    netdsl.solve("std.road_design", ROOT / "examples" / "town", params={"demand_scale": 3})
    least, true = np.array(pairs).T
    assert len(pairs) > 3 and (least <= true).all() and (least > 0.8 * true).all()


def test_a_small_model_does_not_wait_for_the_compiler(monkeypatch):
    monkeypatch.setattr(kit, "is_ready", lambda family, notes: False)
    assert netdsl.solve(CASES / "widening.nd").objective == pytest.approx(135963.015754, rel=1e-9)


def test_the_worst_of_several_hours():
    text = BRAESS.replace("flow x of", "flow x[h in 1 .. 2] of").replace(
        "drivers routes x", "drivers[h in 1 .. 2] routes x[h]"
    )
    text = text.replace("open[edge] }", "open[edge]; demand 2 * h - 1 }")
    result = netdsl.solve(
        netdsl.parse(text.replace("drivers.total", "max(drivers[h].total / (2 * h - 1) for h in 1 .. 2)"))
    )
    assert result.objective == pytest.approx(66.5)  # three trips take 73 with the short cut
    assert [(entry["h"], entry["total"]) for entry in result.equilibria["drivers"]] == [("1", 55.5), ("2", 199.5)]


def test_tolls_beside_an_equilibrium():
    """Six lorries would pay 40 each for the short cut, by which the drivers lose 54 in all."""
    lorries = """
var toll in 0 .. inf
flow y of trips on roads { requires open[edge] }
follower lorries routes y { shortest edge.base + (toll if edge.id == 5 else 0) }
constraint outer[e in roads.edges if e.id < 5]: open[e] == 1
"""
    for weight, optimum in ((0.1, 498), (1, 552 - 6 * 40)):
        objective = f"drivers.total - {weight} * toll * y[1, 5]"
        result = netdsl.solve(netdsl.parse(BRAESS.replace("drivers.total", objective) + lorries))
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_unbounded_beside_an_equilibrium():
    result = netdsl.solve(netdsl.parse(BRAESS.replace("drivers.total", "drivers.total - gain\nvar gain")))
    assert result.status == "unbounded" and result.details["conflict"]["variables"][0]["name"] == "gain"


def published(instance, setting):
    with (MORE_DATA / "expected.csv").open() as file:
        rows = csv.DictReader(file)
        return next(float(r["value"]) for r in rows if r["instance"] == instance and r["setting"].startswith(setting))


@needs_more_data
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Barcelona"])
def test_published_equilibria(name):
    instance = f"traffic/{name}_net.tntp"
    one, two = (netdsl.solve("std.assignment", MORE_DATA / instance, threads=threads) for threads in (1, 2))
    assert one.equilibria["drivers"]["potential"] == pytest.approx(published(instance, "Beckmann"), rel=1e-9)
    assert one.objective == two.objective == pytest.approx(published(instance, "total"), rel=1e-7)


@needs_more_data
def test_a_published_design():
    instance = "road_design/SiouxFalls/SF_DNDP_10_1.txt"
    result = netdsl.solve("std.road_design", MORE_DATA / instance, params={"budget": 0.25})
    assert result.status == "optimal"
    assert result.objective / 1000 == pytest.approx(published(instance, "budget=25%"), abs=0.05)


@needs_more_data
def test_the_first_bound_is_of_use_under_heavy_congestion():
    """There a candidate that is nearly closed gets so high a price that its cut says nothing."""
    instance = MORE_DATA / "road_design/EasternMassachusetts/EM_DNDP_20_1.txt"
    result = netdsl.solve("std.road_design", instance, params={"demand_scale": 4}, gap=0.5, time_limit=60)
    assert result.status == "optimal" and result.bound > result.objective / 2
