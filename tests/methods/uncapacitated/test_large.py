"""Networks for which no matrix of the amounts is built."""

import csv

import numpy as np
import pytest

from netdsl.methods.uncapacitated import core
from tests.methods.uncapacitated.instances import instance, solve, text
from tests.support import MORE_DATA, needs_more_data

PLAIN = instance(0, 3000, 3000, 250)  # 4.5 million pairs of a commodity and an arc
LARGE = instance(0, 3000, 3000, 250, one_way=0.1)


def within(gap):
    return lambda progress: progress.gap is not None and progress.gap <= gap


@pytest.mark.parametrize(
    ("model", "rule"), [("steiner", "none"), ("undirected", "degree"), ("steiner", "unused"), ("directed", "budget")]
)
def test_a_tree_comes_close_to_its_bound(model, rule):
    answer, _ = solve(text(model, rule, budget=2200), PLAIN, within(0.1))
    assert answer.verified and answer.gap <= 0.1


def test_a_rule_that_needs_more_edges_is_kept():
    rule = "constraint more: sum(open[e] for e in net.edges if e.cost == 8) >= 200"
    answer, _ = solve(f"use std.steiner\n{rule}", LARGE, within(1.0))
    assert answer.solution.values["open"][LARGE["edges"]["cost"] == 8].sum() >= 200 and answer.bound > 0


def test_one_way_edges_are_not_crossed_backwards():
    answer, _ = solve("use std.steiner", LARGE, within(0.1))
    backwards = answer.solution.arc_totals("x")[len(LARGE["edges"]["one_way"]) :]
    assert backwards.any() and not backwards[LARGE["edges"]["one_way"]].any()


def test_a_terminal_behind_one_way_edges_makes_the_model_infeasible():
    edges = LARGE["edges"] | {"one_way": np.ones(9000, dtype=bool)}
    edges["to"] = np.where(edges["to"] == LARGE["commodities"]["destination"][0], edges["from"], edges["to"])
    answer, _ = solve("use std.steiner", LARGE | {"edges": edges}, lambda progress: True)
    assert answer.status == "infeasible"


def test_the_first_design_and_bound_need_no_kernel(monkeypatch):
    monkeypatch.delattr(core.UncapacitatedSearch, "tasks")
    answer, _ = solve(text("undirected"), PLAIN, within(1.0))
    assert answer.verified and answer.gap < 0.6


@pytest.mark.parametrize("model", ["undirected", "routing"])
def test_several_origins_get_better_designs_and_bounds_than_the_first(model):
    _, history = solve(text(model), tables := instance(1, 300, 300, 40, origins=12), within(1.0))
    answer, _ = solve(text(model), tables, within(0.7 * history[-1].gap))
    assert answer.objective < history[-1].objective and answer.gap <= 0.7 * history[-1].gap


@needs_more_data
@pytest.mark.parametrize("name", ["c10.stp", "d05.stp", "e02.stp", "track1-instance041.gr"])
def test_published_optima_are_proved(name):
    with (MORE_DATA / "expected.csv").open() as file:
        (optimum,) = (float(row["value"]) for row in csv.DictReader(file) if row["instance"] == f"steiner/{name}")
    answer, history = solve("use std.steiner", MORE_DATA / "steiner" / name)
    assert (answer.status, answer.objective) == ("optimal", optimum)
    assert max(progress.bound or 0 for progress in history) == optimum
