"""Each price beside the change of the optimum when its limit moves a little."""

import pytest

import netdsl

STEP = 1e-3
FLOW = """
param more = 0
param room = 0
network net directed { edges = table {
  from, to, capacity, cost
  A, B, 4, 1
  A, C, 9, 2
  C, B, 3, 2
  A, B, 50, 9
  C, B, 50, 3
} }
commodities goods on net = table {
  origin, destination, demand
  A, B, 11
}
design open on net
flow x of goods on net { requires open[edge]; capacity edge.capacity + (room if edge.id == 1 else 0) }
let cost = sum(e.cost * x[k, e] for k in goods for e in net.edges) + sum(open[e] for e in net.edges)
"""
GRID = """
param room = 0
network grid undirected {
  nodes = table {
    id, load, price
    1, 0, 10
    2, 0, 30
    3, 90, 80
  }
  edges = table {
    from, to, rating, lines
    3, 1, 25, 2
    1, 2, 100, 1
    2, 3, 100, 1
  }
}
var made[n in grid.nodes] in 0 .. 200
kirchhoff power on grid {
  reactance 1; circuits edge.lines; injection made[node] - node.load
  limit edge.rating + (room if edge.id == 1 else 0)
}
minimize sum(n.price * made[n] for n in grid.nodes)
"""
ALL_OPEN = {"id": [1, 2, 3, 4, 5], "open": [1] * 5}


def slope(source, param, **options):
    before, after = (netdsl.solve(source, params={param: value}, **options) for value in (0, STEP))
    return before.shadow_prices, pytest.approx((after.objective - before.objective) / STEP, rel=1e-4)


@pytest.mark.parametrize("goal", ["minimize cost", "maximize -cost"])
@pytest.mark.parametrize(
    "rule",
    [
        "x[1, 5] <= 2 + more",
        "2 + more >= x[1, 5]",
        "x[1, 4] >= 2 + more",
        "2 + more == x[1, 4]",
        "1 + more <= x[1, 4] <= 7",
    ],
)
def test_a_constraint_and_a_capacity_of_a_fixed_design(rule, goal):
    source = f"{FLOW}\nconstraint rule: {rule}\n{goal}"
    prices, expected = slope(source, "more", fix=ALL_OPEN)
    assert prices["constraints"]["rule"] == expected != 0
    prices, expected = slope(source, "room", fix=ALL_OPEN)
    assert [entry["value"] for entry in prices["capacities"]["x"] if entry["edge"] == "1"] == [expected]


def test_the_rating_of_a_line():
    prices, expected = slope(GRID, "room")
    assert prices["capacities"]["power"] == [{"edge": "1", "from": "3", "to": "1", "value": expected}]


def test_a_free_design_has_no_prices():
    assert "shadow_prices" not in netdsl.solve(FLOW + "minimize cost").to_dict()
