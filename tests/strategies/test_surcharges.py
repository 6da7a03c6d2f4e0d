"""Lengths that hold decisions: every formulation against enumeration, derived bounds, and what is refused."""

import pytest

import netdsl
from tests.strategies.tolled_models import TolledModel
from tests.support import CASES

TOLLS = (CASES / "tolls.nd").read_text(encoding="utf-8")
ATTACKS = (CASES / "interdiction.nd").read_text(encoding="utf-8")
CAPTIVE = TOLLS.replace("B,    C,  3,    0", "B,    C,  3,    1").replace("C,    D,  4,    0", "C,    D,  4,    1")
STRATEGIES = ("duality", "bellman", "bigm", "lazy", "bigm(form=kvv)")
UNITS = ({}, {"length_unit": 1e9}, {"length_unit": 1e-6, "demand_unit": 1e9})


def refusal(text, **options):
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.solve(text, **options)
    (diagnostic,) = raised.value.diagnostics
    return diagnostic.span.line_text, f"{diagnostic.message}; {diagnostic.hint}"


@pytest.mark.parametrize("seed", range(25))
def test_formulations_agree_with_enumeration(seed):
    model = TolledModel.drawn(seed, **UNITS[seed % len(UNITS)])
    result, expected = netdsl.solve(model.text(), strategy=STRATEGIES[seed % len(STRATEGIES)]), model.optimum()
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == (expected and pytest.approx(expected, rel=2e-6))


@pytest.mark.parametrize(
    "objective",
    [
        "sum(toll[e] * sum(x[k, e] for k in trips) for e in roads.edges)",
        "sum(x[k, e] * (e.cost + toll[e]) - e.cost * x[k, e] for e in roads.edges for k in trips)",
        "sum(sum(toll[f] for f in roads.edges if f == e) * x[k, e] for k in trips for e in roads.edges)",
        "sum(toll[a.edge] * x[k, a] for k in trips for a in roads.arcs)",
        "drivers.total - sum(e.cost * x[k, e] for k in trips for e in roads.edges)",
        "min(1000, sum(toll[e] * x[k, e] for k in trips for e in roads.edges))",
        "sum(paid[k] for k in trips)\nlet paid[k in trips] = sum(toll[e] * x[k, e] for e in roads.edges)",
    ],
)
def test_revenue_may_be_written_in_many_ways(objective):
    assert netdsl.solve(f"{TOLLS.partition('maximize')[0]}maximize {objective}").objective == pytest.approx(84)


def test_explain_shows_the_derived_bounds(cli):
    big_ms = {each["rows"]: each for each in cli("explain", CASES / "tolls.nd", "--json").json["big_ms"]}
    assert big_ms["upper bound of toll"]["largest"] == 14  # A to C costs 15 without tolls, and 1 with
    assert {"x_pays_if_used", "x_pays_at_least"} <= big_ms.keys()


@pytest.mark.parametrize(
    ("rule", "revenue"),
    [
        ("c: toll[1] >= 500", 84),  # far above what any route would pay
        ("c: toll[6] >= 500", 66),
        ("c: toll[6] <= toll[1] - 20", 84),
        ("c[e in roads.edges if e.tolled]: toll[e] == toll[6]", None),
        ("c[e in roads.edges if e.tolled]: toll[e] == toll[6]\nconstraint cap: toll[7] <= 10", 60),
    ],
)
def test_a_bound_respects_the_constraints_or_is_asked_for(rule, revenue):
    text = f"{TOLLS}constraint {rule}"
    if revenue is not None:
        assert netdsl.solve(text).objective == pytest.approx(revenue)
    else:
        line, said = refusal(text)
        assert line.startswith("var toll") and "tied together" in said and "finite range" in said


@pytest.mark.parametrize("strategy", [None, "bellman"])
def test_a_captive_commodity_makes_revenue_unbounded(strategy):
    result = netdsl.solve(CAPTIVE, strategy=strategy)
    assert result.status == "unbounded" and "commodity" in result.notes[0]
    assert result.to_dict()["conflict"]["variables"][0]["name"] == "toll"


