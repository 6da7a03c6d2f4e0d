"""GIS layers, GMNS and OpenStreetMap, against lengths worked out here and files that their libraries write."""

import json
import math
import sqlite3
import sys

import geopandas
import osmium
import pyproj
import pytest
from shapely import LineString, Point

import netdsl
from netdsl import limits
from netdsl.tables.load import load_instance
from tests.support import MORE_DATA, needs_more_data
from tests.tables.reading import SAMPLES, cells, contents, folder_of, refusal, rows, sample_text, saved, solved

DEGREE = 6_371_009 * math.pi / 180
UTM = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
ROUTE = """
network net directed { edges(from, to, length) }
commodities trips on net
flow x of trips on net {}
minimize sum(e.length * x[k, e] for k in trips for e in net.edges)
"""


def distance(instance, origin, destination):
    return solved(ROUTE, instance, data={"trips": [{"origin": origin, "destination": destination, "demand": 1}]})[0]


def collection(*lines, **members):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": points}}
        for points, properties in lines
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_lines_are_joined_by_their_coordinates_and_to_the_points():
    found = load_instance(SAMPLES / "streets.geojson", None)
    assert rows(found.get("nodes"), "id", "demand", "lon") == [("Zürich", 2.5, 8), ("n1", "", 8.01), ("n2", "", 8.02)]
    edges = found.get("edges")
    assert rows(edges, "from", "to", "one_way") == [("Zürich", "n1", 1), ("n2", "Zürich", 1), ("n1", "n2", 0)]
    assert edges.lines.tolist() == [3, 5, 7] and any("joined by their coordinates" in note for note in edges.notes)
    east = 0.01 * DEGREE * math.cos(math.radians(47.01))
    assert distance(SAMPLES / "streets.geojson", "Zürich", "n2") == pytest.approx(0.02 * DEGREE + 2 * east, rel=1e-5)


@pytest.mark.parametrize(
    ("column", "forth", "back", "both"),
    [("oneway", "F", "T", "B"), ("oneway", "FT", "TF", ""), ("direction", 1, -1, 0)],
)
def test_the_ways_to_say_one_way(tmp_path, column, forth, back, both):
    lines = [([[0, 0], [1, 0]], forth, 1), ([[2, 0], [1, 0]], back, 2), ([[0, 0], [1, 1], [2, 0]], both, 9)]
    path = saved(tmp_path, "a.geojson", collection(*((p, {column: way, "length": size}) for p, way, size in lines)))
    assert (distance(path, "n1", "n3"), distance(path, "n3", "n1")) == (3, 9)


def test_a_street_that_is_drawn_both_ways_is_not_doubled_again(tmp_path):
    text = collection(([[0, 0], [1, 0]], {}), ([[1, 0], [0, 0]], {}), ([[1, 0], [2, 0]], {}))
    assert load_instance(saved(tmp_path, "a.geojson", text), None).get("edges").two_way.tolist() == [False, False, True]


def test_a_line_that_ends_on_another_is_a_warning(tmp_path):
    text = collection(([[0, 0], [1, 0], [2, 0]], {}), ([[1, 0], [1, 1]], {}))
    notes = load_instance(saved(tmp_path, "a.geojson", text), None).get("edges").notes
    assert any(note.startswith("warning") and "inner point" in note for note in notes)


def projected_layers():
    a, b, c = (500_000, 5_200_000), (500_300, 5_200_400), (500_300, 5_200_000)
    lines = [LineString([a, c, b]), LineString([b, (500_000, 5_200_400)])]
    roads = geopandas.GeoDataFrame({"Straße": ["Süd", "Nord"], "length": [7, 3]}, geometry=lines, crs=32632)
    return roads, geopandas.GeoDataFrame({"node_id": [20, 10]}, geometry=[Point(b), Point(a)], crs=32632)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_projected_layers_keep_their_course_and_go_out_in_wgs84(tmp_path, suffix):
    for name, layer in zip(("roads", "places"), projected_layers()):
        layer.to_file(tmp_path / f"{'town' if suffix == 'gpkg' else name}.{suffix}", layer=name)
    result = netdsl.solve(ROUTE, tmp_path, data={"trips": [{"origin": 20, "destination": 10, "demand": 1}]})
    network = result.model.networks["net"]
    assert result.objective == 7 and not result.warnings and cells(network.edges)["straße"][:2] == ["Süd", "Nord"]
    assert rows(network.nodes, "id", "x") == [(20, 500_300), (10, 500_000), ("n1", 500_000)]
    result.save(tmp_path / "out.geojson")
    written = json.loads((tmp_path / "out.geojson").read_text(encoding="utf-8"))
    course = [UTM.transform(x, y) for x, y in projected_layers()[0].geometry[0].coords]
    forth, _, back = (feature["geometry"]["coordinates"] for feature in written["features"][:3])
    assert forth == back[::-1] == [pytest.approx(point, abs=1e-8) for point in course]
    assert not any("WGS 84" in note for note in written["netdsl"]["notes"])


