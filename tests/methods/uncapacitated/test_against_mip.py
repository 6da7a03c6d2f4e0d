"""Random models with random rules have the optimum that a plain MIP finds, and no bound on the way passes it."""

import itertools

import numpy as np
import pytest

from netdsl.methods.uncapacitated import core
from tests.methods.uncapacitated.instances import MODELS, RULES, instance, solve, text

pytestmark = pytest.mark.usefixtures("any_size")
CASES = list(itertools.product(MODELS, RULES))[::3]


@pytest.fixture(autouse=True)
def _tasks_before_the_solver(monkeypatch):
    for name, value in {"_SMALL": 0, "_COMPACT_FROM": 0, "_FIRST_TURN": 0.02}.items():
        monkeypatch.setattr(core, name, value)


def agrees(model, rule, seed):
    random = np.random.default_rng(seed)
    origins, one_way, scale = (random.choice(each) for each in ([1, 1, 2, 4], [0, 0.3], [1, 1, 1e7, 0.37]))
    tables = instance(seed, 12, 8, 5, origins, one_way * (model == "steiner"), scale)
    source = text(model, rule, budget=random.integers(10, 22))
    (answer, history), (expected, _) = solve(source, tables), solve(source, tables, method="mip")
    assert "uncapacitated design search" in answer.plan[0] or "no solver was started" in answer.plan[0]
    assert answer.status == expected.status
    if expected.objective is not None:
        assert answer.objective == pytest.approx(expected.objective, rel=2e-6)
        assert all(p.bound is None or p.bound <= expected.objective + 1e-6 * abs(expected.objective) for p in history)


@pytest.mark.parametrize(("model", "rule"), CASES)
def test_the_optimum_is_the_mips(model, rule):
    agrees(model, rule, seed=7 * CASES.index((model, rule)))


def test_a_rule_may_close_an_edge_that_pays_for_itself():
    tables = instance(0, 12, 8, 5)
    tables["edges"]["fixed"][::2] = -3
    source = text("undirected") + "constraint few: sum(open[e] for e in net.edges if e.fixed < 0) <= 3"
    (answer, _), (expected, _) = solve(source, tables), solve(source, tables, method="mip")
    assert (answer.status, answer.objective) == ("optimal", expected.objective)


def test_a_rule_on_the_orientation_binds_as_in_the_mip():
    tables = instance(6, 10, 8, 6)
    rule = """
    constraint fan[r in net.nodes if sum(1 for k in terminals if k.origin == r) > 0, n in net.nodes]:
      sum(away[r, a] for a in n.outgoing) <= 1
    """
    plain, _ = solve("use std.steiner", tables)
    (answer, _), (expected, _) = (solve(f"use std.steiner{rule}", tables, method=name) for name in (None, "mip"))
    assert answer.status == "optimal" and plain.objective < answer.objective == pytest.approx(expected.objective)
