"""What declarations, data and includes mean, and how mistakes in them are reported."""

import pytest

import netdsl

NET = """network net directed {
  edges = table {
    id,  from, to, cost, toll, kind
    a,   1,    2,  3,    ,     road
    b,   2,    10, 4,    5,    rail
    007, 1,    10, 9,    n/a?, road
  }
}
commodities goods on net = table {
  origin, destination, demand
  1,      10,          2
}
design open on net
flow x of goods on net { requires open[edge] }
"""
FIRST_FREE_LINE = NET.count("\n") + 1


def value_of(expression, declarations=""):
    return netdsl.solve(f"{NET}{declarations}\nlet it = {expression}\nminimize 0").lets["it"]


def mistakes(source, **options):
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.solve(source, **options)
    return raised.value.diagnostics


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2^2 + 2^-1 + 7 / 2", 0),
        ("sum(1 for n in net.nodes if n.id < 9)", 2),  # as text, "10" would be less than "9"
        ("sum(1 for e in net.edges if e.from < e.to)", 3),
        ("sum(1 for e in net.edges if e.id == 7)", 0),
        ('sum(e.cost for e in net.edges if e.id == "007")', 9),
        ('sum(e.cost for e in net.edges if e.to == 10 and e.from == "2")', 4),
        ('net.edges["b"].cost + net.edges["b"].to.id', 14),
        ('sum(e.toll ?? 100 for e in net.edges if e.id != "007")', 105),
        ('sum(2 * e.toll ?? e.nothing ?? e.cost for e in net.edges if e.id != "007")', 13),
        ('sum(e.toll if e.kind == "rail" else 1 for e in net.edges)', 7),
        ('sum(1 for e in net.edges if e.kind == "rail" and e.toll > 1)', 1),
        ('sum(1 for e in net.edges if e.kind == "road" or e.toll > 1)', 3),
        ("sum(e.absent if false else 1 for e in net.edges)", 3),
        ("sum(max(a.cost for a in n.outgoing) ?? -1 for n in net.nodes)", 12),
        ("sum(1 for e in net.edges if 3 < e.cost <= 9)", 2),
        ("(0 or 5) + (2 and 3) + (0 and 1 / 0)", 8),
        ("sum(e.cost - 3 or 100 for e in net.edges)", 107),
        ("min(inf, 4) + abs(-3) + max(1, 2, 3)", 10),
        ("sum(k.destination.id for k in goods)", 10),
    ],
)
def test_values(expression, expected):
    assert value_of(expression) == expected


def test_keyed_tables_fall_back_and_say_what_they_never_use():
    table = "data tolls[commodity, edge] = table {\ncommodity, edge, toll\n1, b, 50\n1, bb, 60\n}"
    result = netdsl.solve(f"{NET}{table}\nminimize sum(tolls[k, e].toll ?? 1 for k in goods for e in net.edges)")
    assert result.objective == 52
    assert any("bb" in note for note in result.notes)


def test_a_label_that_matches_no_node_is_noted():
    table = "data units = table {\nbus, most\n1, 5\nl0, 7\n}"
    result = netdsl.solve(f"{NET}{table}\nminimize sum(g.most for n in net.nodes for g in units if g.bus == n)")
    assert result.objective == 5
    assert [note for note in result.notes if "`l0` (column `bus`" in note]


@pytest.mark.parametrize(("cell", "wanted", "is_error"), [("yes", "true", True), ("NaN", "1", True), ("l", "1", False)])
def test_a_cell_that_is_no_number_never_differs_from_one_silently(cell, wanted, is_error):
    source = f"data t = table {{\nstatus\n1\n{cell}\n}} where row.status == {wanted}\nminimize sum(1 for r in t)"
    assert mistakes(source)[0].line == 4 if is_error else f"`{cell}`" in netdsl.solve(source).notes[0]


