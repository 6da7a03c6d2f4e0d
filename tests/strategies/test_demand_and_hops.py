"""`demand` and `hops`, against a model with a column for each simple path that knows nothing of netdsl."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import netdsl
from tests.network.test_copies import TRIANGLE
from tests.support import CASES, inline_table

PENALTY = 14


def instance(seed):
    rng = random.Random(seed)
    ends = [*zip("ABCDEF", "BCDEFA"), *(rng.sample("ABCDEF", 2) for _ in range(4))]
    lowest = -4 if seed % 2 else 0  # then a cycle may pay
    edges = [(*pair, rng.randint(lowest, 6), rng.randint(2, 9)) for pair in ends]
    goods = [(*rng.sample("ABCDEF", 2), rng.randint(2, 8), rng.choice([2, 3, 4, 4, 99])) for _ in range(3)]
    return edges, goods, seed % 3 == 0


def paths_of(edges, directed, origin, destination, hops=None):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_edges_from((tail, head, e) for e, (tail, head, *_) in enumerate(edges))
    return [[e for *_, e in path] for path in nx.all_simple_edge_paths(graph, origin, destination, hops)]


def by_paths(edges, goods, directed, single):
    """Each column is the share of a commodity on one path. What is on none is lost."""
    columns = [(k, p) for k, (o, d, _, hops) in enumerate(goods) for p in paths_of(edges, directed, o, d, hops)]
    columns += [(k, None) for k in range(len(goods))]
    cost = [goods[k][2] * (PENALTY if p is None else sum(edges[e][2] for e in p)) for k, p in columns]
    shares = np.array([[k == own for k, _ in columns] for own in range(len(goods))])
    loads = np.array([[goods[k][2] * (e in (p or ())) for k, p in columns] for e in range(len(edges))])
    rows = [LinearConstraint(shares, 1, 1), LinearConstraint(loads, 0, [each[3] for each in edges])]
    return milp(cost, constraints=rows, integrality=int(single), options={"mip_rel_gap": 0}).fun


def tables(edges, goods, directed, unit=1):
    edges = [(*each[:3], each[3] * unit) for each in edges]
    goods = [(*each[:2], each[2] * unit, each[3]) for each in goods]
    direction = "directed" if directed else "undirected"
    return f"""
    network net {direction} {{ edges = {inline_table("from, to, cost, capacity", edges)} }}
    commodities goods on net = {inline_table("origin, destination, demand, hops", goods)}
    let shipping = sum(e.cost * x[k, e] for k in goods for e in net.edges)
    """


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_lost_demand_within_hops(seed, single):
    (edges, goods, directed), unit = instance(seed), [1, 1, 1e9, 1e-6][seed % 4]
    text = f"""{tables(edges, goods, directed, unit)}
    var lost[k in goods] {"binary" if single else ""}
    flow x of goods on net {{
      demand commodity.demand * (1 - lost[commodity]); capacity edge.capacity; hops commodity.hops
      {"unsplittable" * single}
    }}
    minimize shipping + {PENALTY} * sum(k.demand * lost[k] for k in goods)
    """
    result = netdsl.solve(text, threads=1)
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(by_paths(edges, goods, directed, single), rel=2e-6, abs=1e-6)
    assert all(len(r["edges"]) <= goods[int(r["commodity"]) - 1][3] for r in result.to_dict()["routes"]["x"])
    assert netdsl.check(text, solution=result.to_dict()) == []


@pytest.mark.parametrize("seed", range(6))
def test_followers_with_amounts_to_choose(seed):
    """Two binaries give a commodity four amounts. A design may cut off one that sends nothing."""
    edges, goods, directed = instance(seed)
    edges, best = edges[: 7 + directed], np.inf
    lengths = [max(each[3] - 4, 0) for each in edges]
    routes = [paths_of(edges, directed, o, d) for o, d, *_ in goods]
    for design in itertools.product((0, 1), repeat=len(edges)):
        total = 6 * sum(design)
        for (*_, demand, _), own in zip(goods, routes):
            usable = [
                (sum(lengths[e] for e in p), sum(edges[e][2] for e in p)) for p in own if all(design[e] for e in p)
            ]
            amounts = (0, 1, demand, demand + 1) if usable else (0,)
            total += min(amount * ((min(usable)[1] if usable else 0) - 7) for amount in amounts)
        best = min(best, total)
    text = f"""{tables(edges, goods, directed)}
    design open on net; var most[k in goods] binary; var more[k in goods] integer in 1 .. 2
    let sent[k in goods] = k.demand * most[k] + more[k] - 1
    flow x of goods on net {{ demand sent[commodity]; requires open[edge] }}
    follower drivers routes x {{ shortest max(edge.capacity - 4, 0) }}
    minimize shipping + 6 * sum(open[e] for e in net.edges) - 7 * sum(sent[k] for k in goods)
    """
    result = netdsl.solve(text, threads=1, strategy=[None, "bigm", "lazy"][seed % 3])
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_an_edge_carries_no_more_than_is_sent():
    text = """
    var sent in 0 .. 1e9
    flow x of goods on net { demand sent }
    constraint few: sent <= 5
    maximize sum(x[k, e] for k in goods for e in net.edges)
    """
    assert netdsl.solve(TRIANGLE + text).objective == pytest.approx(15)


@pytest.mark.parametrize(("least", "status"), [(0, "optimal"), (1, "infeasible")])
def test_a_commodity_without_a_route_may_send_nothing(least, status):
    text = f"var sent in {least} .. 4\nflow x of goods on net {{ demand sent; hops 1; allow edge.length < 3 }}"
    result = netdsl.solve(f"{TRIANGLE}{text}\nmaximize sent")
    assert (result.status, result.objective) == (status, None if least else 0)


def test_the_check_reads_the_routes():
    path = CASES / "hops.nd"
    document = netdsl.solve(path).to_dict()
    document["routes"]["x"][0]["amount"] /= 2
    assert "miss its amount" in netdsl.check(path, solution=document)[0].message
    free = netdsl.solve(path.read_text().replace("; hops 2", "")).to_dict()
    assert "more than 2" in netdsl.check(path, solution=free)[0].message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var a\nflow x of goods on net { demand a }", "finite upper bound"),
        ("flow x of goods on net { demand -1 }", "must not be negative"),
        ("var a in 0 .. 1\nflow x of goods on net { demand a; unsplittable }", "two values"),
        (
            "var a integer in 0 .. 2\nflow x of goods on net { demand a }\nfollower d routes x { shortest 1 }",
            "two values",
        ),
        ("flow x of goods on net { hops 2 }\nfollower d routes x { shortest 1 }", "under a follower.*constraint"),
        ("flow x of goods on net { hops 1.5 }", "whole number"),
        ("flow x on net { supply 0; hops 2 }", "needs commodities"),
        ("flow x of goods on net { demand x[commodity, 1] }", "not the amounts of `x`"),
    ],
)
def test_mistakes_get_a_hint(text, words):
    with pytest.raises(netdsl.ModelError, match=f"(?s){words}"):
        netdsl.solve(TRIANGLE + text + "\nminimize 0")
