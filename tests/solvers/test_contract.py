"""One suite for every solver."""

from dataclasses import replace

import numpy as np
import pytest

from netdsl.solvers.interface import SolveOptions
from netdsl.solvers.registry import SOLVERS
from tests.solvers.models import (
    INF,
    enumerated_optimum,
    is_feasible,
    lagrangian_bound,
    market_split,
    model_of,
    random_model,
)


@pytest.fixture(params=["scip", "highs", "cvxpy", "cvxpy SCIP"])
def solve(request, capfd):
    name, _, engine = request.param.partition(" ")
    yield lambda model, **options: SOLVERS[name].solve(model, SolveOptions(engine=engine or None, **options))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("squares", [False, True])
def test_whole_models_agree_with_enumeration(solve, squares):
    for seed in range(15):
        model = random_model(seed, whole=5, continuous=0, squares=squares)
        outcome, best = solve(model), enumerated_optimum(model)
        assert (outcome.status, outcome.stopped) == ("infeasible" if best is None else "optimal", "finished"), seed
        if best is not None:
            assert is_feasible(model, outcome.point)
            assert (outcome.objective, outcome.bound) == pytest.approx((best, best), rel=1e-6), seed


@pytest.mark.parametrize("squares", [False, True])
def test_duals_prove_the_optimum_in_either_sense(solve, squares):
    solved = 0
    for seed in range(15):
        model = random_model(seed, whole=0, continuous=6, squares=squares)
        if (outcome := solve(model)).status != "infeasible":
            solved += 1
            assert is_feasible(model, outcome.point)
            assert lagrangian_bound(model, outcome.duals) == pytest.approx(outcome.objective, rel=1e-6), seed
    assert solved >= 10


def test_a_row_with_one_entry_keeps_its_dual(solve):
    outcome = solve(model_of([3, 1], [(-INF, [2, 0], 8), (-INF, [1, 1], 10), (-INF, [1, 5], INF)], maximize=True))
    assert outcome.duals == pytest.approx([1, 1, 0], abs=1e-6)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("square", [0.0, 1.0])
def test_infeasible_is_told_from_unbounded(solve, integer, square):
    def status(rows):
        return solve(model_of([-1, 0, 0], rows, integer=integer, square=[0, 0, square])).status

    assert status([(1, [0, 1, -1], INF), (1, [0, -1, 1], INF)]) == "infeasible"
    assert status([(1, [0, 1, -1], INF)]) == "unbounded"
    assert status([(-INF, [1, -1, 0], 3)]) == "unbounded"


def test_an_unbounded_relaxation_without_whole_points_is_infeasible(solve):
    assert solve(model_of([-1, 0, 0], [(1, [0, 2, -2], 1)], upper=[INF, 9, 9], integer=True)).status == "infeasible"


@pytest.mark.parametrize("integer", [False, True])
def test_a_square_bounds_a_free_column(solve, integer):
    outcome = solve(model_of([-600.6], lower=-INF, square=1.0, integer=integer))
    assert outcome.point == pytest.approx([300 if integer else 300.3], abs=1e-4)


def test_degenerate_models(solve):
    empty = solve(model_of([], [(-1, [], 1)], offset=4.0, maximize=True))
    assert (empty.status, empty.objective, empty.bound, len(empty.point)) == ("optimal", 4, 4, 0)
    assert solve(model_of([], [(1, [], INF)])).status == "infeasible"
    assert solve(model_of([1], lower=2, upper=1)).status == "infeasible"
    assert solve(model_of([1], lower=0.2, upper=0.8, integer=True)).status == "infeasible"
    assert solve(model_of([1], [(2, [1], 1)])).status == "infeasible"
    assert solve(model_of([1], [(1, [0], 2)])).status == "infeasible"
    assert solve(model_of([1, -1], lower=-2.5, upper=3.5, integer=[True, False])).objective == pytest.approx(-5.5)
    assert solve(model_of([0], [(-INF, [1], INF), (0, [0], 0)])).objective == 0