def test_a_constraint_on_data_alone_forgives_rounding_and_no_more():
    statuses = [netdsl.solve(f"constraint c: 0.1 + 0.2 <= {most}\nminimize 0").status for most in (0.3, 0.299999999)]
    assert statuses == ["optimal", "infeasible"]


def test_an_unfilled_optional_table_is_empty():
    declarations = "optional data tolls[edge]\noptional data extras(size)"
    assert value_of("sum(tolls[e].toll ?? 1 for e in net.edges) + sum(r.size for r in extras)", declarations) == 3


def test_with_reads_the_source_row_and_where_sees_the_new_columns():
    table = """data t = table {
      a, b, status
      1, 2, 1
      x, 4, 0
      5, 6, 1
    } with (a = row.b, b = row.a, both = row.a + row.b, twice = 2 * row.both) where row.status == 1 and row.both > 3"""
    assert value_of("sum(1000 * r.id + 100 * r.a + 10 * r.b + r.twice for r in t)", table) == 3672


def test_open_inputs_take_defaults_and_note_them():
    source = "data units(size, cost = 4, spare = 1)\nminimize sum(u.size * u.cost + u.spare for u in units)"
    result = netdsl.solve(source, data={"units": [{"size": 2, "spare": 10}, {"size": 3}]})
    assert result.objective == 31
    assert [note for note in result.notes if "default `cost` = 4" in note]


def test_declarations_may_come_in_any_order_and_names_in_any_letters():
    source = (
        "minimize größe\nlet größe = 2 * limit\nvar limit in from .. 9\nparam from = 3\nconstraint from: limit >= 4"
    )
    assert netdsl.solve(source).objective == 8


def test_variables_with_several_indices_and_filters():
    source = f"""{NET}var pair[i in net.nodes, j in net.nodes if i < j] integer in 0 .. j.id
    constraint chain: 2 <= pair[1, 10] + pair[2, 10] <= 13.5
    maximize sum(pair[i, j] ?? 0 for i in net.nodes for j in net.nodes) + pair[1, 10]"""
    result = netdsl.solve(source)
    assert result.objective == 25
    assert {"node": "1", "node_2": "10", "value": 10} in result.values["pair"]


def test_blocks_may_refer_to_each_other():
    source = f"""{NET}flow y of goods on net {{ capacity 3 - sum(x[k, edge] for k in goods) }}
    minimize sum(e.cost * (x[k, e] + y[k, e]) for k in goods for e in net.edges)"""
    assert netdsl.solve(source).objective == pytest.approx(3 * 7 + 9)


def test_power_on_an_arc_is_signed_by_the_arc():
    source = 'use "tests/cases/grid_dispatch.nd"\nlet leaves[n in grid.nodes] = sum(power[a] for a in n.outgoing)'
    assert [entry["value"] for entry in netdsl.solve(source).lets["leaves"]] == pytest.approx([60, -60])


def test_requires_may_count_several_decisions():
    source = """network net undirected { edges = table {
      from, to, length, risk
      A, B, 1, 10
      A, B, 2, 1
    } }
    commodities goods on net = table {
      origin, destination, demand
      A, B, 1
    }
    design lanes on net in 0 .. 3
    flow x of goods on net { requires lanes[edge] }
    follower drivers routes x { shortest edge.length }
    minimize sum(e.risk * x[k, e] for k in goods for e in net.edges) - lanes[1]"""
    assert netdsl.solve(source).objective == 1  # hiding three open lanes gives -2


def test_use_restates_params_replaces_the_objective_and_keeps_paths(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "t.csv").write_text("size\n5\n")
    base = 'param low = 1\ndata t = load("t.csv")\nvar v in low .. sum(r.size for r in t)\nminimize v'
    (tmp_path / "lib" / "base.nd").write_text(base)
    (tmp_path / "left.nd").write_text('use "lib/base.nd"\nconstraint cap: v <= 4')
    (tmp_path / "low.nd").write_text('use "left.nd"\nuse "lib/base.nd"\nparam low = 2')
    (tmp_path / "high.nd").write_text('use "low.nd"\nmaximize v')
    assert netdsl.solve(tmp_path / "low.nd").objective == 2
    assert netdsl.solve(tmp_path / "low.nd", params={"low": 3}).objective == 3
    assert netdsl.solve(tmp_path / "high.nd").objective == 4