def test_coordinates_of_no_known_system_go_out_with_a_note(tmp_path):
    path = saved(tmp_path, "a.geojson", collection(([[500_000, 0], [500_003, 4]], {"from": 1, "to": 2})))
    result = netdsl.solve(ROUTE, path, data={"trips": [{"origin": 1, "destination": 2, "demand": 1}]})
    result.save(tmp_path / "out.geojson")
    assert result.objective == 5 and "not known to be WGS 84" in (tmp_path / "out.geojson").read_text()


def test_gdal_is_given_no_file_that_points_elsewhere(tmp_path):
    other = saved(tmp_path, "other.csv", "from,to\nA,B\n")
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    layer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    assert "neither" in refusal(contents, saved(tmp_path, "a.gpkg", layer), "gpkg").message
    projected_layers()[0].to_file(tmp_path / "town.gpkg", layer="roads")
    database = sqlite3.connect(tmp_path / "town.gpkg")
    database.executescript(
        "CREATE VIEW v AS SELECT 1; INSERT INTO gpkg_contents(table_name, data_type) VALUES ('v', 'attributes')"
    )
    database.close()
    assert "view" in refusal(contents, tmp_path / "town.gpkg").message


def test_a_shapefile_that_is_damaged_incomplete_or_too_long(tmp_path, monkeypatch):
    path = tmp_path / "roads.shp"
    projected_layers()[0].to_file(path)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "TABLE_ROWS", 1)
        assert refusal(contents, path).code == "limit"
    for part in ("dbf", "shp"):
        whole = (file := path.with_suffix(f".{part}")).read_bytes()
        file.write_bytes(whole[:-30])
        assert "roads.shp" in refusal(contents, path).file
        file.write_bytes(whole)
    path.with_suffix(".dbf").unlink()
    assert ".dbf" in refusal(contents, path).message


