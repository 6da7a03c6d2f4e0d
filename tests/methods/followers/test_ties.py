"""What a result says of ties that break the other way."""

import pytest

import netdsl
from tests.methods.followers.instances import instance

DIAMOND = """
network roads undirected {{
  edges = table {{
    from, to, length, risk, room
    A,    B,  0.1,    1,    9
    B,    D,  0.2,    1,    9
    A,    D,  0.3,    {direct}, 4
  }}
}}
commodities trucks on roads = table {{
  origin, destination, demand
  A,      D,           5
}}
flow x of trucks on roads {{ {clauses} }}
follower drivers routes x {{ shortest edge.length; ties {ties} }}
minimize sum(e.risk * x[k, e] for k in trucks for e in roads.edges) {more}
"""


def diamond(direct=7, clauses="", ties="optimistic", more=""):
    return netdsl.solve(DIAMOND.format(direct=direct, clauses=clauses, ties=ties, more=more))


@pytest.mark.parametrize("variant", ["ties", "zero", "directed_zero", "decimal", "maximize", "through"])
def test_the_other_cost_is_that_of_the_dearest_shortest_routes(variant):
    for seed in range(3):
        known = instance(variant, seed)
        result = netdsl.solve(known.source)
        if result.objective is not None:
            worst = known.cost_of([int(entry["edge"]) - 1 for entry in result.values["y"]], worst=True)
            ties = result.to_dict()["ties"]
            assert (abs(ties["objective"]), ties["fragile"]) == (abs(worst), abs(worst) != abs(result.objective))


def test_a_fragile_design_is_named_with_its_commodities():
    result = diamond()
    commodities = [{"follower": "drivers", "commodity": "1", "change": 25}]
    assert result.to_dict()["ties"] == {"objective": 35, "fragile": True, "reason": None, "commodities": commodities}
    assert "would be 35 instead of 10" in result.notes[0]


def test_a_pessimistic_result_is_the_worst_case_already():
    result = diamond(ties="pessimistic")
    assert result.objective == 35 and "ties" not in result.to_dict()


@pytest.mark.parametrize(
    ("options", "fragile", "reason"),
    [
        ({"clauses": "capacity edge.room"}, True, "above its capacity"),
        ({"clauses": "capacity edge.room", "direct": 1}, None, "may break a limit"),
        ({"more": "+ x[1, 3]^2"}, None, "square"),
    ],
)
def test_where_the_cost_is_not_the_whole_story_the_reason_is_given(options, fragile, reason):
    result = diamond(**options)
    ties = result.to_dict()["ties"]
    assert ties["fragile"] is fragile and reason in ties["reason"] and reason in result.notes[0]
