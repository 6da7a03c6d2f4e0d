"""`demand`, `hops` and copies reach the engine's cores through rewritings, which must keep the optimum."""

import random

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods import mip
from netdsl.methods.engine.families import decompose
from netdsl.methods.rewritten import for_searches
from netdsl.methods.search import Search
from netdsl.network.checker import check
from tests.support import inline_table

LOST = "var lost[k in goods] in 0 .. k.demand - 1"
RULES = {
    "lost": (LOST, "demand commodity.demand - lost[commodity]", "9 * sum(lost[k] for k in goods)"),
    "service": (
        f"{LOST}\nconstraint served: sum(lost[k] for k in goods) <= 9",
        "demand commodity.demand - lost[commodity]",
        "sum(lost[k] for k in goods)",
    ),
    "quota": (
        f"{LOST}\nconstraint idle: sum(lost[k] for k in goods) >= 25",
        "demand commodity.demand - lost[commodity]; hops 3",
        "20 * sum(lost[k] for k in goods)",
    ),
    "sold": ("var sold[k in goods] in 0 .. 1e9", "demand 2 * sold[commodity]", "-11 * sum(sold[k] for k in goods)"),
    "served": (
        "var served[k in goods] binary",
        "demand commodity.demand * served[commodity]",
        "-50 * sum(served[k] for k in goods)",
    ),
    "shared": ("var cut in 0 .. 9", "demand commodity.demand - cut", "70 * cut"),
    "hops": ("", "hops 3", "0"),
    "lost hops": (LOST, "demand commodity.demand - lost[commodity]; hops 4", "30 * sum(lost[k] for k in goods)"),
    "single": ("", "hops 3; unsplittable", "0"),
}


def model_text(rule, seed, nodes=9, commodities=14, capacity="capacity edge.capacity"):
    rng = random.Random(f"{rule}{seed}")
    ring = [(n, (n + step) % nodes) for n in range(nodes) for step in ((1, -1, 3) if seed % 2 else (1, 3))]
    edges = [(*ends, rng.randint(1, 4), rng.randint(25, 50), rng.randint(10, 60)) for ends in ring]
    goods = [(*rng.sample(range(nodes), 2), rng.randint(3, 9)) for _ in range(commodities)]
    declarations, clauses, cost = RULES[rule]
    return f"""
    network net {"directed" if seed % 2 else "undirected"} {{
      edges = {inline_table("from, to, cost, capacity, fixed", edges)}
    }}
    commodities goods on net = {inline_table("origin, destination, demand", goods)}
    design open on net
    {declarations}
    flow x of goods on net {{ requires open[edge]; {capacity}; {clauses} }}
    let shipping = sum(e.cost * x[k, e] for k in goods for e in net.edges)
    minimize shipping + sum(e.fixed * open[e] for e in net.edges) + {cost}
    """


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rule", RULES)
def test_a_rewriting_keeps_the_optimum_and_maps_solutions_both_ways(rule, seed):
    model = bind_model(model_text(rule, seed, nodes=6, commodities=6))
    rewriting = for_searches(model)
    own, other = Search(model), Search(rewriting.model)
    for search in (own, other):
        mip.run(search, None)
    assert all(flow.demand is None for flow in rewriting.model.flows.values())
    assert other.cost == pytest.approx(own.cost, rel=2e-6)
    for search, solution in ((own, rewriting.back(other.best)), (other, rewriting.forward(own.best))):
        assert check(search.model, solution) == []
        assert search.cost_of(solution) == pytest.approx(own.cost, rel=2e-6)


def test_lost_demand_leaves_one_core_and_no_remainder():
    found = decompose(bind_model(model_text("lost", 1, nodes=20, commodities=60)))
    assert found.is_one_core and found.cores[0].family == "capacitated"


@pytest.mark.parametrize(("rule", "capacity"), [("service", "capacity edge.capacity"), ("hops", "")])
def test_the_engine_agrees_with_the_solver(rule, capacity):
    text = model_text(rule, 0, commodities=18, capacity=capacity)
    expected, result = netdsl.solve(text, method="mip"), netdsl.solve(text, threads=1)
    assert "design search" in result.plan[0]
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective, rel=2e-6))
    assert all(step.bound is None or step.bound <= expected.objective * (1 + 2e-6) for step in result.history)
