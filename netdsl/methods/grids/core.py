"""The cores of grids whose circuits can change.

Each grid that is a plain expansion, re-design or switching problem is a core for the compiled search. A model with any
other, and one too small to be worth loading kernels for, is a single core: heuristics, then a solver.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import Core, CoreSearch, Steps, Task
from netdsl.methods.engine.fitting import best_fit
from netdsl.methods.engine.parts import Part
from netdsl.methods.grids import strengthened
from netdsl.methods.grids.compiled.program import MOST_COUNT, Program, read_program
from netdsl.methods.grids.heuristics import open_lines
from netdsl.methods.grids.steps import all_steps, steps_of, without_removals
from netdsl.methods.search import Search
from netdsl.network.model import Decision, Kirchhoff, NetworkModel
from netdsl.network.structure import value_range

if TYPE_CHECKING:
    from netdsl.methods.grids.compiled.search import PlanSearch

SMALL = 42  # binary digits of the number of plans, up to which a solver is done about as soon as Numba is loaded
_OUTAGE_WEIGHT = 5  # what a digit counts for under outages
_OPENING_SHARE = 1 / 3  # of the time, at most, for opening lines one by one
_OPENING_FIRST = 20.0  # its share of the work beside the compiled search, until it finds no more

_TITLE = "grid search"
_REASON = "the voltage law's big-M rows give a weak bound, which the grid's own structure improves"


def recognise(model: NetworkModel) -> list[Core] | str:
    if not any(len(steps.entry) for steps in all_steps(model)):
        return "the circuits are fixed"
    if _size(model) <= SMALL:
        return [Core("grids", _TITLE, _REASON, Part(model), partial(SolverSearch, refusal=None))]
    changing = [grid for grid in model.kirchhoffs.values() if any(len(each.entry) for each in steps_of(model, grid))]
    found = [_compiled_core(model, grid) for grid in changing]
    cores = [core for core in found if isinstance(core, Core)]
    return cores or [Core("grids", _TITLE, _REASON, Part(model), partial(SolverSearch, refusal=str(found[0])))]


def _size(model: NetworkModel) -> float:
    size = 0.0
    for grid in model.kirchhoffs.values():
        least, most = value_range(model, grid.circuits)
        size += np.log2(1 + most - least).sum() * (_OUTAGE_WEIGHT if grid.outages.any() else 1)
    return size


def _compiled_core(model: NetworkModel, grid: Kirchhoff) -> Core | str:
    own = grid.circuits.variables | grid.injection.variables
    if not own <= {grid.name, *model.decisions}:
        return "its clauses hold another block's flows"
    if any(squares.base.variables & {grid.name, *own} for squares in model.objective.value.squares):
        return "its costs are quadratic"
    in_clauses = set().union(*(clause.variables for clause in model.clause_expressions()))
    members = [decision for name, decision in model.decisions.items() if name in own]
    optional = [each for name, each in model.decisions.items() if name not in in_clauses and _is_narrow(each)]
    fit = best_fit(model, [grid, *members], optional, read_program)
    return (
        fit
        if isinstance(fit, str)
        else Core("grids", _TITLE, _REASON, fit.part, partial(CompiledSearch, program=fit.form))
    )


def _is_narrow(decision: Decision) -> bool:
    width = decision.upper - decision.lower
    return bool(np.all(width <= MOST_COUNT) if decision.integer else np.isfinite(width).all())


class SolverSearch(CoreSearch):
    needs_kernels = False

    def __init__(self, search: Search, refusal: str | None) -> None:
        """Without a refusal the model is small, and solved sooner than heuristics and cuts are found for it."""
        super().__init__(search)
        self._refusal = refusal

    def tasks(self) -> list[Task]:
        if self._refusal is None:
            return []
        search = self.search
        search.say(f"no compiled search, as {self._refusal}")
        is_switching = search.best is not None and without_removals(search.model)
        return [Task(open_lines(search.within(_OPENING_SHARE * search.clock.remaining)))] if is_switching else []

    def formulate(self, search: Search) -> BranchAndCut:
        return strengthened.formulate(search, with_cuts=self._refusal is not None)


class CompiledSearch(CoreSearch):
    _plans: "PlanSearch"

    def __init__(self, search: Search, program: Program) -> None:
        super().__init__(search)
        self.program = program

    def root(self) -> Steps:
        from netdsl.methods.grids.compiled.search import PlanSearch

        corridors = self.program.corridors
        self.search.say(
            f"compiled branch and cut on {len(corridors.edge)} corridors, without big-Ms, with rounded cutset and "
            f"voltage-law cuts{', outage cuts' * bool(corridors.grid.outages.any())} and searches near the best plan"
        )
        with self.search.clock.phase("solve"):
            self._plans = PlanSearch(self.search, self.program)
        yield self._plans.work
        yield from self._plans.cut_root()

    def tasks(self) -> list[Task]:
        """Where removals are limited or cost money, the tree's regions spend them badly, and prices choose better."""
        search, corridors = self.search, self.program.corridors
        is_rationed = corridors.is_exact[: len(corridors.edge)].any() and without_removals(search.model)
        opening = [Task(open_lines(search), _OPENING_FIRST)] if is_rationed and search.best is not None else []
        return [*opening, *self._plans.tasks()]

    def formulate(self, search: Search) -> BranchAndCut:
        return strengthened.formulate(search, with_cuts=True)
