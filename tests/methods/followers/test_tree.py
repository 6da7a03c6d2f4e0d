"""The combinatorial search: its bounds at any node, its optima, and `auto` around it."""

import math
import random

import numpy as np
import pytest
from scipy.sparse import csr_array

import netdsl
from netdsl.api.model import bind_model
from netdsl.generators.user_optimal import generate
from netdsl.methods.followers import recogniser, tree
from netdsl.methods.followers.closure_bound import ClosureBound
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.path_bound import PathBound
from netdsl.methods.followers.problem import build_problem
from netdsl.methods.followers.row_table import Domain
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.followers.tree import Subproblem
from netdsl.methods.search import Search
from netdsl.network.solution import Solution
from tests.methods.followers.instances import VARIANTS, assert_solved, instance
from tests.support import DATA, expected_rows, inline_table, needs_data

SIZES = {"nodes": 6, "edge_count": 10, "commodity_count": 6}
SEARCHABLE = [name for name in VARIANTS if name not in ("wide", "rewards")]


def least_cost(known, state):
    designs, agrees = np.arange(len(known.costs)), np.ones(len(known.costs), dtype=bool)
    for edge, value in enumerate(state[:-1]):
        agrees &= (value == FREE) | ((designs >> edge & 1) == value)
    return np.array(known.costs)[agrees].min()


def check_bounds(known, with_shares, trials):
    problem, rng = build_problem(bind_model(known.source)), random.Random(known.seed)
    designs = Designs(Search(problem.model), problem)
    relaxation = PathBound(designs)
    rises = {CLOSED: relaxation.multipliers.if_closed, OPEN: relaxation.multipliers.if_open}
    for _ in range(trials):
        domain = Domain.of(problem, designs.table)
        state = domain.state
        state[:-1] = rng.choices([FREE, OPEN, CLOSED], [4, 3, 1], k=len(state) - 1)
        least = least_cost(known, state) - problem.constant
        target, duals = min(least, 1e4) + rng.choice([0.5, 50]), relaxation.first_duals(with_shares=with_shares)
        best = relaxation.solve(Subproblem(-math.inf, domain, duals), target).bound
        assert min(best, target) <= least + 1e-7
        for switch, value in [(s, value) for s in np.flatnonzero(state == FREE) for value in rises if best < target]:
            child = np.where(np.arange(len(state)) == switch, value, state)
            claim = min(relaxation.last_bound + rises[value][switch], target)
            assert claim <= least_cost(known, child) - problem.constant + 1e-7


def exhaust_tree(search, with_shares):
    designs = Designs(search, build_problem(search.model))
    relaxation = PathBound(designs)
    tree.Tree(designs, relaxation, relaxation.first_duals(with_shares=with_shares)).grow(math.inf)


def check_tree(known, with_shares):
    search = Search(bind_model(known.source))
    exhaust_tree(search, with_shares)
    assert search.cost == search.bound == min(known.costs)


@pytest.mark.parametrize("variant", SEARCHABLE)
def test_no_bound_exceeds_the_best_design_of_its_node(variant):
    for with_shares in (False, True):
        check_bounds(instance(variant, 1, **SIZES), with_shares, trials=15)


@pytest.mark.parametrize("variant", SEARCHABLE)
def test_the_tree_alone_finds_and_proves_the_optimum(variant):
    for seed, with_shares in ((0, False), (1, True)):
        check_tree(instance(variant, seed), with_shares)


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "wide"])
def test_the_tree_of_closures_alone_finds_and_proves_the_optimum(variant):
    known = instance(variant, 0)
    search = Search(bind_model(known.source))
    designs = Designs(search, build_problem(search.model))
    tree.Tree(designs, ClosureBound(designs)).grow(math.inf)
    assert search.cost == search.bound == min(known.costs)


def test_the_tree_goes_depth_first_when_its_memory_is_full(monkeypatch):
    monkeypatch.setattr(tree, "_MOST_BYTES", 0)
    check_tree(instance("at_least", 1, **SIZES), with_shares=False)


def test_whole_costs_do_not_hide_a_design_just_below_a_best_that_splits_a_flow():
    search = Search(
        bind_model(f"""
        network n directed {{ edges = {inline_table("from, to, cost", [("A", "B", 5), ("A", "B", 6)])} }}
        commodities g on n = {inline_table("origin, destination, demand", [("A", "B", 1)])}
        design y on n
        flow x of g on n {{ requires y[edge] }}
        flow z of g on n {{ requires y[edge] }}
        follower f routes x {{ shortest edge.cost }}
        minimize sum(e.cost * (x[k, e] + z[k, e]) for k in g for e in n.edges)""")
    )
    assert search.offer(Solution({"y": np.ones(2)}, {"x": csr_array([[1.0, 0]]), "z": csr_array([[0.5, 0.5]])}))
    exhaust_tree(search, with_shares=False)
    assert search.cost == search.bound == 10


@pytest.mark.parametrize("variant", VARIANTS)
def test_auto_agrees_with_enumeration(variant, monkeypatch):
    monkeypatch.setattr(recogniser, "_TINY", 0)
    known = instance(variant, 1, **SIZES)
    result = netdsl.solve(known.source, threads=1)
    assert_solved(result, known)
    assert known.optimum is None or "follower search:" in result.plan[0]


def solve_generated(options, **settings):
    tables = {name: [dict(zip(table, map(int, row))) for row in zip(*table.values())]
              for name, table in generate(**options).items()}  # fmt: skip
    data = {"net.edges": tables["edges"], "goods": tables["commodities"], "costs": tables["costs"]}
    return netdsl.solve("use std.user_optimal", data=data, threads=1, **settings)


@pytest.mark.parametrize("fixed", [50, 1500])
def test_auto_agrees_with_a_solver_beyond_enumeration(fixed):
    options = {"nodes": 9, "density": 0.5, "commodities": 10, "fixed": fixed, "seed": 3}
    mine, theirs = solve_generated(options), solve_generated(options, strategy="duality")
    assert (mine.status, theirs.status) == ("optimal", "optimal")
    assert mine.objective == pytest.approx(theirs.objective)


def test_a_wide_gap_is_honoured_and_its_bound_is_true():
    options = {"nodes": 15, "density": 0.5, "commodities": 15}
    rough, exact = solve_generated(options, gap=0.1), solve_generated(options)
    assert rough.bound <= exact.objective <= rough.objective and 0 < rough.gap <= 0.1 + 1e-9


def test_a_stopped_search_has_a_checked_design_and_a_bound():
    result = solve_generated({"nodes": 30, "density": 0.7, "commodities": 45}, time_limit=1)
    assert (result.status, result.stopped, result.verified) == ("feasible", "time_limit", True)
    assert result.bound is None or result.bound < result.objective


@needs_data
@pytest.mark.parametrize("row", expected_rows("user_optimal"), ids=lambda row: row["instance"])
def test_known_optima(row):
    result = netdsl.solve("use std.user_optimal", instance=DATA / row["instance"], threads=1)
    assert (result.status, result.objective) == ("optimal", float(row["value"]))


@needs_data
@pytest.mark.parametrize(("shipments", "risk"), [(5, 23.874788), (11, 57.839829), (25, 107.584439)])
def test_albany(shipments, risk):
    result = netdsl.solve(DATA / "hazmat" / "albany.nd", params={"shipments": shipments}, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(risk, abs=1e-6)
