"""Outer approximation: convex squares on a solver that takes only linear objectives with whole numbers.

Each `q x^2` becomes a column `t` with tangents `t >= q (2 a x - a^2)`. Tangents lie below the square, so the linear
master's bound holds for the model. Each master solution's whole numbers are fixed and the rest is solved exactly;
with the tangents at that optimum the master prices those whole numbers exactly, so it never proposes them in vain.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import InternalError
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.variants import continuous_part, relaxed
from netdsl.solvers.contract import Backend
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.watch import Watch

_FIRST_TANGENTS = 9  # between a column's bounds


class _Tangents:
    def __init__(self, model: MatrixModel) -> None:
        self._model = model
        self._columns = np.flatnonzero(model.square)
        self._touching: list[Floats] = []  # by square; NaN where a round adds none
        lower, upper = model.lower[self._columns], model.upper[self._columns]
        narrow = upper - lower < 1e6
        lower, upper = np.where(narrow, lower, np.nan), np.where(narrow, upper, np.nan)
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            self._touch(lower + share * (upper - lower))

    def add(self, point: Floats) -> bool:
        """Touch each square at the point, and tell whether that is news."""
        return self._touch(point[self._columns])

    def widen(self, reach: float) -> None:
        """Steep tangents on both sides, for a master that is unbounded although the model is not."""
        for end in (-reach, reach):
            self._touch(np.clip(end, self._model.lower[self._columns], self._model.upper[self._columns]))

    def _touch(self, values: Floats) -> bool:
        fresh = ~np.isnan(values)
        for known in self._touching:
            fresh &= ~(np.abs(known - values) <= 1e-7 * (1 + np.abs(values)))
        self._touching.append(np.where(fresh, values, np.nan))
        return bool(fresh.any())

    def lifted(self, point: Floats) -> Floats:
        return np.concatenate([point, (self._model.square * point**2)[self._columns]])

    def master(self) -> MatrixModel:
        model, count = self._model, len(self._columns)
        table = np.array(self._touching)
        rounds, square = np.nonzero(np.abs(table) > 1e-9)  # the tangent at 0 is the bound of `t`
        at, weight = table[rounds, square], model.square[self._columns[square]]
        matrix = sparse.block_array(
            [
                [model.matrix, None],
                [_one_entry_rows(self._columns[square], -2 * weight * at, model.column_count),
                 _one_entry_rows(square, np.ones(len(at)), count)],
            ],
            format="csr",
        )  # fmt: skip
        return replace(
            model,
            lower=np.append(model.lower, np.zeros(count)),
            upper=np.append(model.upper, np.full(count, np.inf)),
            integer=np.append(model.integer, np.zeros(count, dtype=bool)),
            priority=np.append(model.priority, np.zeros(count, dtype=int)),
            cost=np.append(model.cost, np.ones(count)),
            square=np.zeros(model.column_count + count),
            matrix=matrix,
            row_lower=np.append(model.row_lower, -weight * at**2),
            row_upper=np.append(model.row_upper, np.full(len(at), np.inf)),
        )


def _one_entry_rows(columns: Ints, values: Floats, width: int) -> sparse.csr_array:
    return sparse.csr_array((values, columns, np.arange(len(columns) + 1)), shape=(len(columns), width))


def outer_approximation(
    backend: Backend, model: MatrixModel, options: SolveOptions, near: Floats | None = None
) -> Outcome:
    """Minimise. With whole numbers, `backend` must also solve continuous models with squares.

    A continuous model must be bounded, and comes with a point `near` which the first tangents are laid.
    """
    watch, tangents, width = Watch(model, options), _Tangents(model), model.column_count
    if near is None:
        relaxation = backend(relaxed(model), watch.side_options())
        if relaxation.status != "optimal" or relaxation.point is None or relaxation.bound is None:
            return Outcome("unknown" if relaxation.point is not None else relaxation.status, relaxation.stopped)
        near = relaxation.point
        watch.proved(relaxation.bound)
    tangents.add(near)
    if options.start is not None:
        watch.found(options.start)
        tangents.add(options.start)
    reach = 1.0 + float(np.abs(near).max())
    while not watch.passed:
        master = backend(tangents.master(), _master_options(watch, tangents, width))
        if master.status == "unbounded":
            if (reach := reach * 10) > 1e12:
                raise InternalError("the tangents of the squares do not bound the objective")
            tangents.widen(reach)
            continue
        if master.status == "infeasible":
            return _concluded(watch, math.inf if options.cutoff is None else options.cutoff)
        if master.bound is not None:
            watch.proved(min(master.bound, math.inf if options.cutoff is None else options.cutoff))
        news = master.point is not None and _learn(backend, model, master.point[:width], watch, tangents)
        if master.status != "optimal":
            return replace(watch.so_far(), stopped=master.stopped)
        if _within_gap(watch.so_far(), options) or not (news or watch.passed):
            duals = None if master.duals is None else master.duals[: model.row_count]
            return replace(watch.so_far(), status="optimal", stopped="finished", duals=duals)
    return watch.so_far()


def _master_options(watch: Watch, tangents: _Tangents, width: int) -> SolveOptions:
    return watch.options(
        gap=watch.options().gap / 2,
        start=tangents.lifted(watch.points[0]) if watch.points else None,
        on_solution=lambda point: watch.found(point[:width]),
        on_bound=watch.proved,
    )


def _learn(backend: Backend, model: MatrixModel, point: Floats, watch: Watch, tangents: _Tangents) -> bool:
    watch.found(point)
    news = tangents.add(point)
    if model.integer.any() and not watch.passed:
        exact = backend(continuous_part(model, point), watch.side_options()).point
        if exact is not None:
            watch.found(exact)
            news |= tangents.add(exact)
    return news


def _within_gap(outcome: Outcome, options: SolveOptions) -> bool:
    if outcome.objective is None or outcome.bound is None:
        return False
    reached_cutoff = options.cutoff is not None and outcome.bound >= options.cutoff
    return reached_cutoff or outcome.objective - outcome.bound <= max(options.gap * abs(outcome.objective), 1e-9)


def _concluded(watch: Watch, bound: float) -> Outcome:
    """The master has nothing below `bound`, so neither has the model."""
    best = watch.so_far()
    if best.objective is None:
        return Outcome("infeasible", "finished")
    return replace(best, status="optimal", stopped="finished", bound=min(bound, best.objective))
