"""Continuous models with squares: a test of optimality, and Clarabel's interior-point method."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from netdsl.arrays import Floats
from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.variants import fixed, recession_cone, without_objective
from netdsl.solvers.contract import Backend
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.outer import outer_approximation
from netdsl.solvers.watch import Deadline, Watch


def is_optimal(model: MatrixModel, outcome: Outcome) -> bool:
    """Whether the point is feasible and the duals prove it optimal, for a minimising model.

    The objective less the dual bound is the sum of each multiplier times the distance to the side that it presses on.
    """
    point, duals = outcome.point, outcome.duals
    if outcome.status != "optimal" or point is None or duals is None:
        return False
    gradient, size = model.cost + 2 * model.square * point, abs(model.matrix)
    values = np.concatenate([point, model.matrix @ point])
    lower, upper = np.concatenate([model.lower, model.row_lower]), np.concatenate([model.upper, model.row_upper])
    multipliers = np.concatenate([gradient - model.matrix.T @ duals, duals])
    distance = np.abs(values - np.where(multipliers > 0, lower, upper))
    sideless = np.isinf(distance)
    noise = 1e-7 * (1 + np.concatenate([np.abs(gradient) + size.T @ np.abs(duals), np.abs(duals)]))
    gap = np.abs(multipliers[~sideless]) @ distance[~sideless]
    return bool(
        satisfies(model, point, 1e-7)
        and np.all(np.abs(multipliers[sideless]) <= noise[sideless])
        and gap <= 1e-9 + 1e-7 * abs(model.objective_at(point))
    )


def solve_by_interior_point(linear: Backend, model: MatrixModel, options: SolveOptions) -> Outcome:
    """Clarabel's answer where it passes `is_optimal`; all else is decided by linear programs."""
    deadline = Deadline(options)
    outcome = _clarabel(model, options)
    if outcome.point is not None and (vertex := _at_a_vertex(linear, model, outcome, deadline)):
        return vertex
    if is_optimal(model, outcome):
        return outcome
    return solve_by_tangents(linear, model, deadline.options(), outcome.point)


def solve_by_tangents(linear: Backend, model: MatrixModel, options: SolveOptions, near: Floats | None) -> Outcome:
    """Slower than an interior-point method, but as dependable as the simplex method."""
    deadline = Deadline(options)
    feasible = linear(without_objective(model), deadline.side_options())
    if feasible.point is None:
        return replace(feasible, bound=None)
    ray = linear(recession_cone(model), deadline.side_options())
    if ray.objective is not None and ray.objective < -1e-7:
        return Outcome("unbounded", "finished")
    exact = deadline.options(gap=min(options.gap, 1e-10), cutoff=None)
    return outer_approximation(linear, model, exact, feasible.point if near is None else near)


def _at_a_vertex(linear: Backend, model: MatrixModel, outcome: Outcome, deadline: Deadline) -> Outcome | None:
    """With the squared columns fixed, the simplex method clears the dust that an interior point leaves on the rest."""
    assert outcome.point is not None
    lower, upper = model.lower, model.upper
    point = np.where(outcome.point - lower < 1e-8, lower, np.where(upper - outcome.point < 1e-8, upper, outcome.point))
    rest = replace(fixed(model, model.square != 0, point), square=np.zeros(model.column_count))
    vertex = linear(rest, deadline.side_options()).point
    if vertex is None:
        return None
    objective = model.objective_at(vertex)
    cleared = replace(outcome, point=vertex, objective=objective, bound=objective)
    return cleared if is_optimal(model, cleared) else None


def _clarabel(model: MatrixModel, options: SolveOptions) -> Outcome:
    """A point that is said to be optimal, or `unknown`."""
    import clarabel

    watch = Watch(model, options)
    rows = sparse.vstack([model.matrix, sparse.eye_array(model.column_count)], format="csr")
    lower, upper = np.concatenate([model.row_lower, model.lower]), np.concatenate([model.row_upper, model.upper])
    equal = lower >= upper
    groups = [np.flatnonzero(mask) for mask in (equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal)]
    chosen, sign = np.concatenate(groups), np.repeat([1.0, 1.0, -1.0], [len(group) for group in groups])

    def work() -> Outcome:
        solver = clarabel.DefaultSolver(
            sparse.diags_array(2 * model.square, format="csc"),
            model.cost,
            (sparse.diags_array(sign) @ rows[chosen]).tocsc(),
            np.where(sign > 0, upper[chosen], -lower[chosen]),
            [clarabel.ZeroConeT(len(groups[0])), clarabel.NonnegativeConeT(len(chosen) - len(groups[0]))],
            _clarabel_settings(clarabel.DefaultSettings(), watch),
        )
        solver.set_termination_callback(lambda _: watch.must_stop)
        result = solver.solve()
        if str(result.status) not in ("Solved", "AlmostSolved"):
            return watch.so_far()
        point = np.clip(result.x, model.lower, model.upper)
        duals = np.bincount(chosen, -sign * np.array(result.z), len(lower))[: model.row_count]
        objective = model.objective_at(point)
        return Outcome("optimal", "finished", point, objective, objective, duals)

    return watch.so_far() if watch.passed else watch.run(work)


def _clarabel_settings(settings: Any, watch: Watch) -> Any:
    settings.verbose, settings.time_limit, settings.max_threads = False, watch.remaining, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    return settings
