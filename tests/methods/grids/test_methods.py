"""What the methods promise beyond the optimum."""

from dataclasses import replace
from itertools import islice

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods import mip, ring_search
from netdsl.methods.engine import core_run
from netdsl.methods.engine.schedule import interleave
from netdsl.methods.grids import core
from netdsl.methods.grids.compiled import search as compiled
from netdsl.methods.grids.compiled.program import read_program
from netdsl.methods.grids.corridors import NotPlain, find_corridors
from netdsl.methods.grids.heuristics import round_up
from netdsl.methods.grids.twins import order_twins
from netdsl.methods.run import run
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from tests.methods.grids.enumeration import Case, Line, lattice, optimum, random_case, running_cost
from tests.support import CASES, DATA, needs_data


@pytest.fixture
def kernels(monkeypatch):
    """Used however small the grid."""
    monkeypatch.setattr(core, "SMALL", 0)


@pytest.mark.parametrize("case", [lattice(1), lattice(2, redesign=True)], ids=["expansion", "redesign"])
def test_auto_agrees_with_the_solver_on_a_larger_grid(kernels, case):
    result, again = netdsl.solve(case.source, threads=1), netdsl.solve(case.source, threads=1)
    assert any("compiled branch and cut" in step for step in result.plan)
    assert (result.status, result.bound) == ("optimal", result.objective)
    assert result.objective == netdsl.solve(case.source, method="mip", threads=1).objective
    assert (again.values, again.plan) == (result.values, result.plan)


def test_a_solver_searches_until_the_kernels_are_compiled(kernels, monkeypatch):
    answers = iter([False])
    monkeypatch.setattr(core_run, "is_ready", lambda family, notes: next(answers, True))
    result = netdsl.solve(lattice(1).source)
    assert result.status == "optimal" and any("while the kernels were compiled" in step for step in result.plan)


def test_a_stopped_compiled_search_claims_a_true_bound(monkeypatch):
    model = bind_model(lattice(2, redesign=True).source)
    optimum, stopped = run(Search(model)).objective, Search(model)
    monkeypatch.setattr(compiled, "STRIDE", 100)
    list(islice(interleave(stopped, compiled.PlanSearch(stopped, read_program(model)).tasks()), 12))
    assert 7 < stopped.bound < optimum


def test_identical_parallel_edges_are_one_corridor_or_built_in_order():
    line = Line(0, 1, 0, 1, 0.1, 40, 5)
    model = bind_model(Case(((0, 300, 0), (100, 0, 0)), (line, line, line, replace(line, cost=4))).source)
    assert find_corridors(model).most.tolist() == [3, 1]
    assert order_twins(lower(model), model.kirchhoffs["power"]) == 2
    assert run(Search(model)).objective == 4 + 5 + 5 + 7


def test_a_cost_of_removal_is_not_a_plain_expansion():
    with pytest.raises(NotPlain, match="differ in price"):
        find_corridors(bind_model(replace(lattice(0, redesign=True), removal_cost=1).source))


@pytest.mark.parametrize("choice", [{}, {"strategy": "bigm"}, {"method": "benders"}])
def test_no_circuit_is_removed_without_need(choice):
    for seed in range(4):
        case = replace(random_case(seed), redesign=True, removal_cost=0)
        result = netdsl.solve(case.source, threads=1, **choice)
        if result.solution is None:
            continue
        changes, counts = result.details["circuits"]["power"], [line.existing for line in case.lines]
        for sign, key in ((1, "built"), (-1, "removed")):
            for entry in changes[key]:
                counts[int(entry["edge"]) - 1] += sign * entry["value"]
        cost = running_cost(case, counts)
        assert cost + result.lets["build"] + 7 == pytest.approx(abs(result.objective))
        for entry in changes["removed"]:
            assert running_cost(case, [c + (e + 1 == int(entry["edge"])) for e, c in enumerate(counts)]) > cost + 1e-6
        assert bool(changes["removed"]) == (optimum(replace(case, redesign=False)) != pytest.approx(result.objective))


