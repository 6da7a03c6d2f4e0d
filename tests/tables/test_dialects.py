"""The ways in which real files of the benchmark formats differ from the usual form."""

import bz2
import lzma
import math

import networkx as nx
import pytest

from netdsl import limits
from netdsl.tables.load import load_instance
from tests.support import MORE_DATA, needs_more_data
from tests.tables.reading import SAMPLES, cells, contents, csv_table, refusal, rows, sample_text, saved, workbook

METADATA = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n<END OF METADATA>\n"
TRIPS = "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin {}\n{} : 5;\n"


@pytest.mark.parametrize(
    "text",
    [
        "1 2 900 7 3 0.15 4 50 0 1 ;",
        "~\tinit_node\tterm_node\tcapacity\tfree_flow_time\tlength\t;\n\t1\t2\t900\t3\t7\t;",
        "~ Init node Term node Length (ft) Free Flow Time (min) Capacity (veh/h) B ;\n1 2 7 3 900 0.15 ;",
        "~\tHead\tTail\tLanes\tCapacity\tLength\tfftt(min)\t;\n2\t1\t4\t900\t7\t3\t;",
        "from\tto\tlength\tcapacity\tfree_flow_time\n1\t2\t7\t900\t3",
        "~\tfrom\tto\tcapacity\tb\tlength\tfree_flow_time\t;\n\t1\t2\t900\t\t7\t3\t;",
        "~\tfrom\tto\tKapazität\tlength\tfree_flow_time\t;\n\t1\t2\t900\t7\t3\t;",
    ],
)
def test_tntp_columns_go_by_their_header(tmp_path, text):
    edges = load_instance(saved(tmp_path, "a_net.tntp", METADATA + text), None).get("edges")
    assert rows(edges, "from", "to", "capacity", "length", "free_flow_time") == [(1, 2, 900, 7, 3)]


def test_a_tntp_header_that_does_not_fit_its_rows_is_refused(tmp_path):
    text = METADATA + "~ from to length capacity free_flow_time b\n1 2 7 900 3 ;"
    assert refusal(contents, saved(tmp_path, "a_net.tntp", text)).line == 5


def test_tntp_nodes_may_have_any_numbers_and_their_own_order_of_columns(tmp_path):
    saved(tmp_path, "City_network_2020.tntp", METADATA + "75674 2146237932 900 7 3 ;")
    saved(tmp_path, "City_od_2020.txt", TRIPS.format(75674, 2146237932))
    saved(tmp_path, "City_nodes_2020.tntp", "Node\tY\tX\tName\n75674\t48\t11\tMitte\n9\t0\t0\tSpare\n")
    saved(tmp_path, "City_flow_2020.tntp", "From To Volume Cost\n75674 2146237932 5 3\n")
    found = load_instance(tmp_path, None)
    assert rows(found.get("nodes"), "id", "x", "y") == [(75674, 11, 48), (2146237932, "", "")]
    assert rows(found.get("commodities")) == [(75674, 2146237932, 5)] and not found.unread()


@pytest.mark.parametrize(
    ("name", "is_taken"), [("trips.txt", True), ("b_trips.tntp", False), ("a12_trips.tntp", False)]
)
def test_another_networks_trips_are_not_taken(tmp_path, name, is_taken):
    saved(tmp_path, name, TRIPS.format(1, 2))
    assert load_instance(saved(tmp_path, "a1_net.tntp", METADATA + "1 2 9 7 3"), None).has("commodities") == is_taken


@needs_more_data
def test_public_tntp_files():
    design = load_instance(MORE_DATA / "road_design/SiouxFalls/SF_DNDP_10_1.txt", None)
    assert rows(design.get("edges"), "candidate", "cost")[-1] == (1, 1050) and len(design.get("commodities")) == 528
    assert len(load_instance(MORE_DATA / "traffic/ChicagoSketch_net.tntp", None).get("edges")) == 2950


@pytest.mark.parametrize(
    "text",
    [
        "3 2 1\n10 20 1 9 5\n20 700 1 9 5\n10 700 4\n",
        "3 2 1\n10 20 5 9 1\n1 1 4\n20 700 5 9 1\n1 1 4\n1 10 4\n1 700 -4\n",
        "SECTION Graph\nNodes 3\nE 10 20 1\nE 20 700 1\nEND\nSECTION Terminals\nT 10\nT 700\nEND\n",
    ],
)
def test_sparse_node_numbers(tmp_path, text):
    found = contents(saved(tmp_path, "net.dat", text))
    assert found["nodes"]["id"] == [10, 20, 700] and found["commodities"]["destination"] == [700]


def test_a_comment_names_the_columns_of_a_dow_file(tmp_path):
    text = "2 1 1\n# tail head fixed_cost capacity unit_cost\n1 2 30 9 1\n1 2 4\n"
    assert rows(load_instance(saved(tmp_path, "a.dow", text), None).get("edges"), "cost", "fixed") == [(1, 30)]


@needs_more_data
def test_only_agarwals_files_are_suspected_of_fixed_costs_first():
    paths = list((MORE_DATA / "fctp").iterdir())
    assert {path for path in paths if load_instance(path, None).notes} == {p for p in paths if "agarwal" in p.name}


CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV, ZONE, VMAX, VMIN] = idx_bus;
[F, T, R, X] = idx_brch;
Vbase = mpc.bus(2, PD) * 1e3;      %% in volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [R X]) = mpc.branch(:, [R X]) / (Vbase^2 / Sbase);
pf = 0.8;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
mpc.bus(:, [PD, QD]) = -mpc.bus(:, [PD, QD]) ./ -2^2;
fixed = 0;
if fixed
    mpc.gen(find(mpc.gen(:, 1)), 9) = 0;
end
"""


def test_matpowers_conversions_of_units(tmp_path):
    text = (
        sample_text("grid.m")
        .replace("mpc.baseMVA = 50", "mpc.baseMVA = 100/2")
        .replace("\t100\t", "\t200/sqrt(4)\t", 1)
    )
    found = load_instance(saved(tmp_path, "grid.m", text.replace("mpc.bus_name", CONVERSIONS + "mpc.bus_name")), None)
    assert rows(found.get("bus"), "pd", "qd")[1:3] == [(10, pytest.approx(6)), (25, pytest.approx(15))]
    assert cells(found.get("edges"))["reactance"][0] == pytest.approx(0.1 / (40e3**2 / 50e6))


@pytest.mark.parametrize(
    "statement",
    [
        "system('ls');",
        "mpc.bus(2, 3) = 5;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(:, 3) = mpc.gen(:, 2);",
        "mpc.bus(:, 99) = 1;",
        "mpc.bus(:, 3) = unknown;",
        "mpc.bus = 5;",
        "mpc = scale_load(2, mpc);",
        "if 1\nmpc.bus(:, 3) = 0;\nend",
        "if 0\nelse\nmpc.bus(:, 3) = 0;\nend",
        "x = " + "(" * 900 + "1" + ")" * 900,
    ],
    ids=lambda statement: statement[:40],
)
def test_any_other_matlab_is_refused(tmp_path, statement):
    text = sample_text("grid.m").replace("mpc.bus_name", f"{statement}\nmpc.bus_name")
    assert refusal(contents, saved(tmp_path, "grid.m", text)).line == 34


def test_gml_keeps_order_ends_lines_and_parallel_edges():
    found = load_instance(SAMPLES / "network.gml", None)
    assert rows(found.get("nodes"), "id", "gml_id", "x") == [("Zürich", 0, 8.5), ("A [old] & B", 1, "")]
    edges = found.get("edges")
    assert rows(edges, "from", "length") == [("A [old] & B", 1000), ("Zürich", 2.5)] and edges.lines.tolist() == [6, 7]


def test_gml_as_networkx_writes_it(tmp_path):
    graph = nx.gnm_random_graph(12, 30, seed=1, directed=True)
    graph = nx.relabel_nodes(graph, {node: 11 - node for node in graph})
    nx.set_edge_attributes(graph, {(a, b): math.inf if a == 1 else a / (b + 1) for a, b in graph.edges}, "length")
    nx.write_gml(graph, tmp_path / "net.gml")
    edges = load_instance(tmp_path / "net.gml", None).get("edges")
    assert rows(edges, "from", "to", "length") == list(graph.edges(data="length"))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('a,b\n"1,234",1\n"2,000.5",1\n', [1234, 2000.5]),
        ('a,b\n"1,234",1\n"1,234,567",1\n', [1234, 1234567]),
        ("a,b\n1.234,1\n1.234.567,1\n", [1234, 1234567]),
        ("a;b\n1.234;1\n0,5;1\n", [1234, 0.5]),
        ("a\tb\n1,234\t1\n12.5\t1\n", [1234, 12.5]),
        ("a;b\n1.234;1\n0,5;1\n0.5;1\n", ["1.234", 0.5, 0.5]),
    ],
)
def test_another_cell_of_the_column_settles_a_thousands_mark(tmp_path, text, values):
    assert cells(csv_table(tmp_path, text))["a"] == values


def test_on_a_sheet_only_text_settles_text(tmp_path):
    book = workbook(tmp_path, Edges=[["a", "b"], ["1,234", 1.234], ["1,234,567", "1.234.567"]])
    assert contents(book)["edges"] == {"a": [1234, 1234567], "b": [1.234, 1234567]}


@pytest.mark.parametrize(
    "text",
    [
        "graph [" + " a [" * 99,
        '{"type": "FeatureCollection", "features": ' + "[" * 99,
        '{"_class": "pandapowerNet", "a": ' + "[" * 99,
    ],
    ids=["gml", "geojson", "pandapower"],
)
def test_nesting_is_limited(tmp_path, text):
    assert refusal(contents, saved(tmp_path, "deep", text)).code == "limit"


@pytest.mark.parametrize("name", ["network.gml", "streets.geojson", "streets.osm", "grid.raw"])
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, name):
    path = saved(tmp_path, f"{name}.bz2", bz2.compress((sample_text(name) + " " * 9000).encode()))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 8000)
    assert refusal(contents, path).code == "limit"


@pytest.mark.parametrize("packing", [bz2, lzma])
def test_other_packings(tmp_path, packing):
    data = packing.compress(sample_text("tree.stp").encode())
    assert contents(saved(tmp_path, "tree", data)) == contents(SAMPLES / "tree.stp")
    assert "truncated" in refusal(contents, saved(tmp_path, "tree", data[:-20])).message
