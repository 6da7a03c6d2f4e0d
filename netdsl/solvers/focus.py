"""Solves with the objective in a unit that suits its value, which only a solution reveals.

A solver's error is about its tolerance times the largest cost, so 1e9 for "never build" drowns an optimum of 100; and
a value far below 1 is lost in the tolerance itself. So once a solution shows either, the solve begins again with the
objective scaled to that solution, and with the costs that dwarf it capped. Capping relaxes the model, so every bound
holds, and an optimum that avoids the capped columns is the model's.
"""

import math
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.feasibility import TOLERANCE, rounded
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.ranges import WIDE, cost_ratio, forced, largest_cost
from netdsl.matrix.reductions import favoured_bounds, with_costs_capped
from netdsl.matrix.scaling import objective_factor
from netdsl.solvers.contract import Backend, solve_times
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.watch import Deadline

_DWARFS = 1e4  # a cost this many times a solution's size spoils the solve
_SIZE_PER_VALUE = 4.0  # at most, unless costs and rewards cancel or a reward is missed
_CAP = 1e2  # times that size
_CAP_GROWTH = 1e3  # after an optimum has paid a capped cost
_FOCUSED_SIZE = 4096.0
_LEAST_MEAN_COST = 1e-2  # for each unit of the largest amount: well above the tolerance on reduced costs
_LARGEST_AMOUNT = 1e5
_WORTH_A_RESTART = 16.0  # a change of the factor
_NEAR = 1e4  # a favoured bound beyond this may stand for none
_NOISE = 1e-9  # in a continuous column
_ERROR = 10 * TOLERANCE  # a solver's, for each unit of cost or of amount


def solve_focused(solve: Backend, model: MatrixModel, options: SolveOptions) -> tuple[Outcome, bool]:
    """Minimise. Also tells whether the costs are still too far apart for the solver's last word to be trusted."""
    return _Focus(solve, model, options).run()


