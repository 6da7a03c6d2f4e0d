"""The check of an equilibrium, on saved results; and its way through the views."""

import json

import pytest

import netdsl
from netdsl.binding import equilibria
from tests.support import CASES, ROOT

CROSSING = """
network net directed { edges = table {
  from, to
  A,    M
  B,    M
  M,    C
  M,    D
  A,    C
} }
commodities trips on net = table {
  origin, destination, demand
  A,      C,           1
  B,      D,           1
  A,      M,           2
}
flow x of trips on net { CLAUSES }
follower drivers routes x { equilibrium 100 if edge.id == 5 else 1 + load }
minimize drivers.total
"""
RIGHT = [(1, 1, 1), (1, 3, 1), (2, 2, 1), (2, 4, 1), (3, 1, 2)]


def faults(amounts, clauses="", field="commodity"):
    entries = [{field: k, "edge": edge, "value": value} for k, edge, value in amounts]
    found = netdsl.check(netdsl.parse(CROSSING.replace("CLAUSES", clauses)), solution={"values": {"x": entries}})
    return " ".join(each.message for each in found)


def test_a_split_by_commodity_or_by_origin_passes():
    assert faults(RIGHT) == ""
    assert faults([("A", 1, 3), ("A", 3, 1), ("B", 2, 1), ("B", 4, 1)], field="origin") == ""


def test_the_right_loads_with_the_wrong_trips_fail():
    assert "out of balance" in faults([(1, 1, 1), (1, 4, 1), (2, 2, 1), (2, 3, 1), (3, 1, 2)])
    assert "out of balance" in faults([(1, 1, 2), (1, 3, 1), (2, 2, 1), (2, 4, 1), (3, 1, 1)])
    assert "the trips from A" in faults([("A", 1, 3), ("A", 4, 1), ("B", 2, 1), ("B", 3, 1)], field="origin")


@pytest.mark.parametrize(("moved", "passes"), [(1e-12, True), (1e-10, False), (1, False)])
def test_the_gap(moved, passes):
    found = faults([(1, 1, 1 - moved), (1, 3, 1 - moved), (1, 5, moved), *RIGHT[2:]])
    assert found == "" if passes else "not in equilibrium" in found


@pytest.mark.parametrize(
    ("clauses", "words"),
    [("requires edge.id != 3", "closed"), ("allow edge.id != 3", "not allowed"), ('through node != "M"', "cross")],
)
def test_the_clauses(clauses, words):
    assert words in faults(RIGHT, clauses)


def test_a_faster_route_that_is_barred_does_not_count():
    slow = [(1, 5, 1), *RIGHT[2:]]
    assert faults(slow, 'through node != "M" or commodity.id != 1') == faults(slow, "allow edge.id != 3") == ""


def test_a_saved_result_is_checked(cli, tmp_path):
    saved = cli("solve", CASES / "braess.nd", "--json").json
    assert saved["values"].keys() == saved["kinds"].keys() == {"open", "x"}
    assert {key: saved["equilibria"]["drivers"][key] for key in ("total", "potential")} == pytest.approx(
        {"total": 498, "potential": 399}
    )
    for status in (0, 3):
        (tmp_path / "saved.json").write_text(json.dumps(saved))
        assert cli("check", CASES / "braess.nd", "--solution", "saved.json").status == status
        saved["values"]["open"].append({"edge": "5", "value": 1})


@pytest.mark.parametrize("is_large", [False, True])
def test_loads_and_delays_are_shown(is_large, cli, tmp_path, monkeypatch):
    if is_large:
        monkeypatch.setattr(equilibria, "_MOST_PAIRS", 0)
    model = ROOT / "examples" / "rush_hour.nd"
    result = netdsl.solve(model)
    assert ("origin" in result.to_pandas("x", typed_ids=True)) == is_large != bool(result.routes["x"])
    assert netdsl.check(model, solution=result) == []
    bridge = result.to_pandas("drivers").set_index(["from", "to"]).loc["Market", "Bridge"]
    assert (bridge["load"], bridge["delay"]) == pytest.approx((result.lets["bridge"], 0.45 * (2700 / 2400) ** 4))
    assert "Equilibrium of drivers" in cli("solve", model).out
    for name in ("report.html", "tables/"):
        result.save(f"{tmp_path}/{name}")
    assert "Delay of drivers" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "load,time,delay" in (tmp_path / "tables" / "loads_drivers.csv").read_text(encoding="utf-8")
