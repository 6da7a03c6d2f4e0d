"""Users extend the SCIP and CVXPY objects, solve them themselves and have the answer read back."""

import cvxpy as cp
import numpy as np
import pyscipopt
import pytest

from netdsl.diagnostics import ModelError
from netdsl.matrix.linear import Linear
from netdsl.solvers import cvxpy, scip
from tests.solvers.models import INF, enumerated_optimum, hidden, market_split, model_of, random_model

KNAPSACK = model_of([5, 4, 3], [(-INF, [2, 3, 1], 5)], upper=1, integer=[True, True, False], offset=10, maximize=True)
COLUMNS = Linear.of_columns(np.arange(3))


def test_scip_takes_a_users_constraint():
    native = scip.to_native(KNAPSACK)
    first, second, _ = native.expression(COLUMNS)
    assert type(first) is pyscipopt.Variable and first.name == "column(1)"
    native.problem.addCons(native.expression(2 * COLUMNS + 1)[0] <= 1)
    native.problem.optimize()
    outcome = native.read()
    assert (outcome.status, outcome.objective, outcome.bound, outcome.point.tolist()) == ("optimal", 17, 17, [0, 1, 1])
    assert native.problem.getVal(second) == 1 and native.problem.getObjVal() == 17


def test_scip_keeps_every_lazy_row_over_several_solves():
    model = random_model(1, whole=5, continuous=0)
    native = scip.to_native(hidden(model, callback=False))
    for _ in range(2):
        native.problem.optimize()
        assert native.read().objective == pytest.approx(enumerated_optimum(model))
        native.problem.freeTransform()


def test_cvxpy_takes_a_users_constraint():
    native = cvxpy.to_native(KNAPSACK)
    extended = cp.Problem(native.problem.objective, [*native.problem.constraints, native.expression(COLUMNS)[0] <= 0])
    extended.solve(solver="HIGHS")
    outcome = native.read(extended)
    assert (outcome.status, outcome.objective, outcome.bound, outcome.point.tolist()) == ("optimal", 17, 17, [0, 1, 1])
    assert native.read().status == "feasible"


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_values_that_highs_leaves_without_a_solution_are_not_read():
    native = cvxpy.to_native(market_split())
    native.problem.solve(solver="HIGHS", time_limit=0.0)
    assert (native.read().status, native.read().stopped) == ("unknown", "time_limit")


@pytest.mark.parametrize("solver", [scip, cvxpy])
def test_reading_before_solving_is_a_mistake(solver):
    with pytest.raises(ModelError, match="not been solved"):
        solver.to_native(KNAPSACK).read()


def test_crossing_bounds_are_infeasible_in_both():
    model = model_of([1], lower=2, upper=1)
    in_scip, in_cvxpy = scip.to_native(model), cvxpy.to_native(model)
    in_scip.problem.optimize()
    in_cvxpy.problem.solve(solver="HIGHS")
    assert in_scip.read().status == in_cvxpy.read().status == "infeasible"
