"""Gives every solver the meaning that `Outcome` promises.

A backend is handed a minimising model with columns, bounds that do not cross and a complete start or none. It may say
`unbounded` for "infeasible or unbounded", and may return points and bounds beyond the cutoff.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.matrix.feasibility import rounded, satisfies
from netdsl.matrix.model import MatrixModel, Role
from netdsl.matrix.scaling import with_objective_times
from netdsl.matrix.variants import fixed, recession_cone, with_whole_bounds, without_objective
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.watch import Deadline

Backend: TypeAlias = Callable[[MatrixModel, SolveOptions], Outcome]

_TOLERANCE = 1e-9
_COMPLETION_SHARE = 0.5  # of the time limit
_COMPLETION_NODES = {"highs": {"mip_max_nodes": 200}, "scip": {"limits/totalnodes": 200}}


def solve_with(backend: Backend, model: MatrixModel, options: SolveOptions) -> Outcome:
    sign = -1.0 if model.maximize else 1.0
    return solve_times(sign, partial(_minimize, backend), with_whole_bounds(model), options)


def solve_times(factor: float, solve: Backend, model: MatrixModel, options: SolveOptions) -> Outcome:
    """Solve with the objective times a factor that makes it a cost, and answer in the model's own terms."""
    scaled = with_objective_times(model, factor)
    return rescaled(solve(scaled, _scaled_options(scaled, options, factor)), 1 / factor)


def _scaled_options(scaled: MatrixModel, options: SolveOptions, factor: float) -> SolveOptions:
    cutoff = math.inf if options.cutoff is None else options.cutoff * factor
    on_bound, on_solution = options.on_bound, options.on_solution
    best = cutoff

    def report_if_better(point: Floats) -> None:
        nonlocal best
        if on_solution and (objective := scaled.objective_at(point)) < best:
            best = objective
            on_solution(point)

    return replace(
        options,
        cutoff=cutoff if cutoff < math.inf else None,
        on_bound=(lambda bound: on_bound(min(bound, cutoff) / factor)) if on_bound else None,
        on_solution=report_if_better if on_solution else None,
    )


def rescaled(outcome: Outcome, factor: float) -> Outcome:
    return replace(
        outcome,
        objective=None if outcome.objective is None else outcome.objective * factor + 0.0,
        bound=None if outcome.bound is None else outcome.bound * factor + 0.0,
        duals=None if outcome.duals is None else outcome.duals * factor + 0.0,
    )


def _minimize(backend: Backend, model: MatrixModel, options: SolveOptions) -> Outcome:
    deadline = Deadline(options)
    if plainly_infeasible(model):
        return Outcome("infeasible", "finished", bound=options.cutoff)
    if model.column_count == 0:
        return _under_cutoff(_without_columns(model), options.cutoff)
    start = _completed_start(backend, model, deadline)
    if deadline.passed:
        return _under_cutoff(_with_start(model, Outcome("unknown", deadline.stopped), start), options.cutoff)
    outcome = backend(model, deadline.options(start=start))
    if outcome.status == "unbounded":
        return _infeasible_or_unbounded(backend, model, deadline)
    if _gap_hides_the_cutoff(outcome, options):
        outcome = backend(model, deadline.options(start=None, gap=0.0))
    return _under_cutoff(_with_start(model, outcome, start), options.cutoff)


def plainly_infeasible(model: MatrixModel) -> bool:
    """Whether bounds cross, or a row without entries excludes 0."""
    empty = np.diff(model.matrix.indptr) == 0
    lower = np.concatenate([model.lower, model.row_lower, model.row_lower[empty], np.zeros(empty.sum())])
    upper = np.concatenate([model.upper, model.row_upper, np.zeros(empty.sum()), model.row_upper[empty]])
    return bool(np.any((lower > upper + _TOLERANCE) | np.isposinf(lower) | np.isneginf(upper)))


def _without_columns(model: MatrixModel) -> Outcome:
    point = np.zeros(0)
    if not _accepted_lazily(model, point):
        return Outcome("infeasible", "finished")
    return Outcome("optimal", "finished", point, model.offset, model.offset, np.zeros(model.row_count))


def _accepted_lazily(model: MatrixModel, point: Floats) -> bool:
    return not any(each.separate(point) for each in model.separators if each.role is Role.LAZY)


def _completed_start(backend: Backend, model: MatrixModel, deadline: Deadline) -> Floats | None:
    """A solution that has the start's whole numbers, if a short search finds one.

    HiGHS could do this itself, but would report the restricted search's bounds as if they held for the model.
    """
    options = deadline.options()
    if options.start is None or not model.integer.any():
        return None
    start = rounded(model, options.start)
    given = ~np.isnan(start)
    if given.all() and satisfies(model, start) and _accepted_lazily(model, start):
        return start
    if deadline.passed or not (given & model.integer).any():
        return None
    settings = {name: {**options.settings.get(name, {}), **limit} for name, limit in _COMPLETION_NODES.items()}
    short = deadline.side_options(time_limit=deadline.remaining * _COMPLETION_SHARE, settings=settings)
    point = backend(fixed(model, given & model.integer, start), short).point
    if point is not None and options.on_solution:
        options.on_solution(point)
    return point


def _with_start(model: MatrixModel, outcome: Outcome, start: Floats | None) -> Outcome:
    """A solver that is stopped early may not have looked at the start."""
    if start is None or outcome.status != "unknown":
        return outcome
    return replace(outcome, status="feasible", point=start, objective=model.objective_at(start))


def _infeasible_or_unbounded(backend: Backend, model: MatrixModel, deadline: Deadline) -> Outcome:
    """A model is unbounded if it has a solution and an improving ray. Both are looked for, not taken on trust."""
    found = backend(without_objective(model), deadline.side_options())
    if found.status == "unknown":
        return Outcome("unknown", found.stopped)
    if found.point is None:
        return Outcome("infeasible", "finished", bound=deadline.options().cutoff)
    ray = backend(recession_cone(model), deadline.side_options())
    if ray.objective is not None and ray.objective < 0:
        return Outcome("unbounded", "finished", found.point, model.objective_at(found.point))
    if deadline.passed:
        return Outcome("unknown", deadline.stopped)
    raise InternalError("the solver took a bounded model for unbounded: its numbers may be too far apart in size")


def _gap_hides_the_cutoff(outcome: Outcome, options: SolveOptions) -> bool:
    """Whether the solver came within the gap of a point beyond the cutoff, which leaves room for a better one."""
    if outcome.status != "optimal" or options.cutoff is None or outcome.objective is None or outcome.bound is None:
        return False
    return outcome.bound + _TOLERANCE * abs(outcome.bound) < options.cutoff <= outcome.objective and options.gap > 0


def _under_cutoff(outcome: Outcome, cutoff: float | None) -> Outcome:
    if outcome.status == "infeasible":
        return Outcome("infeasible", "finished", bound=cutoff)
    limits = [value for value in (outcome.bound, outcome.objective, cutoff) if value is not None]
    bound = None if outcome.bound is None else min(limits)
    if cutoff is None or outcome.point is None or outcome.objective is None or outcome.objective < cutoff:
        return replace(outcome, bound=bound)
    others = (outcome.point, *outcome.other_points)
    if outcome.status == "optimal":
        return Outcome("infeasible", "finished", bound=cutoff, other_points=others)
    return Outcome("unknown", outcome.stopped, bound=bound, other_points=others)
