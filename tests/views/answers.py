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
