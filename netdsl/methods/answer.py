"""`Answer`: everything that a run found, for the views and the Python interface."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from netdsl.arrays import Floats
from netdsl.methods.search import Progress
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.solvers.interface import Stopped
from netdsl.tables.keys import Key

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unbounded", "bound", "unknown"]


@dataclass(eq=False, repr=False)
class Answer:
    """Numbers are in the user's sense and units. A solution is only ever here after it has passed the check."""

    model: NetworkModel
    solution: Solution | None
    status: Status
    stopped: Stopped
    objective: float | None
    bound: float | None
    plan: list[str]
    seconds: dict[str, float]
    notes: list[str]
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # further JSON keys: `ties`, `circuits`, `outages`, ...
    compared_with: "Baseline | None" = None
    runners_up: "list[Answer] | None" = None  # the alternatives, best first, if any were asked for
    marginals: "ShadowPrices | None" = None

    @property
    def verified(self) -> bool:
        return self.solution is not None

    @property
    def gap(self) -> float | None:
        return Progress(0.0, self.objective, self.bound).gap


@dataclass(frozen=True, eq=False)
class Baseline:
    answer: Answer  # without a solution if it cannot work
    values: dict[str, Floats]  # by decision; without a solution, only those that the user named


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """By name, the keys and each entry's price: the objective's change for one more unit."""

    constraints: dict[str, tuple[tuple[Key, ...], Floats]]
    capacities: dict[str, tuple[tuple[Key, ...], Floats]]
