"""The baseline, alternatives and shadow prices in pictures and sheets."""

from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import netdsl
from netdsl.diagnostics import ModelError
from netdsl.network.solution import Solution
from netdsl.views.comparison import Change, Reference, compared
from netdsl.views.page import page_of
from netdsl.views.report import notebook_html
from netdsl.views.sheets import result_tables
from tests.support import ROOT
from tests.views.answers import AWKWARD, depots
from tests.views.test_export import SVG, rows_of, written


def test_a_picture_shows_what_changes(tmp_path):
    root = ElementTree.parse(written(depots(), tmp_path / "r.svg")).getroot()
    words = {text.text for text in root.iter(f"{SVG}text")}
    assert {"objective 30 → 20 (−33.3%)", "rent 10 → 12 (+20%)", "roads 20 → 8 (−60%)", "2 km"} <= words
    assert {"built or opened", "closed or removed", "depot added", "depot closed"} <= words
    middles = [
        (group.get("stroke"), round(np.mean([float(xy.split(",")[0]) for xy in group[0].get("points").split()])))
        for group in root.iter(f"{SVG}g")
        if group.get("fill-opacity")
    ]
    assert middles[:2] == [("#2563eb", 450), ("#dc2626", 80)]


def test_a_png_shows_what_changes(tmp_path):
    image = pytest.importorskip("matplotlib.image").imread(written(depots(AWKWARD), tmp_path / "r.png"))
    for colour in ((0x25, 0x63, 0xEB), (0xDC, 0x26, 0x26)):
        assert (np.abs(image[:, :, :3] * 255 - colour).max(axis=2) < 2).sum() > 2000


def test_a_picture_is_coloured_by_a_column(tmp_path):
    depots().save(tmp_path / "r.svg", colour="kind")
    words = {text.text for text in ElementTree.parse(tmp_path / "r.svg").iter(f"{SVG}text")}
    assert {"kind:", "lane", "depot"} <= words
    for name, colour in (("r.svg", "knid"), ("r.json", "kind")):
        with pytest.raises(ModelError, match="colour"):
            depots().save(tmp_path / name, colour=colour)


def test_an_edge_changes_as_its_service_does():
    answer = netdsl.solve("""network n directed { edges = table { from, to\n A, B\n A, B\n A, B\n A, B\n A, B } }
    design shut on n; design size on n in 1..3
    flow f on n { supply 0; requires 1 - shut[edge]; capacity size[edge] }; minimize 0""")
    before = {"shut": np.array([0.0, 1, 0, 0, 1]), "size": np.array([1.0, 1, 1, 3, 1])}
    after = Solution({"shut": np.array([1.0, 0, 0, 0, 1]), "size": np.array([1.0, 1, 2, 2, 1])})
    colouring, _ = compared(answer.model, answer.model.networks["n"], after, Reference("", before))
    assert colouring.classes.tolist() == [
        Change.CLOSED,
        Change.BUILT,
        Change.ENLARGED,
        Change.REDUCED,
        Change.STAYS_OUT,
    ]


def test_sheets_list_the_changes_and_the_alternatives(tmp_path):
    book = openpyxl.load_workbook(written(depots(AWKWARD), tmp_path / "r.xlsx"))
    assert book.sheetnames[:2] == ["summary", "changes"]
    assert list(book["changes"].values)[1:] == [("objective", 30, 20, -10), ("rent", 10, 12, 2), ("roads", 20, 8, -12)]
    assert ("=1+1", 1, 0, -1) in book["changes_depot"].values
    assert all(cell.data_type != "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    folder = written(depots(AWKWARD), tmp_path / "tables")
    assert [row["change"] for row in rows_of(folder / "edges_net.csv")] == ["closed", "built"]
    assert [row["objective"] for row in rows_of(folder / "alternatives.csv")] == ["28", "30"]
    assert list(rows_of(folder / "alternatives_open.csv")[0].values())[:3] == ["1", "1", "'=1+1"]


def test_sheets_list_shadow_prices():
    answer = netdsl.solve("""network n directed { edges = table { from, to, cost\n A, B, 1\n A, B, 4 } }
    commodities goods on n = table { origin, destination, demand\n A, B, 5 }
    flow x of goods on n { capacity 3 }; constraint loose[e in n.edges]: sum(x[k, e] for k in goods) <= 9
    minimize sum(e.cost * x[k, e] for k in goods for e in n.edges)""")
    tables = result_tables(answer)
    assert tables["shadow_prices.capacities.x"].rows == [["1", "A", "B", pytest.approx(-3)]]
    assert tables["shadow_prices.constraints.loose"] == (["edge", "from", "to", "value"], [])
    assert any(listing.title.startswith("Shadow prices") for listing in page_of(answer).designs[0].tables)


def test_a_baseline_that_cannot_work_is_still_compared(tmp_path):
    answer = depots(baseline=(0, 0), alternatives=0)
    lead = page_of(answer).designs[0].lead
    assert lead.title.endswith("no solution") and lead.figures[0] == ("objective", "none", "20", "")
    assert lead.counts == "1 edge built or opened · depot added at 1 node · depot closed at 1 node"
    assert "none → 20" in written(answer, tmp_path / "r.svg").read_text(encoding="utf-8")
    assert {"name": "status", "value": "infeasible"} in rows_of(written(answer, tmp_path / "t") / "baseline.csv")
    assert "From the baseline" in notebook_html(answer)


def test_an_alternative_of_a_grid_has_its_own_circuits():
    answer = netdsl.solve(ROOT / "examples" / "grid.nd", alternatives=1, method="mip", threads=1)
    best, other = (design.scenes[0].state.states for design in page_of(answer).designs)
    assert other.max() == best.max() and any(t.title.startswith("Circuits") for t in page_of(answer).designs[1].tables)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "model",
    [
        "var v integer in 0..2; minimize v",
        "var v integer in 0..2; constraint more: v >= 3; minimize v",
        "network n directed { edges = table { from, to } }; design d on n; var v binary; minimize v",
        """network n undirected { edges = table { from, to\n A, A\n A, B } }; var v binary; let none = 0 * v
        var link[a in n.arcs] binary; var pair[i in n.nodes, e in n.edges] integer in 1..1; maximize v""",
    ],
)
def test_every_format_takes_every_question(tmp_path, model):
    answer = netdsl.solve(model, baseline={"values": {"v": [{"value": 1}]}}, alternatives=2, method="mip")
    for name in ("r.html", "r.svg", "folder/summary.csv"):
        answer.save(tmp_path / name.partition("/")[0])
        assert answer.status in (tmp_path / name).read_text(encoding="utf-8")
    assert {"changes", "alternatives"} <= set(openpyxl.load_workbook(written(answer, tmp_path / "r.xlsx")).sheetnames)
