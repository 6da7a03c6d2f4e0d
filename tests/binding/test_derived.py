"""Ranges and `rows(...)` as tables, and rows that stand for their ids."""

import pytest

import netdsl
from tests.binding.models import constant, mistake

TABLES = """
param rows = 2
data years = 2026 .. 2029 with (age = row - 2026) where row != 2028
data hours = table {
  id, load, site, note
  3,  30,   007,  n/a
  1,  10,   b,
}
data plain = table { load \n 5 }
data coded = table { id \n 01 }
network net directed { edges = table { from, to \n 1, 2 } }
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum(t for t in years)", 2026 + 2027 + 2029),
        ("sum(2^(t - 2026) * t.age for t in years)", 2 + 8 * 3),
        ("sum(years[t - 1].age ?? 100 for t in years)", 200),  # the id before, not the row before
        ("sum(h * h.load for h in hours if h > 1)", 90),
        ("max(-h for h in hours)", -1),
        ("sum(t for t in -1 .. rows + 1 if t != 2)", 3),
        ("sum(1 for t in 3 .. 2)", 0),
        ("sum(10 * t + s for t in 1 .. 4 for s in t - 1 .. 2)", 33 + 43 + 32),
        ("sum(t * sum(s for s in 1 .. t) for t in 0 .. 3)", 1 + 6 + 18),
        ("sum(sum(s for s in 1 .. 6 / t) if t > 0 else 0 for t in 0 .. 3)", 21 + 6 + 3),
        ("sum(h.load for t in 1 .. 2 for h in hours if h == t + 1)", 30),
        ("sum(hours[t].load ?? 0 for t in 1 .. 2)", 10),
    ],
)
def test_rows_count(expression, expected):
    assert constant(expression, TABLES) == expected


def test_a_range_may_start_with_a_name_that_is_also_a_source():
    assert constant("sum(t for t in few)", "param rows = 2; param load = 3; data few = rows .. load") == 5


@pytest.mark.parametrize(
    ("line", "words", "place"),
    [
        ("let a = sum(2 * e for e in net.edges)", "a row of `net.edges`", "e for"),
        ("let a = sum(n + 1 for n in net.nodes)", "a row of `net.nodes`", "n + 1"),
        ("let a = sum(r + 1 for r in plain)", "a row of `plain`", "r + 1"),
        ("let a = sum(r + 1 for r in coded)", "a row of `coded`", "r + 1"),
        ("data d = 1 .. 2.5", "must be a whole number", "2.5"),
        ("var v[t in 1 .. inf]", "must be a whole number", "inf"),
        ("data d = 1 .. 1e12", "the limit is", "1 .. 1e12"),
        ("var v[t in 1 .. 3]; let a[t in 1 .. 3] = v[t - 1]", "unknown id `0`: `1 .. 3` has none", "t - 1"),
        ("let a = sum(1 / (t - 2) for t in 1 .. 3)", "for t = 2", "1 /"),
        ("var v; data d = rows(a = v)", "cannot depend on decisions", "v)"),
        ("data d = rows(id = 1 for t in years)", "of row 2: duplicate id `1`, first given in row 1", "data d"),
        ("data d = rows(a = h.note for h in hours); let a = d[1].a + 1", "`n/a` is not a number", "data d"),
    ],
)
def test_mistakes(line, words, place):
    said, at = mistake(f"{TABLES}{line}\nminimize 0")
    assert words in said
    assert at.startswith(place)


def test_a_forgotten_column_is_warned_of():
    with pytest.warns(netdsl.DataWarning, match="stands for its id here; for a column, add one such as `.load`"):
        netdsl.solve(f"{TABLES}minimize 2 * hours[3]")


def test_fields_take_the_name_of_the_table_or_of_the_loop():
    text = "data years = 2026 .. 2027\nvar y[u in years, t in 2 .. 2] in u .. inf\nminimize sum(y[u, 2] for u in years)"
    assert netdsl.solve(text).to_dict()["values"]["y"] == [
        {"years": "2026", "t": "2", "value": 2026},
        {"years": "2027", "t": "2", "value": 2027},
    ]


@pytest.mark.parametrize(
    ("source", "expression", "expected"),
    [
        ("rows(a = t * h.load for t in 1 .. 2 for h in hours)", "sum(r.id * r.a for r in d)", 30 + 20 + 180 + 80),
        ("rows(id = t + 1, a = t.age for t in years if t > 2026)", "d[2030].a", 3),
        ("rows(d_id = 7, a = 1)", "d[1].a", 1),
        ("rows(a = h.site, b = h.note for h in hours)", 'sum(r.b ?? 4 for r in d if r.a != "007")', 4),
        ("rows(a = h.site if h > 1 else 7 for h in hours)", 'sum(r.id for r in d if r.a == "7")', 2),
        ("rows(a = h for h in hours) with (b = 2 * row.a) where row.b > 2", "sum(r.b for r in d)", 6),
    ],
)
def test_rows_make_a_table(source, expression, expected):
    assert constant(expression, f"{TABLES}data d = {source}") == expected


def test_copied_cells_keep_their_decimal_comma():
    tables = "data a = table { p; q\n 1,5; x\n ; y }\ndata b = rows(p = r.p, s = r.p ?? 0.25 for r in a)"
    assert constant("b[1].p + sum(r.s for r in b)", tables) == 3.25


def test_a_value_that_is_named_after_its_table_may_repeat():
    text = "data weights = table { weight \n 2 \n 2 }\ndata rates[weight] = table { weight, price \n 2, 5 }\n"
    result = netdsl.solve(text + "minimize sum(rates[w.weight].price for w in weights)")
    assert (result.objective, result.to_dict()["warnings"]) == (10, [])
