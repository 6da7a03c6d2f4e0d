"""The linear relaxation of a lowered model, with rounds of cuts."""

import math
from dataclasses import replace

from netdsl.arrays import Floats
from netdsl.matrix.model import Separator
from netdsl.matrix.variants import relaxed
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.solvers.confirmation import ADVICE
from netdsl.strategies.lowering import Lowering


def add_cuts(lowering: Lowering, separators: list[Separator], point: Floats) -> bool:
    added = False
    for separator in separators:
        if (cuts := separator.separate(point)) is not None and len(cuts):
            lowering.builder.add_rows(separator.name, (), cuts, upper=0)
            added = True
    return added


def caution(search: Search, note: str | None) -> None:
    """Only the latest note on extreme numbers is kept, since it is the one about the result."""
    if note:
        search.notes[:] = [*(other for other in search.notes if not other.endswith(ADVICE)), note]


def solve_relaxation(
    search: Search,
    lowering: Lowering,
    solver: MatrixSolver,
    separators: list[Separator],
    seconds: float = math.inf,
    until_stalled: bool = False,
) -> float:
    """A bound on the matrix's least cost: inf if it is infeasible, -inf if there is none. The cuts stay in it."""
    bound, deadline = -math.inf, search.clock.elapsed + seconds
    while search.clock.remaining > 0 and (left := deadline - search.clock.elapsed) > 0:
        matrix = replace(relaxed(lowering.builder.build()), separators=())
        with search.clock.phase("solve"):
            outcome = solver.solve(matrix, search.solver_options(left))
        caution(search, outcome.caution)
        if outcome.status == "infeasible":
            return math.inf
        if outcome.status != "optimal" or outcome.point is None or outcome.bound is None:
            break
        previous, bound = bound, max(bound, search.model.objective.sign * outcome.bound)
        if (until_stalled and bound - previous < 1e-5 * abs(bound)) or not add_cuts(
            lowering, separators, outcome.point
        ):
            break
    return bound
