"""PSS/E, pandapower and PyPSA, against MATPOWER twins, PowerIO, and the two libraries' own dispatch."""

import json
import logging
import sys
from collections import Counter
from math import inf

import numpy as np
import pandapower as pp
import powerio
import pypsa
import pytest

from netdsl.tables.load import load_instance
from tests.support import MORE_DATA, needs_more_data
from tests.tables.reading import SAMPLES, cells, contents, folder_of, refusal, rows, sample_text, saved, solved

pytestmark = pytest.mark.filterwarnings("ignore")
FORMATS = MORE_DATA / "formats"
COLUMNS = {
    "nodes": ("id", "demand", "shunt"),
    "edges": ("from", "to", "resistance", "reactance", "capacity", "tap", "shift"),
    "generators": ("bus", "pmin", "pmax"),
    "hvdc_lines": ("from", "to", "pmin", "pmax"),
}


def grid(path):
    """Each table's rows, in any order and to the digits that all formats keep."""
    found = load_instance(path, None)
    tables = {
        name: np.round(rows(found.get(name), *names), 6 if name == "edges" else 4) for name, names in COLUMNS.items()
    }
    return {name: Counter(map(tuple, table.tolist())) for name, table in tables.items()}


def test_psse_gives_the_values_worked_out_by_hand():
    found = load_instance(SAMPLES / "grid.raw", None)
    nodes = [(1, 0, 0), (2, pytest.approx(40 + 11 + 121), 0), (3, 60.5, 2.5), (4, 0, 0), (11, 0, 0)]
    assert rows(found.get("nodes"), *COLUMNS["nodes"]) == nodes
    assert rows(found.get("generators"), "id", *COLUMNS["generators"]) == [(1, 1, 10, 300), (3, 4, 0, 70)]
    edges = [(1, 2, 0.01, 0.1, 200, 1, 0), (1, 2, 0.01, 0.2, inf, 1, 0), (2, 3, 0.03 / 4, 0.04 / 4, 150, 1.1, -2)]
    edges += [(1, 11, 0, 0.1, 90, 1, 0), (3, 11, 0, 0.2, 80, 1, 0), (4, 11, 0, 0.3, 70, 1.05, 30)]
    assert rows(found.get("edges"), *COLUMNS["edges"]) == [pytest.approx(edge) for edge in edges]
    assert rows(found.get("hvdc_lines"), *COLUMNS["hvdc_lines"]) == [pytest.approx((1, 3, 34, 46))]


@pytest.mark.parametrize("version", ["psse", "psse34", "psse35"])
def test_psse_as_powerio_writes_it(tmp_path, version):
    text = sample_text("grid.raw").replace(" 10.0, 0.0, 100.0,", " 0, 0, 0,").replace("1, -2,", "1, 2,")
    powerio.emit(powerio.parse(saved(tmp_path, "own.raw", text)), "matpower", tmp_path / "twin.m")
    powerio.emit(powerio.parse(tmp_path / "twin.m"), version, tmp_path / "written.raw")
    own, twin, written = (grid(tmp_path / name) for name in ("own.raw", "twin.m", "written.raw"))
    assert [written[name] for name in ("nodes", "edges", "generators")] == [
        twin[name] for name in ("nodes", "edges", "generators")
    ]
    assert own["generators"] == twin["generators"] and own["edges"] & twin["edges"]


@pytest.mark.parametrize(
    ("sound", "damaged", "line", "cause"),
    [
        ("50.0, 33", "50.0, 26", 1, "version 26"),
        ("50.0, 33", "50.0, 30", 15, "fixed shunt data ends here"),
        ("0, 50.0", "1, 50.0", 1, "changes another case"),
        ("2, 9,'1'", "2, 8,'1'", 22, "unknown bus `8`"),
        ("0.01, 0.2,", "0.01, x,", 21, "must be a number"),
        ("115.0, 2,", "115,0, 2,", 6, "must be a code"),
        ("4,'Mill'", "3,'Mill'", 7, "duplicate bus"),
    ],
)
def test_damage_in_a_raw_file_is_located(tmp_path, sound, damaged, line, cause):
    diagnostic = refusal(contents, saved(tmp_path, "a.raw", sample_text("grid.raw").replace(sound, damaged)))
    assert (cause in diagnostic.message, diagnostic.line) == (True, line), diagnostic


