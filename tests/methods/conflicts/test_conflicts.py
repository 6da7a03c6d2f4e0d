"""Explanations of infeasible and unbounded models."""

import itertools
import json

import numpy as np
import pytest

import netdsl
from netdsl.methods.conflicts import explain
from tests.support import CASES, inline_table


def explained(source, status="infeasible", **options):
    result = netdsl.solve(source, **options)
    assert result.status == status
    return json.loads(result.to_json())["conflict"], "\n".join(result.notes)


def summary(parts):
    return {(part["kind"], part["name"]): part["entries"] for part in parts}


def roads(edges, goods, clauses, rest="", kind="directed"):
    return f"""network net {kind} {{ edges = {inline_table("from, to, capacity", edges)} }}
commodities goods on net = {inline_table("origin, destination, demand", goods)}
design open on net
flow x of goods on net {{ {clauses} }}
{rest}
minimize sum(open[e] for e in net.edges)"""


DIAMOND = [("A", "B", 4), ("A", "C", 50), ("B", "D", 50), ("C", "D", 3), ("D", "E", 50)]


def test_constraints_are_named_with_their_lines():
    source = "var a\nvar b\nconstraint low: a >= 4\nconstraint idle: b <= 9\nconstraint high: a + b <= 3\nminimize a"
    conflict, notes = explained(source)
    assert [(part["name"], part["line"]) for part in conflict["parts"]] == [("low", 3), ("high", 5)]
    assert conflict["minimal"] and [part["name"] for part in conflict["given"]] == ["a", "b"]
    assert "<source>:5" in notes and "a + b <= 3" in notes and "idle" not in notes


@pytest.mark.parametrize("seed", range(6))
def test_a_conflict_is_infeasible_and_minimal_by_enumeration(seed):
    random = np.random.default_rng(seed)
    rows = np.column_stack([np.arange(14), random.integers(-3, 4, (14, 3)), random.integers(-2, 4, 14)])
    conflict, _ = explained(f"""data rules = {inline_table("id, p, q, r, most", rows)}
var a integer in -2 .. 2; var b integer in -2 .. 2; var c integer in -2 .. 2
constraint rule[i in rules]: i.p * a + i.q * b + i.r * c <= i.most - 1
minimize a""")
    kept = [int(entry[5:-1]) for entry in conflict["parts"][0]["entries"]]
    holds = np.array(list(itertools.product(range(-2, 3), repeat=3))) @ rows[:, 1:4].T <= rows[:, 4] - 1
    assert conflict["minimal"] and not holds[:, kept].all(axis=1).any()
    assert all(holds[:, [i for i in kept if i != left_out]].all(axis=1).any() for left_out in kept)


def test_a_cut_that_is_short_of_demand():
    conflict, notes = explained(
        roads(DIAMOND, [("A", "E", 9), ("D", "E", 1)], "requires open[edge]; capacity edge.capacity")
    )
    cut = conflict["cut"]
    assert (sorted(cut["nodes"]), cut["edges"], cut["capacity"], cut["demand"]) == (["A", "C"], ["1", "4"], 7, 9)
    assert summary(conflict["parts"]) == {
        ("demand", "x"): ["commodity 1 (A -> E)"],
        ("capacity", "x"): ["edge 1 (A -> B)", "edge 4 (C -> D)"],
    }
    assert "at least 9 must leave nodes A, C, but at most 7 can" in notes


def test_both_directions_share_an_undirected_cut():
    edges = [("A", "B", 99), ("B", "C", 5), ("C", "D", 99)]
    conflict, _ = explained(roads(edges, [("A", "C", 3), ("D", "B", 3)], "capacity edge.capacity", kind="undirected"))
    assert [conflict["cut"][key] for key in ("direction", "edges", "capacity", "demand")] == [
        "enter or leave",
        ["2"],
        5,
        6,
    ]


def test_no_cut_is_claimed_where_only_splitting_would_help():
    conflict, _ = explained(roads(DIAMOND, [("A", "E", 6)], "capacity edge.capacity; unsplittable"))
    assert conflict["cut"] is None and conflict["minimal"]
    assert summary(conflict["parts"]).keys() == {("demand", "x"), ("capacity", "x"), ("unsplittable", "x")}


def test_a_budget_conflicts_with_requires():
    budget = "constraint spend: sum(open[e] for e in net.edges) <= 2"
    conflict, _ = explained(roads(DIAMOND, [("A", "E", 1)], "requires open[edge]; capacity edge.capacity", budget))
    assert summary(conflict["parts"]).keys() == {("demand", "x"), ("requires", "x"), ("constraint", "spend")}


