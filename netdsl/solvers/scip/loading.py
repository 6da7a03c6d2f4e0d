"""A `MatrixModel` as a `pyscipopt.Model`, and points back from it.

PySCIPOpt has no bulk loader, and reading an MPS file is several times as fast as adding rows one by one.
"""

import gc
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, Term

from netdsl.arrays import Floats, add_up
from netdsl.diagnostics import InternalError
from netdsl.emit import mps
from netdsl.emit.portable import Sides
from netdsl.matrix.model import MatrixModel


@dataclass(frozen=True, eq=False)
class Loaded:
    model: MatrixModel
    problem: pyscipopt.Model
    variables: list[Any]
    squares: dict[int, Any]  # by column: the variable that stands for its square's share of the objective

    def point(self, solution: Any) -> Floats:
        """The values in a solution; None is the current node's."""
        value = self.problem.getSolVal
        return np.array([value(solution, variable) for variable in self.variables], dtype=float)

    def linear(self, columns: list[int], values: list[float]) -> Expr:
        return Expr({Term(self.variables[column]): value for column, value in zip(columns, values)})

    def duals(self, point: Floats) -> Floats:
        """Of a linear program that was minimised without presolving.

        SCIP still makes a bound of a row with one entry, whose dual is then found in the column's reduced cost.
        """
        model, matrix = self.model, self.model.matrix
        by_side = [self.problem.getDualsolLinear(side) for side in self.problem.getConss(transformed=False)]
        duals = add_up(Sides.of(model).row, np.array(by_side, dtype=float), model.row_count)
        reduced = model.cost - matrix.T @ duals
        for row in np.flatnonzero(np.diff(matrix.indptr) == 1).tolist():
            column, coefficient = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
            dual = reduced[column] / coefficient
            side = (model.row_lower if dual > 0 else model.row_upper)[row]
            if np.isclose(coefficient * point[column], side, rtol=1e-9, atol=1e-9):
                duals[row] += dual
                reduced[column] = 0.0
        return duals


def load(model: MatrixModel) -> Loaded:
    problem = _read(replace(model, square=np.zeros(model.column_count)))
    variables, squares = _variables(problem)[: model.column_count], {}
    for column in np.flatnonzero(model.priority).tolist():
        problem.chgVarBranchPriority(variables[column], int(model.priority[column]))
    for column in np.flatnonzero(model.square).tolist():
        name = f"{variables[column].name}#square"
        squares[column] = problem.addVar(name, obj=-1.0 if model.maximize else 1.0)
        problem.addCons(abs(float(model.square[column])) * variables[column] ** 2 <= squares[column], name)
    return Loaded(model, problem, variables, squares)


def _read(model: MatrixModel) -> pyscipopt.Model:
    problem = pyscipopt.Model()
    problem.hideOutput()
    try:
        with tempfile.TemporaryDirectory(prefix="netdsl-") as folder:
            path = Path(folder) / "model.mps"
            with path.open("w", encoding="ascii") as file:
                file.writelines(mps.write(model))
            problem.readProblem(str(path))
    except Exception as failure:
        raise InternalError(f"the model could not be loaded into SCIP: {failure}") from failure
    return problem


def _variables(problem: pyscipopt.Model) -> list[Any]:
    """In the order of the file; SCIP keeps them by type. The collector would walk the growing list again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return sorted(problem.getVars(), key=lambda variable: variable.getIndex())
    finally:
        if collecting:
            gc.enable()