def test_a_raw_file_that_is_cut_anywhere_in_the_grid_is_refused(tmp_path):
    text = sample_text("grid.raw")
    for end in range(0, text.index("0 / END OF TWO"), 7):
        assert refusal(contents, saved(tmp_path, "a.raw", text[:end]), "psse").code == "data"


@needs_more_data
@pytest.mark.parametrize("twin", sorted(FORMATS.glob("psse/*.m")), ids=lambda path: path.stem)
def test_each_raw_file_is_its_matpower_twin(twin):
    raw, case = grid(twin.with_suffix(".raw")), grid(twin)
    if twin.stem == "case7_tplgy":  # its DC line is a voltage source converter in the raw file
        assert case.pop("hvdc_lines") and not raw.pop("hvdc_lines")
    assert raw == case


@needs_more_data
@pytest.mark.parametrize("name", ["case4_3wtf_vnom0_cw2", "case4_3wtf_vnom0_cw3", "case5_alc"])
def test_raw_files_without_a_twin_agree_with_powerio(name):
    path = FORMATS / "psse" / f"{name}.raw"
    theirs = powerio.parse(path).value
    edges = cells(load_instance(path, None).get("edges"))
    star = [
        (edges["reactance"][i : i + 3], edges["tap"][i : i + 3]) for i in range(theirs.n_branches, len(edges["id"]), 3)
    ]
    assert edges["reactance"][: theirs.n_branches] == pytest.approx([branch["x"] for branch in theirs.branches])
    for (x, taps), transformer in zip(star, theirs.transformers_3w, strict=True):
        assert [x[i] + x[(i + 1) % 3] for i in range(3)] == pytest.approx([z["x"] for z in transformer["z"]])
        assert taps == pytest.approx([winding["tap"] for winding in transformer["windings"]])


@needs_more_data
def test_rts_gmlc_is_one_grid_in_five_formats(tmp_path):
    folder = FORMATS / "rts-gmlc"
    case, raw = grid(folder / "RTS_GMLC.m"), grid(folder / "RTS-GMLC.RAW")
    assert (raw["nodes"], raw["edges"]) == (case["nodes"], case["edges"])
    assert raw["generators"] - case["generators"] == {(113, 0, 0): 1, (316, 0, 0): 1}  # in the place of the DC line
    assert solved("std.dcopf", folder / "RTS_GMLC.m")[0] == pytest.approx(225806.07, abs=0.01)
    # With the same generators and costs, the other formats' lines and loads must give the same dispatch.
    tables = load_instance(folder / "RTS_GMLC.m", None)
    data = {name: tables.get(name) for name in ("generators", "segments")}
    squeezed = "use std.dcopf\nconstraint less[e in grid.edges]: -0.6 * e.capacity <= power[e] <= 0.6 * e.capacity"
    expected = solved(squeezed, folder / "RTS_GMLC.m")[0]
    for name in ("bus.geojson", "branch.geojson"):
        saved(tmp_path, name, (folder / name).read_bytes())
    found = [solved(squeezed, path, data=data)[0] for path in (folder / "RTS-GMLC.RAW", folder, tmp_path)]
    assert found == pytest.approx([expected] * 3) and expected > 225807

    net = load_instance(folder / "pandapower_net.json", None)
    number = cells(tables.get("nodes"))["id"]  # pandapower counts the buses from 0
    assert cells(net.get("nodes"))["demand"] == cells(tables.get("nodes"))["demand"]
    lines = rows(net.get("edges"), "from", "to", "reactance", "tap", "capacity")
    theirs = sorted((*sorted((number[int(a)], number[int(b)])), x * tap, limit) for a, b, x, tap, limit in lines)
    ours = sorted((*sorted((a, b)), x * tap, limit) for a, b, _, x, limit, tap, _ in case["edges"].elements())
    assert theirs == [pytest.approx(line) for line in ours]
    assert Counter(np.round(cells(net.get("generators"))["pmax"], 4)) == Counter(
        g[2] for g in case["generators"].elements()
    )


