"""HiGHS. It has no lazy callback and no branching priorities, and takes squares only in continuous models."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from netdsl.diagnostics import InternalError
from netdsl.matrix.model import MatrixModel
from netdsl.solvers.contract import solve_with
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.outer import outer_approximation
from netdsl.solvers.quadratic import is_optimal, solve_by_interior_point
from netdsl.solvers.watch import Deadline, Watch

_Status = highspy.HighsModelStatus
_LIMITS = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kIterationLimit, _Status.kSolutionLimit)
_OTHER_LIMITS = (_Status.kObjectiveBound, _Status.kObjectiveTarget)
_STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, {"presolve": "off"}, {"solver": "ipm"})  # after numerical trouble
_ACTIVE_SET_COLUMNS = 500  # beyond this the active-set method is slow, and often fails


def solve(model: MatrixModel, options: SolveOptions) -> Outcome:
    return solve_with(minimize, replace(model, separators=()), options)


def minimize(model: MatrixModel, options: SolveOptions) -> Outcome:
    if not model.is_quadratic:
        return _minimize_linear(model, options)
    if model.integer.any():
        return outer_approximation(minimize, model, options)
    return _minimize_quadratic(model, options)


def _minimize_linear(model: MatrixModel, options: SolveOptions) -> Outcome:
    deadline = Deadline(options)
    for settings in _ATTEMPTS[:-1]:
        try:
            return _run(model, deadline.options(), settings)
        except _NoAnswer:
            continue
    return _run(model, deadline.options(), _ATTEMPTS[-1])


def _minimize_quadratic(model: MatrixModel, options: SolveOptions) -> Outcome:
    """The active-set method gives a vertex-like point, but is believed only if that meets the optimality conditions."""
    deadline = Deadline(options)
    if model.column_count <= _ACTIVE_SET_COLUMNS:
        try:
            outcome = _run(model, options, {"qp_iteration_limit": 5000, "qp_regularization_value": 1e-12})
            if is_optimal(model, outcome):
                return outcome
        except _NoAnswer:
            pass
    return solve_by_interior_point(_minimize_linear, model, deadline.options())


class _NoAnswer(InternalError):
    pass


def _run(model: MatrixModel, options: SolveOptions, settings: dict[str, Any]) -> Outcome:
    watch = Watch(model, options)

    def work() -> Outcome:
        highs = highspy.Highs()
        for name, value in (_settings(model, options) | settings).items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise InternalError(f"HiGHS refuses the setting {name} = {value!r}")
        _load(highs, model, options)
        _listen(highs, model, watch)
        highs.setOptionValue("time_limit", watch.remaining)
        try:
            highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(False)  # it keeps its first thread count, and belongs to this thread
        return _read(highs, model, watch)

    return watch.so_far() if watch.passed else watch.run(work)


def _settings(model: MatrixModel, options: SolveOptions) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "output_flag": False,
        "threads": max(1, options.threads),
        "random_seed": options.seed % 2**31,
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": 1e-9,
        "small_matrix_value": 1e-12,
        "allow_unbounded_or_infeasible": True,
    }
    if options.cutoff is not None and model.integer.any():
        settings["objective_bound"] = float(options.cutoff)
    return settings | (_STRICT if options.strict else {}) | dict(options.settings.get("highs", {}))


def _load(highs: highspy.Highs, model: MatrixModel, options: SolveOptions) -> None:
    matrix, squared = model.matrix, np.flatnonzero(model.square).astype(np.int32)
    status = highs.passModel(
        *(model.column_count, model.row_count, matrix.nnz, len(squared)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.HessianFormat.kTriangular), 1, float(model.offset)),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        *(np.searchsorted(squared, np.arange(model.column_count + 1)).astype(np.int32), squared),
        2 * model.square[squared],
        model.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InternalError("HiGHS refuses the model: a number in it may be too large")
    if options.start is not None and model.integer.any():
        start = highspy.HighsSolution()
        start.col_value = options.start
        highs.setSolution(start)


def _listen(highs: highspy.Highs, model: MatrixModel, watch: Watch) -> None:
    def poll(event: Any) -> None:
        event.interrupt(watch.must_stop)

    def poll_search(event: Any) -> None:
        watch.guarded(lambda: watch.proved(event.data_out.mip_dual_bound), None)
        poll(event)

    def improved(event: Any) -> None:
        watch.guarded(lambda: watch.found(np.array(event.data_out.mip_solution)), None)

    if model.integer.any():
        highs.cbMipInterrupt.subscribe(poll_search)
        highs.cbMipImprovingSolution.subscribe(improved)
    else:
        highs.cbSimplexInterrupt.subscribe(poll)
        highs.cbIpmInterrupt.subscribe(poll)


def _read(highs: highspy.Highs, model: MatrixModel, watch: Watch) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Outcome("infeasible", "finished")
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return Outcome("unbounded", "finished")
    if status not in (_Status.kOptimal, *_LIMITS, *_OTHER_LIMITS):
        raise _NoAnswer(f"HiGHS ended with the status `{highs.modelStatusToString(status)}`")
    is_search = bool(model.integer.any())
    bound = info.mip_dual_bound if is_search and info.valid and np.isfinite(info.mip_dual_bound) else None
    stopped = "time_limit" if status == _Status.kTimeLimit and not watch.passed else watch.stopped
    if status != _Status.kOptimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return replace(watch.so_far(), stopped=stopped)
    solution = highs.getSolution()
    point = np.array(solution.col_value)
    objective = model.objective_at(point)
    others = tuple(other for other in watch.points if not np.array_equal(other, point))
    if status != _Status.kOptimal:
        return Outcome("feasible", stopped, point, objective, bound, None, others)
    duals = None if is_search else np.array(solution.row_dual)
    return Outcome("optimal", "finished", point, objective, objective if bound is None else bound, duals, others)
