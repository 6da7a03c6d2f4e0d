"""`max`, `min` and `abs` of decisions mean what they mean in Python, or are refused."""

import itertools
import random

import pytest

import netdsl
from netdsl.api.model import bind_model
from tests.binding.models import mistake
from tests.support import CASES

HEAD = "var v[i in 1 .. 3] integer in -1 .. 2\n"
NET = """
network net directed { edges = table { id, from, to, cap \n a, A, B, 4 \n b, A, B, inf } }
commodities goods on net = rows(origin = "A", destination = "B", demand = 6)
design open on net
var w in -5 .. 5
var u binary
"""


def expression(rng, bend, depth, loops=()):
    """Convex for a bend of 1, concave for -1, anything for None. Python reads it too, with other ranges."""
    name, index = "ijkl"[len(loops)], rng.choice([*loops, *loops, "1", "2", "3"])

    def part(factor=1, loops=loops):
        return expression(rng, bend and bend * factor, depth - 1, loops)

    if not depth:
        return f"({rng.choice([-2, -1, 1, 3])} * v[{index}] + {rng.choice([index, -1, 0])})"
    sign = bend or rng.choice([1, -1])
    function, idle = ("max", "-inf") if sign > 0 else ("min", "inf")
    loop = f"for {name} in 1 .. {rng.choice([3, index])}{rng.choice(['', f' if {name} <= {index}'])}"
    forms = [
        lambda: f"{function}({part()}, {rng.choice([part(), '1', idle])})",
        lambda: f"{function}({part(loops=(*loops, name))} {loop})",
        lambda: f"sum({part(loops=(*loops, name))} {loop})",
        lambda: f"({sign} * abs({expression(rng, bend, 0 if bend else depth - 1, loops)}))",
        lambda: f"(({index} - 4) * {part(-1)} + {part()})",
        lambda: f"({part()} if {index} > 1 else {part()})",
    ]
    return rng.choice(forms)()


def in_python(text, point):
    names = {"v": dict(enumerate(point, 1)), "inf": float("inf"), "steps": lambda last: range(1, last + 1)}
    for last in "123ijk":
        text = text.replace(f"1 .. {last}", f"steps({last})")
    return eval(text, names)


@pytest.mark.parametrize("seed", range(30))
def test_random_models_agree_with_enumeration(seed):
    rng = random.Random(seed)
    bend, points = rng.choice([1, -1]), list(itertools.product(range(-1, 3), repeat=3))
    goal, rule, shown = expression(rng, bend, 3), expression(rng, 1, 2, ("i",)), expression(rng, None, 3)
    worst = {point: in_python(f"max({rule} for i in 1 .. 3)", point) for point in points}
    limit = sorted(worst.values())[rng.randrange(40)]
    text = f"""{HEAD}let rule[i in 1 .. 3] = {rule}\nconstraint c[j in 1 .. 3]: rule[j] <= {limit}
    let goal = {goal}\nlet shown = {shown}\n{"minimize" if bend > 0 else "maximize"} goal"""
    result = netdsl.solve(text)
    best = bend * min(bend * in_python(goal, point) for point in points if worst[point] <= limit)
    assert (result.status, result.objective) == ("optimal", best)
    found = {entry["i"]: entry["value"] for entry in result.values["v"]}
    point = tuple(found.get(i, 0) for i in "123")
    assert (result.lets["goal"], result.lets["shown"]) == (best, in_python(shown, point))
    assert worst[point] <= limit
    assert netdsl.check(text, solution=result) == []


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("flow x of goods on net { capacity min(edge.cap, w) }\nminimize w", 3),
        ("flow x of goods on net { requires min(open[edge], u) }\nminimize u + 2 * open['a'] + 3 * open['b']", 3),
        ("flow x on net { supply max(w, 2 - w) if node == 'A' else -9 .. 9 }\nminimize x['a'] + x['b']", 1),
        ("minimize max(0, 3 - w)^2 + 2 * w", 5),
        ("minimize min(0, w - 3)^2 + 2 * w", 5),
        ("let m = max(w, u)\nminimize 2 * m - m", 0),
        ("let m[t in 1 .. 2] = max(w, t)\nminimize sum(2 * m[t] - m[t] for t in 1 .. 2)", 3),
        ("constraint c: max(w, u) - min(w, u) <= 2\nminimize w", -2),
        ("constraint c[e in net.edges]: abs(w) <= e.cap\nminimize w", -4),
        ("constraint c: (max(open[a] for a in net.nodes['B'].outgoing) ?? 2) <= w\nminimize w", 2),
        ("constraint c: w <= max(u, inf)\nmaximize w", 5),
        ("constraint c: max(w, 0.1 + 0.2) <= 0.3\nmaximize w", 0.3),
        ("constraint c: max(w, 0.1) + max(u, 0.2) <= 0.3\nmaximize w", 0.1),
        ("minimize 1e9 * abs(w - 1e-3) + 1e-3 * max(u, w)", 1e-6),
    ],
)
def test_places_that_stay_convex(lines, expected):
    result = netdsl.solve(NET + lines)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert netdsl.check(NET + lines, solution=result) == []


