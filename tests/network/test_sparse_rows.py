"""A constraint for each commodity and arc is held, and checked, without listing its rows."""

import tracemalloc

import numpy as np
import pytest
from scipy.sparse import csr_array

from netdsl import limits
from netdsl.api.model import bind_model
from netdsl.network.checker import check
from netdsl.network.solution import Solution, flow_on_paths

MODEL = """
network net undirected { edges(from, to) }
commodities goods on net (origin, destination, demand)
flow x of goods on net { }
var y[n in net.nodes, a in net.arcs] in -1 .. 1
minimize 0
"""
RULES = [
    "[k in goods, a in net.arcs]: x[k, a] <= k.demand * y[k.origin, a]",
    "[a in net.arcs, k in goods]: 2 * x[k, a] <= 1 + y[k.destination, a]",
    "[k in goods, e in net.edges]: x[k, e] <= 1.5",
    "[k in goods, a in net.arcs]: x[k, a] >= y[k.origin, a]",
    "[k in goods, a in net.arcs]: x[k, a] == y[k.origin, a]",
    "[k in goods, a in net.arcs]: x[k, a] + 1 <= y[k.origin, a]",
    "[k in goods, a in net.arcs if a.from != k.origin]: x[k, a] <= y[k.origin, a]",
]


def line(nodes, pairs):
    edges = [{"from": i, "to": i + 1, "cost": 1} for i in range(nodes - 1)]
    return {"edges": edges, "commodities": [{"origin": a, "destination": b, "demand": 2} for a, b in pairs]}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("origins", [(0, 0, 0), (0, 1, 0)])
def test_it_finds_what_a_check_of_every_row_finds(monkeypatch, rule, origins):
    pairs = list(zip(origins, (2, 3, 4)))
    listed = bind_model(f"{MODEL}constraint rule{rule}", line(5, pairs))
    amounts = flow_on_paths((3, 8), [(k, 2.0, list(range(*pair))) for k, pair in enumerate(pairs)])
    random = np.random.default_rng(0)
    values = [np.ones(40), *(random.choice([low, 1.0], 40, p=[0.2, 0.8]) for low in (0, 0, 0.5, -1))]
    solutions = [Solution({"y": y}, {"x": amounts}) for y in values]
    expected = [[v.message for v in check(listed, solution)] for solution in solutions]
    monkeypatch.setattr(limits, "LISTED_ROWS", 1)
    factored = bind_model(f"{MODEL}constraint rule{rule}", line(5, pairs))
    assert any(expected) and [[v.message for v in check(factored, solution)] for solution in solutions] == expected


def test_forty_million_rows_take_little_memory():
    instance = line(10_001, [(0, 1)] * 2000)
    tracemalloc.start()
    model = bind_model("std.steiner", instance)
    amounts = csr_array((np.full(2000, 2.0), (np.arange(2000), np.zeros(2000, dtype=int))), shape=(2000, 20_000))
    found = check(model, Solution({"open": np.ones(10_000), "away": np.zeros(20_000)}, {"x": amounts}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(model.constraints[0].body) == 40_000_000 and peak < 100e6
    assert found[0].message == "constraint follow[1, 1] is missed by 2"
