"""Every view of a model with periods, scenarios or failures."""

import json

import numpy as np
import pytest

import netdsl
from netdsl.views import step_data
from netdsl.views.changes import change_listings
from netdsl.views.figure import figure_of
from netdsl.views.geojson import feature_collection
from netdsl.views.listings import listings
from netdsl.views.page import page_of
from netdsl.views.sheets import result_tables
from netdsl.views.state import network_states
from netdsl.views.terminal import print_summary
from tests.support import CASES
from tests.views.answers import STAGED, hourly, staged, staged_data

NETWORK = "network net undirected { edges = table {\nfrom, to\nA, B\nB, C\nA, C\n} }\n"
GOODS = "commodities goods on net = table {\norigin, destination, demand\nA, C, 2\n}\n"
SHAPES = {
    "two indices, a filter, and two ways to step": """
        data years = 1 .. 2
        design open[t in years] on net
        flow x[t in years, s in 1 .. 2 if s <= t] of goods on net { demand s; requires open[t, edge] }
        flow spare[f in net.edges] of goods on net { allow edge != f; requires open[2, edge] }
        follower drivers[t in years, s in 1 .. 2 if s <= t] routes x[t, s] { shortest 1 }
        minimize sum(open[t, e] for t in years for e in net.edges)""",
    "no copy at all": """
        design open[t in 1 .. 2 if t > 2] on net
        design kept on net
        flow x[t in 1 .. 2 if t > 2] of goods on net
        kirchhoff power[t in 1 .. 2 if t > 2] on net { reactance 1; injection 0 }
        minimize sum(kept[e] for e in net.edges)""",
    "one product, and a grid for each failure": """
        design added on net in 0 .. 2
        flow ship[n in net.nodes] on net { supply (2 if node == n else -1); capacity 2 * added[edge] }
        kirchhoff power[f in net.edges] on net {
          reactance 1; limit 2; circuits 0 if edge == f else added[edge] + 1; outages true
          injection 2 if node == "A" else -1
        }
        minimize sum(added[e] for e in net.edges)""",
}


def tables_of(answer):
    return {table.title: table.rows for table in listings(answer, network_states(answer), 15)}


def test_the_summary_says_when_an_edge_is_built_and_when_it_is_fullest():
    tables = tables_of(staged())
    assert [row[-1] for row in tables["Design open: 3 of 4 edges chosen"]] == ["2030; 2040", "2040", "2040"]
    assert tables["Routes of x"] == [
        ["2030", "1", 4, "A -> C"],
        ["2040", "1", 10, "A -> C"],
        ["2040", "1", 4, "A -> B -> C"],
    ]
    assert tables["Peak loading of x: 1 of 3 used edges at capacity"][0] == ["1", "A", "C", 10, 10, 1, "2040"]


def test_prices_are_summed_up_for_each_node_with_the_hours_weight():
    rows = tables_of(hourly())["Prices in power: from 20 to 60, highest first"]
    assert rows == [["B", 20, pytest.approx(100 / 3), 60, "3"], ["A", 20, 20, 20, "1"]]


def test_sheets_and_geojson_have_each_copy_and_the_peak():
    tables = result_tables(staged())
    assert tables["loads.x"].columns == ["years", "edge", "from", "to", "flow", "net", "capacity", "loading"]
    assert tables["loads.x"].rows[-1] == ["2040", "3", "C", "B", 4, -4, 20, 0.2]
    second = feature_collection(staged())["features"][1]["properties"]
    assert [second[key] for key in ("open[2030].value", "open[2040].value", "x[2030].flow", "x.flow")] == [0, 1, 0, 4]
    assert second["x.peak"] == "2040"
    assert result_tables(hourly())["prices.power"].columns == ["hours", "node", "value"]
    many = feature_collection(hourly(30))
    assert many["features"][-1]["properties"]["power.highest_price"] == 60
    assert any("only the peaks of `power`" in note for note in many["netdsl"]["notes"])


def test_a_picture_is_coloured_by_the_stage_that_builds_an_edge():
    figure = figure_of(staged(), network_states(staged()))
    drawn = {strokes.style.label: len(strokes.lines) for strokes in reversed(figure.strokes)}
    assert (drawn["built in 2030"], drawn["built in 2040"], drawn["left out"]) == (1, 2, 1)


