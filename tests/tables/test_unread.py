"""Data that is there is read where its meaning is plain, and is otherwise named in a warning."""

import json

import networkx as nx
import pandas as pd
import pytest

import netdsl
from tests.tables.reading import SAMPLES, folder_of, refusal, sample_text, saved, solved, workbook

GRID = {
    "buses": "id,demand\n1,0\n2,0\n3,90\n",
    "branches": "from,to,reactance,capacity\n1,2,0.1,100\n2,3,0.1,100\n1,3,0.1,40\n",
    "generators": "bus,pmax,c1\n1,200,10\n3,200,50\n",
}
CONGESTED, FREE = 2100, 900  # line 1-3 takes two thirds of what bus 1 sends, so 60 MW come from there
ROUTES = """
network net directed { edges(from, to, length) }
commodities trips on net = table { origin, destination, demand
  1, 3, 1 }
optional data tolls[edge]
flow x of trips on net {}
minimize sum((e.length + (tolls[e].toll ?? 0)) * x[k, e] for k in trips for e in net.edges)
"""


def dispatch(tmp_path, **changes):
    return solved("std.dcopf", folder_of(tmp_path, **GRID | changes))


def renamed(table, old, new):
    return {table: GRID[table].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        *(("branches", "capacity", new) for new in ("Capacity (MW)", "rate_a", "RateA", "Rating [MVA]", "s_nom")),
        *(("branches", "reactance", new) for new in ("x", "X (p.u.)", "br_x")),
        *(("generators", "c1", new) for new in ("cost", "Marginal cost (EUR/MWh)", "Cost ($/MWh)")),
        ("generators", "pmax", "PMax MW"),
        ("generators", "bus", "Bus ID"),
        ("buses", "demand", "Load (MW)"),
    ],
)
def test_a_column_under_a_plain_other_name_is_read(tmp_path, table, old, new):
    assert dispatch(tmp_path, **renamed(table, old, new)) == (pytest.approx(CONGESTED), "")


@pytest.mark.parametrize("header", ["capacity_kw", "thermal_limit", "capacty", "max_mw", "capacity_2030", "rate_b"])
def test_a_column_that_only_may_be_meant_is_named(tmp_path, header):
    objective, warnings = dispatch(tmp_path, **renamed("branches", "capacity", header))
    assert objective == pytest.approx(FREE) and f"`{header}`" in warnings


def test_a_unit_that_needs_converting_is_refused_by_name(tmp_path):
    assert "`x_ohm`" in refusal(dispatch, tmp_path, **renamed("branches", "reactance", "X (ohm)")).hint


def test_a_rate_a_of_zero_is_no_limit(tmp_path):
    assert dispatch(tmp_path, branches="from,to,x,rate_a\n1,2,1,0\n2,3,1,0\n1,3,1,40\n")[0] == pytest.approx(CONGESTED)


def test_units_that_differ_between_tables_are_named(tmp_path):
    edges, trips = "from,to,cost,fixed,Capacity (Gbps)\nA,B,1,0,9\n", "from,to,Demand (Mbps)\nA,B,5\n"
    warnings = solved("std.mcnd", folder_of(tmp_path, edges=edges, trips=trips))[1]
    assert "`capacity_gbps`" in warnings and "`demand_mbps`" in warnings


