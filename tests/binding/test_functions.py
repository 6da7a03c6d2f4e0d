"""The functions of data, and two nodes in the place of an edge."""

import itertools
import math
import random

import networkx as nx
import pytest

import netdsl
from netdsl.api.model import bind_model
from tests.binding.models import constant, mistake
from tests.support import inline_table

NET = """
network net undirected {
  edges = table {
    id, from, to, km
    ab, A,    B,  1
    bc, B,    C,  2
    cd, C,    D,  -3
    dc, D,    C,  4
    aa, A,    A,  5
  }
}
data tolls[edge] = table { edge, toll \n bc, 7 }
design open on net
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sqrt(16) + exp(0) + log(exp(2))", 7),
        ("hypot(3, -4) + hypot(1, 2, 2)", 8),
        ("round(2.5) + round(3.5) + round(-0.6)", 5),
        ("round(2.675, 2) + round(1250, -2)", round(2.675, 2) + 1200),
        ("floor(-1.5) + ceil(1.2) + floor(inf if false else 3)", 3),
        ("ceil(0.1 * 3 * 10) + floor(4.35 * 100) + ceil(1e9 + 0.001)", 3 + 435 + 1e9 + 1),
        ("sum(sqrt(e.km) if e.km > 3 else 0 for e in net.edges)", 2 + math.sqrt(5)),
        ('net.edges["C", "B"].km + net.edges["A", "A"].km + tolls["C", "B"].toll', 14),
        ('sum(net.edges["B", n].km ?? 100 for n in net.nodes)', 203),
    ],
)
def test_values(expression, expected):
    assert constant(expression, NET) == pytest.approx(expected, rel=1e-15)


def test_a_name_of_the_user_stands_beside_the_function():
    assert constant("distance + round * round(1.2)", "let distance = 2; param round = 3") == 5


@pytest.mark.parametrize(
    ("line", "words", "place"),
    [
        ("let a = sum(sqrt(e.km) for e in net.edges)", "`sqrt` takes must not be negative, but is -3", "-3"),
        ("let a = log(0)", "must be above 0", "0)"),
        ("let a = round(1, 0.5)", "whole number of digits", "0.5"),
        ("let a = hypot(1)", "write `hypot(dx, dy)`", "hypot"),
        ('let a = ceil(open["ab"])', "`ceil` takes data", "ceil"),
        ("let a = sqr(2)", "did you mean `sqrt`", "sqr"),
        ('let a = distance("A", "B", "km")', "must not be negative", "-3"),
        ('let a = distance("A", "B", "kms")', "did you mean `km`", '"kms"'),
        ('let a = distance("A", "Z", "km")', "unknown node `Z`", '"Z"'),
        ('let a = distance("A", "B", 1)', "in quotes", "1)"),
        ('let a = open["A", "C"]', "no edge between `A` and `C`", '"A", "C"'),
        ('let a = open["C", "D"]', "2 edges between `C` and `D`; name one by its id: `cd`, `dc`", '"C", "D"'),
        ("let a = sum(open[e, e] for e in net.edges)", "takes 1 index, not 2", "open"),
        ('network b directed { edges = rows(from = 1, to = 2) }; let a = distance(1, 2, "km")', "which net", "dist"),
        ("network b directed { edges = rows(from = 1, to = 2) }; let a = b.edges[2, 1]", "the other way", "2, 1"),
    ],
)
def test_mistakes(line, words, place):
    said, at = mistake(f"{NET}{line}\nminimize 0")
    assert words in said
    assert at.startswith(place)


@pytest.mark.parametrize("seed", range(8))
def test_distances_are_those_of_networkx(seed):
    rng, directed = random.Random(seed), seed % 2
    edges = [(rng.randrange(6), rng.randrange(6), rng.choice([0, 1, 2.5, 7, 1e9, math.inf])) for _ in range(10)]
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(range(6))
    graph.add_weighted_edges_from(edges)
    model = bind_model(f"""
    network net {"directed" if directed else "undirected"} {{
      nodes = 0 .. 5
      edges = {inline_table("from, to, w", edges)} with (km = row.w)
    }}
    let all[a in net.nodes, b in net.nodes] = distance(a, b, "km")
    let home[a in net.nodes] = distance(a, 0, "w")
    minimize 0""")
    known = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [known[a].get(b, math.inf) for a, b in itertools.product(range(6), repeat=2)]
    assert model.lets["all"].value.affine.constant.tolist() == expected
    assert model.lets["home"].value.affine.constant.tolist() == expected[::6]


def test_ends_name_the_arc_of_a_flow_and_of_a_grid_after_the_copy():
    result = netdsl.solve("""
    network net undirected { edges = table { from, to \n A, B \n B, C } }
    commodities goods on net = rows(origin = "B", destination = "A", demand = 2)
    design open[t in 1 .. 2] on net
    flow x[t in 1 .. 2] of goods on net { demand t * commodity.demand; requires open[t, edge] }
    kirchhoff power[t in 1 .. 2] on net { reactance 1; injection t if node == "C" else -t if node == "B" else 0 }
    let along = x[2, 1, "A", "B"]; let against = x[2, 1, "B", "A"]
    let up = power[2, "B", "C"]; let down = power[1, "C", "B"]
    let built = open[2, "B", "A"] + 10 * open[2, "B", "C"]
    minimize sum(open[t, e] + x[t, 1, e] for t in 1 .. 2 for e in net.edges)""")
    assert result.lets == {"along": 0, "against": 4, "up": -2, "down": 1, "built": 1}


def test_edges_may_be_made_from_the_nodes_of_their_own_network():
    tables = """network net directed {
      nodes = table { id, x \n A, 0 \n B, 3 \n C, 10 }
      edges = rows(from = a, to = b, km = abs(a.x - b.x) for a in net.nodes for b in net.nodes if a != b)
    }"""
    assert constant('sum(e.km for e in net.nodes["B"].outgoing)', tables) == 10