def test_a_graph_has_a_dict_for_what_is_indexed():
    edge = staged().to_networkx().edges["A", "B", 2]
    assert edge["open"] == {2030: 0, 2040: 1} and edge["x"] == {2030: 0, 2040: 4}
    node = hourly().to_networkx().nodes["B"]
    assert node["gen"][3] == 30 and node["power_price"] == {1: 20, 2: 20, 3: 60, 4: 20, 5: 20, 6: 60}


def test_a_frame_of_an_indexed_design_can_be_changed_and_fixed():
    frame = staged().to_pandas("open", typed_ids=True)
    assert frame[["years", "edge"]].values.tolist() == [[2030, 1], [2040, 1], [2040, 2], [2040, 3]]
    assert list(hourly().to_pandas("power").columns) == ["hours", "edge", "from", "to", "value"]

    def cost(**question):
        return netdsl.solve(STAGED, data=staged_data(), method="mip", **question).objective

    assert cost(fix=frame) == cost(start=frame) == staged().objective == 23.5
    frame.loc[len(frame)] = [2030, 2, "A", "B", 1]
    assert cost(fix=frame) == 23.5 + 3
    assert cost(fix={"years": [2030], "from": ["B"], "to": ["C"], "open": [1]}) == 23.5 + 3


def test_diff_tells_the_copies_apart():
    found = netdsl.diff(staged(), staged(growth=(3, 3.5)))
    assert [(entry["years"], entry["edge"]) for entry in found["built"]["open"]] == [("2030", "2"), ("2030", "3")]
    (moved,) = found["rerouted"]["x"]
    assert list(moved)[:2] == ["years", "commodity"] and moved["years"] == "2030"
    *_, rerouted = change_listings(found, "", 9)
    assert rerouted.rows == [["2030", "1", "A -> C", "10 on A -> C; 2 on A -> B -> C"]]


def test_a_baseline_that_builds_too_early_is_shown_as_reduced():
    early = {"years": [2030] * 3 + [2040] * 3, "edge": [1, 2, 3] * 2, "open": [1] * 6}
    answer = netdsl.solve(STAGED, data=staged_data(), baseline=early, method="mip")
    assert [row[-1] for row in result_tables(answer)["edges.net"].rows] == ["", "reduced", "reduced", ""]


def test_a_report_without_room_for_all_steps_keeps_the_busiest_and_says_so(monkeypatch):
    monkeypatch.setattr(step_data, "_MAP_NUMBERS", 16)
    monkeypatch.setattr(step_data, "_TABLE_NUMBERS", 40)
    (steps,) = page_of(hourly(60)).data["best"]["scenes"][0]["steps"]
    hours = np.array(steps["labels"], dtype=int)
    assert steps["count"] == 60 and 12 <= len(hours) <= 16 and {1, 3, 6, 9, 12, 60} <= set(hours)
    flows = np.array(steps["loads"][0]["flow"][0].split(","), dtype=float)
    assert flows == pytest.approx(np.where(hours % 3, 20 + hours / 60, 50), rel=1e-4)
    assert [family["name"] for family in steps["families"]] == ["gen"] and steps["leftOut"] == ["price in power"]


@pytest.mark.parametrize("name", [*SHAPES, "scenarios", "storage", "chance"])
def test_every_output_is_written_with_one_edge_table(name, tmp_path, capsys):
    source = NETWORK + GOODS + SHAPES[name] if name in SHAPES else CASES / f"{name}.nd"
    result = netdsl.solve(source, method="mip", threads=1)
    for file in ("a.html", "a.svg", "a.geojson", "folder"):
        result.save(tmp_path / file)
    print_summary(result)
    assert capsys.readouterr().out.startswith("optimal") and "optimal" in result._repr_html_()
    (network,) = result.model.networks.values()
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert len(features) == network.edge_count + network.node_count == result.to_networkx().size() + network.node_count
    assert all(len(row) == len(table.columns) for table in result_tables(result).values() for row in table.rows)
    assert all(len(result.to_pandas(each)) == len(entries) for each, entries in result.values.items())
    assert not any(netdsl.diff(result, result)["rerouted"].values())