def test_annotations_before_a_use_apply_to_it_and_options_override_them():
    source = '@strategy(weak)\n@solver(scip)\nuse std.mcnd\ninstance "examples/freight"'
    plan = " ".join(netdsl.solve(source).plan)
    assert "strategy weak" in plan and "solver scip" in plan
    plan = " ".join(netdsl.solve(source, strategy={"x": "strong"}, solver="highs").plan)
    assert "strategy strong" in plan and "solver highs" in plan


def test_a_use_cycle_is_an_error(tmp_path):
    (tmp_path / "a.nd").write_text('use "b.nd"')
    (tmp_path / "b.nd").write_text('use "a.nd"')
    assert mistakes(tmp_path / "a.nd")[0].code == "cycle"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("let a = opn[1]", "did you mean `open`"),
        ("let a = a + 1", "cycle"),
        ("let a = open", "index it"),
        ("let a = open[1, 2, 10]", "takes 1 index"),
        ('let a = open["c"]', "unknown edge `c`"),
        ("let a = sum(open[n] for n in net.nodes)", "expected a row of `net.edges`"),
        ("let a = sum(x[e, k] for k in goods for e in net.edges)", "order of the indices"),
        ("let a = sum(1 for e in net)", "`net.edges`"),
        ("let a = sum(e for e in net.edges)", "name a column"),
        ('let a = abs(open["a"]^2)', "linear"),
        ('let a = 1 if open["a"] > 0 else 2', "condition cannot depend on decisions"),
        ('let a = 1 / open["a"]', "not linear"),
        ('let a = open["a"]^3', "only `^2`"),
        ('let a = inf * open["a"]', "finite"),
        ("let a = sum(cost for e in net.edges)", "did you mean `e.cost`"),
        ("let a = sum(1 for e in edges)", "did you mean `net.edges`"),
        ("let a = sum(1 for e in net.edges for n in net.nodes if e == n)", "never one of"),
        ("optional data t[commodity, edge]; let a = sum(t[e, k].v ?? 0 for k in goods for e in net.edges)", "this key"),
        ("var v in 0 .. 1e21", "write `inf`"),
        ('constraint c: open["a"] <= 1e25', "write `inf`"),
        ('constraint c: 1e16 * open["a"] <= 1', "too large for a solver"),
        ('data t = load("C:\\new.csv")', "backslash"),
        ("use base.nd", "quotes"),
        ("let a = 1 / 0", "zero"),
        ("let a = inf - inf", "no value"),
        ("let a = min(1 for e in net.edges if false)", "nothing to choose from"),
        ("let a = sin(2)", "unknown function"),
        ('let a = "x" + 1', "text"),
        ("let open = 1", "declared twice"),
        ('constraint c: open["a"] < 1', "`<=`"),
        ('constraint c: open["a"]^2 <= 1', "linear"),
        ('constraint c: open["a"]', "comparison"),
        ("var v in 3 .. 2", "upper bound"),
        ('var v in 0 .. open["a"]', "data"),
        ("flow y on net { }", "neither"),
        ("flow y of goods on net { supply 1 }", "both"),
        ("flow y of goods on net { requires open[edge] / 2 }", "whole number"),
        ("flow y of goods on net { capacity commodity.demand }", "`commodity` stands only in"),
        ("flow y of goods on net { capacity -edge.cost }", "negative"),
        ("flow y of goods on net { limit open[edge] }", "takes data"),
        ("flow y of goods on net { whole; whole }", "twice"),
        ("flow y of goods on goods { }", "not a network"),
        ("flow y on net { supply -inf .. inf; requires open[edge] }", "finite `capacity`"),
        ("follower f routes x { shortest -1 }", "negative"),
        ("follower f routes x { shortest 1; ties pesimistic }", "did you mean `pessimistic`"),
        ("follower f routes x { }", "needs `shortest`"),
        ("kirchhoff p on net { reactance 0; injection 0 }", "zero"),
        ("@method(mip) var v", "cannot stand here"),
        ("@stratgy(weak) flow y of goods on net { }", "did you mean `strategy`"),
        ("@strategy(strong(separate = maybe)) flow y of goods on net { }", "false, true"),
        ("data t", "nothing fills"),
        ('data t = load("no-such-file.csv")', "no-such-file.csv"),
        ("use std.mcdn", "did you mean `std.mcnd`"),
    ],
)
def test_mistakes(line, words):
    (found,) = mistakes(f"{NET}{line}\nminimize 0")
    assert found.line == FIRST_FREE_LINE
    assert words in f"{found.message} {found.hint}"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("b,   2,", "a,   2,", 5, "duplicate id `a`"),
        ("minimize 0", "minimize sum(e.toll for e in net.edges)", 4, "column `toll`: the cell is empty"),
        ("minimize 0", "minimize sum(e.toll ?? 0 for e in net.edges)", 6, "column `toll`"),
        ("origin, destination, demand", "origin, destination, demnd", 10, "needs a column `demand`"),
        ("minimize 0", 'minimize -open["a"]^2', FIRST_FREE_LINE, "non-convex"),
        ("minimize 0", "", 1, "no objective"),
    ],
)
def test_mistakes_in_data_and_objective(old, new, line, words):
    found = mistakes(f"{NET}minimize 0".replace(old, new))[0]
    assert (found.line, words in found.message) == (line, True)