def test_the_result_lists_what_is_built_and_removed():
    changes = netdsl.solve(CASES / "grid_redesign.nd").to_dict()["circuits"]["power"]
    assert changes["built"] == [{"edge": "2", "from": "2", "to": "4", "value": 1}]
    assert [entry["value"] for entry in changes["removed"]] == [1]


def test_each_line_names_its_worst_outage():
    lines = (Line(0, 1, 2, 0, 0.2, 80, 0, fails=True), Line(0, 1, 1, 0, 0.1, 100, 0, fails=True))
    double, single = netdsl.solve(Case(((0, 300, 0), (120, 0, 0)), lines).source).to_dict()["outages"]["power"]
    assert (double["outage"]["edge"], double["value"], double["loading"]) == (
        "2",
        pytest.approx(120),
        pytest.approx(0.75),
    )
    assert (single["outage"]["edge"], single["value"], single["loading"]) == (
        "1",
        pytest.approx(80),
        pytest.approx(0.8),
    )


@pytest.mark.parametrize(("own_generation", "expected"), [(0, 7 + 30), (50, 7 + 5)])
def test_an_outage_may_island_a_node_that_serves_itself(own_generation, expected):
    case = Case(((0, 300, 0), (50, own_generation, 0.1)), (Line(0, 1, 1, 1, 0.1, 100, 30, fails=True),))
    assert netdsl.solve(case.source).objective == pytest.approx(expected)


def test_rings_cover_every_distance_once():
    for farthest in (0, 2, 3, 100):
        assert [d for low, high in ring_search.rings(farthest) for d in range(low, high + 1)] == list(
            range(farthest + 1)
        )


@pytest.mark.parametrize("name", ["design_modules", "design_split", "follower", "follower_infeasible", "grid_shift"])
def test_the_rings_alone_find_the_optimum_of_any_design(name, monkeypatch):
    expected = netdsl.solve(CASES / f"{name}.nd", method="mip")
    monkeypatch.setattr(ring_search, "_ROOT_ONLY", {"highs": {"mip_max_nodes": 0}})
    result = netdsl.solve(CASES / f"{name}.nd", method="ring_search")
    assert (result.status, result.objective) == (expected.status, pytest.approx(expected.objective))


def test_a_stopped_ring_search_claims_nothing_about_the_outer_rings(monkeypatch):
    source, rings = lattice(2, side=3, redesign=True).source, ring_search.rings
    search = Search(bind_model(source, method="ring_search"))

    def interrupted_after_one(farthest):
        for ring in rings(farthest):
            yield ring
            search.clock.interrupted = True

    monkeypatch.setattr(ring_search, "rings", interrupted_after_one)
    answer = run(search)
    assert (answer.status, answer.stopped) == ("feasible", "interrupted")
    assert answer.bound <= netdsl.solve(source, method="mip").objective <= answer.objective


@pytest.mark.parametrize(("method", "name"), [("benders", "design_split"), ("ring_search", "grid_dispatch")])
def test_a_method_that_does_not_fit_says_why(method, name):
    with pytest.raises(netdsl.ModelError, match="it has no"):
        netdsl.solve(CASES / f"{name}.nd", method=method)


@needs_data
@pytest.mark.parametrize(
    ("instance", "params", "expected"),
    [
        ("garver6", {"redispatch": False}, 200),
        ("garver6", {"redesign": True}, 110),
        ("ieee24", {"redesign": True}, 152),
        ("south_brazil46", {"redispatch": False}, 154420),
        ("south_brazil46", {"redesign": True}, 63163),
    ],
)
def test_published_optima(kernels, instance, params, expected):
    result = netdsl.solve("use std.tep", instance=DATA / "tep" / instance, params=params, threads=1)
    assert (result.status, result.objective) == ("optimal", expected)


def test_rounding_up_gives_a_plan_without_a_search():
    search = Search(bind_model(lattice(1).source))
    round_up(search, *mip.prepare(search))
    assert search.best is not None
    assert search.cost < sum(line.cost * line.new for line in lattice(1).lines) / 4
