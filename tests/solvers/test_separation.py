"""SCIP's callbacks against enumeration."""

import numpy as np
import pytest

from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.solvers.interface import SolveOptions
from netdsl.solvers.registry import SOLVERS
from tests.solvers.models import INF, enumerated_optimum, hidden, model_of, random_model, separator_of


def solve(model, **options):
    return SOLVERS["scip"].solve(model, SolveOptions(**options))


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("settings", [{}, {"lp/solvefreq": -1}, {"heuristics": "off", "presolving": "off"}])
def test_rows_given_lazily_have_the_same_optimum(fractional, settings):
    for seed in range(12):
        model = random_model(seed, whole=5, continuous=0, squares=seed % 4 == 0 and not settings)
        outcome = solve(hidden(model, fractional=fractional), settings={"scip": settings})
        assert outcome.objective == pytest.approx(enumerated_optimum(model)), seed


def test_lazy_rows_hold_in_a_continuous_model():
    for seed in range(8):
        model = random_model(seed, whole=0, continuous=5)
        assert solve(hidden(model)).objective == pytest.approx(solve(model).objective), seed


def test_columns_that_only_look_symmetric_or_dominated_stay_free():
    for needed in np.eye(4):
        rule = separator_of(model_of([0] * 4, [(1, needed, INF)]))
        model = model_of([1] * 4, [(1, [1] * 4, 1)], upper=1, integer=True, separators=(rule,))
        assert solve(model).point == pytest.approx(needed)


def test_tightening_rows_are_asked_for_at_fractional_points():
    calls, pairs = [], [(-INF, np.roll([1, 1, 0, 0, 0], shift), 1) for shift in range(5)]
    odd_cycle = separator_of(model_of([0] * 5, [(-INF, [1] * 5, 2)]), Role.TIGHTENING, calls)
    model = model_of([1.1, 1.2, 1.3, 1.4, 1.5], pairs, upper=1, integer=True, maximize=True, separators=(odd_cycle,))
    plain = {"presolving": "off", "heuristics": "off", "separating": "off"}
    assert solve(model, settings={"scip": plain}).objective == pytest.approx(2.8)
    assert calls[0] == pytest.approx(0.5) and calls[1].sum() <= 2 + 1e-6


@pytest.mark.parametrize("flags", [{"role": Role.GUARD}, {"callback": False}])
def test_other_separators_are_left_to_the_caller(flags):
    assert solve(hidden(model_of([1], [(1, [1], INF)], integer=True), **flags)).objective == 0


def test_an_exception_in_a_separator_is_raised():
    broken = Separator("broken", Role.LAZY, np.arange(2), lambda point: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(model_of([1, 1], upper=1, integer=True, separators=(broken,)))


def test_a_row_that_the_tolerance_lets_through_does_not_loop():
    def separate(point):
        return Linear.of_columns(np.array([0])) - (1 - 1e-12) if point[0] > 1 - 1e-12 else None

    model = model_of([-1], upper=1, separators=(Separator("fussy", Role.LAZY, np.arange(1), separate),))
    assert solve(model, time_limit=20).objective == pytest.approx(-1)