@pytest.mark.parametrize(
    ("lines", "words", "place"),
    [
        ("maximize max(w, u)", "the objective gains from a larger value; `minimize max(...)`", "max(w"),
        ("let m = min(w, u)\nminimize m", "(<source>:10:1) gains from a smaller value", "min(w"),
        ("minimize sum((t - 2) * abs(w - t) for t in 1 .. 3)", "choose the sign with a binary", "abs"),
        ("constraint c: max(w, u) >= 1", "constraint `c` gains from a larger value", "max"),
        ("constraint c: abs(w) == 1", "needs its exact value", "abs"),
        ("minimize max(min(w, 1), u)", "the `max` around it gains from a smaller value", "min(w"),
        ("minimize abs(max(w, u) - 1)", "the `abs` around it needs its exact value", "max"),
        ("minimize (abs(w) - 1)^2", "its square falls where it is negative", "abs"),
        ("minimize max(w^2, 1)", "what `max` takes must be linear", "w^2"),
        ("minimize u * abs(w)", "not linear", "u *"),
        ("minimize max(open[a] for a in net.nodes['B'].outgoing)", "nothing to choose from", "open"),
        ("flow x of goods on net { capacity max(w, 1) }", "`capacity` gains from a larger value", "max"),
        ("flow x of goods on net { requires min(w, u) }", "must be a whole number", "min"),
        ("flow x of goods on net { requires min(1, u) }; follower f routes x { shortest 1 }", "a follower", "min"),
        ("flow x of goods on net { demand max(w, 1) }", "`demand` needs its exact value", "max"),
        ("flow x on net { supply abs(w) }", "give a range", "abs"),
        ("kirchhoff p on net { reactance 1; injection abs(w) }", "`injection` needs its exact value", "abs"),
    ],
)
def test_other_places_are_refused_with_a_way_out(lines, words, place):
    said, at = mistake(NET + lines + "\nminimize 0" * ("imize" not in lines))
    assert words in said
    assert at.startswith(place)


def test_whole_numbers_are_held_to_their_limit_exactly():
    text = HEAD + "constraint c: sum(abs(5e6 * v[i] + 1) for i in 1 .. 3) <= 1e7 + 2\nminimize 0"
    saved = {"values": {"v": [{"i": "1", "value": 2}]}}
    assert [each.message for each in netdsl.check(text, solution=saved)] == ["constraint c is missed by 1"]
    assert netdsl.solve(text.replace("minimize 0", "maximize v[1]")).objective == 1


def test_the_user_sees_only_what_the_model_names(tmp_path):
    result = netdsl.solve(CASES / "fair_risk.nd")
    assert result.values.keys() == result.to_dict()["kinds"].keys() == {"open", "x"}
    again = netdsl.solve(CASES / "fair_risk.nd", start=result, fix=result, baseline=result, alternatives=1)
    assert again.objective == again.to_dict()["baseline"]["objective"] == 108
    assert "max at line" not in str(again.to_dict() | {"plan": None})


def test_a_shadow_price_is_that_of_the_constraint_as_written():
    text = "var y[i in 1 .. 2]\nconstraint c[t in 1 .. 2]: max(t * y[i] for i in 1 .. 2) <= 6\n"
    prices = netdsl.solve(text + "maximize y[1] + 3 * y[2] - abs(y[1]) / 2").to_dict()["shadow_prices"]
    assert prices["constraints"] == {"c": [{"t": "2", "value": 1.75}]}


def test_a_conflict_names_the_constraints_as_written():
    text = NET + "constraint near: abs(w - 4) + abs(w - 3) <= 1\nconstraint low: max(w, u) <= 2\nminimize abs(w)"
    conflict = netdsl.solve(text).to_dict()["conflict"]
    assert [part["name"] for part in conflict["parts"]] == ["near", "low"]
    assert {part["name"] for part in conflict["given"]} == {"w", "u"}


def test_one_extreme_serves_the_rows_that_it_does_not_depend_on():
    text = """var y[t in 1 .. 3, i in 1 .. 50]\nlet top[t in 1 .. 3] = max(y[t, i] for i in 1 .. 50)
    constraint c[t in 1 .. 3, i in 1 .. 50]: top[t] <= 2 * y[t, i]\nminimize 0"""
    assert sum(len(row.body) for row in bind_model(text).constraints) == 300
