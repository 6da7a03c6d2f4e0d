"""The checker refuses each way in which a saved solution can be wrong."""

import pytest

import netdsl
from tests.support import CASES


def text(case):
    return (CASES / f"{case}.nd").read_text(encoding="utf-8")


def messages(source, solution):
    return " | ".join(found.message for found in netdsl.check(source, solution=solution))


def flows(*amounts, opened=(1, 2, 3)):
    x = [{"commodity": 1, "edge": edge, "value": value} for edge, value in enumerate(amounts, 1)]
    return {"values": {"open": [{"edge": edge, "value": 1} for edge in opened], "x": x}}


@pytest.mark.parametrize(
    ("case", "solution", "words"),
    [
        ("design_split", flows(10, 4, 4), ""),
        ("design_split", flows(14, 0, 0), "above its capacity"),
        ("design_split", flows(10, 4, 4, opened=(1, 2)), "which is closed"),
        ("design_split", flows(1e-7, 14, 14, opened=(2, 3)), "which is closed"),
        ("design_split", flows(10, 4, 3), "out of balance"),
        ("design_split", flows(-1, 15, 15), "below 0"),
        ("design_split", flows(10, 4, 4, opened=(1, 1, 2, 3)), "outside 0 .. 1"),
        ("design_split", flows(10, 4, 4) | {"objective": 28}, "come to 29"),
        ("design_through", flows(10, 4, 4), "crosses node B"),
        ("design_unsplittable", flows(10, 4, 4), "one simple path"),
    ],
)
def test_flows(case, solution, words):
    found = messages(text(case), solution)
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("case", "left_out", "words"),
    [
        ("follower", "follower drivers routes x { shortest edge.length }", "is open"),
        ("follower_pessimistic", "; ties pessimistic", "equally short route that is worse"),
        ("grid_outages", "outages true", "after the loss of a circuit"),
        ("grid_shift", "shift edge.shift", "the angles give"),
        ("grid_dispatch", "limit edge.rating", "above its limit"),
        ("transport_huge_capacity", "requires open[edge];", "which is closed"),
    ],
)
def test_the_optimum_of_a_looser_model_is_refused(case, left_out, words):
    assert left_out in text(case)
    assert words in messages(text(case), netdsl.solve(text(case).replace(left_out, "")))


def test_a_route_longer_in_the_twelfth_digit_is_refused():
    tied = text("follower_decimal_tie")
    assert "is open" in messages(tied.replace("0.3, ", "0.299999999999, "), netdsl.solve(tied))


@pytest.mark.parametrize(("load", "feasible"), [(0, True), (5, False)])
def test_outages_where_reactances_cancel(load, feasible):
    source = """network grid undirected { edges = table {
      from, to, x
      A, B, 0.1
      A, B, -0.1
      B, C, 0.2
    } }
    param load = 0
    kirchhoff power on grid {
      reactance edge.x; limit 10; outages true
      injection load if node == "B" else -load if node == "C" else 0
    }
    minimize 0"""
    solution = {"values": {"power": [{"edge": 3, "value": load}]}}
    assert (netdsl.check(source, solution=solution, params={"load": load}) == []) == feasible


def test_a_rule_on_a_small_demand_is_checked_beside_another_flow():
    source = """
    network net directed { edges = load("edges.csv") }
    commodities parcels on net = load("parcels.csv")
    commodities crates on net = load("crates.csv")
    flow x of parcels on net {}
    flow y of crates on net {}
    param most = 1
    constraint few: sum(x[k, e] for k in parcels for e in net.edges) <= most
    minimize sum(y[k, e] for k in crates for e in net.edges)"""
    data = {
        "net.edges": {"from": ["A"], "to": ["B"]},
        "parcels": {"origin": ["A"], "destination": ["B"], "demand": [0.5]},
        "crates": {"origin": ["A", "A"], "destination": ["B", "B"], "demand": [2, 3]},
    }
    result = netdsl.solve(source, data=data)
    assert (result.status, result.objective) == ("optimal", 5)
    (broken,) = netdsl.check(source, data=data, params={"most": 0.4}, solution=result.to_dict())
    assert "missed by 0.1" in broken.message


def test_whole_numbers_get_no_tolerance():
    source = "var y binary\nconstraint spend: 10000001 * y <= 10000000\nmaximize y"
    assert "missed by 1" in messages(source, {"values": {"y": [{"value": 1}]}})


@pytest.mark.parametrize(
    "solution",
    [
        [],
        {"format": 2, "values": {}},
        {"status": "infeasible", "values": {}},
        {"values": {"opn": []}},
        {"values": {"open": 3}},
        {"values": {"open": [{"edge": "9", "value": 1}]}},
        {"values": {"open": [{"edge": "1", "from": "B", "to": "C", "value": 1}]}},
        {"values": {"open": [{"edge": "1", "value": "1"}]}},
        {"values": {"open": [{"edge": "1", "value": float("nan")}]}},
    ],
)
def test_what_is_no_solution_of_the_model_is_a_mistake(solution):
    with pytest.raises(netdsl.ModelError):
        netdsl.check(text("design_split"), solution=solution)
