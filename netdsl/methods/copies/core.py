"""Recognises models whose copies are linear programs once the design is fixed, whatever rules the design has."""

from functools import partial

from netdsl.methods.copies import settings
from netdsl.methods.copies.problem import Problem, read, why_not_apart
from netdsl.methods.engine.core import Core, CoreSearch, Driver, SolverTurn, Steps
from netdsl.methods.engine.families import MOST_COPIES
from netdsl.methods.engine.parts import Part
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.structure import has_choices

_HEAD_START = SolverTurn(1.0)


def recognise(model: NetworkModel) -> list[Core] | str:
    if refusal := why_not_apart(model) or _why_not_worth_it(model):
        return refusal
    if isinstance(problem := read(model), str):
        return problem
    if problem.chain_count:
        return f"{problem.chain_count:,} continuous decisions tie some of its copies to others"
    return [Core("copies", "Benders search", problem.description, Part(model), partial(BendersSearch, problem))]


def _why_not_worth_it(model: NetworkModel) -> str | None:
    count = max(block.copy_count for block in model.blocks)
    if model.kirchhoffs and not has_choices(model):
        return "it is one linear program, whose duals are the prices"
    if count < settings.LEAST_COPIES:
        return f"it has only {count} copies"
    if count <= MOST_COPIES and model.amount_count > count * settings.MOST_COPY_COLUMNS:
        return "its copies are large, so that a Lagrangian bound gets further than their linear programs"
    return None


class BendersSearch(CoreSearch):
    def __init__(self, problem: Problem, search: Search) -> None:
        super().__init__(search)
        self._problem, self._has_run = problem, False
        self._size = len(problem.split.copy_columns)
        if self._size <= settings.HEAD_START_AMOUNTS and search.cluster is None:
            self.head_start = _HEAD_START

    def root(self) -> Steps:
        from netdsl.methods.copies.searching import run

        began = self.search.clock.elapsed
        run(self.search, self._problem)
        self._has_run = True
        if not self.search.done:
            self.search.say("the cuts did not close the gap, so a solver went on with all copies in one matrix")
        yield self.search.clock.elapsed - began

    def root_seconds(self, search: Search) -> float:
        return 0.0

    def formulate(self, search: Search) -> Driver | None:
        return super().formulate(search) if self._has_run or self._size <= settings.MOST_SOLVER_AMOUNTS else None
