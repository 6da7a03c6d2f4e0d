"""A `MatrixModel` as a `pyscipopt.Model`, and points back from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel


@dataclass(frozen=True, eq=False)
class Loaded:
    model: MatrixModel
    problem: pyscipopt.Model
    variables: list[Any]
    rows: list[Any]  # None for a free row
    squares: dict[int, Any]  # by column: the variable that stands for its square's share of the objective

    def point(self, solution: Any) -> Floats:
        """The values in a solution; None is the current node's."""
        value = self.problem.getSolVal
        return np.array([value(solution, variable) for variable in self.variables], dtype=float)

    def linear(self, columns: list[int], values: list[float]) -> Expr:
        return Expr({Term(self.variables[column]): value for column, value in zip(columns, values)})


def load(model: MatrixModel) -> Loaded:
    problem = pyscipopt.Model()
    problem.hideOutput()
    columns = zip(model.lower.tolist(), model.upper.tolist(), model.cost.tolist(), model.integer.tolist())
    variables = [
        problem.addVar(f"x{j}", "I" if whole else "C", max(lower, -1e20), min(upper, 1e20), cost)
        for j, (lower, upper, cost, whole) in enumerate(columns)
    ]
    loaded = Loaded(model, problem, variables, [], {})
    starts, indices, values = (part.tolist() for part in (model.matrix.indptr, model.matrix.indices, model.matrix.data))
    for start, end, lower, upper in zip(starts, starts[1:], model.row_lower.tolist(), model.row_upper.tolist()):
        body = loaded.linear(indices[start:end], values[start:end])
        loaded.rows.append(problem.addCons(ExprCons(body, max(lower, -1e20), min(upper, 1e20))))
    if model.maximize:
        problem.setMaximize()
    problem.addObjoffset(model.offset)
    for column in np.flatnonzero(model.priority).tolist():
        problem.chgVarBranchPriority(variables[column], int(model.priority[column]))
    for column in np.flatnonzero(model.square).tolist():
        share = problem.addVar(f"square.{column}", obj=-1.0 if model.maximize else 1.0)
        problem.addCons(abs(float(model.square[column])) * variables[column] ** 2 <= share, f"square.{column}")
        loaded.squares[column] = share
    return loaded
