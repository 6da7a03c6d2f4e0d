"""CVXPY's other engines."""

import pytest

from netdsl.diagnostics import InternalError
from netdsl.solvers.interface import SolveOptions
from netdsl.solvers.registry import SOLVERS
from tests.solvers.models import INF, lagrangian_bound, market_split, model_of, random_model

CVXPY = SOLVERS["cvxpy"]


@pytest.mark.parametrize(("engine", "whole"), [("SCIPY", 3), ("SCIPY", 0), ("clarabel", 0), ("OSQP", 0), ("SCS", 0)])
@pytest.mark.parametrize("squares", [False, True])
def test_engines_agree_with_scip(engine, whole, squares, capfd):
    for seed in range(4):
        model = random_model(seed, whole, 4, squares)
        assert CVXPY.declines(model, engine) is None
        outcome, known = CVXPY.solve(model, SolveOptions(engine=engine)), SOLVERS["scip"].solve(model, SolveOptions())
        assert outcome.status == known.status
        if known.status == "infeasible":
            continue
        assert (outcome.objective, outcome.bound) == pytest.approx((known.objective,) * 2, rel=2e-6)
        if not whole:
            assert lagrangian_bound(model, outcome.duals) == pytest.approx(known.objective)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("engine", ["SCIPY", "CLARABEL"])
def test_infeasible_is_told_from_unbounded(engine):
    rows = [(1, [0, 1, -1], INF), (1, [0, -1, 1], INF)]
    statuses = [CVXPY.solve(model_of([-1, 0, 0], rows[:n]), SolveOptions(engine=engine)).status for n in (1, 2)]
    assert statuses == ["unbounded", "infeasible"]


def test_an_unattended_engine_keeps_its_point_at_the_time_limit():
    outcome = CVXPY.solve(market_split(), SolveOptions(engine="SCIPY", time_limit=0.5))
    assert (outcome.status, outcome.stopped) == ("feasible", "time_limit")


@pytest.mark.parametrize(
    ("engine", "reason"), [("CLARABEL", "whole numbers"), ("NAG", "not installed"), ("HIHGS", "not one of")]
)
def test_an_engine_that_does_not_fit_is_declined_with_those_that_do(engine, reason):
    message = CVXPY.declines(model_of([1], integer=True), engine)
    assert reason in message and "HIGHS, SCIP, SCIPY" in message


def test_an_engine_that_does_not_converge_is_a_fault_and_no_answer():
    with pytest.raises(InternalError, match="accuracy"):
        CVXPY.solve(random_model(1, 0, 4), SolveOptions(engine="OSQP", settings={"cvxpy": {"max_iter": 3}}))
