"""Each benchmark format gives the values written in its sample, and refuses a damaged one at the right line."""

import subprocess
import sys
from math import inf

import pytest

from netdsl.tables.load import load_instance, load_table
from tests.support import DATA, ROOT, needs_data
from tests.tables.reading import SAMPLES, cells, contents, refusal, rows, sample_text, saved


def instance(name):
    return load_instance(SAMPLES / name, None)


@pytest.mark.parametrize(("name", "first"), [("design.dow", 1), ("design.txt", 0)])
def test_dow(name, first):
    a, b, c = range(first, first + 3)
    found = instance(name)
    edges = rows(found.get("edges"), "from", "to", "cost", "capacity", "fixed")
    assert edges == [(a, b, 1, 20, 30), (b, c, 1, 20, 40), (a, c, 5, 15, 10)]
    assert rows(found.get("commodities"), "origin", "destination", "demand") == [(a, c, 12), (a, b, 10), (b, c, 11)]


def test_one_arc_in_five_columns_is_not_mulgen(tmp_path):
    assert contents(saved(tmp_path, "one.dat", "2 1 1\n1 2 7 4 1\n1 2 3\n"))["edges"]["cost"] == [7]


def test_mulgen_closes_an_arc_to_commodities_that_it_does_not_list():
    found = instance("mulgen.dat")
    assert rows(found.get("edges"), "fixed", "capacity") == [(3, 20), (4, 20), (1, 20)]
    assert rows(found.get("commodities")) == [(1, 3, 10), (1, 2, 4)]
    assert rows(found.get("costs"))[:4] == [(1, 1, 1, 10), (2, 1, 2, 4), (1, 2, 1, 6), (2, 2, 0, 0)]


def test_both_transportation_layouts():
    found = instance("listed.dat")
    assert rows(found.get("nodes"))[1:3] == [("S2", 20, 0), ("D1", 0, 10)]
    assert rows(found.get("edges"))[2:4] == [("S1", "D3", 3, 30), ("S2", "D1", 4, 40)]
    assert contents(SAMPLES / "listed.dat") == contents(SAMPLES / "matrices.FCTP")


def test_stp():
    found = instance("tree.stp")
    assert rows(found.get("nodes"), "terminal", "x", "y")[2:] == [(1, 4, 6), (0, 4, 2)]
    assert rows(found.get("commodities")) == [(1, 2, 1), (1, 3, 1)]
    assert rows(found.get("edges"))[-1] == (3, 4, 4.5, 0)


def test_sndlib():
    found = instance("backbone.txt")
    assert rows(found.get("edges"))[0] == ("L1", "Köln", "Bonn", 10, 0, 0.5, 0)
    assert rows(found.get("modules"))[1:3] == [("L1_2", "L1", 40, 16), ("L2_1", "L2", 10, 7)]
    assert rows(found.get("commodities"), "demand", "max_hops") == [(25, inf), (4, 2)]
    assert rows(found.get("paths")) == [("D1", "P_0", 1, "L1"), ("D1", "P_0", 2, "L2"), ("D1", "P_1", 1, "L3")]
    assert "hop limits" in found.notes[0] and "admissible paths" in found.notes[1]


def test_tntp_finds_the_other_two_files():
    found = instance("town_net.tntp")
    assert rows(found.get("nodes"), "zone", "through", "y")[2:] == [(1, 0, 0), (0, 1, 1.5)]
    assert rows(found.get("edges"), "from", "to", "length", "free_flow_time")[-1] == (4, 3, 5, 2.5)
    assert rows(found.get("commodities")) == [(1, 2, 4), (1, 3, 10), (2, 3, 3.5)]
    assert contents(SAMPLES / "town_trips.tntp") == contents(SAMPLES / "town_net.tntp")