class _Focus:
    def __init__(self, solve: Backend, model: MatrixModel, options: SolveOptions) -> None:
        self.solve, self.model, self.options = solve, model, options
        self.capped, self.cap, self.factor = model, math.inf, objective_factor(model)
        self.may_cap, self.restart = True, False
        self.favoured = np.where(model.cost == 0, 0.0, favoured_bounds(model))
        self.floor = model.offset + float(model.cost @ self.favoured)  # a bound that needs no solver
        self.amount = min(forced(model.row_lower, model.row_upper).max(initial=1.0), _LARGEST_AMOUNT)
        self.best: Floats | None = None
        self.value = math.inf if options.cutoff is None else options.cutoff  # or the best point's
        self.size: float | None = None  # of the best point, or else of the start or the cutoff; see `_size`
        if options.start is not None and not np.isnan(options.start[model.cost != 0]).any():
            self.size = self._size(rounded(model, np.nan_to_num(options.start)))
        elif options.cutoff is not None and math.isfinite(self.floor):
            self.size = abs(self.value) + abs(self.value - self.floor)

    def run(self) -> tuple[Outcome, bool]:
        deadline = Deadline(self.options)
        self._refocus()
        while True:
            outcome = self._solve_once(deadline)
            if outcome.status == "unbounded" or deadline.passed:
                break
            was_cut_short = self.restart and outcome.stopped == "interrupted"
            if not (self._refocus() or self._raise_cap(outcome) or was_cut_short):
                break
            if self.best is not None and self.options.on_solution:
                self.options.on_solution(self.best)
        return self._concluded(outcome, deadline)

    def _solve_once(self, deadline: Deadline) -> Outcome:
        self.restart = False
        on_bound = self.options.on_bound
        options = deadline.options(
            start=self.options.start if self.best is None else self.best,
            interrupted=lambda: self.restart or self.options.interrupted(),
            on_solution=self._found,
            on_bound=(lambda bound: on_bound(self._safe(bound))) if on_bound else None,
        )
        outcome = solve_times(self.factor, self.solve, self.capped, options)
        if outcome.point is not None and outcome.status != "unbounded":
            self._keep(outcome.point)
        return outcome

    def _found(self, point: Floats) -> None:
        if not self.restart and self._keep(point):
            self.restart = self._better_focus() is not None
            if self.options.on_solution:
                self.options.on_solution(point)

    def _keep(self, point: Floats) -> bool:
        if not (value := self._value(point)) < self.value:
            return False
        self.best, self.value, self.size = point, value, self._size(point)
        self.amount = max(self.amount, min(np.abs(point[self.model.cost != 0]).max(initial=0.0), _LARGEST_AMOUNT))
        return True

    def _clean(self, point: Floats) -> Floats:
        """Noise in a column that is at its favoured bound would be multiplied by a cost that the solver never saw."""
        near = np.abs(point - self.favoured) <= np.where(self.model.integer, TOLERANCE, _NOISE)
        return np.where(near & (self.capped.cost != self.model.cost), self.favoured, point)

    def _value(self, point: Floats) -> float:
        return self.model.objective_at(self._clean(point))

    def _size(self, point: Floats) -> float:
        """The point's value, and all that its columns could still save."""
        is_near = np.abs(self.favoured) <= _NEAR
        point = np.where(np.abs(point - self.favoured) <= _NOISE, self.favoured, point)
        distance = np.where(is_near, np.abs(point - self.favoured), np.maximum(np.abs(point), 1.0))
        savings = np.abs(self.model.cost) @ distance + self.model.square @ point**2
        return abs(self.model.objective_at(point)) + float(savings)

    def _is_lost(self, size: float) -> bool:
        return self.factor * size < max(1.0, _LEAST_MEAN_COST * self.amount)

    def _is_dwarfed(self, size: float) -> bool:
        return largest_cost(self.capped) > _DWARFS * size

    def _better_focus(self) -> tuple[float, MatrixModel, float] | None:
        """The cap, the capped model and the factor that suit the best point, if the present ones do not."""
        size, cap, capped = self.size, self.cap, self.capped
        if not size or not (self._is_lost(size) or self._is_dwarfed(size)):
            return None
        if self.may_cap and cap > _DWARFS * size and self._is_dwarfed(size):
            cap = _CAP * size
            capped = with_costs_capped(self.model, cap)
        factor = objective_factor(capped, max(_FOCUSED_SIZE, self.amount) / size)
        is_news = factor >= _WORTH_A_RESTART * self.factor or not np.array_equal(capped.cost, self.capped.cost)
        return (cap, capped, factor) if is_news else None

    def _refocus(self) -> bool:
        if focus := self._better_focus():
            self.cap, self.capped, self.factor = focus
        return focus is not None

    def _pays_capped_cost(self, outcome: Outcome) -> bool:
        if outcome.point is None or self.capped is self.model:
            return False
        value = self.capped.objective_at(self._clean(outcome.point))
        return self._value(outcome.point) - value > max(self.options.gap / 10, 1e-9) * abs(value)

    def _raise_cap(self, outcome: Outcome) -> bool:
        if outcome.status != "optimal" or not self._pays_capped_cost(outcome):
            return False
        self.cap, self.may_cap = self.cap * _CAP_GROWTH, False
        self.capped = with_costs_capped(self.model, self.cap)
        self.factor = objective_factor(self.capped, self.factor)
        return True

    def _suits(self, size: float | None) -> bool:
        return size is not None and not self._is_lost(size) and not self._is_dwarfed(size)

    def _is_drowned(self, value: float) -> bool:
        """As by a huge reward that no solution earns, which cannot be capped."""
        return self._is_dwarfed(_SIZE_PER_VALUE * abs(value)) and cost_ratio(self.capped) >= WIDE

    def _safe(self, bound: float) -> float:
        """A bound from a solve whose objective may be out of focus, less the error that it may have."""
        if self._suits(abs(bound) if self.size is None else self.size) and not self._is_drowned(bound):
            return bound
        return max(bound - _ERROR * (largest_cost(self.capped) + self.amount / self.factor), min(bound, self.floor))

    def _concluded(self, outcome: Outcome, deadline: Deadline) -> tuple[Outcome, bool]:
        if outcome.status == "unbounded":
            return outcome, False
        if outcome.status == "infeasible":
            return outcome, self.best is not None or self._is_drowned(self.size or 0.0)
        is_in_focus = not self._pays_capped_cost(outcome) and not self._better_focus()
        if outcome.status == "optimal" and outcome.point is not None and is_in_focus:
            value, size = self._value(outcome.point), self.size or 0.0
            is_refuted = value - self.value > max(self.options.gap, TOLERANCE) * size + _NOISE / self.factor
            bound = None if outcome.bound is None else min(outcome.bound, value)
            is_doubtful = is_refuted or (size > 0 and self._is_drowned(value))
            return replace(outcome, objective=value, bound=bound), is_doubtful
        bound = None if outcome.bound is None else min(self._safe(outcome.bound), self.value)
        stopped = deadline.stopped if self.restart or deadline.passed else outcome.stopped
        if self.best is None:
            return Outcome("unknown", stopped, bound=bound, other_points=outcome.other_points), False
        return Outcome("feasible", stopped, self.best, self.value, bound, None, outcome.other_points), False
