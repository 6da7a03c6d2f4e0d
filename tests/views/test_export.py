import csv
import json
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import netdsl
from netdsl.diagnostics import ModelError
from netdsl.views import csv_folder, workbook
from netdsl.views.export import check_destination, export
from netdsl.views.layout import positions
from netdsl.views.records import Records, unique_names
from netdsl.views.report import notebook_html
from tests.views.answers import AWKWARD, case, lattice, split

SVG = "{http://www.w3.org/2000/svg}"


def written(answer, path):
    export(answer, path)
    return path


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_json_is_the_document(tmp_path):
    assert json.loads(written(split(), tmp_path / "r.json").read_text()) == split().to_dict()


def test_geojson_has_the_given_coordinates(tmp_path):
    features = json.loads(written(split(), tmp_path / "r.geojson").read_text())["features"]
    assert features[0]["geometry"] == {"type": "LineString", "coordinates": [[8.5, 47.4], [11.6, 48.2]]}
    assert [feature["properties"]["state"] for feature in features[:4]] == ["built", "built", "built", "left_out"]
    assert [feature["properties"]["x.net"] for feature in features[:4]] == pytest.approx([10, 4, -4, 0])
    assert [feature["geometry"]["type"] for feature in features[4:]] == ["Point"] * 3


def test_geojson_invents_no_coordinates(tmp_path):
    collection = json.loads(written(split(located=False), tmp_path / "r.geojson").read_text())
    assert {feature["geometry"] for feature in collection["features"]} == {None}
    assert "no geometry" in collection["netdsl"]["notes"][-1]


def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(tmp_path):
    book = openpyxl.load_workbook(written(split(AWKWARD), tmp_path / "r.xlsx"))
    assert book.sheetnames == ["summary", "edges_net", "values_open", "values_x", "lets", "routes_x"]
    assert dict(book["summary"].iter_rows(values_only=True))["objective"] == pytest.approx(129)
    assert book["edges_net"]["B2"].value == "=1+1"
    assert all(cell.data_type != "f" for sheet in book for row in sheet.iter_rows() for cell in row)


def test_a_long_table_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    workbook.write_workbook({"t": Records(["a"], [[1], [2], [3]])}, tmp_path / "r.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")}
    assert sheets == {"t": [("a",), (1,), (2,)], "t_2": [("a",), (3,)]}


def test_names_of_sheets_and_files_stay_apart():
    assert unique_names(["v.x", "v.X", "../abcdef", "../abcdeg"], 6) == ["v_x", "v_X_2", "___abc", "___a_2"]


def test_csv_files_hold_no_formula(tmp_path):
    folder = written(split(AWKWARD), tmp_path / "result")
    edge = rows_of(folder / "edges_net.csv")[2]
    assert (edge["from"], edge["to"], float(edge["x.net"])) == (AWKWARD[2], AWKWARD[1], pytest.approx(-4))
    cells = [cell for path in folder.iterdir() for row in rows_of(path) for cell in row.values()]
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)


def test_a_folder_holds_one_result_and_spares_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    export(split(), tmp_path)
    export(case("grid_dispatch"), tmp_path)
    assert not (tmp_path / "routes_x.csv").exists() and (tmp_path / "notes.txt").exists()
    assert list(rows_of(tmp_path / "prices_power.csv")[0]) == ["node", "value"]


def test_a_table_of_zeros_keeps_its_header(tmp_path):
    export(
        netdsl.solve("network n directed { edges = table { from, to\n A, B } }; design d on n; minimize d[1]"), tmp_path
    )
    assert (tmp_path / "values_d.csv").read_text(encoding="utf-8-sig") == "edge,from,to,value\n"


def test_a_folder_of_data_is_refused(tmp_path):
    (tmp_path / "lets.csv").write_text("mine")
    with pytest.raises(ModelError, match="lets.csv"):
        export(split(), tmp_path)
    assert (tmp_path / "lets.csv").read_text() == "mine"


