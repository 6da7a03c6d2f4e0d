import math

import numpy as np
import pytest
from scipy.optimize import minimize

import netdsl
from netdsl.methods.capacitated.dual import function, subproblem
from netdsl.methods.capacitated.dual.ascent import dot
from netdsl.methods.capacitated.dual.certificate import certify
from netdsl.methods.capacitated.dual.master import least_on_simplex
from netdsl.methods.capacitated.reading import read_problem
from tests.methods.capacitated.instances import instance
from tests.support import DATA, needs_data


@pytest.mark.parametrize("dual", ["volume", "bundle"])
@pytest.mark.parametrize("seed", range(10))
def test_the_bound_nears_the_strong_relaxation_from_below(seed, dual):
    case = instance(seed, nodes=6, edges=18, commodities=7)
    result = netdsl.solve(case.source, method=f"lagrangian(dual = {dual}, heuristic = false, iterations = 600)")
    relaxation = case.least()
    if relaxation == math.inf:
        assert result.status == "infeasible"
        return
    bound = -result.bound if case.maximize else result.bound
    assert (result.status, result.objective) == ("bound", None)
    assert relaxation - 0.005 * abs(relaxation) <= bound <= relaxation + 1e-9


@pytest.mark.parametrize("seed", range(14))
def test_kernels_and_certificate_agree_and_the_slope_is_a_supergradient(seed):
    problem, random = (
        read_problem(instance(seed, nodes=6, edges=18, commodities=7).model()),
        np.random.default_rng(seed),
    )
    dual = function.DualFunction(problem)
    shape = problem.node_count, len(problem.demand)
    trials = [dual(dual.point_of(random.integers(0, 6, shape) * random.choice([1, 0.37]))) for _ in range(6)]
    for trial in trials:
        proved = certify(problem, dual.potentials(trial.point), trial.prices, trial.multipliers).bound
        assert proved == pytest.approx(trial.value, abs=1e-4)
        for other in trials:
            assert other.value <= trial.value + dot(trial.slope, other.point - trial.point) + 1e-3


def test_threads_do_not_change_the_bound(monkeypatch):
    monkeypatch.setattr(subproblem, "_PAIRS_PER_THREAD", 1)
    source, method = instance(3, 6, 18, 7).source, "lagrangian(heuristic = false, iterations = 60)"
    assert len({netdsl.solve(source, method=method, threads=threads).bound for threads in (1, 3)}) == 1


@pytest.mark.parametrize("seed", range(6))
def test_the_master_agrees_with_a_general_solver(seed):
    random = np.random.default_rng(seed)
    slopes, errors = random.normal(size=(6, 3))[[0, 1, 2, 3, 4, 5, 0]], random.random(7)

    def value(weights):
        return (weights @ slopes) @ (weights @ slopes) / 2 + errors @ weights

    weights = least_on_simplex(slopes @ slopes.T, errors, np.eye(7)[0])
    other = minimize(
        value, np.ones(7) / 7, bounds=[(0, 1)] * 7, constraints={"type": "eq", "fun": lambda w: sum(w) - 1}
    )
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert value(weights) <= other.fun + 1e-7


@needs_data
def test_a_published_bound_with_costs_and_limits_by_commodity():
    result = netdsl.solve("use std.mcnd", instance=DATA / "mcnd/dialects/p33.dat", method="lagrangian(heuristic=false)")
    assert 0.999 * 511953.99 <= result.bound <= 511954
