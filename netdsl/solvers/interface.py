"""What every solver takes and gives back, with one meaning on all of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from netdsl.arrays import Floats

Stopped: TypeAlias = Literal["finished", "time_limit", "interrupted"]


@dataclass(frozen=True)
class SolveOptions:
    time_limit: float = math.inf  # wall seconds, loading included
    gap: float = 1e-6  # relative, with the objective's offset
    threads: int = 1
    seed: int = 0
    start: Floats | None = None  # a known solution; NaN for the columns that the solver must complete
    cutoff: float | None = None  # only better solutions matter; see `Outcome`
    strict: bool = False  # the tightest feasibility and integrality tolerances that the solver has
    engine: str | None = None  # for CVXPY
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # native parameters, by solver name
    interrupted: Callable[[], bool] = lambda: False  # polled; true once Ctrl-C was pressed
    on_solution: Callable[[Floats], None] | None = None  # each improving point, where the solver reports them
    on_bound: Callable[[float], None] | None = None


@dataclass(frozen=True)
class Outcome:
    """Objective and bound are in the model's sense, offset included.

    `optimal` is within the gap. Under a cutoff, `infeasible` says that nothing is better than the cutoff, and the
    bound is never beyond it. `unbounded` says that the model has a solution and no best one.
    """

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
    stopped: Stopped
    point: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    duals: Floats | None = None  # of a continuous model: the objective's change for a unit rise of a row's bounds
    other_points: tuple[Floats, ...] = ()  # further solutions that the solver met
    caution: str | None = None  # a note for the user, where the numbers were too far apart for one solver's word
