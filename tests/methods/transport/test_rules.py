"""A planner's own rules: those that the nodes' recursions hold, and those that are left to the remainder."""

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.engine.families import decompose
from netdsl.methods.search import Search
from netdsl.methods.transport import core
from netdsl.methods.transport.annealing import Annealing
from netdsl.methods.transport.problem import read
from netdsl.methods.transport.refinement import Refinement
from netdsl.methods.transport.relaxation import relax
from tests.methods.transport.instances import assert_optimum, bipartite

MODEL = """
network net {direction} {{ nodes(id, supply, demand, rent); edges(from, to, cost, fixed) }}
design open on net
{decisions}
flow ship on net {{ supply -node.demand .. {most}; requires open[edge] }}
{rule}
minimize sum(e.fixed * open[e] + e.cost * ship[e] for e in net.edges) {rent}
"""
OPEN_EDGES, SENT = "sum(open[e] for e in n.incident)", "sum(ship[a] for a in n.outgoing)"
SHUT_BY_SUPPLY = "node.supply * used[node] - node.demand"
SIZES = {"supply": 11, "demand": 9}
HELD = {
    "degrees": {"rule": f"constraint few[n in net.nodes]: 3 * {OPEN_EDGES} <= 7"},
    "single sources": {"rule": f"constraint one[n in net.nodes if 0 < n.demand < 6]: {OPEN_EDGES} == 1"},
    "depots by supply": {"most": SHUT_BY_SUPPLY},
    "depots by totals": {"rule": f"constraint a[n in net.nodes if n.supply > 0]: {SENT} <= n.supply * used[n]"},
    "hubs": {
        "rule": "constraint a[e in net.edges]: open[e] <= used[e.from]\n"
        "constraint b[e in net.edges]: open[e] <= used[e.to]"
    },
    "depots and degrees": {"most": SHUT_BY_SUPPLY, "rule": f"constraint few[n in net.nodes]: {OPEN_EDGES} <= 3"},
    "single edges": {"rule": "constraint built: open[2] == 1\nconstraint barred: open[1] <= 0.5"},
}
LEFT_OUT = {
    "a count": {"rule": "constraint left: sum(open[e] for e in net.edges) <= 8"},
    "some edges": {"rule": "constraint left: open[1] + open[2] <= 1"},
    "fractions": {"rule": "constraint left: 2 * ship[1] + 3 * ship[7] >= 3.5"},
    "few depots": {"most": SHUT_BY_SUPPLY, "rule": "constraint left: sum(used[n] for n in net.nodes) <= 3"},
    "least loads": {
        "most": SHUT_BY_SUPPLY,
        "rule": f"constraint left[n in net.nodes if n.supply > 0]: {SENT} >= 6 * used[n]",
    },
}


@pytest.fixture(autouse=True)
def small_models_too(monkeypatch):
    monkeypatch.setattr(core, "TINY", 0)
    monkeypatch.setattr(core, "SMALL", 0)


def model_text(rule="", most="node.supply - node.demand", direction="directed"):
    has_switches = "used" in rule + most
    return MODEL.format(
        direction=direction,
        decisions="var used[n in net.nodes] binary" * has_switches,
        most=most,
        rule=rule,
        rent="+ sum(n.rent * used[n] for n in net.nodes)" * has_switches,
    )


def instance(seed, supply_factor=1, junctions=0):
    """Some rents are gains, and junctions only pass the product on."""
    data, random = bipartite(seed, 5, slack=5 + 4 * (seed % 3)), np.random.default_rng(seed)
    ends = [node["id"] for node in data["net.nodes"]]
    for junction in range(junctions):
        data["net.nodes"].append({"id": f"J{junction}", "supply": 0, "demand": 0})
        pairs = [(end, f"J{junction}") if end[0] == "S" else (f"J{junction}", end) for end in ends]
        data["net.edges"] += [{"from": a, "to": b, "cost": 0, "fixed": int(random.integers(5, 40))} for a, b in pairs]
    for node in data["net.nodes"]:
        node.update(supply=node["supply"] * supply_factor, rent=int(random.integers(-10, 80)))
    return data


def assert_agrees(source, data):
    result, expected = netdsl.solve(source, data=data, threads=1), netdsl.solve(source, data=data, method="mip")
    assert_optimum(result, expected.objective)
    assert all((now.bound or 0) <= (expected.objective or np.inf) + 1e-6 for now in result.history)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", HELD)
def test_rules_at_nodes_are_held_by_the_core(name, seed):
    source, data = model_text(**HELD[name]), instance(seed, junctions=int(seed == 2))
    assert decompose(bind_model(source, data=data)).is_one_core
    assert_agrees(source, data)


@pytest.mark.parametrize("name", ["degrees", "hubs"])
def test_rules_at_nodes_of_an_undirected_network(name):
    source, data = model_text(**HELD[name], direction="undirected"), instance(4)
    data["net.edges"] = data["net.edges"][::2]
    assert decompose(bind_model(source, data=data)).is_one_core
    assert_agrees(source, data)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", ["degrees", "depots by supply", "depots and degrees"])
def test_rules_at_nodes_with_fractional_supplies(name, seed):
    assert_agrees(model_text(**HELD[name]), instance(seed, supply_factor=(1.3, np.sqrt(2))[seed]))


@pytest.mark.parametrize("name", LEFT_OUT)
def test_other_rules_go_to_the_remainder(name):
    source, data = model_text(**LEFT_OUT[name]), instance(1)
    assert decompose(bind_model(source, data=data)).remainder() == ["constraint `left`"]
    assert_agrees(source, data)


@pytest.mark.parametrize("name", ["degrees", "hubs", "depots and degrees"])
def test_local_search_keeps_the_rules_and_its_own_count_of_the_cost(name):
    search = Search(bind_model(model_text(**HELD[name]), data=instance(2, junctions=1)))
    annealing = Annealing(search, read(search.model), relax(search, read(search.model)))
    list(annealing.run(20_000))
    assert search.rejection is None and search.cost == pytest.approx(annealing.costs[0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("unit", [0.1, np.pi, 1e9 / 7])
def test_rounded_limits_give_a_true_bound_in_any_unit(unit, seed, monkeypatch):
    """With a decimal unit, the last rounding is exact."""
    monkeypatch.setattr("netdsl.methods.transport.refinement._FEW_EDGES", 0 if unit == 0.1 else 80)
    data, random = instance(seed, junctions=seed % 2), np.random.default_rng(seed)
    for node in data["net.nodes"]:
        node.update({side: unit * node[side] * int(random.integers(low, low + 3)) for side, low in SIZES.items()})
    for edge in data["net.edges"]:
        edge["cost"] /= 10 * unit
    search = Search(bind_model(model_text(), data=data))
    problem = read(search.model)
    relaxed = relax(search, problem)
    search.offer(problem.solution(relaxed.amounts))
    list(Refinement(search, problem, relaxed).bounds())
    optimum = netdsl.solve(model_text(), data=data, method="mip").objective
    assert any("rounded outwards" in step for step in search.plan)
    assert search.bound <= optimum * (1 + 1e-9) and (search.proved or unit != 0.1)
