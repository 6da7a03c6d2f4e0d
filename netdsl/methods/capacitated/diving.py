"""From the relaxation to a design: fix the surest edges, let the dual settle again, and repeat.

Meanwhile each fixed cost is scaled up by how little of its edge is open, as capacity scaling does, which drives flow
off the edges that it barely uses.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.dual.ascent import Dual
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.problem import Binaries

_AGE = 75  # each round averages as a Volume of this many iterations does: fast, or edges are fixed on a stale estimate
_STRIDE = 5  # iterations between pauses
# Estimates: a binary is dropped below the first, kept in a design above the second, and fixed at once above the third.
_NEVER, LIKELY, _SURE = 0.01, 0.3, 0.95
_UNLIKELY = 0.1  # the dive ends once no undecided binary is above this
_FULL_SHARE, _LEAST_SHARE = (
    1 / 1.5,
    0.02,
)  # an edge that is open by the first pays its own cost; none more than 50 times


@dataclass(frozen=True)
class Root:
    """Where the ascent of the whole model ended."""

    point: Floats
    step_size: float
    estimate: Floats
    values: Floats  # by binary: what opening it adds to the bound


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
        return self.lower | (self.upper & (self.estimate > LIKELY))

    def run(self, function: Dual, root: Root, random: np.random.Generator) -> Iterator[int]:
        """Yields after each few iterations about the nanoseconds that they took, counted rather than timed."""
        fixed, shares = function.problem.fixed, np.ones(len(self.lower))
        function.restrict(self.lower, self.upper)
        volume = Volume(function, root.point, root.step_size)
        volume.estimate = self.estimate.copy()
        while not volume.hopeless:
            volume.iterations, volume.step_size = _AGE, max(volume.step_size, 2 * root.step_size)
            for _ in range(0, self.iterations, _STRIDE):
                volume.climb(_STRIDE, lambda: False)
                yield _STRIDE * function.work
            self.estimate = volume.estimate.copy()
            if not self._fix(function.problem, random):
                return
            shares += self.scaling * (np.minimum(self.estimate / _FULL_SHARE, 1) - shares)
            function.restrict(self.lower, self.upper, fixed / np.where(fixed > 0, np.maximum(shares, _LEAST_SHARE), 1))
            volume.adapt()

    def _fix(self, problem: Binaries, random: np.random.Generator) -> bool:
        """Where the rows forbid a whole batch, its surest member goes alone, or else is dropped."""
        estimate, before = self.estimate, (self.lower, self.upper)
        upper = self.lower | (self.upper & (estimate > _NEVER))
        lower = self.lower | (upper & (estimate >= _SURE))
        self.lower, self.upper = problem.propagated(lower, upper) or before
        undecided = np.flatnonzero(self.upper & ~self.lower)
        if estimate[undecided].max(initial=0.0) < _UNLIKELY:
            return False
        scores = estimate[undecided] * (1 + self.noise * random.standard_normal(len(undecided)))
        batch = undecided[np.argsort(-scores)[: int(1 + self.pace * estimate[undecided].sum())]]
        for chosen, value in ((batch, True), (batch[:1], True), (batch[:1], False)):
            lower, upper = self.lower.copy(), self.upper.copy()
            lower[chosen] = upper[chosen] = value
            if bounds := problem.propagated(lower, upper):
                self.lower, self.upper = bounds
                return True
        return False
