"""Merging by origin and rounded cuts keep the optimum of the model with a column for each commodity."""

import random

import pytest

import netdsl
from tests.support import inline_table

CLAUSES = ["", "requires open[edge]", "requires open[edge]; through node.id != 2", "allow edge.id != 3"]
EXTRAS = [
    "",
    "constraint few: sum(large[e] for e in net.edges) <= 2",
    "constraint calm: sum(x[k, 1] for k in goods) <= 3",
]


def random_model(seed, nodes):
    pick = random.Random(seed)
    ends = [(i, (i + 1) % nodes) for i in range(nodes)] + [pick.choices(range(nodes), k=2) for _ in range(4)]
    edges = [(*pair, pick.choice((0, 0, 2.5)), *(pick.randint(1, 9) for _ in range(3))) for pair in ends]
    goods = [(pick.randrange(3), pick.randrange(nodes), pick.choice((0, 1, 2.5, 4, 7))) for _ in range(6)]
    return f"""
        network net {pick.choice(("directed", "undirected"))} {{
          edges = {inline_table("from, to, capacity, cost, fixed, price", edges)}
        }}
        commodities goods on net = {inline_table("origin, destination, demand", [*goods, (0, 1, 3)])}
        design open on net
        design small on net in 0 .. 20
        design large on net in 0 .. inf
        var rented[e in net.edges] in 0 .. (2 if e.id == {pick.randint(1, 20)} else 0)
        flow x of goods on net {{
          capacity edge.capacity + 3 * small[edge] + 7.5 * large[edge] + (rented[edge] if edge.id == 2 else 0)
          {pick.choice(CLAUSES)}
        }}
        {pick.choice(EXTRAS)}
        minimize sum(e.fixed * open[e] + e.price * (small[e] + 2 * large[e]) + rented[e] for e in net.edges)
               + sum(0.1 * e.cost * x[k, e] for k in goods for e in net.edges)
    """


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_the_plain_formulation(seed):
    source = random_model(seed, nodes=13 if seed % 6 == 0 else 5)
    merged, plain = netdsl.solve(source), netdsl.solve(source, strategy="weak")
    assert (merged.status, merged.objective or 0) == (plain.status, pytest.approx(plain.objective or 0, rel=2e-6))
    assert plain.status == "infeasible" or any("merged" in step for step in merged.plan)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("plain", "own", "is_merged"),
    [
        ("0.1 * e.cost", "k.demand * e.cost", True),
        ("  capacity", "  limit 3; capacity", True),
        ("  capacity", "  limit 0.6 * commodity.demand if commodity.id == 7 else inf; capacity", True),
        ("minimize", "constraint own: sum(x[7, e] for e in net.edges if e.id <= 3) <= 1\nminimize", True),
        ("0.1 * e.cost", "-0.1 * e.cost", False),
        ("  capacity", "  unsplittable; capacity", False),
    ],
)
def test_commodities_that_differ_are_kept_apart(plain, own, is_merged, seed):
    source = random_model(seed, nodes=5).replace(plain, own)
    result, expected = netdsl.solve(source), netdsl.solve(source, method="mip")
    assert (result.status, result.objective or 0) == (expected.status, pytest.approx(expected.objective or 0, rel=2e-6))
    if result.status == "optimal":
        assert any("rounded cut" in step for step in result.plan)
        assert any("are merged into" in step for step in result.plan) == is_merged
