"""`benders`: the transport model chooses a plan, and a load-shedding subproblem judges it under the voltage law.

The subproblem is the `bigm` matrix with the plan fixed. If it must shed load, its duals give a feasibility cut;
otherwise it gives a solution, and where running the grid costs money, an optimality cut. Alone these cuts are weak,
since their coefficients hold the big-Ms. Three things strengthen them here:

- coefficients of a feasibility cut are clipped to the load that was shed;
- the master has the voltage law around the cycles of permanent lines from the start, which needs no big-M;
- each cut comes with the rows of the cycles on which the master's own flows break that law (the `lazy` strategy).
"""

from dataclasses import replace

import numpy as np

from netdsl.matrix.model import Role, Separator
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.grids.shedding import Subproblem
from netdsl.methods.grids.steps import all_steps
from netdsl.methods.matrix_solver import MatrixSolver, select_solver
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.strategies.grids.cycles import Cycles
from netdsl.strategies.grids.transport import intact_states
from netdsl.strategies.lower import lower
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, choice: Choice) -> str | None:
    if not model.kirchhoffs:
        return "it has no `kirchhoff` block"
    if model.flows:
        return "it has a `flow` beside its grid"
    return None if any(len(steps.entry) for steps in all_steps(model)) else "its circuits are fixed"


def run(search: Search, choice: Choice) -> None:
    with search.clock.phase("lower"):
        master, whole = (lower(_with_strategy(search.model, name)) for name in ("lazy", "bigm"))
        for state in intact_states(master):
            master.builder.add_rows(f"{state.name}_cycle", (), Cycles(state).permanent_laws(), lower=0, upper=0)
    solver, why = select_solver(search.model.solver, master.builder.build())
    subproblem = Subproblem(search, master, whole, solver if search.model.solver else MatrixSolver("highs"))
    columns = np.flatnonzero(master.builder.integer | (master.builder.cost != 0))
    callback = all(separator.callback for separator in master.builder.separators)
    master.builder.separators.append(Separator("benders", Role.LAZY, columns, subproblem.cut, callback))
    search.lowered = True
    search.plan += ["the master is the transport model of `lazy`; the subproblem is `bigm`", f"solver {solver}: {why}"]
    BranchAndCut(search, master, solver).run()
    search.plan.append(f"subproblems solved: {len(subproblem.cuts)}")


def _with_strategy(model: NetworkModel, name: str) -> NetworkModel:
    """The user's strategy goes to the level that it formulates."""
    grids = {
        key: grid if grid.strategy and grid.strategy.name == name else replace(grid, strategy=Choice(grid.span, name))
        for key, grid in model.kirchhoffs.items()
    }
    return replace(model, kirchhoffs=grids)
