"""Unusual ways to write a model: `auto`'s search gives what a solver gives."""

import pytest

import netdsl
from netdsl.methods.followers import recogniser
from tests.methods.followers.instances import instance

OPENED, TOTAL, PAIRS = "requires edge.existing + y[edge]", "minimize 7 + build +", "pairs[k, e].cost"
REWRITES = {
    "no design": [("design y on net", "var y[e in net.edges] in 1 .. 1"), (OPENED, "")],
    "fixed entries": [
        ("design y on net", "design y on net in (1 if edge.id == 2 else 0) .. (0 if edge.id == 7 else 1)")
    ],
    "values of 2 and 3": [("design y on net", "design y on net in 2 .. 3"), (OPENED, "requires y[edge] - 2")],
    "one switch for two edges": [(OPENED, "requires y[edge.id - 5 if edge.id > 5 else edge.id]")],
    "lanes": [("design y on net", "design y on net in 0 .. 2"), (OPENED, f"{OPENED}; capacity 9 * y[edge]")],
    "limit": [(OPENED, f"{OPENED}; limit edge.capacity - 3")],
    "capacity by design": [(OPENED, f"{OPENED}; capacity (edge.capacity + 3) * y[edge]")],
    "capacity bought": [
        (OPENED, f"{OPENED}; capacity 7 + 9 * w[edge]"),
        (TOTAL, f"design w on net\n{TOTAL} sum(4 * w[e] for e in net.edges) +"),
    ],
    "capacity of any size": [
        (OPENED, f"{OPENED}; capacity w[edge]"),
        (TOTAL, f"var w[e in net.edges]\n{TOTAL} sum(w[e] for e in net.edges) +"),
    ],
    "at least this flow": [(TOTAL, f"constraint busy: sum(x[k, 3] for k in goods) >= 4\n{TOTAL}")],
    "implication": [(TOTAL, f"constraint both[e in net.edges if e.id > 5]: y[e] == y[e.id - 5]\n{TOTAL}")],
    "impossible": [(TOTAL, f"constraint never: y[1] + y[2] >= 3\n{TOTAL}")],
    "own through": [(OPENED, f"{OPENED}; through node.id != commodity.id")],
    "no routing cost": [(PAIRS, "0")],
    "no cost at all": [(PAIRS, "0"), (TOTAL, "minimize")],
    "tiny costs": [(PAIRS, f"1e-11 * {PAIRS}"), (TOTAL, "minimize 1e-11 * build +")],
    "huge costs": [(PAIRS, f"1e11 * {PAIRS}"), (TOTAL, "minimize 1e11 * build +")],
    "one prohibitive edge": [(PAIRS, f"({PAIRS} / 7 + (1e9 if e.id == 8 else 0))")],
    "optimum below 0": [(TOTAL, "minimize -1000.5 + build +")],
    "square": [(TOTAL, f"{TOTAL} 0.5 * (x[1, 1] + x[2, 1])^2 +")],
    "loop and idle commodities": [
        ("existing\n", "existing\n2, 2, 1, 9, 0\n"),
        ("demand\n", "demand\n1, 1, 4\n0, 2, 0\n"),
        (PAIRS, "(pairs[k, e].cost ?? 3)"),
        ("edge].length", "edge].length ?? 2"),
    ],
}


def check(rewrite, seed):
    source = instance("whole", seed, nodes=6, edge_count=10, commodity_count=6).source
    for old, new in REWRITES[rewrite]:
        assert old in source
        source = source.replace(old, new)
    mine, theirs = netdsl.solve(source, threads=1), netdsl.solve(source, method="mip", threads=1)
    assert "follower search:" in mine.plan[0]
    assert mine.status == theirs.status
    assert theirs.objective is None or mine.objective == pytest.approx(theirs.objective, rel=2e-6, abs=0)


@pytest.mark.parametrize("rewrite", REWRITES)
def test_auto_agrees_with_a_solver(rewrite, monkeypatch):
    monkeypatch.setattr(recogniser, "_TINY", 0)
    check(rewrite, seed=1)


@pytest.mark.parametrize("method", ["grasp", "vfhlb", "lbound", "column_generation"])
def test_the_thesis_methods_cope_with_nothing_to_route(method):
    source = instance("whole", 0).source.replace("}\ndata pairs", "} with (demand = 0)\ndata pairs")
    result = netdsl.solve(source, method=method)
    assert (result.bound if result.objective is None else result.objective) == pytest.approx(7)
