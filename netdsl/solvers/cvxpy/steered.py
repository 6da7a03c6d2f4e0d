"""Linear models through CVXPY to HiGHS or SCIP.

CVXPY's own call of these engines cannot be interrupted, takes no start or cutoff, and loses the bound. So CVXPY
compiles the problem to the engine's canonical form, and netdsl makes the call.
"""

import importlib
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel
from netdsl.solvers.cvxpy.engines import STEERED
from netdsl.solvers.cvxpy.native import Native
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.watch import Deadline


def minimize_steered(engine: str, model: MatrixModel, options: SolveOptions) -> Outcome:
    deadline, native = Deadline(options), Native(model)
    data, _, _ = native.problem.get_problem_data(engine)
    position = np.zeros(model.column_count, dtype=int)
    for columns, variable in native.variables:
        position[columns] = data["param_prob"].var_id_to_col[variable.id] + np.arange(len(columns))
    order, on_solution = np.argsort(position), options.on_solution
    outcome = importlib.import_module(f"netdsl.solvers.{STEERED[engine]}").minimize(
        replace(_canonical(data), offset=model.offset, priority=model.priority[order]),
        deadline.options(
            start=None if options.start is None else options.start[order],
            on_solution=(lambda point: on_solution(point[position])) if on_solution else None,
        ),
    )
    return replace(
        outcome,
        point=None if outcome.point is None else outcome.point[position],
        duals=None if outcome.duals is None else _row_duals(native, outcome.duals, model.row_count),
        other_points=tuple(point[position] for point in outcome.other_points),
    )


def _canonical(data: dict[str, Any]) -> MatrixModel:
    """`A x == b` in the first rows and `A x <= b` in the others."""
    count, limits = len(data["c"]), np.asarray(data["b"], dtype=float)
    matrix = csr_array(data["A"]) if len(limits) else csr_array((0, count))
    matrix.eliminate_zeros()
    return MatrixModel(
        lower=np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"],
        upper=np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"],
        integer=np.isin(np.arange(count), list(data["int_vars_idx"])),
        priority=np.zeros(count, dtype=int),
        cost=data["c"],
        square=np.zeros(count),
        offset=0.0,
        maximize=False,
        matrix=matrix,
        row_lower=np.where(np.arange(len(limits)) < data["dims"].zero, limits, -np.inf),
        row_upper=limits,
    )


def _row_duals(native: Native, canonical: Floats, row_count: int) -> Floats:
    """CVXPY keeps the constraints' order, and the equations already come first."""
    duals, start = np.zeros(row_count), 0
    for rows, sign, _ in native.sides:
        duals[rows] += sign * canonical[start : start + len(rows)]
        start += len(rows)
    return duals
