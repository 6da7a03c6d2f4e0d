"""`netdsl explain` and `netdsl compare`."""

from pathlib import Path

import pytest

import netdsl
from netdsl.api.batch.comparison import Comparison
from netdsl.api.batch.job import Limits
from netdsl.api.model import bind_model
from tests.support import CASES

TWO_ROUTES = """network net directed { edges = table {
  from, to, capacity, fixed
  S, T, 7, 10
  S, T, 30, 25
} }
commodities goods on net = table {
  origin, destination, demand
  S, T, 4
  S, T, 9
}
design open on net
@strategy(weak)
flow x of goods on net { requires open[edge]; capacity edge.capacity }
minimize sum(e.fixed * open[e] for e in net.edges)
"""


@pytest.fixture(autouse=True)
def model_file(tmp_path):
    (tmp_path / "two.nd").write_text(TWO_ROUTES)


def test_explain_gives_structure_sizes_and_big_ms(cli):
    found = cli("explain", "two.nd", "--strategy", "strong", "--json").json
    assert found["structure"][0] == "network net: directed, 2 nodes, 2 edges; 1 edge parallel to another"
    assert found["strategies"] == [{"block": "x", "strategy": "strong(separate=false)", "why": "as asked"}]
    assert [found["matrix"][key] for key in ("columns", "whole_columns", "rows", "coefficients")] == [6, 2, 10, 22]
    ((name, smallest, largest, why),) = [each.values() for each in found["big_ms"]]
    assert (name, smallest, largest) == ("x_link", 4, 9) and "demand" in why
    verdicts = {each["choice"]: each["declined"] for each in found["alternatives"]}
    assert verdicts["weak"] is None and verdicts["tree_dp"]


@pytest.mark.parametrize("case", ["follower", "grid_outages", "transport_tree"])
def test_explain_names_the_method_that_solve_then_runs(cli, case):
    shown = cli("explain", CASES / f"{case}.nd", "--method", "mip", "--json").json
    plan = netdsl.solve(CASES / f"{case}.nd", method="mip").plan
    assert shown["method"] in plan and "solver {solver}: {why}".format(**shown["solver"]) in plan
    text = cli("explain", CASES / f"{case}.nd").out
    assert all(heading in text for heading in ("Structure", "Plan", "Alternatives", "columns", "ig-M"))


def test_explain_builds_no_huge_matrix(cli, monkeypatch):
    monkeypatch.setattr("netdsl.api.explanation._MOST_FLOW_VARIABLES", 3)
    assert "the matrix was not built" in cli("explain", "two.nd").out


def test_compare_runs_what_fits_and_says_why_the_rest_does_not(cli):
    only = [word for name in ("strong", "weak", "relax", "tree_dp") for word in ("--only", name)]
    answer = cli("compare", "two.nd", *only, "--solver", "scip", "--solver", "highs", "--json", "-o", "runs.csv")
    runs = {(run["strategy"] or run["method"], run["solver"]): run for run in answer.json["runs"]}
    names = ("x=strong(separate=false)", "x=strong(separate=true)", "x=weak", "relax")
    assert list(runs) == [(name, solver) for name in names for solver in ("scip", "highs")]
    assert [run["objective"] for run in runs.values()] == [25] * 6 + [None] * 2
    assert "solver scip: as asked" in runs["x=weak", "scip"]["plan"] and 0 < runs["relax", "highs"]["bound"] <= 25
    assert [each["choice"] for each in answer.json["declined"]] == ["tree_dp"]
    assert answer.status == 0 and len(Path("runs.csv").read_text().splitlines()) == 9


def test_compare_offers_the_whole_catalogue_for_a_follower():
    entries = [entry.options for entry in Comparison(bind_model(CASES / "follower.nd"), Limits()).entries]
    assert sum((entry["strategy"] or "").startswith("drivers=") for entry in entries) == 9
    assert {"auto", "grasp", "vfhlb", "lbound", "ring_search"} <= {entry["method"] for entry in entries}


def test_compare_notices_a_bound_beyond_a_checked_solution():
    comparison = Comparison(bind_model(TWO_ROUTES), Limits(), only=["auto", "weak", "relax"])
    comparison._finished(0, {"status": "optimal", "objective": 25.0, "bound": 25.0})
    comparison._finished(2, {"status": "bound", "bound": 20.0})
    assert comparison.contradictions() == []
    comparison._finished(1, {"status": "optimal", "objective": 35.0, "bound": 35.0})
    assert comparison.contradictions() == ["x=weak rules out the checked solution of auto, of value 25"]


@pytest.mark.parametrize(("option", "hint"), [(("--only", "waek"), "`weak`"), (("--solver", "hihgs"), "`highs`")])
def test_compare_refuses_unknown_names(cli, option, hint):
    answer = cli("compare", "two.nd", *option)
    assert answer.status == 2 and f"did you mean {hint}" in answer.err
