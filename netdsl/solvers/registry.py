"""The solvers by name, with their abilities as data. A solver's module is imported only when it is used."""

import importlib
from dataclasses import dataclass
from types import ModuleType

from netdsl.matrix.model import MatrixModel
from netdsl.solvers.interface import Outcome, SolveOptions


@dataclass(frozen=True)
class Solver:
    name: str  # also its module in this package, which has a function `solve`
    callbacks: bool  # runs lazy and tightening separators inside its search
    engines: bool = False  # hands the model on to an engine; its module then has a function `declines`

    def solve(self, model: MatrixModel, options: SolveOptions) -> Outcome:
        return self._module().solve(model, options)

    def declines(self, model: MatrixModel, engine: str | None = None) -> str | None:
        """Why this solver cannot take the model, or None."""
        if engine is None:
            return None
        return self._module().declines(model, engine) if self.engines else f"`{self.name}` has no engines"

    def _module(self) -> ModuleType:
        return importlib.import_module(f"netdsl.solvers.{self.name}")


SOLVERS: dict[str, Solver] = {
    "scip": Solver("scip", callbacks=True),
    "highs": Solver("highs", callbacks=False),
    "cvxpy": Solver("cvxpy", callbacks=False, engines=True),
}