def test_closing_the_free_road_is_unbounded_unless_a_rule_forbids_it():
    text = TOLLS.replace(
        "flow x of trips on roads", "design open on roads\nflow x of trips on roads { requires open[edge] }"
    )
    assert netdsl.solve(text).status == "unbounded"
    assert (
        "no toll-free route that is always open"
        in refusal(f"{text}constraint c: sum(open[e] for e in roads.edges) >= 7")[1]
    )


def test_a_cap_on_the_tolls_bounds_a_captive_commodity():
    result = netdsl.solve(f"{CAPTIVE}constraint c: sum(toll[e] for e in roads.edges) <= 2")
    assert (result.status, result.objective) == ("optimal", pytest.approx(18))  # D to C and back pay it all


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("+ toll[edge] }", "- toll[edge] }", "follower", "must not be negative"),
        ("+ toll[edge] }", "+ toll[edge]; ties pessimistic }", "follower", "no optimum need exist"),
        ("+ toll[edge] }", "+ toll[edge]^2 }", "follower", "must be linear"),
        ("+ toll[edge] }", "+ x[commodity, edge] }", "follower", "`equilibrium`"),
        ("+ toll[edge] }", "+ max(toll[edge], 1) }", "follower", "`max`"),
        ("sum(toll[e] *", "sum(min(toll[e], 1) *", "maximize", "not linear"),
        (" + toll[edge] }", " }", "maximize", "only product"),
        ("sum(toll[e] *", "sum(toll[1] *", "maximize", "toll[1] is not in the length of edge 2"),
        ("sum(toll[e] *", "sum(toll[e] * toll[e] *", "maximize", "not linear"),
        ("* x[k, e]", "* x[k, e] * x[k, e]", "maximize", "not linear"),
    ],
)
def test_mistakes_are_located(old, new, line, words):
    place, said = refusal(TOLLS.replace(old, new))
    assert place.startswith(line) and words in said


def test_what_needs_fixed_lengths_declines():
    assert "lengths hold decisions" in refusal(ATTACKS, method="grasp")[1]
    assert "cuts=path" in refusal(ATTACKS, strategy="lazy(cuts=cycle)")[1]
    with pytest.raises(netdsl.ModelError, match="pessimistic ties need cuts"):
        netdsl.compile(ATTACKS.replace("hit[edge] }", "hit[edge]; ties pessimistic }")).emit("lp")


@pytest.mark.parametrize(("rise", "is_accepted"), [(1e-9, True), (1e-7, False)])
def test_the_checker_forgives_a_billionth_of_a_route(rise, is_accepted):
    document = netdsl.solve(TOLLS).to_dict()
    for entry in document["values"]["toll"]:
        entry["value"] += rise * (entry["edge"] == "6")
    found = [each.message for each in netdsl.check(TOLLS, solution=document)]
    assert any("takes a route of length" in message for message in found) != is_accepted


def test_questions_about_tolls_and_attacks():
    fixed = netdsl.solve(TOLLS, fix={"id": [6], "toll": [5.0]})
    assert fixed.objective == pytest.approx(30)
    best = netdsl.solve(ATTACKS, baseline={"id": range(1, 8), "hit": [0] * 7}, alternatives=2)
    assert best.compared_with.answer.objective == 48
    hits = [frozenset(each.solution.values["hit"].nonzero()[0]) for each in (best, *best.runners_up)]
    assert len(set(hits)) == 3 and best.runners_up[0].objective <= best.objective == 147
    assert netdsl.solve(ATTACKS, start=best).objective == 147


def test_a_conflict_names_the_rule_that_drivers_break():
    result = netdsl.solve(
        f"{TOLLS}constraint cheap: toll[6] <= 1\nconstraint dear: toll[7] + 1 >= 0\nconstraint via: x[2, 3] >= 6"
    )
    assert result.status == "infeasible"
    assert {part["name"] for part in result.to_dict()["conflict"]["parts"]} >= {"cheap", "via", "drivers"}


def test_the_summary_lists_what_each_toll_earns(cli):
    lines = cli("solve", CASES / "tolls.nd").out.partition("Lengths for drivers")[2].splitlines()
    assert lines[1].split()[-3:] == ["added", "flow", "borne"] and lines[2].split() == ["6", "A", "C", "14", "6", "84"]
