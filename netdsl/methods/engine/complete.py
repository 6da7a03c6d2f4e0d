"""From a core's solution to one of the whole model: extend it, or fix its design and solve for the rest, or repair."""

from collections import deque
from contextlib import suppress
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, add_up
from netdsl.diagnostics import InternalError, ModelError
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import Steps
from netdsl.methods.engine.remainder import left_to_decide
from netdsl.methods.engine.restriction import RestrictedSolver, Restriction
from netdsl.network.model import Constraint, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import design_decisions, edge_clauses

_WIDTH = 8  # arcs for each commodity beside those of its given routes
_REPAIR_WIDTH = 16
_SECONDS = 2.0  # for one solve, while a design is known
_SECONDS_GROWTH = 1.5  # with each failure to find any
_KEPT = 12  # designs that the neighbourhoods may draw on
_WAITING = 3  # a core finds designs faster than they are completed, and its latest are its best


class Completion:
    def __init__(self, solver: RestrictedSolver, rows: list[Constraint]) -> None:
        self.search, self._solver, self._rows = solver.search, solver, rows
        self.waiting: deque[Solution] = deque(maxlen=_WAITING)
        self.designs: deque[Solution] = deque(maxlen=_KEPT)  # good for a relaxation, and perhaps no solutions
        self._failures = 0

    def extend(self, solution: Solution) -> None:
        """Keep its amounts and whole numbers, and solve for the decisions that it lacks. That costs next to nothing."""
        search, model = self.search, self.search.model
        if not (model.flows.keys() | model.kirchhoffs.keys()) <= solution.flows.keys() | solution.values.keys():
            return
        solution = Solution(_without_fractions(model, solution), solution.flows)
        if model.decisions.keys() <= solution.values.keys():
            search.offer(solution)
            return
        self._solve_rest(left_to_decide(model, self._rows, solution), solution)

    def _solve_rest(self, model: NetworkModel, solution: Solution) -> None:
        search = self.search
        rest = search.child(model, _SECONDS)
        with suppress(ModelError, InternalError):
            BranchAndCut(rest, *mip.prepare(rest)).run()
        if rest.best is not None:
            search.offer(Solution(solution.values | rest.best.values, solution.flows))

    def steps(self) -> Steps:
        """To be called only while a solution is waiting."""
        clock = self.search.clock
        while True:
            began, solution = clock.elapsed, self.waiting.pop()
            self.designs.append(solution)
            self._complete(solution)
            yield clock.elapsed - began

    def _complete(self, solution: Solution) -> None:
        if self._solver.compact_lowering or not self._solver.fits:
            self._add_to_design(solution)
            if self.search.best or not self._solver.fits:
                return
        search, kept = self.search, self._kept(solution)
        seconds = _SECONDS * (1.0 if search.best else _SECONDS_GROWTH**self._failures)
        self._solver.solve(kept, seconds)
        if search.best is not None:
            return
        # Repair: first only add to the design, and with each failure allow more routes.
        width = _REPAIR_WIDTH << min(self._failures, 20)
        for lower in (kept.lower, {}):
            if search.best is None and not search.done:
                self._solver.solve(replace(kept, lower=lower, upper={}, width=width), seconds)
        self._failures += search.best is None

    def _add_to_design(self, solution: Solution) -> None:
        """Where a matrix of the amounts is too large, they stay as they are, and only more edges may open."""
        model, values = self.search.model, _without_fractions(self.search.model, solution)
        if not model.flows.keys() <= solution.flows.keys() or model.kirchhoffs:
            return
        least = {name: values.pop(name) for name in design_decisions(model) if name in values}
        raised = {name: replace(model.decisions[name], lower=lower) for name, lower in least.items()}
        rest = Solution(values, solution.flows)
        rows = list(dict.fromkeys([*model.constraints, *self._rows]))
        self._solve_rest(left_to_decide(replace(model, decisions=model.decisions | raised), rows, rest), rest)

    def _kept(self, solution: Solution) -> Restriction:
        """The solution's design, in which only what carries nothing may still be closed."""
        model, values = self.search.model, _without_fractions(self.search.model, solution)
        upper = {name: values[name] for name in design_decisions(model) if name in values}
        lower = {
            name: np.where(_is_idle(model, solution, name), model.decisions[name].lower, value)
            for name, value in upper.items()
        }
        return Restriction(lower, upper, [solution], _WIDTH)


def _without_fractions(model: NetworkModel, solution: Solution) -> dict[str, np.ndarray]:
    """A core may have taken a whole-number decision for a continuous one."""
    return {
        name: values
        for name, values in solution.values.items()
        if name not in model.decisions or not model.decisions[name].integer or np.all(values == np.round(values))
    }


def _is_idle(model: NetworkModel, solution: Solution, name: str) -> Bools:
    """By entry: whether it opens edges of the solution's flows, and those carry nothing."""
    count = len(model.decisions[name])
    opens, carries = np.zeros(count), np.zeros(count)
    for flow in (model.flows[each] for each in solution.flows):
        load = add_up(flow.network.arc_edge, solution.arc_totals(flow.name), flow.network.edge_count)
        for edge, entry, weight in (clause.entries(name) for clause in edge_clauses(flow)):
            opens, carries = opens + add_up(entry, weight > 0, count), carries + add_up(entry, load[edge], count)
    return (opens > 0) & (carries == 0)
