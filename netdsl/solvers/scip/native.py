"""A `pyscipopt.Model` for users to extend and solve themselves."""

from dataclasses import replace
from typing import Any

from pyscipopt import SCIP_STAGE
from scipy.sparse import csr_array

from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel, Role
from netdsl.matrix.variants import with_whole_bounds
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.scip.loading import load
from netdsl.solvers.scip.search import read_outcome
from netdsl.solvers.scip.separation import include_separators
from netdsl.solvers.watch import Watch


class Native:
    def __init__(self, model: MatrixModel) -> None:
        # No loop runs around the user's solve, so every lazy separator must run inside it.
        separators = (s for s in model.separators if s.role is Role.LAZY or (s.role is Role.TIGHTENING and s.callback))
        self._loaded = load(replace(with_whole_bounds(model), separators=tuple(separators)))
        self._watch = Watch(model, SolveOptions())
        include_separators(self._loaded, self._watch)
        self.problem = self._loaded.problem
        self._first_objective = self._objective()  # under another one, SCIP's bound says nothing about the model

    def expression(self, linear: Linear) -> list[Any]:
        """One SCIP expression for each of ours; the variable itself where that is all there is to it."""
        shape = len(linear), self._loaded.model.column_count
        rows = csr_array((linear.value, (linear.row, linear.column)), shape=shape)
        starts, columns, values = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
        return [
            self._loaded.variables[columns[start]]
            if values[start:end] == [1.0] and constant == 0
            else self._loaded.linear(columns[start:end], values[start:end]) + constant
            for start, end, constant in zip(starts, starts[1:], linear.constant.tolist())
        ]

    def read(self) -> Outcome:
        self._watch.raise_failure()
        if self.problem.getStage() == SCIP_STAGE.PROBLEM:
            raise error("call", "the SCIP model has not been solved", hint="call its `optimize()` first")
        if self.problem.getStatus() == "inforunbd":
            return Outcome("unknown", "finished")
        outcome = read_outcome(self._loaded)
        if outcome.objective is not None and self._objective() != self._first_objective:
            return replace(outcome, status="feasible", bound=None, duals=None)
        return outcome

    def _objective(self) -> tuple[Any, ...]:
        problem, variables = self.problem, self.problem.getVars(transformed=False)
        costs = {variable.name: variable.getObj() for variable in variables if variable.getObj()}
        return problem.getObjectiveSense(), problem.getObjoffset(), costs


def to_native(model: MatrixModel) -> Native:
    return Native(model)
