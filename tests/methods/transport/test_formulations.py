"""The unary formulation and the two hulls."""

from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.run import run
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from tests.methods.transport.instances import assert_optimum, bipartite, random_instance
from tests.support import CASES, ROOT

GENERAL_FORM = ROOT / "examples" / "general_form.nd"


def bound(source, strategy, **options):
    return netdsl.solve(source, strategy=strategy, method="relax", **options).bound


@pytest.mark.parametrize("seed", range(45))
def test_on_a_forest_both_hulls_are_exact(seed):
    instance = random_instance(seed, forest=True)
    expected = instance.optimum()
    for strategy in ("node_hull", "tree_hull"):
        assert bound(instance.text(), strategy) == pytest.approx(expected)
    assert_optimum(netdsl.solve(instance.text(), strategy="tree_hull"), expected)


@pytest.mark.parametrize("seed", range(30))
def test_on_any_graph_with_a_side_constraint_the_optimum_stays(seed):
    instance = random_instance(seed, forest=False)
    edges = [(a, b, room, unit - seed % 2, abs(charge)) for a, b, room, unit, charge in instance.edges]
    nodes = [(low, high, few, min(many, 4 + 99 * (seed % 5))) for low, high, few, many in instance.nodes]
    instance = replace(instance, edges=edges, nodes=nodes, whole=True, budget=5 - seed % 3)
    expected = instance.optimum()
    for strategy in ("unary", "node_hull"):
        assert_optimum(netdsl.solve(instance.text(), strategy=strategy), expected)


@pytest.mark.parametrize("seed", range(12))
def test_the_unary_bound_is_the_standard_one(seed):
    for source, data in ("use std.transport", bipartite(seed, 4)), (random_instance(seed, seed < 6).text(), None):
        assert bound(source, "unary", data=data) == pytest.approx(bound(source, "strong", data=data))


def test_the_node_hull_is_tighter_where_there_are_cycles():
    data = bipartite(0, 5)
    optimum = netdsl.solve("use std.transport", data=data, method="mip").objective
    assert bound("use std.transport", "strong", data=data) + 1 < bound("use std.transport", "node_hull", data=data)
    assert bound("use std.transport", "node_hull", data=data) <= optimum + 1e-6
    assert bound(GENERAL_FORM, "node_hull") < bound(GENERAL_FORM, "strong") - 1


@pytest.mark.parametrize("strategy", ["unary", "node_hull", "tree_hull"])
def test_a_solution_becomes_a_whole_starting_point(strategy):
    model = bind_model(GENERAL_FORM, None, params={"cycles": False}, strategy=strategy)
    lowering, answer = lower(model), run(Search(model))
    matrix, point = lowering.builder.build(), lowering.point(answer.solution)
    rows = matrix.matrix @ point
    assert np.all((matrix.row_lower <= rows) & (rows <= matrix.row_upper))
    assert matrix.objective_at(point) == answer.objective


@pytest.mark.parametrize("strategy", ["unary", "node_hull", "tree_hull"])
def test_supply_may_hold_whole_decisions(strategy):
    source = (CASES / "transport_tree.nd").read_text().replace("node.supply;", "node.supply * plant[node];")
    source = source.replace("maximize 100", 'var plant[n in net.nodes] binary\nmaximize -9 * plant["P1"] + 100')
    assert_optimum(netdsl.solve(source, strategy=strategy), netdsl.solve(source, strategy="strong").objective)


@pytest.mark.parametrize("strategy", ["unary", "node_hull", "tree_hull"])
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("P1, 6, ", "P1, 6.5, ", "a `supply` may be fractional"),
        ("open[edge] }", "open[edge]; capacity 2.5 }", "`capacity` or `limit` may be fractional"),
        ("maximize", "constraint mix: 2 * ship[1] + ship[3] <= 4\nmaximize", "constraint `mix`"),
        ("maximize", "constraint half: 2 * ship[1] <= 3\nmaximize", "constraints on the flow"),
        ("maximize 100", "maximize 100 - ship[1]^2", "in a square"),
        ("net directed", "net undirected", "both directions"),
        ("-node.demand .. node.supply", "-1e7 * node.demand .. 1e7 * node.supply", "too large"),
    ],
)
def test_what_does_not_fit_is_declined_with_the_reason(strategy, old, new, reason):
    source = (CASES / "transport_tree.nd").read_text()
    assert old in source
    with pytest.raises(netdsl.ModelError, match=reason):
        netdsl.compile(source.replace(old, new), strategy=strategy)


def test_commodities_and_cycles_are_declined():
    with pytest.raises(netdsl.ModelError, match="has commodities"):
        netdsl.compile(CASES / "design_split.nd", strategy="node_hull")
    with pytest.raises(netdsl.ModelError, match="not a forest"):
        netdsl.compile(GENERAL_FORM, strategy="tree_hull")


@pytest.mark.parametrize("strategy", ["unary", "node_hull", "tree_hull"])
def test_an_undirected_edge_keeps_both_directions_where_supply_is_a_decision(strategy):
    source = """
network g undirected { edges = table { from, to\nA, B } }
var made[n in g.nodes] integer in -9 .. 9
design y on g
flow x on g { supply made[node]; requires y[edge]; capacity 3 }
maximize 2 * made["B"] - x[1] - y[1]
"""
    assert_optimum(netdsl.solve(source, strategy=strategy), 2)
