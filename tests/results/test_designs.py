"""The files and objects that name a design, and `netdsl diff`."""

import json

import pandas as pd
import pytest

import netdsl
from tests.methods.questions.designs import CASES
from tests.support import ROOT

CASE, DESIGN = CASES[4], (1, 1, 1, 1, 1, 0, 1)
WORTH = pytest.approx(CASE.worth(DESIGN)[0])


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.nd").write_text(CASE.source)
    return "model.nd"


@pytest.mark.parametrize(
    "text",
    [
        "id,open\n" + "".join(f"{edge},{value}\n" for edge, value in enumerate(DESIGN, 1)),
        "Link ID;Open;Remark\n" + "".join(f"{edge};{bool(value)};x\n" for edge, value in enumerate(DESIGN, 1)),
        "source,target,open\n" + "".join(f"{b},{a},{value}.0\n" for (a, b), value in zip(CASE.ends, DESIGN)),
        "edge,from,to,value\n"
        + "".join(f"{e},{a},{b},{v}\n" for e, ((a, b), v) in enumerate(zip(CASE.ends, DESIGN), 1)),
    ],
    ids=["ids", "other words", "ends either way", "a saved frame"],
)
def test_a_table_names_edges_by_id_or_ends(text, cli, model, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    assert cli("solve", model, "--fix", "plan.csv", "--json").json["objective"] == WORTH


def test_a_result_and_its_frame_name_absent_entries_and_other_frames_do_not():
    result = netdsl.solve(CASE.source, fix=CASE.table(DESIGN))
    for given in (result, result.to_dict(), result.to_pandas("open")):
        assert netdsl.solve(CASE.source, fix=given).objective == WORTH
    first_open = min(CASE.worth(design)[0] for design in CASE.designs() if design[0])
    assert netdsl.solve(CASE.source, fix=pd.DataFrame({"id": [1, 2], "open": [1, None]})).objective == first_open


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,open\n1,1\n99,1\n", ["plan.csv:3", "no entry"]),
        ("id,open\n1,0.5\n", ["plan.csv:2", "whole numbers"]),
        ("id,open\n1,maybe\n", ["plan.csv:2", "maybe"]),
        ("id,open\n1,1\n1,0\n", ["plan.csv:3", "earlier row"]),
        ("id,built\n1,1\n", ["plan.csv", "`open`"]),
        ("cost,open\n1,1\n", ["plan.csv", "which entries"]),
    ],
)
def test_a_bad_table_gets_a_located_error(text, words, cli, model, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    run = cli("solve", model, "--baseline", "plan.csv")
    assert run.status == 2 and all(word in run.err for word in words), run.err


def test_a_start_passes_over_entries_that_are_gone():
    result = netdsl.solve(CASE.source, start={"id": [1, 99], "open": [1, 1]})
    assert result.status == "optimal" and "passed over: 1" in result.notes[0]


def test_diff_lists_what_is_built_removed_and_rerouted(cli, model, tmp_path):
    designs = {"a.json": (1, 1, 1, 1, 1, 0, 0), "b.json": (1, 0, 1, 1, 1, 1, 1)}
    for name, design in designs.items():
        netdsl.solve(CASE.source, fix=CASE.table(design), out=tmp_path / name)
    found = cli("diff", *designs, "--json").json
    assert [entry["edge"] for entry in found["built"]["open"]] == ["6", "7"]
    assert found["removed"]["open"] == [{"edge": "2", "from": "1", "to": "2", "before": 1, "after": 0, "change": -1}]
    assert found["lets"]["build"]["change"] == CASE.fixed[5] + CASE.fixed[6] - CASE.fixed[1]
    assert [found["objective"][key] for key in ("before", "after")] == [CASE.worth(d)[0] for d in designs.values()]
    assert found["rerouted"]["x"] and "2 edges built" in cli("diff", *designs).out
    same = netdsl.diff(tmp_path / "a.json", tmp_path / "a.json")
    assert (same["built"], same["rerouted"], same["objective"]["change"]) == ({"open": []}, {"x": []}, 0)


@pytest.mark.parametrize(
    "document", [[], {"values": {"open": [{"edge": "1"}]}}, {"values": {"x": []}, "routes": {"x": [1]}}]
)
def test_diff_refuses_what_is_no_result(document, cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert cli("diff", "a.json", "a.json").status == 2


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "results").rglob("*.json")), ids=lambda path: path.stem)
def test_results_of_the_first_format_can_be_compared(path):
    document = json.loads(path.read_text(encoding="utf-8"))
    if document["verified"]:
        assert netdsl.diff(path, document)["objective"]["change"] == 0
    else:
        with pytest.raises(netdsl.ModelError, match="no solution"):
            netdsl.diff(path, path)


def test_the_summary_leads_with_the_changes(cli, model, tmp_path):
    (tmp_path / "today.csv").write_text("id,open\n" + "".join(f"{edge},1\n" for edge in range(1, 8)))
    out = cli("solve", model, "--baseline", "today.csv", "--alternatives", 2).out
    assert out.index("From the baseline") < out.index("Alternatives: 2") < out.index("Routes of x")


def test_a_design_of_closures_removes_what_it_raises():
    source = CASES[0].source.replace("requires open[edge]", "requires 1 - open[edge]")
    changes = netdsl.solve(source, fix=CASE.table((1, 0, 0, 0, 0, 0, 0)), baseline=CASE.table((0,) * 7)).baseline[
        "changes"
    ]
    assert (changes["built"]["open"], [entry["edge"] for entry in changes["removed"]["open"]]) == ([], ["1"])
