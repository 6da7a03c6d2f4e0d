"""Workbooks, JSON, GraphML and Python objects, against what their own libraries write."""

import datetime
import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netdsl import limits
from netdsl.tables.load import load_instance, load_table
from netdsl.tables.objects import instance_from_graph, table_from
from tests.tables.reading import SAMPLES, cells, contents, refusal, rows, saved, workbook

FRAME = pd.DataFrame({"From": ["A", "B"], "To": [7.0, 8.0], "Unit Cost": [1.125, None]})
EXPECTED = {"from": ["A", "B"], "to": [7, 8], "unit_cost": [1.125, ""]}


def test_a_workbook_is_an_instance(tmp_path):
    edges = [["Roads"], [], ["From", "To", "Unit Cost"], ["A", 7, 1.125], [], [" B", "8.0"]]
    path = workbook(tmp_path, Nodes=[["id"], ["A"]], Edges=edges)
    assert contents(path) == {"nodes": {"id": ["A"]}, "edges": EXPECTED}
    assert str(load_table(path, None, "edges").locate(1)).endswith("book.xlsx[Edges]:6")
    assert contents(saved(tmp_path, "book.gz", gzip.compress(path.read_bytes()))) == contents(path)


def test_without_a_telling_name_the_first_table_is_taken_and_noted(tmp_path):
    path = workbook(tmp_path, About=[["By the office"]], May=[["a", "b"], [1, 2]], June=[["a", "b"], [3, 4]])
    first = load_table(path, None, "edges")
    assert rows(first) == [(1, 2)] and "`may`" in first.notes[0]
    assert rows(load_table(path, None, "edges", sheet="June")) == [(3, 4)]


@pytest.mark.parametrize(
    ("cell", "cause"), [("=1+1", "no saved value"), (datetime.date(2024, 5, 1), "date"), ("1.250", "ambiguous")]
)
def test_a_sheets_doubtful_cell_is_neither_a_number_nor_empty(tmp_path, cell, cause):
    table = load_table(workbook(tmp_path, Edges=[["id", "cost"], ["A", cell]]), None, "edges")
    assert np.isnan(table.columns["cost"].numbers[0]) and not table.columns["cost"].missing[0]
    assert cause in str(table.not_a_number(0, "cost"))


def test_an_uncalculated_formula_is_no_node(tmp_path):
    path = workbook(tmp_path, Edges=[["from", "to"], ["A", "B"], ["=B2", "C"]])
    assert refusal(contents, path).line == 3


def test_a_workbooks_unpacked_size_is_limited(tmp_path, monkeypatch):
    path = workbook(tmp_path, Edges=[["id"], ["A" * 30_000]])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 20_000)
    assert path.stat().st_size < 20_000 and refusal(contents, path).code == "limit"


@pytest.mark.parametrize(
    "options", [{"orient": "records"}, {"orient": "records", "lines": True}, {}, {"orient": "split"}]
)
def test_json_as_pandas_writes_it(tmp_path, options):
    assert contents(saved(tmp_path, "edges.json", FRAME.to_json(**options))) == {"edges": EXPECTED}


def test_node_link_json_keeps_each_records_line():
    found = load_instance(SAMPLES / "network.json", None)
    assert rows(found.get("edges")) == [("Zürich", 7, 1250, 1), (7, "Zürich", 0.5, "")]
    assert found.directed and found.get("edges").lines.tolist() == [8, 9]


def test_graphml_has_defaults_ids_and_lines():
    edges = load_table(SAMPLES / "network.graphml", None, "edges")
    assert rows(edges, "id", "from", "cost") == [("up", "B&B", 1250), ("down", "Zürich", 1.5)]
    assert edges.lines.tolist() == [8, 9]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_and_its_graphml_agree(tmp_path, kind):
    graph = kind([(1, "B", {"cost": 2.5}), (1, "B", {"cost": 3}), ("B", 3, {"toll": True})])
    graph.add_node("alone", demand=4)
    nx.write_graphml(graph, tmp_path / "graph.xml", infer_numeric_types=True)
    direct, filed = instance_from_graph(graph, "net"), load_instance(tmp_path / "graph.xml", None)
    assert direct.directed == filed.directed == graph.is_directed()
    assert cells(direct.get("nodes")) == cells(filed.get("nodes"))
    edges = rows(direct.get("edges"), "from", "to", "cost", "toll")
    assert edges == rows(filed.get("edges"), "from", "to", "cost", "toll") and len(edges) == graph.number_of_edges()


@pytest.mark.parametrize(
    "value", [FRAME, FRAME.convert_dtypes(), FRAME.to_dict("records"), FRAME.to_dict("list"), FRAME.set_index("From")]
)
def test_python_objects(value):
    assert cells(table_from(value, "roads", "edges")) == EXPECTED


def test_a_frames_index_names_nodes():
    assert cells(table_from(pd.DataFrame({"demand": [1, 2]}, index=[10, 20]), "n", "nodes"))["id"] == [10, 20]


def test_python_numbers_stay_as_written():
    table = table_from({"id": [2**53 + 1, 2**70], "length": np.array([0.1, 0.3], dtype=np.float32)}, "t", "t")
    assert table.columns["id"].labels.tolist() == [str(2**53 + 1), str(2**70)]
    assert cells(table)["length"] == [0.1, 0.3]


@pytest.mark.parametrize("value", [5, [(1, 2)], {"a": 1}, {"a": [1], "b": [1, 2]}, {"a": [1], "A": [2]}])
def test_other_objects_are_refused(value):
    assert refusal(table_from, value, "roads", "edges").file == "<roads>"
