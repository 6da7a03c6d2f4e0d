"""Random flows with every clause, beside enumeration of all designs and routes."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import netdsl
from tests.support import inline_table

RUNS = [{}, {"strategy": "weak", "solver": "scip"}, {"strategy": "strong(separate=true)"}, {"solver": "cvxpy"}]


def instance(seed):
    rng = random.Random(seed)
    cheapest = rng.choice([0, 0, -3])  # negative costs make cycles pay
    edges = [
        SimpleNamespace(
            tail=rng.randrange(4),
            head=rng.randrange(4),
            cost=rng.randint(cheapest, 6),
            fixed=rng.randint(0, 9),
            capacity=rng.randint(2, 9),
            limit=rng.choice([2.5, 9, 9, 9]),
            clearance=rng.choice([1, 2, 2, 2]),
            length=rng.randint(0, 3),
        )
        for _ in range(6)
    ]
    for edge, tail in zip(edges, range(4)):
        edge.tail, edge.head = tail, (tail + 1) % 4
    goods = [
        SimpleNamespace(
            origin=rng.randrange(4), destination=rng.randrange(4), demand=rng.randint(0, 4), height=rng.randint(1, 2)
        )
        for _ in range(2)
    ]
    supply = [sorted((rng.randint(-4, 1), rng.randint(-2, 5))) for _ in range(4)]
    case = SimpleNamespace(
        edges=edges,
        goods=goods,
        supply=supply,
        directed=rng.random() < 0.4,
        blocked=rng.randrange(8),
        most_open=rng.randint(3, 6),
    )
    case.arcs = [(i, e.tail, e.head) for i, e in enumerate(edges)]
    case.arcs += [] if case.directed else [(i, e.head, e.tail) for i, e in enumerate(edges)]
    return case


def source(case, flow, amounts):
    columns = "from, to, cost, fixed, capacity, limit, clearance, length"
    return f"""