def pandapower_grid():
    net = pp.create_empty_network(sn_mva=10)
    a, b, c, d, e, f, _ = (
        pp.create_bus(net, kv, index=i) for i, kv in zip((5, 3, 8, 9, 20, 21, 30), (110, 110, 110, 110, 20, 10, 110))
    )
    limits = {"min_q_mvar": -99, "max_q_mvar": 99}
    pp.create_ext_grid(net, a, min_p_mw=0, max_p_mw=300, **limits)
    pp.create_gen(net, c, 0, min_p_mw=5, max_p_mw=200, controllable=True, **limits)
    pp.create_gen(net, b, 7, min_p_mw=0, max_p_mw=99, controllable=False, **limits)
    pp.create_gen(net, b, 0, min_p_mw=0, max_p_mw=99, controllable=True, in_service=False, **limits)
    pp.create_sgen(net, f, 4, controllable=False)
    pp.create_sgen(net, e, 0, min_p_mw=0, max_p_mw=9, controllable=True, **limits)
    pp.create_loads(net, [d, e, f, 30], [200, 30, 12, 1], scaling=0.9, controllable=False)
    pp.create_load(net, c, 0, min_p_mw=0, max_p_mw=15, controllable=True, **limits)
    pp.create_shunt(net, b, 0, p_mw=2)
    pp.create_switch(net, c, d, "b")
    for ends, km, amps, more in (
        ((a, b), 10, 1, {"parallel": 2}),
        ((b, c), 20, 1, {}),
        ((a, c), 15, 0.3, {}),
        ((a, d), 1, 9, {}),
    ):
        pp.create_line_from_parameters(net, *ends, km, 0.1, 0.4, 10, amps, max_loading_percent=90, **more)
    pp.create_switch(net, d, 3, "l", closed=False)
    pp.create_transformer(net, b, e, "40 MVA 110/20 kV", tap_pos=3, max_loading_percent=40)
    pp.create_transformer3w(net, c, e, f, "63/25/38 MVA 110/20/10 kV", max_loading_percent=100)
    net.trafo["shift_degree"] = 1.0
    pp.create_dcline(
        net, a, c, 1, 2, 0.5, 1, 1, max_p_mw=20, min_q_from_mvar=0, max_q_from_mvar=0, min_q_to_mvar=0, max_q_to_mvar=0
    )
    return net


@pytest.mark.parametrize("curves", [False, True])
def test_dispatch_agrees_with_pandapower_by_every_way_in(tmp_path, curves):
    net = pandapower_grid()
    for element, kind, price in ((0, "sgen", 0), (1, "sgen", 30), (4, "load", -70), (0, "ext_grid", 10)):
        pp.create_poly_cost(net, element, kind, price)
    if curves:
        pp.create_pwl_cost(net, 0, "gen", [[5, 20, 40], [20, 200, 55]])
        net.poly_cost = net.poly_cost[net.poly_cost.et != "load"]
    else:
        pp.create_poly_cost(net, 0, "gen", 50, cp0_eur=3, cp2_eur_per_mw2=0.01)
    path = tmp_path / ("net.xlsx" if curves else "net.json")
    (pp.to_excel if curves else pp.to_json)(net, path)
    found = [solved("std.dcopf", path), solved("std.dcopf", net) if curves else solved("std.dcopf", data={"grid": net})]
    assert len(net.ext_grid) == 1 and net.sgen.in_service.all()
    net.dcline["loss_mw"] /= net.sn_mva  # its optimal power flow takes this loss for per unit
    pp.rundcopp(net)
    assert [cost for cost, _ in found] == pytest.approx([net.res_cost] * 2, rel=1e-6)
    assert all("1 buses that no generator reaches" in warnings for _, warnings in found)


@needs_more_data
@pytest.mark.parametrize(
    "name", ["pandapower/case14.json", "pandapower/case24_ieee_rts.json", "rts-gmlc/pandapower_net.json"]
)
def test_dispatch_agrees_with_pandapower_on_its_files(name):
    net = pp.from_json(FORMATS / name)
    pp.rundcopp(net)
    assert solved("std.dcopf", FORMATS / name)[0] == pytest.approx(net.res_cost, rel=1e-6)


