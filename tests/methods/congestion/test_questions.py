"""Starts, fixings, baselines, alternatives and conflicts, and what cannot hold an equilibrium."""

import itertools

import pytest

import netdsl
from tests.support import CASES

BRAESS, WIDENING = CASES / "braess.nd", CASES / "widening.nd"
ALL_OPEN = {"edge": [1, 2, 3, 4, 5], "open": [1] * 5}


def braess_with(rule):
    return netdsl.parse(f"{BRAESS.read_text(encoding='utf-8')}\n{rule}")


def test_fix_baseline_and_start():
    fixed = netdsl.solve(BRAESS, fix=ALL_OPEN)
    assert (fixed.status, fixed.objective) == ("optimal", pytest.approx(552))
    result = netdsl.solve(BRAESS, baseline=fixed, start=fixed)
    assert (result.objective, result.baseline["objective"]) == pytest.approx((498, 552))
    assert [entry["edge"] for entry in result.baseline["changes"]["removed"]["open"]] == ["5"]
    assert any("started from" in step for step in result.plan)


def test_alternatives_differ_in_what_carries_flow():
    """With one outer road closed, 46/12 of the trips take the short cut. One route alone takes 116."""
    result = netdsl.solve(BRAESS, alternatives=9)
    assert [each["objective"] for each in result.alternatives] == pytest.approx([552, 673, 673, 696, 696, 816])


def test_alternatives_in_lanes():
    result = netdsl.solve(WIDENING, alternatives=2)
    designs = [{"edge": [1, 2, 3], "lanes": list(lanes)} for lanes in itertools.product(range(3), repeat=3)]
    values = sorted(netdsl.solve(WIDENING, fix=design).objective for design in designs)
    assert [result.objective, *(each["objective"] for each in result.alternatives)] == pytest.approx(values[:3])


def test_a_road_that_does_no_harm_stays_open():
    text = BRAESS.read_text(encoding="utf-8").replace("    B,    C,", "    A,    D,  500,  1\n    B,    C,")
    assert [entry["edge"] for entry in netdsl.solve(netdsl.parse(text)).values["open"]] == ["1", "2", "3", "4", "5"]


def test_a_conflict_names_the_equilibrium():
    rules = 'constraint keep: open["B", "C"] == 1\nconstraint fast: drivers.total <= 500\nconstraint idle: open[1] >= 0'
    result = netdsl.solve(braess_with(rules))
    assert result.status == "infeasible" and result.details["conflict"]["minimal"]
    assert {part["name"] for part in result.details["conflict"]["parts"]} == {"drivers", "keep", "fast"}


def test_a_trip_without_a_route_is_named():
    result = netdsl.solve(netdsl.parse(BRAESS.read_text(encoding="utf-8").replace("A,      D,", "D,      A,")))
    assert result.status == "infeasible" and "commodity 1 (D -> A) has no possible route" in result.notes[0]


@pytest.mark.parametrize(
    "choice", [{"strategy": "bigm"}, {"strategy": "x=strong"}, {"method": "mip"}, {"method": "grasp"}]
)
def test_no_strategy_or_method_takes_it_for_a_plain_follower(choice):
    with pytest.raises(netdsl.ModelError, match="hold an equilibrium"):
        netdsl.solve(BRAESS, **choice)


def test_no_format_holds_it(cli):
    refused = cli("compile", BRAESS, "--emit", "lp")
    assert refused.status == 2 and "can hold the equilibrium `drivers`" in refused.err and "braess.nd:20" in refused.err
    assert cli("check", BRAESS).status == 0
    assert cli("explain", BRAESS, "--json").json["cores"][0]["search"] == "congestion search"
