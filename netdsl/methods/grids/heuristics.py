"""Quick plans for the models that a solver is slow to find any for."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel
from netdsl.methods.engine.core import Steps
from netdsl.methods.grids.operating import offer_plan, operate
from netdsl.methods.grids.steps import all_steps, steps_of
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of
from netdsl.strategies.lowering import Lowering

_PATIENCE = 12  # lines that may be tried in vain before the search ends
_NEAR_LARGEST = 0.8  # of the largest fraction: all above it are rounded up at once
_BUILDING_GAP = 0.15  # for each batch of outages
_SECONDS_PER_LINE = 1e-4  # of the grid, to run it under one plan


def round_up(search: Search, lowering: Lowering, solver: MatrixSolver) -> None:
    """Relax the model, build the circuits that it has most of, and repeat until it has only whole ones."""
    matrix = lowering.builder.build()
    relaxed, way = replace(matrix, integer=np.zeros_like(matrix.integer), separators=()), np.ones(matrix.column_count)
    for steps in all_steps(search.model):
        way[lowering.columns[steps.decision.name][steps.entry]] = steps.way
    while not search.done:
        with search.clock.phase("solve"):
            point = solver.solve(relaxed, search.solver_options()).point
        if point is None:
            return
        fraction = np.where(matrix.integer, (way * point + 1e-6) % 1, 0.0)
        if fraction.max() < 2e-6:
            search.offer(lowering.solution(point))
            return
        chosen = fraction >= _NEAR_LARGEST * fraction.max()
        relaxed.lower[chosen & (way > 0)] = np.ceil(point[chosen & (way > 0)])
        relaxed.upper[chosen & (way < 0)] = np.floor(point[chosen & (way < 0)])


def build_up(search: Search, lowering: Lowering, solver: MatrixSolver) -> None:
    """Secure a plan against one batch of outages after another, never taking back a circuit. The outages stay."""
    point = None
    while not search.best and not search.done:
        matrix = lowering.builder.build()
        if point is not None:
            _keep_circuits(lowering, matrix, point)
        with search.clock.phase("solve"):
            point = solver.solve(matrix, search.solver_options(gap=_BUILDING_GAP)).point
        if point is None or search.offer(lowering.solution(point)) or not sum(r(point) for r in lowering.refiners):
            return


def _keep_circuits(lowering: Lowering, matrix: MatrixModel, point: Floats) -> None:
    for steps in all_steps(lowering.model):
        columns = lowering.columns[steps.decision.name][steps.entry]
        for bound, moving in ((matrix.lower, steps.way > 0), (matrix.upper, steps.way < 0)):
            bound[columns[moving]] = np.round(point[columns[moving]])


def open_lines(search: Search) -> Steps:
    """Take out, one at a time, the circuits that carry the most power from a dear node to a cheap one."""
    work = _SECONDS_PER_LINE * sum(grid.network.edge_count for grid in search.model.kirchhoffs.values())
    current = operate(search, search.best.values).best if search.best else None
    while current is not None:
        candidates, current = _openings(search, current), None
        for values in candidates:
            if search.done:
                return
            trial = operate(search, values)
            yield work
            if trial.cost < search.cutoff and offer_plan(search, trial.best):
                current = trial.best
                break


def _openings(search: Search, solution: Solution) -> list[dict[str, Floats]]:
    moves = []
    for name, prices in solution.prices.items():
        grid = search.model.kirchhoffs[name]
        loss = (
            search.model.objective.sign
            * solution.values[name]
            * (prices[grid.network.tail] - prices[grid.network.head])
        )
        for steps in steps_of(search.model, grid):
            gain = (loss @ abs(matrix_of(grid.circuits, steps.decision)))[steps.entry]
            moved = solution.values[steps.decision.name][steps.entry] - steps.way
            within = (steps.decision.lower[steps.entry] <= moved) & (moved <= steps.decision.upper[steps.entry])
            moves += [
                (-gain[i], steps.decision.name, steps.entry[i], moved[i])
                for i in np.flatnonzero(within & (gain > 1e-9))
            ]
    return [
        solution.values | {name: np.where(np.arange(len(solution.values[name])) == entry, value, solution.values[name])}
        for _, name, entry, value in sorted(moves)[:_PATIENCE]
    ]