def test_the_models_own_data_is_not_overwritten(tmp_path):
    path = tmp_path / "edges.json"
    path.write_text('[{"from": "A", "to": "B"}]')
    answer = netdsl.solve("network n directed { edges }; design d on n; minimize 0", data={"edges": path})
    with pytest.raises(ModelError, match="data"):
        export(answer, path)
    assert path.read_text().startswith("[")


def test_a_failed_write_leaves_the_earlier_result(tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in written(split(), tmp_path).iterdir()}
    write = csv_folder.write_csv

    def fill_the_disk(records, path):
        if "amount" in records.columns:
            raise OSError(28, "No space left on device")
        write(records, path)

    monkeypatch.setattr(csv_folder, "write_csv", fill_the_disk)
    with pytest.raises(ModelError, match="No space"):
        export(split(AWKWARD), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "words"), [("r.pdf", "not known"), ("r.csv", "several tables"), ("no/r.html", "no folder"), ("\0", "")]
)
def test_a_bad_destination_is_refused_early(tmp_path, name, words):
    with pytest.raises(ModelError, match=f"cannot write.*{words}"):
        check_destination(tmp_path / name)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModelError, match=r"netdsl\[plot\]"):
        check_destination(tmp_path / "r.png")


def test_svg_draws_every_edge_by_its_coordinates(tmp_path):
    root = ElementTree.parse(written(split(AWKWARD), tmp_path / "r.svg")).getroot()
    labels = {text.text[:4]: text for text in root.iter(f"{SVG}text")}
    west, east = labels["=1+1"], labels["[red"]
    assert float(west.get("x")) < float(east.get("x")) and float(west.get("y")) > float(east.get("y"))
    assert len({path.get("d") for path in root.iter(f"{SVG}path")}) == 4 + 3  # two samples in the legend, and the scale


def test_png_shows_the_built_edges(tmp_path):
    image = pytest.importorskip("matplotlib.image").imread(written(split(AWKWARD), tmp_path / "r.png"))
    assert (np.abs(image[:, :, :3] * 255 - (0x25, 0x63, 0xEB)).max(axis=2) < 2).sum() > 10_000


ODD_MODELS = [
    "var v in 1..2; minimize v",
    "var v; maximize v",
    "network n directed { edges = table { from, to } }; design d on n; minimize 0",
    "network n undirected { edges = table { from, to\n A, A\n A, A } }; design d on n in 1..1; minimize 0",
    """network n undirected { nodes = table { id, x, y\n A, 0, 0\n B, 0, 1\n C, , \n D, 0, 1 }
       edges = table { from, to\n A, B\n B, C } }
       network m directed { edges = table { from, to\n A, B\n C, D\n E, F } }
       flow f on m { supply 0 }; minimize 0""",
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("model", [*ODD_MODELS, "follower_infeasible", "grid_outages", "transport_tree"])
def test_every_format_takes_every_answer(tmp_path, model):
    answer = case(model) if model.isidentifier() else netdsl.solve(model)
    for name in ("r.html", "r.svg", "r.json", "r.geojson", "folder/summary.csv"):
        export(answer, tmp_path / name.partition("/")[0])
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert answer.status in text and not {"nan", "NaN"} & set(text.replace('"', " ").split())
    assert "summary" in openpyxl.load_workbook(written(answer, tmp_path / "r.xlsx")).sheetnames
    assert answer.status in notebook_html(answer)


@pytest.mark.parametrize("side", [6, 40])
def test_a_lattice_is_drawn_unfolded(side):
    places = positions(lattice(side).model.networks["net"]).reshape(side, side)
    turns = ((places[1:, :-1] - places[:-1, :-1]).conjugate() * (places[:-1, 1:] - places[:-1, :-1])).imag
    assert abs(np.sign(turns).mean()) > 0.97
