"""What Volume and Bundle share."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from netdsl.arrays import Floats
from netdsl.methods.capacitated.dual.certificate import Certificate, certify
from netdsl.methods.capacitated.dual.function import DualFunction, Trial, dot


class Ascent(ABC):
    """Climbs the dual function from a point. `step_size` multiplies a slope to give a move."""

    def __init__(self, function: DualFunction, point: Floats, step_size: float | None = None) -> None:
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
        best = self.best
        return certify(self.function.problem, self.function.potentials(best.point), best.prices, best.multipliers)

    @abstractmethod
    def _step(self) -> Trial: ...

    def _first_step_size(self) -> float:
        """One that promises a hundredth more than has been gained over potentials of 0."""
        problem = self.function.problem
        gained = self.best.value - problem.fixed @ (problem.lower | (problem.upper & (problem.fixed < 0)))
        height = max(gained, problem.usual_fixed)
        return 0.01 * height / (dot(self.best.slope, self.best.slope) or 1.0)
