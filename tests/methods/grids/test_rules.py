"""A planner's own rules: those that the compiled search holds, and those that are left to the remainder."""

from dataclasses import replace

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.engine.families import decompose
from netdsl.methods.grids import core
from tests.methods.grids.enumeration import lattice, random_case

BUILT = "sum(added[e] for e in grid.edges)"
# Declarations, and what they add to the cost.
HELD = {
    "a least number": (f"constraint some: {BUILT} >= 4", "0"),
    "an equation": ("constraint same: added[1] + added[2] == added[3] + 1", "0"),
    "a subsidy": ("", "-70 * added[2] - 70 * added[4]"),
    "plants": (
        "var plant[n in grid.nodes] binary\nconstraint runs[n in grid.nodes]: gen[n] <= n.most * (0.2 + plant[n])",
        "9 * sum(plant[n] for n in grid.nodes)",
    ),
    "crews": (f"var crews integer in 0 .. 9\nconstraint staffed: {BUILT} <= 2 * crews", "11 * crews"),
}
SECOND_GRID = """
var night[n in grid.nodes] in 0 .. (n.most if n.id == 0 else 0)
kirchhoff other on grid {
  reactance edge.x; limit edge.rating; injection night[node] - 0.7 * node.demand; circuits kept[edge] + added[edge]
}
"""
LEFT_OUT = {
    "an unbounded variable": ("var worst\nconstraint most[e in grid.edges]: added[e] <= worst", "25 * worst", 1),
    "a wish to build beside removals": (f"constraint some: {BUILT} >= 4", "0", 1),
    "a second grid": (SECOND_GRID, "0", 2),
}


@pytest.fixture(autouse=True)
def small_grids_too(monkeypatch):
    monkeypatch.setattr(core, "SMALL", 0)


def with_rule(case, declarations, cost):
    return replace(case, maximize=False, removal_cost=0).source.replace(
        "minimize", f"{declarations}\nminimize {cost} +"
    )


def assert_agrees(source):
    result, expected = netdsl.solve(source, threads=1), netdsl.solve(source, method="mip", threads=1)
    assert (result.status, result.objective or 0) == (expected.status, pytest.approx(expected.objective or 0, rel=2e-6))
    assert all(
        now.bound is None or now.bound <= expected.objective + 1e-4 for now in result.history if expected.solution
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", HELD)
def test_rules_that_the_compiled_search_holds(name, seed):
    source = with_rule(replace(random_case(seed), redesign=False) if seed else lattice(1, side=3), *HELD[name])
    found = decompose(bind_model(source))
    assert found.is_one_core and found.cores[0].start.func is core.CompiledSearch
    assert_agrees(source)


@pytest.mark.parametrize("seed", range(3))
def test_switching_with_a_price_and_a_limit_on_opened_lines(seed):
    case = lattice(seed, side=3, redesign=True)
    buses = [(demand, most or 25, price + node % 4) for node, (demand, most, price) in enumerate(case.buses)]
    case = replace(case, buses=tuple(buses), lines=tuple(replace(line, existing=1, new=0) for line in case.lines))
    source = with_rule(case, "constraint few: removals <= 2", "0.5 * removals")
    assert decompose(bind_model(source)).cores[0].start.func is core.CompiledSearch
    assert_agrees(source)


@pytest.mark.parametrize("name", LEFT_OUT)
def test_other_rules_go_to_the_remainder(name):
    declarations, cost, cores = LEFT_OUT[name]
    source = with_rule(lattice(2, side=3, redesign="removals" in name), declarations, cost)
    found = decompose(bind_model(source))
    assert len(found.cores) == cores and not found.is_one_core
    assert_agrees(source)
