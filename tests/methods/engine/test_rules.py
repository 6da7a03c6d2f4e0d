"""`auto` on models with a remainder, beside the plain matrix on another solver."""

import pytest

import netdsl
from tests.methods.engine.rules import NAMES, ruled_model

pytestmark = pytest.mark.usefixtures("small_models_reach_the_engine")


def assert_agrees(source, **options):
    expected, result = netdsl.solve(source, solver="scip"), netdsl.solve(source, **options)
    assert result.plan[0].startswith(("method auto", "no solver was started"))
    assert result.status == expected.status
    if expected.status == "optimal":
        assert result.objective == pytest.approx(expected.objective, rel=1e-5)
        sign = -1 if "maximize" in source else 1
        bounds = [sign * bound for _, _, bound in result.history if bound is not None]
        assert max(bounds) <= sign * expected.objective + 1e-5 * abs(expected.objective)
    return result


@pytest.mark.parametrize("seed", range(len(NAMES)))
def test_random_rules_agree_with_the_plain_matrix(seed):
    assert_agrees(ruled_model(seed), threads=1 + seed % 2, seed=seed)


@pytest.mark.parametrize(("name", "unit"), [("throughput", 1e9), ("worst", 1e9), ("scenario", 1e-5)])
def test_the_unit_of_amounts_does_not_matter(name, unit):
    expected = netdsl.solve(ruled_model(1, [name]), method="mip").objective
    assert netdsl.solve(ruled_model(1, [name], unit=unit), threads=1).objective == pytest.approx(expected, rel=1e-5)


def test_an_idle_rule_leaves_the_search_to_the_core():
    result = assert_agrees(ruled_model(1, ["unused"]), threads=1)
    assert "remainder: `spare`" in result.plan
    assert not [step for step in result.plan if "priced" in step or "neighbourhood" in step]


def test_explain_names_the_core_and_the_remainder(cli, tmp_path):
    (tmp_path / "hubs.nd").write_text(ruled_model(1, ["hubs", "budget", "unsplittable"]))
    document = cli("explain", "hubs.nd", "--json").json
    assert document["cores"] == [{"search": "capacitated design search", "holds": ["x", "open", "constraint budget"]}]
    assert document["remainder"] == ["some clauses of x", "hub", "constraint transit"]
    assert "remainder: some clauses of `x`, `hub`, constraint `transit`" in cli("explain", "hubs.nd").out
