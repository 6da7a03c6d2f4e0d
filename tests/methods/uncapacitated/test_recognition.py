"""What the core holds follows from a model's structure, not from its names."""

import numpy as np
import pytest

from netdsl.api.model import bind_model
from netdsl.methods.engine.families import decompose
from netdsl.methods.uncapacitated.recognition import TITLE, recognise
from tests.methods.uncapacitated.instances import instance, solve, text
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("any_size")
TABLES = instance(0, 12, 8, 6, origins=2)
STEINER = (ROOT / "stdlib" / "steiner.nd").read_text()
ONE_PRODUCT = """
network net {way} {{
  nodes(id, amount)
  edges(from, to, fixed, cost)
}}
design open on net
flow x on net {{
  supply {sign} node.amount
  {switch}
}}
minimize sum(e.fixed * open[e] + {cost} * x[e] for e in net.edges)
"""


def remainder(source, tables=TABLES):
    found = decompose(bind_model(source, tables))
    assert [core.title for core in found.cores] == [TITLE]
    return found.as_json()["remainder"]


@pytest.mark.parametrize(
    ("old", "new", "left"),
    [
        ("away", "points", []),
        ("[k in terminals, a in net.arcs]", "[a in net.arcs, k in terminals]", []),
        ("x[k, a] <= k.demand *", "x[k, a] / k.demand <=", []),
        ("<= k.demand *", "<= 0.5 * k.demand *", ["away", "constraint follow", "constraint share"]),
        ("away[k.origin, a]", "away[k.origin, a] - 1", ["away", "constraint follow", "constraint share"]),
        ("else 1", "else 0.5", ["away", "constraint follow", "constraint share"]),
        ("<= open[e]", "<= 0.5 * open[e]", ["constraint share"]),
        ("a.edge == e", "a.from == e.from", ["constraint share"]),
        ("minimize build", "minimize build\nvar spare in 0 .. 1", ["spare"]),
    ],
)
def test_an_orientation_is_held_only_if_every_tree_keeps_its_rows(old, new, left):
    assert old in STEINER and remainder(STEINER.replace(old, new)) == left


@pytest.mark.parametrize(
    ("rule", "left"), [("degree", []), ("budget", []), ("settled", []), ("at least", ["constraint least"])]
)
def test_rows_that_closing_an_edge_never_breaks_are_held(rule, left):
    assert remainder(text("undirected", rule, budget=50)) == left


@pytest.mark.parametrize(
    ("clause", "refusal"),
    [
        ("requires open[edge]\n capacity 1e9", None),
        ("capacity 1000 * open[edge]", None),
        ("requires open[edge]\n capacity 6", "may bind"),
        ("requires open[edge]\n limit 1", "may bind"),
        ("requires 2 * open[edge]", "0-or-1"),
    ],
)
def test_a_capacity_that_cannot_bind_is_none(clause, refusal):
    found = recognise(bind_model(text("directed").replace("requires open[edge]", clause), TABLES))
    assert refusal in found if refusal else len(found) == 1


@pytest.mark.parametrize(
    ("way", "sign", "switch", "cost"),
    [("undirected", "", "requires open[edge]", "0"), ("directed", "-", "capacity 99 * open[edge]", "e.cost")],
)
def test_one_product_with_one_source_or_sink_has_the_optimum_of_its_commodities(way, sign, switch, cost):
    tables, ends = instance(1, 12, 8, 5), ("origin", "destination")[:: -1 if sign else 1]
    goods, amount = tables["commodities"], np.zeros(12)
    np.add.at(amount, goods["origin"], goods["demand"])
    np.add.at(amount, goods["destination"], -goods["demand"])
    source = ONE_PRODUCT.format(way=way, sign=sign, switch=switch, cost=cost)
    answer, _ = solve(source, {"edges": tables["edges"], "nodes": {"id": np.arange(12), "amount": amount}})
    tables["commodities"] = goods | {"origin": goods[ends[0]], "destination": goods[ends[1]]}
    expected, _ = solve(text("directed routing" if sign else "undirected"), tables, method="mip")
    assert TITLE in answer.plan[0] and (answer.status, answer.objective) == ("optimal", expected.objective)


def test_a_cost_on_the_orientation_is_left_to_the_engine():
    source = "use std.steiner\nminimize build + sum(2 * away[k.origin, a] for k in terminals for a in net.arcs)"
    tables = instance(2, 10, 6, 4)
    (answer, _), (expected, _) = solve(source, tables), solve(source, tables, method="mip")
    assert TITLE in answer.plan[0] and answer.objective == pytest.approx(expected.objective)
