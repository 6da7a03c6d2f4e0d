"""From the relaxation to a design: fix the surest edges, let the dual settle again, and repeat.

Meanwhile each fixed cost is scaled up by how little of its edge is open, as capacity scaling does, which drives flow
off the edges that it barely uses.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.dual.volume import Volume

_AGE = 75  # each round averages as a Volume of this many iterations does: fast, or edges are fixed on a stale estimate


@dataclass(frozen=True)
class Root:
    """Where the ascent of the whole model ended."""

    point: Floats
    step_size: float
    estimate: Floats
    values: Floats  # by edge: what opening it adds to the bound


@dataclass
class Dive:
    lower: Bools
    upper: Bools
    estimate: Floats
    pace: float = 0.05  # the share of the fractional design that each round fixes
    scaling: float = 0.05  # how far each round moves the fixed costs
    noise: float = 0.0
    iterations: int = 10  # in each round

    @property
    def design(self) -> Bools:
        return self.lower | (self.upper & (self.estimate > 0.3))

    def run(self, function: DualFunction, root: Root, random: np.random.Generator) -> Iterator[int]:
        """Yields after each few iterations about the nanoseconds that they took, counted rather than timed."""
        fixed, shares = function.problem.fixed, np.ones(len(self.lower))
        function.restrict(self.lower, self.upper)
        volume = Volume(function, root.point, root.step_size)
        volume.estimate = self.estimate.copy()
        while not volume.hopeless:
            volume.iterations, volume.step_size = _AGE, max(volume.step_size, 2 * root.step_size)
            for _ in range(0, self.iterations, 5):
                volume.climb(5, lambda: False)
                yield 5 * function.work
            self.estimate = volume.estimate.copy()
            if not self._fix(random):
                return
            shares += self.scaling * (np.minimum(1.5 * self.estimate, 1) - shares)
            function.restrict(self.lower, self.upper, fixed / np.where(fixed > 0, np.maximum(shares, 0.02), 1))
            volume.adapt()

    def _fix(self, random: np.random.Generator) -> bool:
        estimate = self.estimate
        self.upper = self.lower | (self.upper & (estimate > 0.01))
        self.lower = self.lower | (self.upper & (estimate >= 0.95))
        undecided = np.flatnonzero(self.upper & ~self.lower)
        if estimate[undecided].max(initial=0.0) < 0.1:
            return False
        scores = estimate[undecided] * (1 + self.noise * random.standard_normal(len(undecided)))
        self.lower[undecided[np.argsort(-scores)[: int(1 + self.pace * estimate[undecided].sum())]]] = True
        return True