@pytest.mark.parametrize(("header", "objective"), [("unit_cost", 35), ("Cost (EUR)", 35), ("price", 5)])
def test_a_fallback_hides_no_column(tmp_path, header, objective):
    tables = {"edges": "from,to,cost,fixed,capacity\nA,B,1,0,9\n", "trips": "from,to,demand\nA,B,5\n"}
    found, warnings = solved("std.mcnd", folder_of(tmp_path, **tables, costs=f"commodity,edge,{header}\n1,1,7\n"))
    assert found == objective and ("`price`" in warnings) == (header == "price")


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [("status", 1, 0), ("In service", "TRUE", "FALSE"), ("br_status", "", 0), ("active", "yes", "no")],
)
def test_what_is_out_of_service_is_left_out(tmp_path, header, on, off):
    branches = f"from,to,x,capacity,{header}\n1,3,1,99,{off}\n1,2,1,100,{on}\n2,3,1,100,{on}\n1,3,1,40,{on}\n"
    generators = f"bus,pmax,c1,piecewise,{header}\n3,200,0,true,{off}\n1,200,10,,{on}\n3,200,50,,{on}\n"
    changes = {"branches": branches, "generators": generators, "segments": "generator,slope,intercept\n1,1,0\n"}
    assert dispatch(tmp_path, **changes) == (pytest.approx(CONGESTED), "")
    assert netdsl.solve("std.dcopf", tmp_path).model.networks["grid"].edge_ids.tolist() == ["2", "3", "4"]


def test_a_bus_out_of_service_takes_its_lines_and_generators_with_it(tmp_path):
    buses, generators = "id,demand,in_service\n1,0,1\n2,7,0\n3,90,1\n", GRID["generators"] + "2,200,1\n"
    assert dispatch(tmp_path, buses=buses, generators=generators) == (pytest.approx(40 * 10 + 50 * 50), "")


@pytest.mark.parametrize(
    "column", ["status,1,0", "status,built,planned", "closed,0,1", "oneway,yes,no", "oneway,no,no"]
)
def test_a_switch_whose_meaning_is_not_plain_is_named(tmp_path, column):
    name, first, second = column.split(",")
    edges = saved(tmp_path, "edges.csv", f"from,to,length,{name}\n1,3,9,{first}\n1,3,2,{second}\n")
    objective, warnings = solved(ROUTES, edges)
    assert objective == 2 and f"`{name}`" in warnings


def test_a_model_that_reads_the_status_keeps_every_row():
    model = "data units(in_service)\nminimize sum(5 - u.in_service for u in units)"
    assert solved(model, {"units": {"in_service": [0, 1]}}) == (9, "")


@pytest.mark.parametrize("own", ["link_id", "arc", "edge_id"])
def test_other_tables_refer_to_a_tables_own_ids(tmp_path, own):
    tables = {"edges": f"{own},from,to,length\n2,1,3,1\n1,1,3,5\n", "tolls": "link_id,toll\n2,100\n"}
    assert solved(ROUTES, folder_of(tmp_path, **tables)) == (5, "")


def test_a_generators_own_id(tmp_path):
    generators = "generator_id,bus,pmax,piecewise\n2,1,200,true\n1,3,200,true\n"
    segments = "generator,slope,intercept\n2,10,0\n1,50,0\n"
    assert dispatch(tmp_path, generators=generators, segments=segments) == (pytest.approx(CONGESTED), "")


def test_a_column_named_like_its_table_is_an_id_only_if_it_is_a_key():
    model = "data prices\ndata plants\ndata sizes[plant]\n"
    model += "minimize prices[2].price + sum(sizes[p].size * p.n for p in plants)"
    tables = {
        "prices": {"price": [2, 1]},
        "plants": {"plant": [2, 1], "n": [1, 0]},
        "sizes": {"plant": [1, 2], "size": [10, 20]},
    }
    assert solved(model, tables) == (21, "")


def test_a_table_beside_a_network_file_comes_first(tmp_path):
    saved(tmp_path, "tree.stp", sample_text("tree.stp"))
    assert solved("std.steiner", folder_of(tmp_path, trips="origin,destination\n3,4\n")) == (4.5, "")


def test_the_file_that_gives_the_edges_also_gives_what_the_nodes_declare():
    path = SAMPLES / "town_net.tntp"
    assert solved("std.roads", data={"roads.edges": path, "trips": path}) == solved("std.roads", path) == (107.5, "")


