"""What Volume and Bundle share, and what they ask of a dual function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.problem import Binaries

_FIRST_GAIN = 0.01  # what the first step promises, as a share of what has been gained over potentials of 0


@dataclass(frozen=True, eq=False)
class Trial:
    """The dual function at one point. Its value is inf where the side constraints allow no design."""

    point: Floats
    value: float
    slope: Floats
    design: Floats
    prices: Floats  # of the edges' capacities
    multipliers: Floats  # of the side constraints


class Dual(ABC):
    problem: Binaries
    work: int  # about the nanoseconds of a call
    has_centre = False  # whether it has a proximal term

    @abstractmethod
    def __call__(self, point: Floats) -> Trial:
        """At the nearest point that keeps the multipliers' signs."""

    @abstractmethod
    def restrict(self, lower: Bools, upper: Bools, fixed: Floats | None = None) -> None:
        """From now on, binaries in `lower` are 1 and those outside `upper` 0, at these costs."""

    @abstractmethod
    def certificate(self, trial: Trial) -> Certificate: ...

    def recentre(self) -> None:  # noqa: B027 (optional)
        """Move the proximal term's centre to where the trials have lately been."""

    def projected(self, point: Floats, direction: Floats, *others: Floats) -> tuple[Floats, ...]:
        """The vectors without the entries in which the direction would take a multiplier at 0 below it."""
        return direction, *others


def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads would spin against the kernels'."""
    return float(np.einsum("ij,ij->", first, second))


class Ascent(ABC):
    """Climbs the dual function from a point. `step_size` multiplies a slope to give a move."""

    def __init__(self, function: Dual, point: Floats, step_size: float | None = None) -> None:
        self.function, self.iterations = function, 0
        self.best: Trial = function(point)
        self.estimate = self.best.design.copy()  # of the linear relaxation's design
        self._openings = self.best.design.copy()
        self.step_size = step_size or self._first_step_size()

    @property
    def frequency(self) -> Floats:
        """The share of the subproblems that opened each edge."""
        return self._openings / (self.iterations + 1)

    @property
    def hopeless(self) -> bool:
        """Whether the value is so far above any solution's cost that the edges allowed cannot carry the demand."""
        return not self.best.value <= 2 * self.function.problem.ceiling + 1

    def climb(self, iterations: int, stop: Callable[[], bool]) -> None:
        for _ in range(iterations):
            if self.hopeless or stop():
                return
            self._openings += self._step().design
            self.iterations += 1

    def certificate(self) -> Certificate:
        return self.function.certificate(self.best)

    @abstractmethod
    def _step(self) -> Trial: ...

    def _first_step_size(self) -> float:
        problem = self.function.problem
        gained = self.best.value - problem.fixed @ (problem.lower | (problem.upper & (problem.fixed < 0)))
        height = max(gained, problem.usual_fixed)
        (slope,) = self.function.projected(self.best.point, self.best.slope)
        return _FIRST_GAIN * height / (dot(slope, slope) or 1.0)
