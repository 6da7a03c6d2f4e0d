"""Solved models for the tests of the views."""

from functools import cache

import numpy as np

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.answer import Answer
from netdsl.network.solution import Solution, flow_on_paths
from tests.support import CASES

# 14 units from A to C: 10 fit on the direct edge and 4 go by B. Building costs 11 and routing 18; edge 4 stays shut.
SPLIT = """
network net undirected { nodes(id); edges(from, to, cost, capacity, fixed) }
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net { requires open[edge]; capacity edge.capacity }
let build = sum(e.fixed * open[e] for e in net.edges)
let routing = sum(e.cost * x[k, e] for k in goods for e in net.edges)
let count = sum(open[e] for e in net.edges)
minimize build + routing + 100
"""
PLACES = [(8.5, 47.4), (9.0, 48.1), (11.6, 48.2)]
AWKWARD = ("=1+1", '</script><img src=x onerror="window.ran=1">', "[red]$\\x$ & \x1b[2J東京")


@cache
def split(names=("A", "B", "C"), located=True):
    a, b, c = names
    edges = [(a, c, 1, 10, 5), (a, b, 1, 20, 3), (c, b, 1, 20, 3), (a, c, 9, 20, 50)]
    data = {
        "nodes": [{"id": n} | ({"lon": x, "lat": y} if located else {}) for n, (x, y) in zip(names, PLACES)],
        "edges": [dict(zip(("from", "to", "cost", "capacity", "fixed"), edge)) for edge in edges],
        "goods": [{"id": a, "origin": a, "destination": c, "demand": 14}],
    }
    return netdsl.solve(SPLIT, data=data, threads=1)


@cache
def case(name):
    return netdsl.solve(CASES / f"{name}.nd", threads=1)


@cache
def lattice(side):
    """A square lattice without coordinates, where commodity `row` runs along that row."""
    pairs = [(row * side + column, row * side + column + 1) for row in range(side) for column in range(side - 1)]
    pairs += [(node, node + side) for node in range(side * (side - 1))]
    data = {
        "nodes": [{"id": f"n{node}"} for node in range(side * side)],
        "edges": [{"from": f"n{a}", "to": f"n{b}", "cost": 1, "capacity": side, "fixed": 1} for a, b in pairs],
        "goods": [
            {"origin": f"n{row * side}", "destination": f"n{row * side + side - 1}", "demand": row + 1}
            for row in range(side)
        ],
    }
    model = bind_model(SPLIT, data=data)
    paths = [(row, row + 1.0, np.arange(side - 1) + row * (side - 1)) for row in range(side)]
    is_open = (np.arange(len(pairs)) < side * (side - 1)).astype(float)
    solution = Solution({"open": is_open}, {"x": flow_on_paths(model.flows["x"].shape, paths)})
    objective = float(solution.evaluate_quadratic(model.objective.value)[0])
    return Answer(model, solution, "feasible", "time_limit", objective, None, [], {}, [])


# A town needs 4. The baseline serves it from the far depot for 10 + 20, the best design from the near one for 12 + 8.
DEPOTS = """
network net undirected { nodes(id, rent, need); edges(from, to, cost, fixed) }
design open on net
var depot[n in net.nodes] binary
var sent[n in net.nodes]
flow x on net { supply sent[node] - node.need; capacity 10 * open[edge] }
constraint stock[n in net.nodes]: sent[n] <= 10 * depot[n]
let rent = sum(n.rent * depot[n] for n in net.nodes)
let roads = sum(e.fixed * open[e] + e.cost * x[e] for e in net.edges)
minimize rent + roads
"""


@cache
def depots(names=("Far", "Near", "Town"), baseline=(1, 0), alternatives=2):
    """Three places in a row, a tenth of a degree apart, with a road from each of the first two to the town."""
    far, near, town = names
    nodes = {"id": names, "rent": [10, 12, 99], "need": [0, 0, 4], "lon": [8.0, 8.1, 8.2], "lat": [60.0] * 3}
    edges = {"from": [far, near], "to": [town, town], "cost": [3, 1], "fixed": [8, 4], "kind": [far, "lane"]}
    today = baseline and {
        "values": {
            "open": [{"edge": str(edge), "value": 1} for edge, is_open in enumerate(baseline, 1) if is_open],
            "depot": [{"node": far, "value": 1}],
        }
    }
    data = {"nodes": nodes, "edges": edges}
    return netdsl.solve(DEPOTS, data=data, baseline=today, alternatives=alternatives, method="mip", threads=1)


# The town needs 4 and later 14. The direct edge takes 10; the way round by B is built only when that is full.
STAGED = """
network net undirected { edges(from, to, cost, capacity, fixed) }
commodities goods on net (origin, destination, demand)
data years(growth, discount)
design open[t in years] on net
flow x[t in years] of goods on net {
  demand commodity.demand * t.growth; requires open[t, edge]; capacity edge.capacity
}
constraint keep[t in years, u in years, e in net.edges if t.growth < u.growth]: open[t, e] <= open[u, e]
let rent[t in years] = sum(e.fixed * open[t, e] for e in net.edges)
minimize sum(t.discount * (rent[t] + sum(e.cost * x[t, k, e] for k in goods for e in net.edges)) for t in years)
"""


def staged_data(names=(2030, 2040), growth=(1, 3.5)):
    edges = {"from": list("AACA"), "to": list("CBBC"), "cost": [1, 1, 1, 9], "capacity": [10, 20, 20, 20]}
    return {
        "edges": edges | {"fixed": [5, 3, 3, 50]},
        "goods": {"origin": ["A"], "destination": ["C"], "demand": [4]},
        "years": {"id": names, "growth": growth, "discount": [1, 0.5]},
    }


@cache
def staged(names=(2030, 2040), growth=(1, 3.5), **questions):
    return netdsl.solve(STAGED, data=staged_data(names, growth), method="mip", threads=1, **questions)


# Cheap power at A reaches B over one line of 50; B needs more than that in every third hour.
HOURLY = """
param count = 6
network grid undirected { edges = table {
  from, to
  A,    B
} }
data hours = 1 .. count
var gen[h in hours, n in grid.nodes]
kirchhoff power[h in hours] on grid {
  reactance 1; limit 50
  injection gen[h, node] - ((80 if sum(1 for k in hours if 3 * k == h) else 20 + h / count) if node == "B" else 0)
}
minimize sum(2 * (10 * gen[h, "A"] + 30 * gen[h, "B"]) for h in hours)
"""


@cache
def hourly(count=6):
    return netdsl.solve(HOURLY, params={"count": count}, threads=1)