def test_several_mistakes_are_reported_at_once_and_each_only_once():
    source = f"{NET}let a = nope\nlet b = a + 1\nvar v in 2 .. 1\nminimize b + v + sum(e.cots for e in net.edges)"
    assert [found.line - FIRST_FREE_LINE for found in mistakes(source)] == [0, 2, 3]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"params": {"budgt": 1}}, "did you mean `budget`"),
        ({"params": {"budget": "much"}}, "is a number"),
        ({"data": {"good": []}}, "did you mean `goods`"),
        ({"instance": "examples/freight"}, "no open input"),
        ({"strategy": "bellman"}, "these fit: auto, strong, weak"),
        ({"strategy": "y=weak"}, "no block `y`"),
        ({"method": "tree_dp"}, "these fit: auto, mip, relax"),
        ({"solver": "gurobi"}, "scip"),
        ({"gap": -1}, "gap"),
        ({"time_limit": float("nan")}, "time limit"),
    ],
)
def test_mistakes_in_the_call(options, words):
    (found,) = mistakes(f"{NET}param budget = 1\nminimize 0", **options)
    assert words in f"{found.message} {found.hint}"


def test_a_commodity_without_a_route_is_named_before_any_solver_starts():
    result = netdsl.solve(NET.replace("1,      10,", "10,      1,") + "minimize 0")
    assert result.status == "infeasible"
    assert "commodity 1 (10 -> 1) has no possible route" in result.notes[0]
    assert "solve" not in result.seconds


@pytest.mark.parametrize(
    "body",
    [
        "var v[a in t, b in t, c in t]",
        "let s = sum(a.id * b.id * c.id for a in t for b in t for c in t)",
        "var l0\n" + "\n".join(f"let l{i + 1} = l{i} + l{i}" for i in range(40)),
        "\n".join(f"let l{i} = l{i + 1}" for i in range(500)) + "\nlet l500 = 1",
        "let l0[r in t] = 1\n" + "\n".join(f"let l{i + 1}[r in t] = l{i}[r] + l{i}[r]" for i in range(40)),
    ],
    ids=["variables", "combinations", "terms", "depth", "expansions"],
)
def test_oversized_models_are_refused(body):
    assert mistakes(f"data t\n{body}\nminimize 0", data={"t": {"n": list(range(1000))}})[0].code == "limit"
