"""`mip`: lower every block by its strategy and let the solver search."""

from collections.abc import Iterator, Mapping

from netdsl.arrays import Bools
from netdsl.matrix.model import Role
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.matrix_solver import MatrixSolver, select_solver
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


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
    search.say(*_strategy_sentences(lowering), f"solver {chosen}: {why}")
    search.lowered = True
    return lowering, chosen


def _strategy_sentences(lowering: Lowering) -> Iterator[str]:
    """Copies such as `x[2026]` that are lowered alike share a sentence."""
    names: dict[tuple[str, str, str], list[str]] = {}
    for name, (choice, reason) in lowering.strategies.items():
        names.setdefault((name.partition("[")[0], str(choice), reason), []).append(name)
    for (block, strategy, reason), alike in names.items():
        yield f"strategy {strategy} for {alike[0] if len(alike) == 1 else f'{len(alike)} copies of {block}'}: {reason}"
