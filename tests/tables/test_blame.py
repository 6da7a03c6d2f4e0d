"""An error names what is wrong, in the user's own file."""

import io
import pickle
import zipfile

import pytest

from tests.tables.reading import folder_of, refusal, saved, solved

EDGES, TRIPS = "from,to,length,fixed,cost,capacity,risk\nA,B,1,1,1,9,1\n", "origin,destination,demand\nA,B,1\n"
GRID = {"nodes": "id,demand\nA,0\nB,1\n", "generators": "bus,pmax\nA,5\n"}


def packed(member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(member), "x")
    return buffer.getvalue()


UNKNOWN = [
    ("net.net", '*Vertices 2\n1 "A"\n2 "B"\n*Edges\n1 2 1\n', "Pajek"),
    ("net.dot", "digraph G {\n a -> b;\n}\n", "Graphviz"),
    ("net.gr", "c roads\np sp 2 1\na 1 2 5\n", "DIMACS"),
    ("net.xml", "<network><nodes/></network>", "<network>"),
    ("edges.csv", "<!DOCTYPE html><html></html>", "web page"),
    ("edges.csv", b"PAR1\x15\x04\0", "Parquet"),
    ("net.p", pickle.dumps([1]), "pickle"),
    ("net.zip", packed("edges.csv"), "ZIP"),
    ("net.ods", packed("content.xml"), "OpenDocument"),
    ("net.bin", b"\x01\x02\0\x03\x04\x05\x06\x07\x08\x09\x0b\x0c\x0e\x0f\x10\x11", "no text file"),
    ("net.yaml", "nodes:\n  - A\n  - B\n", "none of the columns"),
    ("net.json", '{"graph": {"V": 2, "A": [{"src": 1}]}}', "none of the columns"),
    ("net.txt", "3 4\n1 2\n3 4 5 6 7\n", "read as `fctp`"),
    ("net.txt", "1,2,3\n4,5,6\n", "no header"),
]


@pytest.mark.parametrize(("name", "content", "what"), UNKNOWN, ids=[what for *_, what in UNKNOWN])
def test_an_unknown_format_is_called_that(tmp_path, name, content, what):
    diagnostic = refusal(solved, "std.hazmat", saved(tmp_path, name, content))
    assert diagnostic.message.startswith("format not recognised") and what in diagnostic.message
    assert diagnostic.file.endswith(name) and diagnostic.hint


@pytest.mark.parametrize(
    ("model", "tables", "file", "line", "cause"),
    [
        ("std.hazmat", {"edges": "from,to,length,risk\n", "trips": TRIPS}, "edges.csv", 1, "is empty"),
        ("std.hazmat", {"nodes": "id\n", "edges": EDGES, "trips": TRIPS}, "nodes.csv", 1, "is empty"),
        (
            "std.dcopf",
            GRID | {"edges": "from,to,x\nA,B,1\n", "generators": "bus,pmax,c2\nA,5,-1\n"},
            "",
            None,
            "convex",
        ),
        ("std.hazmat", {"edges": EDGES}, "", None, "no table `commodities`"),
        (
            "std.user_optimal",
            {"edges": EDGES, "trips": TRIPS, "costs": "commodity,edge,cost\n1,2,1\n"},
            "costs.csv",
            1,
            "no row",
        ),
        ("std.dcopf", GRID | {"edges": "from,to,reactance,tap\nA,B,1,1\nA,B,1,0\n"}, "edges.csv", 3, "zero"),
    ],
)
def test_the_users_file_is_blamed(tmp_path, model, tables, file, line, cause):
    diagnostic = refusal(solved, model, folder_of(tmp_path, **tables))
    assert (diagnostic.file, diagnostic.line) == (str(tmp_path / file), line) and cause in diagnostic.message


def test_a_column_that_the_library_reads_only_sometimes(tmp_path):
    nodes, edges = (
        "id,demand,gen_max\nA,0,5\nB,5,0\n",
        "from,to,existing,reactance,capacity,cost,max_new\nA,B,1,1,9,1,1\n",
    )
    diagnostic = refusal(solved, "std.tep", folder_of(tmp_path, nodes=nodes, edges=edges), params={"redispatch": False})
    assert diagnostic.file.endswith("nodes.csv") and "gen_fixed" in diagnostic.message


def test_no_trips_at_all_is_a_warning(tmp_path):
    assert "no rows" in solved("std.hazmat", folder_of(tmp_path, edges=EDGES, trips="origin,destination,demand\n"))[1]
