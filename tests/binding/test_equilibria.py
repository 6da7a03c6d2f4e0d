"""What may stand in `equilibrium`, and beside it."""

import math

import pytest

import netdsl


def model(time="edge.t + load", clauses="", rest="minimize drivers.total"):
    return netdsl.parse(f"""
network net directed {{ edges = table {{
  from, to, t, c, load
  A,    B,  2, 4, 7
}} }}
commodities trips on net = table {{
  origin, destination, demand
  A,      B,           5
  A,      B,           3
}}
design n on net in 0 .. 2
flow x of trips on net {{ {clauses} }}
follower drivers routes x {{ equilibrium {time} }}
{rest}
""")


@pytest.mark.parametrize(
    ("time", "value", "potential"),
    [
        ("edge.t", 2, 16),
        ("edge.load + load", 15, 88),
        ("load^0 + 0 * load", 1, 8),
        ("3 - 1 - -load / edge.c", 4, 24),
        ("load * load + load", 72, 8**3 / 3 + 32),
        ("sqrt(1 + load)", 3, 52 / 3),
        ("(load / 1e9 * 1e9 / 8)^40", 1, 8 / 41),
        ("load^0.25", 8**0.25, 8**1.25 / 1.25),
        ("load if edge.t > 1 else 1 - load", 8, 32),
        ("load / max(n[edge], 1) + exp(-n[edge])", 4 + math.exp(-2), 16 + 8 * math.exp(-2)),
        ("load * n[edge] * n[edge] if n[edge] and edge.t else 99", 8, 32),
    ],
)
def test_times(time, value, potential):
    found = netdsl.solve(model(time)).equilibria["drivers"]
    assert (found["total"], found["potential"]) == pytest.approx((8 * value, potential), rel=1e-12)
    assert found["arcs"] == [{"edge": "1", "from": "A", "to": "B", "load": 8, "time": pytest.approx(value)}]


def test_a_time_need_not_be_sound_where_the_edge_is_closed():
    assert netdsl.solve(model("load / n[edge]", "requires n[edge]")).objective == 32


def test_load_hides_a_name_only_there():
    assert netdsl.solve(model("load", rest="param load = 3\nminimize drivers.total + load")).objective == 67


def test_loads_however_they_are_summed():
    assert netdsl.solve(model(rest="minimize sum(x[1, e] + x[2, e] for e in net.edges)")).objective == 8


@pytest.mark.parametrize(
    ("parts", "line", "words"),
    [
        ({"time": "10 - load"}, 13, "negative weight"),
        ({"time": "load - 1"}, 13, "negative constant"),
        ({"time": "load^-1"}, 13, "power of the load is negative"),
        ({"time": "(load - 3)^2"}, 13, "base has a negative"),
        ({"time": "1 / (edge.c - load)"}, 13, "load stands in a divisor"),
        ({"time": "2^load"}, 13, "load stands in an exponent"),
        ({"time": "log(load)"}, 13, "load stands in `log`"),
        ({"time": "1 if load < 3 else 2"}, 13, "load stands in a comparison"),
        ({"time": "inf + load"}, 13, "not a finite number"),
        ({"time": "load / n[edge]"}, 13, "leaves it open: a divisor is 0"),
        ({"time": "(1 - n[edge]) * load"}, 13, "negative weight"),
        ({"time": "sum(load for e in net.edges)"}, 13, "cannot stand here"),
        ({"time": "load + commodity.demand"}, 13, "commodity"),
        ({"time": "load + x[1, edge]"}, 13, "but not `x`"),
        ({"time": "load + z", "rest": "var z in 0 .. 1\nminimize z"}, 13, "whole-number decisions"),
        ({"time": "load + z", "rest": "var z integer\nminimize z"}, 13, "finite range"),
        ({"time": "load + z", "rest": "var z integer in 0 .. 1e9\nminimize z"}, 13, "different times"),
        ({"time": "load; shortest 1"}, 13, "either"),
        ({"time": "load; ties optimistic"}, 13, "`ties`"),
        *(
            ({"clauses": clause}, 12, clause.split()[0])
            for clause in ("capacity 9", "limit 9", "whole", "unsplittable")
        ),
        ({"clauses": "hops 3"}, 12, "hops"),
        ({"clauses": "demand n[1]"}, 12, "two values"),
        ({"rest": "minimize x[1, 1]"}, 14, "single commodities"),
        ({"rest": "constraint c[k in trips]: x[k, 1] <= 9\nminimize 0"}, 14, "single commodities"),
        ({"rest": "minimize sum(k.demand * x[k, 1] for k in trips)"}, 14, "single commodities"),
        ({"time": "edge.t", "rest": "minimize sum(x[k, 1] for k in trips)"}, 14, "does not rise strictly"),
        ({"time": "n[edge] * load", "rest": "minimize sum(x[k, 1] for k in trips)"}, 14, "does not rise strictly"),
    ],
)
def test_mistakes_are_located(parts, line, words):
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.check(model(**parts))
    (fault,) = raised.value.diagnostics
    assert (fault.line, bool(fault.hint)) == (line, True) and words in fault.message