def test_a_header_in_another_language_is_at_least_listed(tmp_path):
    result = netdsl.solve("std.dcopf", folder_of(tmp_path, **GRID | renamed("branches", "capacity", "Grenze")))
    assert any("nothing reads `grenze`" in note for note in result.notes)


def test_arcs_are_not_taken_for_two_way_in_silence():
    graph = nx.DiGraph([(2, 1, {"cost": 1})])
    assert "directed" in solved("std.steiner", graph, data={"terminals": [{"origin": 1, "destination": 2}]})[1]


def test_an_id_that_repeats_is_named(tmp_path):
    assert "`link_id`" in solved(ROUTES, folder_of(tmp_path, edges="link_id,from,to,length\n7,1,3,1\n7,3,1,1\n"))[1]


def test_a_row_without_an_id_is_not_taken_for_another(tmp_path):
    tables = {"edges": "id,from,to,length\n,1,3,5\n1,1,3,1\n", "tolls": "edge,toll\n1,100\n"}
    assert solved(ROUTES, folder_of(tmp_path, **tables)) == (5, "")


def test_files_and_sheets_that_nothing_reads_are_named(tmp_path):
    saved(tmp_path, "README.txt", "About")
    saved(tmp_path, "old.xls", "")
    warnings = dispatch(tmp_path, loads="bus,mw\n3,5\n")[1]
    assert "loads.csv" in warnings and "old.xls" in warnings and "README" not in warnings
    assert "`generators`" in warnings and "`conventions`" not in warnings
    sheets = {name: [line.split(",") for line in text.split()] for name, text in GRID.items()}
    warnings = solved("std.dcopf", workbook(tmp_path, **sheets, About=[["Ours"]], Storage=[["a", "b"], [1, 2]]))[1]
    assert "[Storage]" in warnings and "About" not in warnings


def test_a_file_that_is_read_by_name_or_replaced_is_not_unread(tmp_path):
    folder = folder_of(tmp_path, **GRID, units=GRID["generators"])
    assert solved("std.dcopf", folder, data={"generators": folder / "units.csv"}) == (pytest.approx(CONGESTED), "")


def test_hvdc_lines_that_the_library_leaves_out_are_named(tmp_path):
    assert "hvdc_lines.csv" in dispatch(tmp_path, hvdc_lines="from,to,pmin,pmax\n1,3,0,50\n")[1]


def test_python_users_get_a_warning(tmp_path):
    with pytest.warns(netdsl.DataWarning, match="thermal_limit"):
        netdsl.solve("std.dcopf", folder_of(tmp_path, **GRID | renamed("branches", "capacity", "thermal_limit")))


@pytest.mark.parametrize(("kind", "objective"), [(nx.Graph, 2), (nx.MultiGraph, 2), (nx.DiGraph, 9)])
def test_one_graph_gives_one_answer_by_every_way_in(tmp_path, kind, objective):
    graph = kind()
    graph.add_weighted_edges_from([(3, 2, 1), (2, 1, 1), (1, 3, 9)], "length")
    nx.write_graphml(graph, tmp_path / "net.graphml")
    nx.write_gml(graph, tmp_path / "net.gml")
    saved(tmp_path, "net.json", json.dumps(nx.node_link_data(graph)))
    sources = [graph, *(tmp_path / f"net.{suffix}" for suffix in ("graphml", "gml", "json"))]
    found = [solved(ROUTES, source) for source in (*sources, {"edges": graph})]
    found += [solved(ROUTES, data={name: source}) for source in sources for name in ("net", "net.edges")]
    found += [solved(ROUTES.replace("length) }", f'length) = load("{path.as_posix()}") }}')) for path in sources[1:]]
    assert set(found) == {(objective, "")}


@pytest.mark.parametrize("ids", [{}, {"id": 1}])
def test_a_row_about_a_two_way_edge_holds_for_both_arcs(ids):
    graph = nx.Graph([(3, 1, {"length": 1, **ids})])
    assert solved(ROUTES, graph, data={"tolls": [{"edge": 1, "toll": 10}]}) == (11, "")


