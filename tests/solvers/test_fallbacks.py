"""What happens when a solver's answer is not good enough."""

from dataclasses import replace

import pytest

from netdsl.diagnostics import InternalError
from netdsl.solvers import highs, quadratic
from netdsl.solvers.contract import solve_with
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.registry import SOLVERS
from tests.solvers.models import is_feasible, lagrangian_bound, model_of, random_model


@pytest.mark.parametrize("clarabel_fails", [False, True])
def test_each_way_of_solving_squares_gives_the_optimum_and_its_duals(monkeypatch, clarabel_fails):
    models = [random_model(seed, 0, 6, squares=True) for seed in range(10)]
    known = [highs.solve(model, SolveOptions()) for model in models]
    monkeypatch.setattr(highs, "_ACTIVE_SET_COLUMNS", 0)
    if clarabel_fails:
        monkeypatch.setattr(quadratic, "_clarabel", lambda model, options: Outcome("unknown", "finished"))
    for model, expected in zip(models, known):
        outcome = highs.solve(model, SolveOptions())
        assert (outcome.status, outcome.objective) == (expected.status, pytest.approx(expected.objective))
        if outcome.status == "optimal":
            assert is_feasible(model, outcome.point)
            assert lagrangian_bound(model, outcome.duals) == pytest.approx(outcome.objective)


def test_the_optimality_conditions_refuse_a_wrong_point_or_wrong_duals():
    model = model_of([-3, -3], [(-9, [1, 2], 2.5)], lower=-9, upper=9, square=1.0)
    right = highs.solve(model, SolveOptions())
    assert right.point == pytest.approx([1.1, 0.7]) and quadratic.is_optimal(model, right)
    for wrong in ({"point": right.point * 0.99}, {"point": right.point * 1.01}, {"duals": -right.duals}):
        assert not quadratic.is_optimal(model, replace(right, **wrong))


def test_unbounded_is_not_believed_without_a_ray():
    model = model_of([-1], upper=5)

    def backend(asked, options):
        return Outcome("unbounded", "finished") if asked.cost @ asked.upper else highs.minimize(asked, options)

    with pytest.raises(InternalError, match="took a bounded model for unbounded"):
        solve_with(backend, model, SolveOptions())


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_an_unknown_setting_is_a_fault(name):
    with pytest.raises(InternalError, match="refuses the setting"):
        SOLVERS[name].solve(model_of([1]), SolveOptions(settings={name: {"no_such_setting": 1}}))
