import math

import pytest

import netdsl
from tests.methods.questions.designs import CASES
from tests.support import DATA, ROOT, needs_data

EXAMPLES = ROOT / "examples"
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: str(case.seed))


@every_case
def test_alternatives_agree_with_enumeration(case):
    result = netdsl.solve(case.source, alternatives=6)
    found = [result.to_dict(), *result.alternatives]
    assert [each["objective"] for each in found] == pytest.approx(case.ranking[:7])
    assert [case.worth(case.design_in(each["values"]))[0] for each in found] == pytest.approx(case.ranking[:7])
    assert {each["status"] for each in found} == {"optimal"}


def test_alternatives_end_with_the_last_design():
    source = "var a integer in 0 .. 3\nvar b binary\nvar z binary\nconstraint c: a + b >= 2\nminimize 3 * a + 2 * b"
    result = netdsl.solve(source, alternatives=100)
    assert [result.objective, *(each["objective"] for each in result.alternatives)] == [5, 6, 8, 9, 11]


@every_case
def test_a_fixed_design_has_its_worth(case):
    for design in list(case.designs())[::-1][:60:11]:
        result, (cost, _) = netdsl.solve(case.source, fix=case.table(design)), case.worth(design)
        assert result.objective == (pytest.approx(cost) if cost < math.inf else None)
        assert result.status == ("optimal" if cost < math.inf else "infeasible")


def test_what_a_table_does_not_name_is_solved_for():
    case = CASES[0]
    expected = min(case.worth(design)[0] for design in case.designs() if design[:2] == (0, 1))
    assert netdsl.solve(case.source, fix={"from": [1, 2], "to": [0, 1], "open": [0, 1]}).objective == expected


def test_a_fixed_design_that_cannot_work_is_explained():
    case = CASES[4]
    result = netdsl.solve(case.source, fix=case.table((1, 1, 1, 1, 0, 0, 0)))
    assert result.status == "infeasible" and result.to_dict()["conflict"]["cut"]["capacity"] == 4
    assert any("<fix>" in note for note in result.notes)
    assert "outside 0 .. 1" in netdsl.solve(case.source, fix=case.table((2,))).notes[0]


@every_case
def test_no_single_change_from_the_baseline_is_needless(case):
    for baseline in ((1,) * len(case.ends), (1, 1, 1, 1, 0, 0, 1)[: len(case.ends)]):
        result = netdsl.solve(case.source, baseline=case.table(baseline))
        design, cost = case.design_in(result.values), case.worth(baseline)[0]
        assert result.objective == pytest.approx(case.ranking[0])
        assert result.baseline["objective"] == (pytest.approx(cost) if cost < math.inf else None)
        changed = [edge for edge in range(len(design)) if design[edge] != baseline[edge]]
        for edge in changed:
            assert case.worth((*design[:edge], baseline[edge], *design[edge + 1 :]))[0] > result.objective + 1e-6
        changes = result.baseline["changes"]
        assert sorted(int(e["edge"]) - 1 for e in changes["built"]["open"] + changes["removed"]["open"]) == changed


@pytest.mark.parametrize("method", [None, "mip", "grasp"])
@pytest.mark.parametrize("case", CASES[:4], ids=lambda case: str(case.seed))
def test_a_free_edge_is_closed_only_if_that_helps(case, method):
    result = netdsl.solve(case.source, method=method)
    design = case.design_in(result.values)
    for edge in (edge for edge, value in enumerate(design) if not value and not case.fixed[edge]):
        assert case.worth((*design[:edge], 1, *design[edge + 1 :]))[0] > result.objective


def test_an_edge_that_uses_up_a_budget_is_not_opened_for_nothing():
    source = CASES[4].source.replace("minimize build + risk", "constraint c: build <= 1e6\nminimize 0")
    result = netdsl.solve(source, start=CASES[4].table((1, 1, 1, 1, 1, 0, 0)))
    assert len(result.values["open"]) == 5


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("freight", {}),
        ("freight", {"method": "lagrangian"}),
        ("hazmat", {"solver": "scip"}),
        ("grid", {"method": "benders"}),
    ],
)
def test_a_run_without_time_is_no_worse_than_its_start(name, options):
    best = netdsl.solve(EXAMPLES / f"{name}.nd")
    assert netdsl.solve(EXAMPLES / f"{name}.nd", start=best, time_limit=0, **options).objective == best.objective
    assert netdsl.solve(EXAMPLES / f"{name}.nd", fix=best, **options).objective == pytest.approx(best.objective)


def test_a_start_that_does_not_fit_is_repaired_or_explained():
    case = CASES[4]
    repaired = netdsl.solve(case.source, start=case.table((1, 0, 0, 0, 0, 0, 0)))
    assert repaired.objective == pytest.approx(case.ranking[0]) and "repaired" in repaired.notes[0]
    ruled = case.source + "constraint keep: open[1] >= 1\nconstraint drop: open[6] <= 0"
    dropped = netdsl.solve(ruled, start=case.table((0, 1, 1, 1, 1, 1, 1)))
    assert dropped.status == "optimal" and "not used" in dropped.notes[0] and "in conflict" in dropped.notes[1]


def test_a_fixed_grid_lists_its_circuits_and_prices():
    best = netdsl.solve(EXAMPLES / "grid.nd")
    fixed = netdsl.solve(EXAMPLES / "grid.nd", fix=best, baseline=best.to_pandas("added").iloc[:0])
    assert fixed.to_dict()["circuits"] == best.to_dict()["circuits"] and fixed.prices
    assert fixed.baseline["status"] == "infeasible"
    assert len(fixed.baseline["changes"]["built"]["added"]) == len(best.values["added"])


@needs_data
def test_albany_closes_few_roads():
    path = DATA / "hazmat" / "albany.nd"
    everything = {"id": list(range(1, 150)), "open": [1] * 149}
    result = netdsl.solve(path, params={"shipments": 25}, baseline=everything)
    assert result.objective == pytest.approx(107.584439)
    assert len(result.baseline["changes"]["removed"]["open"]) <= 40
