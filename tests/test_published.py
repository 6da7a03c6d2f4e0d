"""The main jobs on public instances give their known values."""

import pytest

import netdsl
from tests.support import DATA, needs_data

pytestmark = needs_data


@pytest.mark.parametrize(
    ("model", "instance", "params", "expected"),
    [
        ("std.mcnd", "mcnd/c33.dow", {}, 423848),
        ("std.tep", "tep/garver6", {}, 110),
        ("std.tep", "tep/ieee24", {}, 152),
        ("std.tep", "tep/south_brazil46", {}, 72870),
        ("std.tep", "tep/south_brazil46", {"redesign": True}, 63163),
    ],
)
def test_library_models(model, instance, params, expected):
    result = netdsl.solve(model, DATA / instance, params=params)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6))


def test_albany():
    result = netdsl.solve(DATA / "hazmat" / "albany.nd")
    assert (result.status, result.objective) == ("optimal", pytest.approx(57.839829, rel=2e-6))


@pytest.mark.parametrize("solver", ["scip", "cvxpy"])
@pytest.mark.parametrize("strategy", ["bigm", "bellman", "lazy"])
def test_albany_with_five_shipments(strategy, solver):
    result = netdsl.solve(DATA / "hazmat" / "albany.nd", params={"shipments": 5}, strategy=strategy, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(23.874788, rel=2e-6))
