"""`mip`: lower every block by its strategy and let the solver search."""

from collections.abc import Mapping

import numpy as np

from netdsl.arrays import Bools
from netdsl.matrix.model import MatrixModel, Role
from netdsl.matrix.scaling import amounts
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.matrix_solver import MatrixSolver, select_solver
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice

_WIDE = 1e8


def run(search: Search, choice: Choice) -> None:
    lowering, solver = prepare(search)
    driver = BranchAndCut(search, lowering, solver)
    driver.run()
    lazy = [s for s in lowering.builder.separators if s.role is Role.LAZY]
    if lowering.refiners or any(not (s.callback and solver.callbacks) for s in lazy):
        search.plan.append(f"lazy rows were added in the iterative loop; solves: {driver.rounds}")


def prepare(
    search: Search,
    strategies: Mapping[str, Choice] | None = None,
    solver: str | None = None,
    usable: Mapping[str, Bools] | None = None,
) -> tuple[Lowering, MatrixSolver]:
    """Lower the model and pick its solver, and say so in the plan. The user's choices go before those given here."""
    with search.clock.phase("lower"):
        lowering = lower(search.model, strategies, usable)
        matrix = lowering.builder.build()
        chosen, why = select_solver(search.model.solver, matrix, solver)
        _note_wide_range(search, matrix)
    steps = [f"strategy {choice} for {name}: {reason}" for name, (choice, reason) in lowering.strategies.items()]
    search.plan += [step for step in [*steps, f"solver {chosen}: {why}"] if step not in search.plan]
    search.lowered = True
    return lowering, chosen


def _note_wide_range(search: Search, matrix: MatrixModel) -> None:
    """No choice of unit helps where a big-M dwarfs the amounts beside it."""
    switched = np.abs(matrix.matrix.data[matrix.integer[matrix.matrix.indices]]).max(initial=0.0)
    if switched < _WIDE or (largest := (sizes := amounts(matrix)).max(initial=0.0)) < _WIDE:
        return
    note = (
        f"amounts range from {sizes.min():.3g} to {largest:.3g}, and over such a range a solver can miss the optimum: "
        "write `inf` for no limit, and keep other bounds tight"
    )
    if largest > 1e6 * sizes.min() and note not in search.notes:
        search.notes.append(note)