def test_matpower():
    found = instance("grid.m")
    nodes = rows(found.get("nodes"), "id", "demand", "shunt", "name")
    assert nodes == [(1, 0, 0, "Dam"), (2, 40, 0, "St John's"), (7, 100, 5, "50% Café")]
    edges = rows(found.get("edges"), "id", "capacity", "tap", "base", "candidate", "cost")
    assert edges == [(1, inf, 1, 50, 0, 0), (2, 200, 1.25, 50, 0, 0), (3, 50, 1, 50, 0, 0), (6, 80, 1, 50, 1, 12)]
    generators = rows(found.get("generators"), "bus", "pmin", "pmax", "c0", "c1", "c2", "piecewise")
    assert generators == [(1, 0, 200, 3, 10, 0, 0), (7, 10, 150, 0, 0, 0, 1)]
    assert rows(found.get("segments")) == [(2, 20, 0), (2, 30, -500)]
    assert rows(found.get("hvdc_lines"), "from", "to", "pmax", "loss0", "loss1") == [(1, 7, 20, 1, 0.05)]
    assert cells(found.get("branch"))["br_status"] == [1, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("name", "sound", "damaged", "line", "cause"),
    [
        ("design.dow", "3       3       3", "3 4 3", 2, "counts 4 arcs"),
        ("design.dow", "3       3       3", "3 3 2", 2, "counts 2 commodities"),
        ("design.dow", "3       3       3", "3 3 99999999999", 2, "past the limit"),
        ("design.dow", "2       3       1", "2 4 1", 4, "unknown node `4`"),
        ("design.dow", "20      40", "40", 4, "6 values"),
        ("design.dow", "20      40", "nan 40", 4, "not a number"),
        ("design.dow", "11\n", "1", 8, "cut short"),
        ("design.txt", "a 0 2 5 15 10\n", "", 2, "counts 3 arcs"),
        ("mulgen.dat", "2 2 4\n", "1 2 4\n", 4, "duplicate"),
        ("mulgen.dat", "1 3 -10", "1 3 -9", 10, "not supplied"),
        ("mulgen.dat", "2 1 4\n", "", 11, "too early"),
        ("matrices.FCTP", "50 60", "50", 7, "too early"),
        ("matrices.FCTP", "50 60", "50 60\n70", 8, "contradict"),
        ("listed.dat", "1 0 4 40\n1 1 5 50\n1 2 6.5 60\n", "", 13, "too early"),
        ("listed.dat", "1 1 5", "1 0 5", 15, "duplicate"),
        ("tree.stp", "Edges 6", "Edges 7", 9, "counts 7 edges"),
        ("tree.stp", "T 3\n", "", 19, "counts 3 terminals"),
        ("tree.stp", "T 3", "T 5", 22, "unknown node `5`"),
        ("tree.stp", "END\n\nEOF", "", 29, "no END"),
        ("backbone.txt", "L2 ( Bonn", "L2 ( Bon", 12, "unknown node `Bon`"),
        ("backbone.txt", "( 10.00 7.00 )", "( 10.00 )", 12, "module_cost"),
        ("backbone.txt", "( 10.00 7.00 )", "( -10 7 )", 12, "negative"),
        ("backbone.txt", "  )\n)\n", "", 24, "not closed"),
        ("town_net.tntp", "LINKS> 4", "LINKS> 5", 4, "counts 5 links"),
        ("town_trips.tntp", "  3:3.5;\n", "", 2, "add up to 14"),
        ("town_trips.tntp", "3:3.5", "4:3.5", 9, "unknown zone"),
        ("grid.m", "mpc.bus_name", "mpc.branch(2, 4) = 0.2;\nmpc.bus_name", 34, "MATLAB statement"),
        ("grid.m", "mpc.baseMVA = 50", "mpc.baseMVA = base()", 4, "MATLAB statement"),
        ("grid.m", "];\nmpc.gen =", "] / 1e3;\nmpc.gen =", 5, "MATLAB statement"),
        ("grid.m", "];\nmpc.gen =", "mpc.gen =", 5, "not closed"),
        ("grid.m", "\t2\t1\t40\t", "\t2\t1\t40,5\t", 7, "14 values"),
        ("grid.m", "\t2\t1\t40\t", "\t2\t1\t40/x\t", 7, "not a number"),
        ("grid.m", "\t2\t1\t40\t", "\t1\t1\t40\t", 7, "duplicate bus"),
        ("grid.m", "[1 0 0 Inf", "[5 0 0 Inf", 11, "unknown bus `5`"),
        ("grid.m", "\t2\t0\t0\t2\t1\t0\t0\t0\t0\t0;\n", "", 17, "2 rows of costs for 3"),
        ("network.json", '"x": 8.5', '"id": 8', 4, "duplicate key"),
        ("network.json", '"x": 8.5', '"x": ' + "[" * 100, 4, "nested"),
        ("network.json", "  ]\n}\n", "", 9, "not valid JSON"),
        ("network.graphml", "</graphml>", "", 12, "well-formed"),
        ("network.gml", "source 1", "source 5", 1, "undefined source"),
        ("orlib.txt", "2\n1 4", "3\n1 4", 6, "counts 3 terminals"),
        ("network.graphml", "<graphml ", '<!DOCTYPE a [<!ENTITY b "c">]><graphml ', 2, "entities"),
    ],
)
def test_damage_is_located(tmp_path, name, sound, damaged, line, cause):
    assert sound in sample_text(name)
    diagnostic = refusal(contents, saved(tmp_path, name, sample_text(name).replace(sound, damaged)))
    assert (cause in diagnostic.message, diagnostic.line) == (True, line), diagnostic


def test_a_format_and_a_table_can_be_forced(tmp_path):
    path = saved(tmp_path, "tree.csv", sample_text("tree.stp"))
    assert len(load_table(path, None, "ends", format="stp", sheet="commodities")) == 2
    assert "stp" in refusal(load_table, path, None, "edges", format="spt").hint
    assert "sheet" in refusal(load_table, path, None, "plants", format="stp").hint


def test_reading_text_imports_no_heavy_library():
    script = (
        "import sys, pathlib, netdsl.tables.load as load\n"
        f"[load.load_instance(path, None) for path in pathlib.Path({str(SAMPLES)!r}).iterdir()"
        " if path.suffix not in ('.gml', '.geojson', '.osm')]\n"
        "print(*{'pandas', 'networkx', 'openpyxl', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout == "\n"


@needs_data
def test_every_public_file_loads():
    paths = [path for path in DATA.glob("*/**/*.*") if path.is_file() and path.suffix != ".nd"]
    assert paths and all(len(load_instance(path, None).get("edges")) for path in paths)


@needs_data
def test_the_dialects_of_one_instance_agree():
    original = contents(DATA / "mcnd/c33.dow")
    assert contents(DATA / "mcnd/dialects/c33_noheader.dat") == original
    from_zero = contents(DATA / "mcnd/dialects/c33_flowty.txt")["edges"]
    assert from_zero | {end: [node + 1 for node in from_zero[end]] for end in ("from", "to")} == original["edges"]


@needs_data
def test_albanys_workbook_agrees_with_its_csv():
    book, text = (contents(DATA / "hazmat" / name)["edges"] for name in ("Albany-Data.xlsx", "Albany-Data.csv"))
    for name, values in text.items():
        assert book[name] == pytest.approx(values, rel=1e-8)