@pytest.mark.parametrize(
    ("module", "name", "content", "extra"),
    [
        ("pyogrio", "a.shp", b"\0\0\x27\x0a", "gis"),
        ("osmium", "a.osm", b"<osm></osm>", "osm"),
        ("pandapower", "a.json", b'{"_class": "pandapowerNet"}', "pandapower"),
        ("pypsa", "a.nc", b"\x89HDF\r\nbuses_i", "pypsa"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_missing_extra_gets_its_command(tmp_path, monkeypatch, module, name, content, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install 'netdsl[{extra}]'" in refusal(contents, saved(tmp_path, name, content)).hint


def test_osm_roads_are_cut_at_junctions_and_keep_their_direction(tmp_path):
    found = load_instance(SAMPLES / "streets.osm", None)
    edges, step = found.get("edges"), 0.001 * DEGREE
    assert rows(edges, "way", "from", "to", "one_way") == [(10, 1, 2, 0), (10, 2, 3, 0), (11, 3, 2, 1)]
    assert cells(edges)["length"] == pytest.approx([step, step, 3 * step], abs=1e-3)
    assert cells(edges)["free_flow_time"][2] == pytest.approx(60 * 3 * step / (25 * 1609.344), abs=1e-6)
    assert rows(found.get("nodes")) == [(1, 0, 0), (2, 0.001, 0), (3, 0.002, 0)]
    assert distance(SAMPLES / "streets.osm", 3, 1) == pytest.approx(2 * step, abs=1e-2)
    with osmium.SimpleWriter(str(tmp_path / "streets.osm.pbf")) as writer:
        for each in osmium.FileProcessor(str(SAMPLES / "streets.osm")):
            writer.add(each)
    assert contents(tmp_path / "streets.osm.pbf") == contents(SAMPLES / "streets.osm")
    assert (
        "damaged"
        in refusal(contents, saved(tmp_path, "a.pbf", (tmp_path / "streets.osm.pbf").read_bytes()[:-9])).message
    )


def test_osm_declares_no_entities(tmp_path):
    text = sample_text("streets.osm").replace("<osm ", '<!DOCTYPE osm [<!ENTITY a "b">]><osm ')
    assert "entities" in refusal(contents, saved(tmp_path, "a.osm", text)).message


GMNS = {
    "config": "long_length,speed,crs\nkm,mph,4326\n",
    "node": "node_id,x_coord,y_coord,zone_id,node_type\n1,0,0,3,centroid\n2,0.01,0,3,\n3,0.02,0,1,\n",
    "link": "link_id,from_node_id,to_node_id,directed,length,capacity,lanes,free_speed,geometry_id\n"
    "7,1,2,false,1.2,900,2,30,a\n8,3,2,true,1.3,800,,,\n",
    "geometry": 'geometry_id,geometry\na,"LINESTRING (0 0,0.005 0.001,0.01 0)"\n',
    "demand": "o_zone_id,d_zone_id,volume\n1,3,10\n",
}


def test_gmns_has_zones_lanes_units_and_two_way_links(tmp_path):
    assert solved(ROUTE, folder_of(tmp_path, **GMNS)) == (pytest.approx(25), "")
    edges = load_instance(tmp_path, None).get("edges")
    assert rows(edges, "capacity", "free_flow_time") == [(1800, pytest.approx(60 * 1.2 / (30 * 1.609344))), (800, "")]
    assert cells(edges)["geometry"] == ["LINESTRING (0.0 0.0, 0.005 0.001, 0.01 0.0)", ""]


def test_what_is_doubtful_in_a_gmns_folder(tmp_path):
    changes = {"config": "long_length,speed,crs\nfeet,mph,4326\n", "movement": "mvmt_id,node_id\n1,2\n"}
    warnings = solved(ROUTE, folder_of(tmp_path, **GMNS | changes))[1]
    assert "`feet`" in warnings and "movement.csv" in warnings
    diagnostic = refusal(solved, ROUTE, folder_of(tmp_path, node=GMNS["node"].replace("centroid", "")))
    assert diagnostic.file.endswith("demand.csv") and "zone `3` has 2 nodes" in diagnostic.message


@needs_more_data
def test_anaheim_is_the_same_in_geojson_and_tntp():
    names = ("from", "to", "capacity", "length", "free_flow_time")
    paths = ("formats/gis/anaheim.geojson", "traffic/Anaheim_net.tntp")
    drawn, listed = (rows(load_instance(MORE_DATA / path, None).get("edges"), *names) for path in paths)
    assert drawn == listed


@needs_more_data
@pytest.mark.parametrize("name", ["West-Oakland.osm.bz2", "test.osm.pbf"])
def test_public_extracts_have_the_lengths_that_osmium_measures(name):
    edges = cells(load_instance(MORE_DATA / "formats/osm" / name, None).get("edges"))
    ways = osmium.FileProcessor(str(MORE_DATA / "formats/osm" / name)).with_locations()
    whole = (
        way for way in ways if way.is_way() and way.id in edges["way"] and all(n.location.valid() for n in way.nodes)
    )
    measured = {way.id: osmium.geom.haversine_distance(way.nodes) for way in whole}
    added = {way: sum(size for owner, size in zip(edges["way"], edges["length"]) if owner == way) for way in measured}
    assert len(measured) > 20 and added == pytest.approx(measured, rel=1e-3)


@needs_more_data
def test_public_layers_and_gmns_folders():
    sizes = {"gis/Final_Network.shp": 111, "gis/line_zm.gpkg": 1, "gmns/cambridge": 60, "gmns/lima": 6095}
    edges = {name: load_instance(MORE_DATA / "formats" / name, None).get("edges") for name in sizes}
    assert {name: len(table) for name, table in edges.items()} == sizes
    assert "about 0.3 m" in edges["gmns/lima"].notes[0]