def test_a_pandapower_file_imports_nothing_and_reads_no_other_file(tmp_path, monkeypatch):
    saved(tmp_path, "named_by_a_file.py", "class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    top = json.loads(pp.to_json(pandapower_grid()))
    top["_object"]["extra"] = {"_module": "named_by_a_file", "_class": "Thing", "_object": "{}"}
    assert len(contents(saved(tmp_path, "net.json", json.dumps(top)))["edges"]["id"]) == 8
    assert "named_by_a_file" not in sys.modules
    top["_object"]["bus"]["_object"] = str(saved(tmp_path, "other.json", top["_object"]["bus"]["_object"]))
    assert refusal(contents, saved(tmp_path, "net.json", json.dumps(top))).code == "file"


def pypsa_grid():
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["A", "b", "C", "low", "end"], v_nom=[380, 380, 380, 110, 110])
    network.add("Bus", ["dc 1", "dc 2", "dc 3"], v_nom=200, carrier="DC")
    network.add(
        "Line",
        ["1", "2", "idle"],
        bus0=["A", "b", "A"],
        bus1=["b", "C", "C"],
        x=[10, 20, 1],
        s_nom=900,
        active=[True, True, False],
    )
    network.add(
        "Line",
        "3",
        bus0="A",
        bus1="C",
        type="Al/St 240/40 4-bundle 380.0",
        length=90,
        num_parallel=2,
        s_nom=200,
        s_max_pu=0.7,
    )
    network.add("Line", "spur", bus0="low", bus1="end", s_nom=99)
    network.add(
        "Line",
        ["d1", "d2", "d3"],
        bus0=["dc 1", "dc 2", "dc 1"],
        bus1=["dc 2", "dc 3", "dc 3"],
        r=[1, 2, 1],
        x=5,
        s_nom=[99, 99, 20],
    )
    network.add("Transformer", "1", bus0="A", bus1="low", x=0.1, s_nom=60, tap_ratio=1.1)
    network.add("Transformer", "t", bus0="C", bus1="low", type="160 MVA 380/110 kV", tap_position=2)
    network.add(
        "Link", ["in", "out"], bus0=["A", "dc 3"], bus1=["dc 1", "C"], p_nom=80, efficiency=[0.9, 1], marginal_cost=1
    )
    network.add("Generator", "wind", bus="A", p_nom=900, p_max_pu=[0.8, 0.1], marginal_cost=2)
    network.add(
        "Generator", ["gas", "must"], bus=["C", "b"], p_nom=[900, 50], p_min_pu=[0, 0.5], marginal_cost=[50, 70]
    )
    network.add("Load", "town", bus="C", p_set=[400, 10])
    network.add("Load", "farm", bus="end", p_set=70)
    return network


def first_hour_in_pypsa(network):
    logging.disable(logging.WARNING)
    try:
        network.optimize(network.snapshots[:1], solver_options={"output_flag": False, "threads": 1})
    finally:
        logging.disable(logging.NOTSET)
    return network.objective / network.snapshot_weightings.objective.iloc[0]


def test_dispatch_agrees_with_pypsa_by_every_way_in(tmp_path):
    network = pypsa_grid()
    network.export_to_csv_folder(tmp_path / "folder")
    network.export_to_netcdf(tmp_path / "net.nc")
    found = [solved("std.dcopf", source) for source in (network, tmp_path / "folder", tmp_path / "net.nc")]
    network.remove("Line", "idle")  # PyPSA 1.2 keeps an inactive line in its cycles, as a short circuit
    assert [cost for cost, _ in found] == pytest.approx([first_hour_in_pypsa(network)] * 3, rel=1e-5)
    assert all(len(warnings.splitlines()) == 1 and "2 snapshots" in warnings for _, warnings in found)


@needs_more_data
@pytest.mark.parametrize("name", ["scigrid-de", "ac-dc-meshed"])
def test_dispatch_agrees_with_pypsa_on_its_examples(name):
    cost, warnings = solved("std.dcopf", MORE_DATA / "pypsa" / name)
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(MORE_DATA / "pypsa" / name)
    for kind, table in (("StorageUnit", "storage_units"), ("GlobalConstraint", "global_constraints")):
        assert (table in warnings) == bool(len(getattr(network, table)))
        network.remove(kind, getattr(network, table).index)
    network.generators["p_nom_extendable"] = network.links["p_nom_extendable"] = network.lines["s_nom_extendable"] = (
        False
    )
    assert cost == pytest.approx(first_hour_in_pypsa(network), rel=1e-6)


def test_a_bad_cell_of_a_pypsa_folder_is_located(tmp_path):
    tables = {"buses": "name\nA\nB\n", "lines": "name,bus0,bus1,x,s_nom\nl,A,B,1,9\nm,A,B,one,9\n"}
    diagnostic = refusal(contents, folder_of(tmp_path, **tables))
    assert diagnostic.file.endswith("lines.csv") and (diagnostic.line, diagnostic.column) == (3, 7)
    assert np.isfinite(cells(load_instance(tmp_path, None, "csv").get("edges"))["s_nom"]).all()
