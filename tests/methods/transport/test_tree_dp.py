"""The dynamic program on forests."""

import numpy as np
import pytest

import netdsl
from netdsl.methods.transport import tree_recursion
from tests.methods.transport.instances import Instance, assert_optimum, random_instance
from tests.support import CASES, ROOT


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_enumeration(seed):
    instance = random_instance(seed, forest=True)
    assert_optimum(netdsl.solve(instance.text(), method="tree_dp"), instance.optimum())


@pytest.mark.parametrize("seed", range(4))
def test_compiled_and_in_slices_it_agrees_with_the_solver(seed, monkeypatch):
    monkeypatch.setattr(tree_recursion, "_WORK_WITHOUT_NUMBA", 0)
    monkeypatch.setattr(tree_recursion, "_WORK_IN_A_SLICE", 300)
    random = np.random.default_rng(seed)
    nodes = [(-random.integers(15), random.integers(15), 0, 99) for _ in range(40)]
    edges = [
        (*random.permutation([i, random.integers(i)]), 25, random.integers(-9, 3), random.integers(40))
        for i in range(1, 40)
    ]
    source = Instance(True, nodes, edges, whole=False).text()
    assert_optimum(netdsl.solve(source, method="tree_dp"), netdsl.solve(source, method="mip").objective)


def test_a_long_path_with_large_amounts_needs_no_recursion():
    count = 5000
    nodes = [{"id": i, "supply": 10**9 * (i == 0), "demand": 7 * (i > 0) + (i == 1)} for i in range(count + 1)]
    edges = [{"from": i, "to": i + 1, "cost": 1, "fixed": 3} for i in range(count)]
    result = netdsl.solve("use std.transport", data={"net.nodes": nodes, "net.edges": edges})
    assert_optimum(result, 3 * count + 7 * count * (count + 1) // 2 + 1)
    assert any("dynamic program" in step for step in result.plan)


def test_auto_recognises_the_general_form_on_a_forest():
    path, params = ROOT / "examples" / "general_form.nd", {"cycles": False}
    result = netdsl.solve(path, params=params)
    assert_optimum(result, netdsl.solve(path, params=params, method="mip").objective)
    assert any("dynamic program" in step for step in result.plan)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("open[edge] }", "open[edge]; allow edge.profit != 5; limit 2; through false }"),
        ("design open on net", "design open on net in (1 if edge.fixed == 9 else 0) .. (0 if edge.fixed == 2 else 1)"),
        ("open[edge] }", "open[edge]; capacity 2.5; whole }"),
        ("-node.demand .. node.supply", "-1e6 * node.demand .. 1e6 * node.supply"),
        ("maximize", "constraint few: ship[2] <= 1\nmaximize"),
        ("P2, 3,      0", "P2, 3, 0\nLone, 0, -1"),
        ("P2, 3,      0", "P2, 3, 0\nLone, 4, 0"),
    ],
)
def test_clauses_and_bounds_are_honoured(old, new):
    source = (CASES / "transport_tree.nd").read_text()
    assert old in source
    source = source.replace(old, new)
    assert_optimum(netdsl.solve(source, method="tree_dp"), netdsl.solve(source, method="mip").objective)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("P2,   S2, 4,      2", "P2, S2, 4, 2\nP2, S1, 1, 1", "not a forest"),
        ("P2,   S2, 4,      2", "P2, S2, 4, 2\nP2, S2, 1, 1", "not a forest"),
        ("P1, 6, ", "P1, 6.5, ", "needs whole amounts"),
        ("maximize", "constraint few: open[1] + open[2] <= 1\nmaximize", "limit on its open edges"),
        ("maximize", "constraint few: 2 * open[1] + open[2] <= 2\nmaximize", "constraint `few`"),
        ("maximize", "constraint mix: ship[1] + ship[3] <= 4\nmaximize", "constraint `mix`"),
        ("maximize", "var extra in 0 .. 1\nmaximize extra +", "`extra` is a decision"),
        ("design open on net", "design open on net in 0 .. 2", "not a plain choice"),
        ("-node.demand .. node.supply", "-1e9 * node.demand .. 1e9 * node.supply + 1", "too large"),
    ],
)
def test_other_models_are_declined_with_the_reason(old, new, reason):
    source = (CASES / "transport_tree.nd").read_text()
    assert old in source
    with pytest.raises(netdsl.ModelError, match=reason):
        netdsl.solve(source.replace(old, new), method="tree_dp")