@pytest.mark.parametrize(("whole", "squares"), [(0, False), (4, False), (4, True)])
def test_cutoff(solve, whole, squares):
    for seed in range(5):
        model = random_model(seed, whole, 3, squares)
        if (best := solve(model).objective) is None:
            continue
        worse, bounds = -0.01 if model.maximize else 0.01, []
        assert solve(model, cutoff=best + worse).objective == pytest.approx(best)
        nothing = solve(model, cutoff=best - worse, on_bound=bounds.append, gap=0.5)
        assert (nothing.status, nothing.point, nothing.bound) == ("infeasible", None, pytest.approx(best - worse))
        assert all((bound - nothing.bound) * worse <= 0 for bound in bounds)


def test_time_limit_keeps_the_best_point_and_reports_on_the_way(solve):
    model, points, bounds = market_split(), [], []
    model = replace(model, cost=-model.cost, maximize=True)
    outcome = solve(model, time_limit=0.7, on_solution=points.append, on_bound=bounds.append)
    assert (outcome.status, outcome.stopped) == ("feasible", "time_limit")
    assert is_feasible(model, outcome.point) and outcome.objective < outcome.bound == pytest.approx(7)
    objectives = [model.objective_at(point) for point in points]
    assert objectives == sorted(objectives) and objectives[-1] == pytest.approx(outcome.objective)
    assert min(bounds) == pytest.approx(7)
    assert all(is_feasible(model, point) for point in outcome.other_points)


def test_no_time_gives_no_point(solve):
    outcome = solve(market_split(), time_limit=0)
    assert (outcome.status, outcome.stopped, outcome.point) == ("unknown", "time_limit", None)


def test_a_partial_start_is_completed_and_its_bounds_stay_private(solve):
    model, points, bounds = market_split(), [], []
    start = np.where(np.arange(model.column_count) < 45, 1.0, np.nan)
    solve(model, start=start, on_solution=points.append, on_bound=bounds.append, interrupted=lambda: bool(bounds))
    assert points[0][:45] == pytest.approx(1) and is_feasible(model, points[0])
    assert max(bounds) <= 7 + 1e-6


def test_a_start_that_is_no_solution_does_no_harm(solve):
    model = model_of([1, 2], [(3, [1, 1], INF)], upper=2, integer=True)
    assert solve(model, start=np.array([0.4, 0.0])).objective == pytest.approx(4)


def test_an_exception_in_a_callback_is_raised(solve):
    with pytest.raises(ZeroDivisionError):
        solve(market_split(), on_solution=lambda point: 1 / 0)


def test_the_thread_count_may_change_between_solves(solve):
    model = random_model(1, whole=5, continuous=0)
    assert [solve(model, threads=n).objective for n in (1, 2, 1)] == pytest.approx([enumerated_optimum(model)] * 3)


def test_strict_closes_the_leak_of_a_big_m(solve):
    model = model_of([1000, 0], [(-INF, [-1e7, 1], 0), (1, [0, 1], INF)], upper=[1, INF], integer=[True, False])
    assert solve(model, strict=True).objective == pytest.approx(1000)


def test_the_gap_is_one_in_a_million_and_counts_the_offset(solve):
    random = np.random.default_rng(3)
    weights = random.integers(20, 60, 25)
    worth, room = 1000.0 * weights + random.integers(0, 20, 25), weights.sum() // 2
    best = np.zeros(room + 1)
    for weight, value in zip(weights, worth):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    model = model_of(worth, [(-INF, weights, room)], upper=1, integer=True, maximize=True)
    for outcome, offset in ((solve(model), 0), (solve(replace(model, offset=5 - best[-1]), gap=0.01), 5 - best[-1])):
        assert (outcome.objective, outcome.bound) == pytest.approx((best[-1] + offset,) * 2, abs=0.6)
