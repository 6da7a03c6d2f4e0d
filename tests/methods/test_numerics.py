"""Models on which a solver's tolerances alone would give a wrong "optimal"."""

import re

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.conclusion import conclude
from netdsl.methods.search import Search
from tests.support import CASES, ROOT, inline_table

pytestmark = pytest.mark.parametrize("solver", [None, "scip", "highs", "cvxpy"])


def text(case):
    return (CASES / f"{case}.nd").read_text(encoding="utf-8")


def optimum(source, solver):
    result = netdsl.solve(source, solver=solver, threads=1)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("scale", [1e-10, 1e9])
def test_tiny_and_huge_costs(solver, scale):
    source = re.sub(r"minimize (.*)", rf"minimize {scale} * (\1)", text("follower"))
    assert optimum(source, solver) / scale == pytest.approx(173)


@pytest.mark.parametrize("unit", [1e-7, 1e8, 1e10])
@pytest.mark.parametrize("one_product", [False, True])
def test_the_unit_of_amounts_changes_nothing(solver, unit, one_product):
    edges = [("A", "B", 1 / unit, 6 * unit), ("B", "C", 2 / unit, 6 * unit), ("A", "C", 5 / unit, 20 * unit)]
    supply = f'supply {10 * unit} * ((node == "A") - (node == "C"))'
    source = f"""network net directed {{ edges = {inline_table("from, to, cost, capacity", edges)} }}
    commodities goods on net = {inline_table("origin, destination, demand", [("A", "C", 10 * unit)])}
    design open on net
    flow x {"on net {" + supply if one_product else "of goods on net {"}; requires open[edge]; capacity edge.capacity }}
    minimize sum(open[e] + e.cost * {"x[e]" if one_product else "x[1, e]"} for e in net.edges)"""
    assert optimum(source, solver) == pytest.approx(6 * 3 + 4 * 5 + 3)


def test_a_huge_module_is_as_good_as_one_that_holds_all_demand(solver):
    assert optimum(text("design_modules").replace("40 *", "1e18 *"), solver) == 7


def test_a_constraint_on_probabilities(solver):
    source = text("design_split") + "constraint few: sum(1e-9 * open[e] for e in net.edges) <= 2e-9"
    assert optimum(source, solver) == pytest.approx(34)


def test_a_budget_missed_by_one_in_a_hundred_million(solver):
    source = "var a binary\nvar b binary\nvar c in 0 .. 1\n"
    source += "constraint spend: 5e7 * a + 50000001 * b <= 1e8\nmaximize 2 * a + 3 * b + c"
    assert optimum(source, solver) == pytest.approx(4)


def test_a_tiny_demand_still_pays_for_its_edges(solver):
    assert optimum(text("design_split").replace("C,           14", "C,           1e-8"), solver) == pytest.approx(5)


def test_a_big_m_of_the_user_lets_nothing_through(solver):
    source = "var y binary\nvar z binary\nvar v\nvar w\nconstraint m: v <= 1e9 * y\nconstraint n: w <= 1e9 * z\n"
    assert optimum(source + "constraint need: v + w >= 1\nminimize 1000 * y + 900 * z + v + w", solver) == 901


def test_one_unit_beside_a_billion_pays_its_fixed_charge(solver):
    source = """network net undirected {
      nodes = table {
        id, supply
        Plant, 1000000001
        Mill, -1e9
        Shop, -1
      }
      edges = table {
        from, to, fixed
        Plant, Mill, 10
        Plant, Shop, 1000
        Mill, Shop, 700
      }
    }
    design open on net
    flow ship on net { supply node.supply; requires open[edge] }
    minimize sum(e.fixed * open[e] for e in net.edges)"""
    assert optimum(source, solver) == 710


def test_a_route_longer_by_less_than_the_tolerance_is_cut_off(solver):
    assert optimum(text("follower_decimal_tie").replace("0.3, ", "0.299999999999, "), solver) == 9


def test_squares_of_sums_with_whole_numbers(solver):
    source = "var a integer in -5 .. 5\nvar b in -inf .. inf\n"
    source += "maximize 1 - (a + b - 3.4)^2 - 2 * (b - 1)^2 - (2 * a - 1)^2 / 8"
    best = max(1 - 2 / 3 * (a - 2.4) ** 2 - (2 * a - 1) ** 2 / 8 for a in range(-5, 6))
    assert optimum(source, solver) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(("case", "status"), [("follower", "unbounded"), ("follower_infeasible", "infeasible")])
def test_an_unbounded_relaxation_is_not_taken_for_an_unbounded_model(solver, case, status):
    source = text(case).replace("minimize build", "var free\nminimize -free + build")
    result = netdsl.solve(source, strategy="lazy", solver=solver)
    assert (result.status, result.objective, result.bound) == (status, None, None)


def test_a_bound_beyond_a_checked_solution_is_a_fault(solver):
    search = Search(bind_model(text("design_split")))
    assert search.offer(netdsl.solve(text("design_split"), solver=solver).solution)
    search.prove(30)
    with pytest.raises(netdsl.InternalError):
        conclude(search)


@pytest.mark.parametrize("strategy", ["bigm", "lazy"])
@pytest.mark.parametrize("name", ["watts", "cheap_lines"])
def test_grids_in_small_units(solver, strategy, name):
    result = netdsl.solve(
        ROOT / "tests" / "methods" / "models" / f"{name}.nd", strategy=strategy, solver=solver, threads=1
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(7))


def test_prices_do_not_depend_on_the_unit_that_the_solver_gets(solver):
    source = (
        text("grid_dispatch")
        .replace("2,  100", "2,  1e8")
        .replace("0.1, 60", "0.1, 6e7")
        .replace("0 .. 200", "0 .. 2e8")
    )
    result = netdsl.solve(source.replace("g.c2 *", "1e-6 * g.c2 *"), solver=solver)
    assert result.prices["power"] == pytest.approx({"1": 2 * 0.1 * 60 + 10, "2": 2 * 0.2 * 40 + 20}, rel=1e-4)


def test_a_range_that_no_unit_suits_is_noted(solver):
    source = "var y binary\nvar v\nconstraint m: v <= 1e9 * y\nconstraint need: v >= 1\nminimize y + v"
    result = netdsl.solve(source, solver=solver)
    assert (result.status, result.objective) == ("optimal", 2)
    assert re.search("`m` .*:3:.* far apart, so the answer was confirmed by", result.notes[0])
