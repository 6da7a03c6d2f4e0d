"""Solving through CVXPY."""

import warnings
from dataclasses import replace
from functools import partial

import cvxpy

from netdsl.diagnostics import InternalError
from netdsl.matrix.model import MatrixModel
from netdsl.solvers.contract import solve_with
from netdsl.solvers.cvxpy.engines import DEFAULT, STEERED, settings_for, takes_squares
from netdsl.solvers.cvxpy.native import Native
from netdsl.solvers.cvxpy.steered import minimize_steered
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.outer import outer_approximation
from netdsl.solvers.quadratic import is_optimal, solve_by_interior_point
from netdsl.solvers.watch import Watch

_NO_OPTIMUM = (cvxpy.UNBOUNDED, cvxpy.settings.INFEASIBLE_OR_UNBOUNDED)


def solve(model: MatrixModel, options: SolveOptions) -> Outcome:
    """HIGHS and SCIP take their settings under `highs` and `scip`, the other engines under `cvxpy`."""
    engine = (options.engine or DEFAULT).upper()
    return solve_with(partial(_minimize, engine), replace(model, separators=()), options)


def _minimize(engine: str, model: MatrixModel, options: SolveOptions) -> Outcome:
    if model.is_quadratic and model.integer.any():
        return outer_approximation(partial(_minimize, engine), model, options)
    if model.is_quadratic and (engine in STEERED or not takes_squares(engine)):
        return solve_by_interior_point(partial(_minimize, engine), model, options)
    return (minimize_steered if engine in STEERED else _minimize_unattended)(engine, model, options)


def _minimize_unattended(engine: str, model: MatrixModel, options: SolveOptions) -> Outcome:
    """These engines report nothing on the way, so Ctrl-C leaves them without their best point."""
    watch, native = Watch(model, options), Native(model)
    problem, gap = native.problem, options.gap / 2
    if model.integer.any():  # CVXPY keeps a constant from the engine, whose gap would then be of another number
        problem = cvxpy.Problem(
            cvxpy.Minimize(problem.objective.expr + model.offset * (cvxpy.Variable(bounds=[1, 1]) - 1)),
            problem.constraints,
        )

    def work() -> Outcome:
        settings = settings_for(engine, watch.remaining, gap) | dict(options.settings.get("cvxpy", {}))
        try:
            problem.solve(solver=engine, **settings)
        except (cvxpy.SolverError, ValueError) as failure:
            if watch.passed:
                return watch.so_far()
            raise InternalError(f"CVXPY's engine {engine} failed; HIGHS may do better") from failure
        if problem.status in _NO_OPTIMUM:
            return Outcome("unbounded", "finished")
        return _vetted(engine, model, native.read(problem), problem.status, gap, watch)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of statuses that are dealt with here
        return watch.so_far() if watch.passed else watch.run(work)


def _vetted(engine: str, model: MatrixModel, outcome: Outcome, status: str, gap: float, watch: Watch) -> Outcome:
    if outcome.status == "infeasible" or is_optimal(model, outcome):
        return outcome
    if model.integer.any() and outcome.objective is not None and status == cvxpy.OPTIMAL:
        return replace(outcome, status="optimal", bound=outcome.objective - gap * abs(outcome.objective))
    if model.integer.any() and outcome.point is not None:
        return replace(outcome, stopped=watch.stopped)
    if watch.passed:
        return watch.so_far()
    raise InternalError(f"CVXPY's engine {engine} did not reach the accuracy of a proof; HIGHS may do better")