def test_demand_is_given_where_a_constraint_asks_for_flow():
    conflict, _ = explained(roads(DIAMOND, [("A", "E", 1)], "", "constraint much: sum(x[k, 5] for k in goods) >= 2"))
    assert list(summary(conflict["parts"])) == [("constraint", "much")] and ("demand", "x") in summary(
        conflict["given"]
    )


def test_a_follower_is_shown_breaking_a_limit():
    edges = [("A", "B", 1), ("A", "C", 9), ("C", "B", 9)]
    rest = "follower drivers routes x { shortest 1 }\nconstraint keep: open[1] == 1"
    conflict, notes = explained(roads(edges, [("A", "B", 5)], "requires open[edge]; capacity edge.capacity", rest))
    assert {("follower", "drivers"), ("constraint", "keep"), ("capacity", "x")} <= summary(conflict["parts"]).keys()
    assert ("requires", "x") in summary(conflict["given"])
    assert (conflict["follower"]["path"], conflict["follower"]["breaks"]["source"]) == (
        ["A", "B"],
        "capacity edge.capacity",
    )
    assert "commodity 1 (A -> B) has the shortest path A -> B" in notes


def test_the_infeasible_follower_case():
    conflict, _ = explained(CASES / "follower_infeasible.nd")
    assert conflict["follower"]["name"] == "drivers" and conflict["cut"] is None and conflict["minimal"]


def product(block):
    return f"""network net undirected {{
  nodes = {inline_table("id, most, load", [("A", 100, 0), ("B", 0, 10), ("C", 0, 50)])}
  edges = {inline_table("from, to, limit", [("A", "B", 100), ("B", "C", 100), ("A", "C", 20)])}
}}
param share = 1
param rating = 1
var gen[n in net.nodes] in 0 .. share * n.most
{block}
minimize sum(gen[n] for n in net.nodes)"""


GRID = product("kirchhoff power on net { reactance 1; limit rating * edge.limit; injection gen[node] - node.load }")
SHIPPING = product(
    "flow ship on net { supply -node.load .. share * node.most - node.load; capacity rating * edge.limit }"
)


@pytest.mark.parametrize("source", [GRID, SHIPPING])
def test_one_product_short_of_supply_or_of_capacity(source):
    assert "in the whole network, 10 more is needed" in explained(source, params={"share": 0.5, "rating": 9})[1]
    cut = explained(source, params={"rating": 0.45})[0]["cut"]
    assert (cut["nodes"], cut["direction"], cut["capacity"], cut["demand"]) == (["B", "C"], "enter", 54, 60)


def test_the_voltage_law_overloads_one_line():
    conflict, _ = explained(GRID)
    assert conflict["cut"] is None
    assert summary(conflict["parts"]) == {("kirchhoff", "power"): [], ("limit", "power"): ["edge 3 (A - C)"]}


def test_a_commodity_without_a_route_needs_no_solver():
    conflict, _ = explained(roads(DIAMOND, [("A", "E", 1), ("E", "A", 1)], ""))
    assert summary(conflict["parts"]) == {("demand", "x"): ["commodity 2 (E -> A)"]}


def test_without_time_nothing_is_called_minimal(monkeypatch):
    monkeypatch.setattr("netdsl.methods.conflicts.trial._TRIAL_SHARE", 0.0)
    conflict, notes = explained(
        "var a\nconstraint low: a >= 4\nconstraint idle: a <= 9\nconstraint high: a <= 3\nminimize a"
    )
    assert not conflict["minimal"] and len(conflict["parts"]) == 3 and "not shown" in notes
    monkeypatch.setattr(explain, "_SECONDS", 0.0)
    assert explained("var a\nconstraint low: a <= -1\nminimize a")[0]["parts"] == []


def test_an_unbounded_model_names_its_variables():
    conflict, notes = explained(
        f"""data items = {inline_table("id, most", [("p", 5), ("q", "inf")])}
var sold[i in items] in 0 .. i.most
var debt in -inf .. 0
var idle in 0 .. 3
constraint funds: sum(sold[i] for i in items) + debt <= 1
maximize sum(sold[i] for i in items) + idle""",
        "unbounded",
    )
    found = [(each["entries"], each["direction"], each["line"]) for each in conflict["variables"]]
    assert found == [(["sold[q]"], "up", 6), (["debt"], "down", 7)]
    assert "`sold[q]` (<source>:6) may grow while `debt`" in notes


def test_a_fault_while_explaining_loses_only_the_explanation(monkeypatch):
    monkeypatch.setattr(explain, "short_cut", lambda *arguments: 1 / 0)
    result = netdsl.solve(roads([("A", "B", 1)], [("A", "B", 1), ("A", "B", 1)], "capacity edge.capacity"))
    assert result.status == "infeasible"
    assert "unexplained: ZeroDivisionError" in result.notes[-1]
