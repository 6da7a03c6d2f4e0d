import math
import subprocess
import sys

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.generators.mcnd import generate
from netdsl.methods.capacitated import cutsets, heuristic
from netdsl.methods.capacitated.plain import PlainSearch
from netdsl.methods.capacitated.reading import read_problem
from netdsl.methods.run import run
from netdsl.methods.search import Search
from tests.methods.capacitated.instances import instance
from tests.support import CASES, DATA, ROOT, needs_data


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(heuristic, "_ROUNDS", 2)
    monkeypatch.setattr(heuristic, "_TRIES", 2)


def generated(**options):
    return generate(**{"nodes": 10, "arcs": 40, "commodities": 25, "capacity_ratio": 4, "fixed_ratio": 0.1} | options)


def assert_solved(case, result):
    if case.optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(-case.optimum if case.maximize else case.optimum)


@pytest.mark.parametrize("seed", range(16))
def test_the_staged_search_agrees_with_enumeration(seed, small_models_reach_the_engine):
    assert_solved(instance(seed), netdsl.solve(instance(seed).source, threads=1 + seed % 2))


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("seed", range(6))
def test_separated_rows_agree_with_enumeration(seed, solver):
    assert_solved(instance(seed), netdsl.solve(instance(seed).source, strategy="strong(separate=true)", solver=solver))


@pytest.mark.parametrize("seed", range(8))
def test_separated_rows_reach_the_strong_bound(seed):
    case = instance(seed, nodes=6, edges=18, commodities=7)
    bound = netdsl.solve(case.source, strategy="strong(separate = true)", method="relax").bound
    assert (math.inf if bound is None else -bound if case.maximize else bound) == pytest.approx(case.least())


@pytest.mark.parametrize("seed", range(10))
def test_the_heuristic_finds_a_design_near_the_optimum(seed):
    case, dual = instance(seed), ("volume", "bundle")[seed % 4 == 0]
    result = netdsl.solve(case.source, method=f"lagrangian(dual = {dual}, iterations = 150)")
    if case.optimum == math.inf:
        assert result.objective is None
        return
    sign = -1 if case.maximize else 1
    assert sign * result.bound - 1e-7 <= case.optimum <= sign * result.objective + 1e-7
    assert sign * result.objective <= case.optimum + 0.1 * abs(case.optimum)


def test_cutsets_cut_off_the_point_and_no_design_that_carries_the_demand():
    count = 0
    for seed in range(8):
        case, random = instance(seed, nodes=5, edges=14, commodities=8), np.random.default_rng(seed)
        point = random.random(14) ** 2
        rows, sides = cutsets.broken_rows(read_problem(case.model()), point)
        assert np.all(rows @ point < sides)
        for row, side in zip(rows[:4], sides):
            design = np.ones(14)
            for edge in random.permutation(np.flatnonzero(row)):  # the most open design that breaks the row
                design[edge] = row @ design < side
            assert case.least(design) == math.inf
            count += 1
    assert count > 12


solver_turn = PlainSearch.solver_turn


def until_exact(model, monkeypatch, **options):
    """Stop as branch and cut would begin."""
    search = Search(model, **options)

    def interrupt(self, effort):
        search.clock.interrupted = solver_turn(self, effort) is not None

    monkeypatch.setattr(PlainSearch, "solver_turn", interrupt)
    return run(search)


def test_dives_and_annealing_alone_keep_a_tight_budget(small_models_reach_the_engine, monkeypatch):
    tables = generated(fixed_ratio=0.02)
    budget = 0.85 * netdsl.solve("use std.mcnd", instance=tables, method="mip").lets["build"]
    source = f"use std.mcnd\nconstraint budget: build <= {budget}"
    answer = until_exact(bind_model(source, tables), monkeypatch)
    assert any("Volume" in step for step in answer.plan)
    assert answer.objective == pytest.approx(netdsl.solve(source, instance=tables, method="mip").objective, rel=0.005)


