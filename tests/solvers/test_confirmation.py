"""Objectives out of focus, and solvers whose word is not enough."""

from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.registry import Solver
from tests.solvers.models import INF, enumerated_optimum, model_of, random_model
from tests.support import CASES

WIDE = "var y binary\nvar z binary\nvar v\nvar w\nconstraint m: v <= 1e9 * y\nconstraint n: w <= 1e9 * z\n"
WIDE += "constraint need: v + w >= 1\nminimize 1000 * y + 900 * z + v + w"


@pytest.fixture
def solves(monkeypatch):
    """Records each call of a solver. A test may set `solves.instead` to answer in a solver's place."""
    honest = Solver.solve

    class Calls(list):
        def instead(self, name, model, options):
            return None

    def solve(solver, model, options):
        calls.append((solver.name, model))
        return calls.instead(solver.name, model, options) or honest(solver, model, options)

    calls = Calls()
    monkeypatch.setattr(Solver, "solve", solve)
    return calls


@pytest.mark.parametrize("solver", ["scip", "highs", "cvxpy"])
@pytest.mark.parametrize("factors", [[1e-10] * 5, [1, 1, 1, 1e9, 1e12], [1e-9, 1e-9, 1e-9, 1, 1e3]])
def test_costs_of_any_size(solver, factors):
    for seed in range(5):
        model = random_model(seed, whole=5, continuous=0)
        model = replace(model, cost=model.cost * factors, offset=0.0)
        outcome = MatrixSolver(solver).solve(model, SolveOptions())
        assert outcome.objective == pytest.approx(enumerated_optimum(model), rel=1e-6, abs=0)


@pytest.mark.parametrize("dear", [1e4, 4e4, 1e5, 1e9])
def test_a_prohibitive_cost_alone_needs_no_second_solver(dear):
    model = model_of([3, 5, dear, 1e-3], [(1, [1, 1, 1, 0], INF)], upper=1, integer=True)
    outcome = MatrixSolver("highs").solve(model, SolveOptions())
    assert (outcome.status, outcome.objective, outcome.caution) == ("optimal", 3, None)


def test_the_last_solve_sees_no_prohibitive_cost(solves):
    model = model_of([3, 5, 1e12], [(1, [1, 1, 1], INF)], upper=1, integer=True)
    outcome = MatrixSolver("highs").solve(model, SolveOptions())
    assert (outcome.status, outcome.objective, outcome.caution) == ("optimal", 3, None)
    costs = solves[-1][1].cost
    assert costs.max() <= 1e3 * costs.min()


def test_a_prohibitive_cost_that_must_be_paid_is_paid_in_full():
    model = model_of([1, 1e9], [(-INF, [1, 0], 10), (10 + 2**-16, [1, 1], INF)])
    assert MatrixSolver("highs").solve(model, SolveOptions()).objective == pytest.approx(10 + 1e9 * 2**-16)


def test_an_ordinary_model_is_solved_once(solves):
    result = netdsl.solve(CASES / "design_split.nd", method="mip")
    assert (result.status, result.notes, [name for name, _ in solves]) == ("optimal", [], ["highs"])


def test_a_false_infeasible_is_overruled(solves):
    solves.instead = lambda name, model, options: (
        Outcome("infeasible", "finished") if name == "highs" and not options.settings and model.integer.any() else None
    )
    result = netdsl.solve(WIDE)
    assert (result.status, result.objective) == ("optimal", 901)


def test_a_false_optimum_and_its_running_bound_are_overruled(solves):
    def second_best(name, model, options):
        if name != "highs" or options.settings or not model.integer.any():
            return None
        point = np.array([1.0, 0.0, -model.row_upper[-1], 0.0])
        value = model.objective_at(point)
        options.on_solution(point)
        if options.on_bound:
            options.on_bound(value)
        return Outcome("optimal", "finished", point, value, value)

    solves.instead = second_best
    result = netdsl.solve(WIDE)
    assert (result.status, result.objective) == ("optimal", 901)


@pytest.mark.parametrize(("extra", "status"), [("", "feasible"), ("\nconstraint no: y + z <= 0", "unknown")])
def test_one_word_alone_gives_the_weaker_status(solves, extra, status):
    def only_the_first_way_works(name, model, options):
        if name != "highs" or options.settings:
            raise netdsl.InternalError("numerical trouble")

    solves.instead = only_the_first_way_works
    result = netdsl.solve(WIDE + extra)
    assert (result.status, result.bound) == (status, None)
    assert "only what two solves confirm" in result.notes[0]


def test_benders_is_confirmed_too():
    source = (CASES / "grid_redesign.nd").read_text(encoding="utf-8")
    expected = netdsl.solve(source, strategy="bigm").objective
    source += "\nvar on binary\nvar v\nconstraint m: v <= 1e9 * on\nconstraint need: v >= 1"
    result = netdsl.solve(source, method="benders")
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert "confirmed by" in result.notes[0]
