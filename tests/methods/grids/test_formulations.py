"""Big-Ms, prices and errors of the Kirchhoff strategies."""

import math
from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.strategies.grids.spreads import idle_spreads
from netdsl.strategies.grids.topology import blocks, distances
from tests.methods.grids.enumeration import Case, Line, running_cost

TRIANGLE = Case(
    ((0, 300, 1), (20, 100, 3), (90, 100, 8)),
    tuple(Line(*ends, 1, 0, 0.1, limit, 0, fails=True) for *ends, limit in ((0, 1, 100), (1, 2, 100), (0, 2, 70))),
)


def network_of(pairs):
    lines = tuple(Line(*pair, 1, 0, 0.1, 10, 0) for pair in pairs)
    return bind_model(Case(((0, 0, 0),) * (np.max(pairs) + 1), lines).source).networks["grid"]


@pytest.mark.parametrize(
    ("least", "expected"),
    [([0, 1, 1, 1, 1, 0], 3), ([0, 0, 0, 0, 0, 0], 12), ([0, 1, 1, 0, 0, 0], 3), ([0, 0, 1, 1, 1, 0], 12)],
)
def test_the_shortest_path_bounds_a_spread_only_over_permanent_lines(least, expected):
    network = network_of([(0, 1), (0, 2), (2, 1), (0, 3), (3, 1), (1, 4)])
    spread = idle_spreads(network, np.array(least), np.ones(6, int), np.array([100.0, 1, 2, 5, 7, 9]))
    assert spread[0] == expected
    assert spread[5] == 0  # a bridge


def test_blocks_agree_with_networkx():
    import networkx

    graph = networkx.gnm_random_graph(30, 36, seed=1)
    tail, head = np.transpose(graph.edges)
    label = blocks(30, tail, head, np.ones(36, bool))
    found = {frozenset(map(frozenset, zip(tail[label == b], head[label == b]))) for b in label}
    assert found == {frozenset(map(frozenset, edges)) for edges in networkx.biconnected_component_edges(graph)}


def test_distances_are_the_same_in_small_and_large_graphs():
    random = np.random.default_rng(0)
    tail, head, length = random.integers(20, size=60), random.integers(20, size=60), random.integers(4, size=60) * 1.0
    among = np.arange(21)
    assert distances(400, tail, head, length, among) == pytest.approx(distances(21, tail, head, length, among))


@pytest.mark.parametrize("strategy", ["bigm", "lazy"])
@pytest.mark.parametrize("secure", [False, True])
def test_a_price_is_the_cost_of_one_more_unit_of_load(strategy, secure):
    case = replace(
        TRIANGLE, lines=tuple(replace(e, fails=secure, limit=e.limit - 15 * (not secure)) for e in TRIANGLE.lines)
    )
    prices = netdsl.solve(case.source, strategy=strategy).prices["power"]
    for node, (demand, *rest) in enumerate(case.buses):
        more = replace(case, buses=(*case.buses[:node], (demand + 0.01, *rest), *case.buses[node + 1 :]))
        assert prices[str(node)] == pytest.approx((running_cost(more, [1] * 3) - running_cost(case, [1] * 3)) / 0.01)
    assert len({round(price, 6) for price in prices.values()}) > 1


def test_an_export_holds_every_outage():
    scip = netdsl.compile(TRIANGLE.source).to_scip()
    scip.hideOutput()
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(running_cost(TRIANGLE, [1] * 3) + 7)


@pytest.mark.parametrize("strategy", ["bigm", "lazy"])
def test_an_objective_on_unrated_flows_is_not_unbounded(strategy):
    case = replace(TRIANGLE, lines=tuple(replace(line, limit=math.inf, fails=False) for line in TRIANGLE.lines))
    source = case.source.partition("minimize")[0] + "maximize power[3]"
    assert netdsl.solve(source, strategy=strategy).objective == pytest.approx(90 * 2 / 3 + 20 / 3)


def test_circuits_may_be_any_whole_expression_and_are_held_at_zero():
    case = Case(((0, 300, 0), (250, 0, 0)), (Line(0, 1, 0, 5, 0.1, 100, 1), Line(0, 1, 0, 5, 0.1, 1, 10)))
    source = case.source.replace("kept[edge] + added[edge]", "2 * added[edge] - 2")
    assert netdsl.solve(source).objective == 3 + 10 + 7


@pytest.mark.parametrize("strategy", ["bigm", "lazy"])
@pytest.mark.parametrize(
    ("reactance", "change", "words"),
    [(-0.1, ("", ""), "finite `limit`"), (0.1, ("0 .. edge.new", "0 .. inf"), "upper bound")],
)
def test_a_missing_bound_is_a_located_error(strategy, reactance, change, words):
    case = Case(
        ((0, 300, 0), (50, 0, 0)), (Line(0, 1, 1, 1, 0.1, math.inf, 1), Line(0, 1, 0, 1, reactance, math.inf, 1))
    )
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.solve(case.source.replace(*change), strategy=strategy)
    (found,) = raised.value.diagnostics
    assert found.line and words in found.hint