def test_a_graph_may_mix_directed_and_undirected_edges(tmp_path):
    edges = [(3, 1, 1, "true"), (3, 1, 4, "false"), (1, 3, 9, "true")]
    body = "".join(
        f'<edge source="{a}" target="{b}" directed="{d}"><data key="length">{c}</data></edge>' for a, b, c, d in edges
    )
    path = saved(tmp_path, "net.graphml", f'<graphml><key id="length"/><graph>{body}</graph></graphml>')
    assert solved(ROUTES, path) == (4, "")
    objective, warnings = solved(ROUTES.replace("directed", "undirected"), path)
    assert objective == 1 and "2 of 3 edges are directed" in warnings


ROADS = {"edges": {"from": ["1", "2", "3"], "to": ["2", "3", "1"], "length": [1, 10, 100], "risk": [1, 10, 100]}}
TRIPS = "network net directed { edges }\ncommodities od on net\nflow x of od on net {}\n"
TRIPS += "minimize sum(e.length * x[k, e] for k in od for e in net.edges)"
DRIVEN = 5 * 1 + 2 * 11 + 1 * 110 + 3 * 101


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,5,2\n2,1,0,0\n3,0,3,0\n",
        "Trips per day\n\nzone;1;2;3\n1;-;5,0;2\n2;1;-;\n3;;3;-\n",
        "O/D,3,1,2\n2,0,1,0\n1,2,0,5\n3,0,0,3\n",
        "to\\from,1,2,3\n1,0,1,0\n2,5,0,3\n3,2,0,0\n",
        "origin,1,2,3,Total\n1,0,5,2,7\n2,1,0,0,1\n3,0,3,0,3\nTotal,1,8,2,11\n",
        '"1","2","3"\n"1",0,5,2\n"2",1,0,0\n"3",0,3,0\n',
        "0\t1\t2\t3\n1\t0\t5\t2\n2\t1\t0\t0\n3\t0\t3\t0\n",
    ],
)
def test_a_matrix_of_trips(tmp_path, text):
    assert solved(TRIPS, ROADS, data={"od": saved(tmp_path, "od.csv", text)}) == (DRIVEN, "")


def test_a_matrix_in_a_workbook_or_a_frame_keeps_its_names(tmp_path):
    names, amounts = ["St. Gallen", "BERN", "Zürich"], [[0, 5, 2], [1, 0, 0], [0, 3, 0]]
    edges = [["from", "to", "length"], *zip(names, names[1:] + names, (1, 10, 100))]
    matrix = [[None, *names], *([name, *row] for name, row in zip(names, amounts))]
    book = workbook(tmp_path, Edges=edges, OD=matrix)
    assert solved(TRIPS, book) == solved(TRIPS, book, data={"od": pd.DataFrame(amounts, names, names)}) == (DRIVEN, "")


def test_a_matrix_as_pandas_reads_it(tmp_path):
    frame = pd.read_csv(saved(tmp_path, "od.csv", ",1,2,3\n1,0,5,2\n2,1,0,0\n3,0,3,0\n"), index_col=0)
    frame.to_excel(tmp_path / "od.xlsx")
    assert (
        solved(TRIPS, ROADS, data={"od": frame})
        == solved(TRIPS, ROADS, data={"od": tmp_path / "od.xlsx"})
        == (DRIVEN, "")
    )


def test_a_matrix_that_is_cut_short_or_damaged(tmp_path):
    assert (
        "no row for `3`"
        in solved(TRIPS, ROADS, data={"od": saved(tmp_path, "od.csv", ",1,2,3\n1,0,5,2\n2,1,0,0\n")})[1]
    )
    diagnostic = refusal(solved, TRIPS, ROADS, data={"od": saved(tmp_path, "od.csv", ",1,2\n1,0,5\n2,n/a,0\n")})
    assert (diagnostic.line, diagnostic.column) == (3, 3)
