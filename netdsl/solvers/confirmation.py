"""Where a matrix's numbers are too far apart, a bound or a proof counts only once two different solves have given it.

A solve loses its say when another finds a solution beyond its bound.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.matrix.feasibility import TOLERANCE, rounded, satisfies
from netdsl.matrix.model import MatrixModel, Role
from netdsl.matrix.ranges import wide_numbers
from netdsl.matrix.scaling import with_objective_times
from netdsl.solvers.contract import rescaled
from netdsl.solvers.focus import solve_focused
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.quadratic import is_optimal
from netdsl.solvers.registry import SOLVERS
from netdsl.solvers.watch import Deadline

ADVICE = "write `inf` for no limit, leave out what is never to be used, and keep other bounds tight"

_FIRST_SHARE = 0.75  # of the time limit
_EXACT = 1e-9  # a point that refutes a bound may lean on no tolerance
_CAREFUL: dict[str, dict[str, Any]] = {"highs": {"presolve": "off"}, "scip": {"presolving": "off", "separating": "off"}}


@dataclass(frozen=True)
class _Way:
    solver: str
    careful: bool = False  # without the steps that combine rows
    strict: bool = False

    def __str__(self) -> str:
        return self.solver + " without presolving" * self.careful + " with tight tolerances" * self.strict

    def solve(self, model: MatrixModel, options: SolveOptions) -> tuple[Outcome, bool]:
        settings: Mapping[str, Mapping[str, Any]] = options.settings
        if self.careful:
            settings = {**settings, self.solver: {**settings.get(self.solver, {}), **_CAREFUL[self.solver]}}
        options = replace(options, settings=settings, strict=options.strict or self.strict)
        return solve_focused(SOLVERS[self.solver].solve, model, options)


def solve_confirmed(solver: str, model: MatrixModel, options: SolveOptions) -> Outcome:
    """Minimise a model that is in the units of `Scaling`."""
    if not SOLVERS[solver].callbacks:
        model = replace(model, separators=())
    deadline, ways = Deadline(options), _ways(solver, model)
    opinions = _Opinions(model, options)
    if (trouble := wide_numbers(model)) is None:
        outcome, is_doubtful = ways[0].solve(model, options)
        if not is_doubtful:
            return outcome
        trouble = "the costs are far apart"
        opinions.outcomes[ways.pop(0)] = outcome
    failures = []
    for way in ways:
        if opinions.settled or (opinions.outcomes and deadline.passed):
            break
        seconds = deadline.remaining * (1.0 if opinions.outcomes or not model.integer.any() else _FIRST_SHARE)
        try:
            opinions.outcomes[way], _ = way.solve(model, deadline.options(time_limit=seconds, on_bound=None))
        except InternalError as failure:
            failures.append(failure)
    if not opinions.outcomes:
        raise failures[0]
    return opinions.verdict(trouble, deadline)


def _ways(solver: str, model: MatrixModel) -> list[_Way]:
    """The given solver first, and then what differs most from it."""
    if any(separator.role is Role.LAZY and separator.callback for separator in model.separators):
        return [_Way(solver), _Way(solver, careful=True), _Way(solver, strict=True), _Way(solver, True, True)]
    other, own = ("highs", "scip") if solver == "scip" else ("scip", "highs")
    return [_Way(solver), _Way(other), _Way(own, careful=True), _Way(other, careful=True), _Way(own, True, True)]


class _Opinions:
    def __init__(self, model: MatrixModel, options: SolveOptions) -> None:
        self._model, self._options = model, options
        self.outcomes: dict[_Way, Outcome] = {}

    @property
    def settled(self) -> bool:
        """Also where a solve stopped at a limit that the caller set, such as on nodes, which another may not have."""
        at_limit = any(o.stopped == "finished" and not _is_final(o) for o in self.outcomes.values())
        return at_limit or self._self_evident() is not None or sum(map(_is_final, self._standing().values())) > 1

    def verdict(self, trouble: str, deadline: Deadline) -> Outcome:
        if evident := self._self_evident():
            return evident
        standing = self._standing()
        points = tuple(p for o in self.outcomes.values() for p in (o.point, *o.other_points) if p is not None)
        if len(final := {way: o for way, o in standing.items() if _is_final(o)}) > 1:
            caution = f"{trouble}, so the answer was confirmed by {' and '.join(map(str, final))}: {ADVICE}"
            bound, lowest = min(map(_claim, final.values())), min(final.values(), key=_claim)
            return replace(lowest, bound=bound if bound < math.inf else None, other_points=points, caution=caution)
        claims = sorted(map(_claim, standing.values()))
        backed = claims[-2] if len(claims) > 1 and math.isfinite(claims[-2]) else None
        caution = f"{trouble}, so only what two solves confirm is claimed: {ADVICE}"
        unproved = Outcome("unknown", deadline.stopped, bound=backed, other_points=points, caution=caution)
        found = [o for o in self.outcomes.values() if o.point is not None]
        best = min(found, key=lambda outcome: outcome.objective or 0.0, default=None)
        return replace(unproved, status="feasible", point=best.point, objective=best.objective) if best else unproved

    def _self_evident(self) -> Outcome | None:
        """An answer that comes with its proof: a ray, or the duals of a continuous model."""
        for outcome in self.outcomes.values():
            factor = 1 / abs(outcome.objective) if outcome.objective else 1.0
            if outcome.status == "unbounded" or (
                outcome.duals is not None
                and is_optimal(with_objective_times(self._model, 1e4 * factor), rescaled(outcome, 1e4 * factor))
            ):
                return outcome
        return None

    def _standing(self) -> dict[_Way, Outcome]:
        points = [o.point for o in self.outcomes.values() if o.point is not None]
        best = min(map(self._exact_value, points), default=math.inf)
        reach = best + max(self._options.gap, TOLERANCE) * abs(best)
        return {
            way: outcome
            for way, outcome in self.outcomes.items()
            if _claim(outcome) <= reach or (outcome.point is not None and self._exact_value(outcome.point) <= reach)
        }

    def _exact_value(self, point: Floats) -> float:
        point = rounded(self._model, point)
        return self._model.objective_at(point) if satisfies(self._model, point, _EXACT) else math.inf


def _is_final(outcome: Outcome) -> bool:
    return outcome.status in ("optimal", "infeasible")


def _claim(outcome: Outcome) -> float:
    """No solution costs less, if the solve is right."""
    if outcome.bound is None:
        return math.inf if outcome.status == "infeasible" else -math.inf
    return outcome.bound