def test_a_seed_decides_the_run(small_models_reach_the_engine, monkeypatch):
    model = bind_model("use std.mcnd", generated())
    first, second = (until_exact(model, monkeypatch, seed=5, threads=2) for _ in range(2))
    assert np.array_equal(first.solution.flows["x"].toarray(), second.solution.flows["x"].toarray())


@pytest.mark.parametrize(("money", "weight"), [(1e-9, 1), (1e9, 1), (1, 1e-7), (1, 1e8)])
def test_units_do_not_matter(money, weight):
    tables, method = generated(), "lagrangian(iterations = 300)"
    usual = netdsl.solve("use std.mcnd", instance=tables, method=method)
    for table, column, factor in [
        ("edges", "fixed", money),
        ("edges", "cost", money / weight),
        ("edges", "capacity", weight),
        ("commodities", "demand", weight),
    ]:
        tables[table][column] = tables[table][column] * factor
    scaled = netdsl.solve("use std.mcnd", instance=tables, method=method)
    assert scaled.bound / money == pytest.approx(usual.bound, rel=0.005)
    assert scaled.objective / money == pytest.approx(usual.objective, rel=0.03)


OWN_WORDS = """
network n directed {{ edges(from, to, cost, capacity, fixed) }}
commodities k on n (origin, destination, demand)
design lay on n
flow f of k on n {{ {clauses} }}
{more}
minimize sum(e.fixed * lay[e] for e in n.edges) + sum({sign} e.cost * f[j, e] for e in n.edges for j in k)
"""


def test_the_heuristic_opens_an_edge_that_only_a_constraint_asks_for():
    edges = {"from": [1, 2, 1, 3], "to": [2, 3, 3, 1], "cost": [1] * 4, "capacity": [9] * 4, "fixed": [5, 5, 30, 24]}
    tables = {"edges": edges, "commodities": {"origin": [1], "destination": [3], "demand": [4]}}
    result = netdsl.solve("use std.mcnd\nconstraint back: open[4] >= 1", instance=tables, method="lagrangian")
    assert result.objective == 5 + 5 + 24 + 2 * 4


def test_a_capacity_times_the_design_is_recognised():
    source = OWN_WORDS.format(clauses="capacity edge.capacity * lay[edge]", more="", sign="")
    options = {"instance": generated(), "method": "lagrangian(heuristic = false, iterations = 50)"}
    assert netdsl.solve(source, **options).bound == netdsl.solve("use std.mcnd", **options).bound


@pytest.mark.parametrize(
    ("clauses", "more", "sign", "reason"),
    [
        ("requires lay[edge]; unsplittable", "", "", "unsplittable"),
        ("capacity edge.capacity", "", "", "does not require"),
        ("requires lay[edge]; capacity 5 + lay[edge]", "", "", "capacity"),
        ("requires lay[edge]", "var z in 0 .. 1", "", "besides the design"),
        ("requires lay[edge]", "constraint c: sum(f[j, 1] for j in k) <= 3", "", "holds amounts"),
        ("requires lay[edge]", "", "-", "circulate"),
    ],
)
def test_other_models_are_declined_with_the_reason(clauses, more, sign, reason):
    with pytest.raises(netdsl.ModelError, match=reason):
        netdsl.solve(OWN_WORDS.format(clauses=clauses, more=more, sign=sign), instance=generated(), method="lagrangian")


def test_a_tiny_model_needs_no_compiler():
    path = str(CASES / "design_split.nd")
    script = f"import sys, netdsl; netdsl.solve(netdsl.load({path!r})); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@needs_data
def test_published_answers():
    result = netdsl.solve("use std.mcnd", instance=DATA / "mcnd/c33.dow")
    assert (result.status, result.objective) == ("optimal", pytest.approx(423848))
    assert netdsl.solve("use std.mcnd", instance=DATA / "mcnd/r01.7.dow", method="lagrangian").status == "infeasible"