network net {"directed" if case.directed else "undirected"} {{
  nodes = {inline_table("id, least, most", [(n, *ends) for n, ends in enumerate(case.supply)])}
  edges = {inline_table(columns, [vars(e).values() for e in case.edges])}
}}
commodities goods on net = {inline_table("origin, destination, demand, height", [vars(k).values() for k in case.goods])}
design open on net
{flow}
constraint few: sum(open[e] for e in net.edges) <= {case.most_open}
minimize sum(e.fixed * open[e] + e.cost * {amounts} for e in net.edges)
"""


def commodity_source(case, clause="", follower=""):
    flow = f"""flow x of goods on net {{
      requires open[edge]; capacity edge.capacity; limit edge.limit; {clause}
      through node != {case.blocked}; allow commodity.height <= edge.clearance
    }}
    {follower}"""
    return source(case, flow, "sum(x[k, e] for k in goods)")


def designs(case):
    for design in itertools.product((0, 1), repeat=len(case.edges)):
        if sum(design) <= case.most_open:
            yield design, sum(e.fixed * is_open for e, is_open in zip(case.edges, design))


def usable(case, design, k, arc):
    edge, tail, head = arc
    crosses = (tail == case.blocked != k.origin) or (head == case.blocked != k.destination)
    return design[edge] and k.height <= case.edges[edge].clearance and not crosses


def paths(case, design, k, visited):
    if visited[-1] == k.destination:
        yield []
        return
    for arc in case.arcs:
        if arc[1] == visited[-1] and arc[2] not in visited and usable(case, design, k, arc):
            yield from ([arc[0], *rest] for rest in paths(case, design, k, [*visited, arc[2]]))


def routed(case):
    return [k for k in case.goods if k.demand and k.origin != k.destination]


def best_on_paths(case, shortest):
    best = math.inf
    for design, fixed in designs(case):
        options = [list(paths(case, design, k, [k.origin])) for k in routed(case)]
        if shortest:
            lengths = [[sum(case.edges[e].length for e in path) for path in own] for own in options]
            options = [[p for p, length in zip(own, all) if length == min(all)] for own, all in zip(options, lengths)]
        for routes in itertools.product(*options):
            loads = [[k.demand for k, route in zip(routed(case), routes) if i in route] for i in range(len(design))]
            if all(sum(load) <= e.capacity and max(load, default=0) <= e.limit for e, load in zip(case.edges, loads)):
                best = min(best, fixed + sum(e.cost * sum(load) for e, load in zip(case.edges, loads)))
    return best


def incidence(case):
    net_outflow = np.array([[(tail == n) - (head == n) for _, tail, head in case.arcs] for n in range(4)])
    return net_outflow, np.array([[edge == i for edge, _, _ in case.arcs] for i in range(len(case.edges))], dtype=int)


def best_when_split(case, whole):
    goods, (net_outflow, on_edge) = routed(case), incidence(case)
    if not goods:
        return 0
    each = np.eye(len(goods))
    rows = np.vstack([np.kron(each, on_edge), np.tile(on_edge, len(goods))])
    most = [min(k.demand, e.limit) for k in goods for e in case.edges] + [e.capacity for e in case.edges]
    balance = [k.demand * ((n == k.origin) - (n == k.destination)) for k in goods for n in range(4)]
    cost, best = [case.edges[edge].cost for _ in goods for edge, _, _ in case.arcs], math.inf
    for design, fixed in designs(case):
        bounds = [(0, None if usable(case, design, k, arc) else 0) for k in goods for arc in case.arcs]
        found = linprog(cost, rows, most, np.kron(each, net_outflow), balance, bounds, integrality=int(whole))
        best = min(best, fixed + found.fun) if found.success else best
    return best


def best_for_one_product(case, capacity):
    (net_outflow, on_edge), (least, most) = incidence(case), np.array(case.supply).T
    carried = [e.capacity if capacity else np.maximum(most, 0).sum() for e in case.edges]
    rows, sides = np.vstack([net_outflow, -net_outflow, on_edge]), [*most, *-least, *carried]
    best = math.inf
    for (design, fixed), shut in itertools.product(designs(case), (1, 2) if case.blocked < 4 else (1,)):
        bounds = [(0, None if design[arc[0]] and arc[shut] != case.blocked else 0) for arc in case.arcs]
        found = linprog([case.edges[edge].cost for edge, _, _ in case.arcs], rows, sides, bounds=bounds)
        best = min(best, fixed + found.fun) if found.success else best
    return best


def assert_solves_to(text, expected, runs=RUNS):
    for options in runs:
        result = netdsl.solve(text, threads=1, **options)
        assert result.status == ("infeasible" if expected == math.inf else "optimal"), options
        assert result.objective is None or result.objective == pytest.approx(expected, abs=1e-5), options
        assert result.objective is None or not netdsl.check(text, solution=result), options


@pytest.mark.parametrize("seed", range(16))
def test_splittable(seed):
    case, whole = instance(seed), seed % 4 == 0
    assert_solves_to(commodity_source(case, "whole" * whole), best_when_split(case, whole))


@pytest.mark.parametrize("seed", range(100, 130))
def test_unsplittable(seed):
    case = instance(seed)
    assert_solves_to(commodity_source(case, "unsplittable"), best_on_paths(case, shortest=False))


@pytest.mark.parametrize("seed", range(200, 230))
def test_follower_with_every_clause(seed):
    case = instance(seed)
    text = commodity_source(case, follower="follower drivers routes x { shortest edge.length }")
    runs = [{}, {"strategy": ["weak", "bigm"]}, {"strategy": "bellman", "solver": "scip"}, {"strategy": "lazy"}]
    assert_solves_to(text, best_on_paths(case, shortest=True), runs)


@pytest.mark.parametrize("seed", range(300, 316))
def test_one_product(seed):
    case, capacity = instance(seed), seed % 2
    flow = f"""flow ship on net {{
      supply node.least .. node.most; requires open[edge]; through node != {case.blocked}
      {"capacity edge.capacity" * capacity}
    }}"""
    assert_solves_to(source(case, flow, "ship[e]"), best_for_one_product(case, capacity))
