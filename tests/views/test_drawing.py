"""Where nodes and edges are drawn, and how edges are coloured."""

import numpy as np
import pytest

from netdsl.api.model import bind_model
from netdsl.views.colourings import column_colourings, solution_colourings
from netdsl.views.drawing import drawing_of
from netdsl.views.state import network_states
from tests.support import ROOT
from tests.views.answers import split

BRAZIL = ROOT.parent / "shared" / "data" / "tep" / "south_brazil46"


def network_of(pairs, nodes=None, **columns):
    data = {"edges": {"from": [a for a, _ in pairs], "to": [b for _, b in pairs], **columns}}
    data |= {"nodes": {"id": range(len(next(iter(nodes.values())))), **nodes}} if nodes else {}
    model = f"network n directed {{ {'nodes; ' * bool(nodes)}edges }}; design d on n; minimize 0"
    return bind_model(model, data=data).networks["n"]


def lines_of(drawing):
    return drawing.lines(np.ones(drawing.network.edge_count))


def least_distance(drawing):
    """Between an edge and a node that it does not touch, in radii of a node."""
    network, distances = drawing.network, []
    for line, ends in zip(lines_of(drawing), zip(network.tail, network.head)):
        others, along = np.delete(drawing.places, ends)[:, None] - line[:-1], np.diff(line)
        distances.append(np.abs(others - along * np.clip((others / along).real, 0, 1)).min())
    return min(distances) / drawing.radius


@pytest.mark.parametrize("seed", range(8))
def test_no_node_lies_on_an_edge_of_a_random_graph(seed):
    pairs = np.random.default_rng(seed).integers(0, 40, (75, 2)).tolist()
    assert least_distance(drawing_of(network_of([(a, b) for a, b in pairs if a != b]))) > 1.3


@pytest.mark.skipif(not BRAZIL.exists(), reason="the benchmark data is absent")
def test_no_bus_of_south_brazil_lies_on_a_line():
    assert least_distance(drawing_of(bind_model("std.tep", BRAZIL).networks["grid"])) > 1.3


def test_with_coordinates_edges_bend_and_nodes_stay():
    pairs = [(0, 1), (1, 2), (0, 2), (2, 0), (5, 0), (1, 4), (3, 5)]
    drawing = drawing_of(network_of(pairs, {"x": range(6), "y": [7] * 6}))
    assert np.diff(drawing.places) == pytest.approx(148) and least_distance(drawing) > 1.3
    lines = lines_of(drawing)
    assert len(lines[0]) == 2 and abs(lines[2].mean() - lines[3].mean()) > 8


@pytest.mark.parametrize(
    ("nodes", "distance", "label"),
    [
        ({"lon": [8, 8.2], "lat": [60, 60]}, 11_120, "2 km"),
        ({"lon": [179.9, -179.9], "lat": [60, 60]}, 11_120, "2 km"),
        ({"lon": [8, 8], "lat": [60, 60.01]}, 1112, "200 m"),
        ({"x": [8.1, 8.3], "y": [60.001, 60.001]}, 11_120, "2 km, if x and y are degrees"),
        ({"x": [500_000, 503_000], "y": [5_200_000, 5_204_000]}, 5000, "1000 units"),
        ({"x": [0.3, 0.6], "y": [0.2, 0.6]}, 0.5, "0.1 units"),
    ],
)
def test_the_scale_is_true(nodes, distance, label):
    drawing = drawing_of(network_of([(0, 1)], nodes))
    along = drawing.places[1] - drawing.places[0]
    assert abs(along) * drawing.scale.per_pixel == pytest.approx(distance, rel=1e-3) and along.real >= 0
    assert drawing.scale.bar(140)[1] == label


def test_a_layout_has_no_scale():
    assert drawing_of(network_of([(0, 1), (1, 2)])).scale is None


def test_edges_follow_their_geometry_side_by_side():
    geometry = ["LINESTRING (0 0, 5 10, 10 0)"] * 2 + ["no line"]
    drawing = drawing_of(network_of([(0, 1), (1, 0), (0, 1)], {"x": [0, 10], "y": [0, 0]}, geometry=geometry))
    there, back, plain = lines_of(drawing)
    assert there[1] == pytest.approx(450 + 45j, abs=2) and 1 < abs(there[1] - back[1]) < 4
    assert back[0] == pytest.approx(drawing.places[1], abs=2) and plain.tolist() == drawing.places.tolist()


def labels_by_edge(colouring):
    return [colouring.styles[index].label for index in colouring.classes]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        ([2e9, 0, None, np.inf], ["2000000000", "0", "no value", "inf"]),
        (["rail", "7", "", "rail"], ["rail", "7", "no value", "rail"]),
        ([1, 2, 3, 4, 5, 6, 7, 8, 9, 10], ["under 2", "2 to 4", "2 to 4", "4 to 6", "4 to 6", "6 to 8", "6 to 8"]),
        ([1] * 30 + [2, 3, 4, 5, 6], ["under 2"] * 30 + ["2 to 3", "3 to 4", "4 to 5", "5 or more", "5 or more"]),
    ],
)
def test_any_column_colours_the_edges(cells, labels):
    [colouring] = column_colourings(network_of([(0, 1)] * len(cells), kind=cells))
    assert labels_by_edge(colouring)[: len(labels)] == labels


def test_edges_are_coloured_by_flow_and_by_share():
    found = {colouring.name: colouring for colouring in solution_colourings(split(), *network_states(split()))}
    assert labels_by_edge(found["Flow"]) == ["10", "4", "4", "0"]
    assert labels_by_edge(found["Share of the objective"]) == ["11.63%", "5.426%", "5.426%", "0"]  # 15, 7 and 7 of 129
