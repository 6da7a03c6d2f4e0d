"""Raises a diagram's bound by smoothing it and cooling.

At a temperature `T`, each node picks a path with a probability proportional to `exp(-length / T)`. The smoothed bound
is highest where both ends of an edge agree on each amount's probability, and tends to the node hull's as `T` falls.
Subgradient steps move only the multipliers on the shortest path, and stall well short of it; these move all at once.
The bound itself is always the exact shortest path, so nothing here can make it wrong.
"""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.transport.diagram import Diagram, new_detours
from netdsl.methods.transport.diagram_kernels import Band, Labels, Marginals, balance, gather

SECONDS_PER_ARC = 2e-9  # work is counted in arcs scanned, so that a run does not depend on the machine's speed

_WIDTH = 14.0  # in temperatures: a path with a longer detour has next to no probability
_ITERATIONS = 10  # at each temperature
_FIRST_RATE, _LEAST_RATE, _RATE_CUT = 0.28, 0.05, 0.75  # the step size, which is cut while the multipliers oscillate
_OSCILLATION = 0.3  # the disagreement for each node above which they do so,
_DAMPED = 0.9  # unless it has fallen to this share of the last one
_ARCS_PER_OPTION, _ARCS_PER_CALL = 10, 30_000  # the work beside the passes


class Ascent:
    def __init__(self, diagram: Diagram, temperature: float) -> None:
        self.diagram, self.temperature, count = diagram, temperature, len(diagram.edge)
        self._detours, self._rate, self._disagreement = new_detours(diagram), _FIRST_RATE, math.inf
        self.bound = diagram.bound(diagram.cost, self._detours)
        self._velocity, self._labels = np.zeros(count), Labels(diagram.edge, diagram.owner.ravel())
        self._band = Band(
            arcs=np.empty_like(diagram.arcs),
            weight=np.empty(diagram.size),
            starts=np.empty(2 * count, dtype=int),
            options=np.zeros(count, dtype=int),
            option_number=np.zeros(count, dtype=int),
            state_number=np.empty(diagram.state_count, dtype=np.uint32),
        )

    def advance(self, cooling: float) -> float:
        """A few iterations at the present temperature, which then falls. Returns the work."""
        diagram, detours, band, width = self.diagram, self._detours, self._band, _WIDTH * self.temperature
        nodes, states, count = gather(diagram.arcs, self._labels, detours, band, self.temperature, width)
        options = band.options[:count]
        (forward, backward), (factor, probability) = np.empty((2, states)), np.empty((2, 2 * count))
        marginals = Marginals(forward, backward, factor, probability, np.zeros(count), self._velocity[options])
        disagreement = balance(band, nodes, marginals, _ITERATIONS, self._rate)
        self._velocity[:] = 0
        if disagreement < math.inf:
            diagram.probability[:] = detours.by_slot[::2] < width
            diagram.probability[options] = (probability[::2] + probability[1::2]) / 2
            diagram.multiplier[options] += marginals.shift * self.temperature
            self._velocity[options] = marginals.velocity
        if disagreement >= max(_OSCILLATION * (nodes + 1 / 3), _DAMPED * self._disagreement):
            self._rate = max(_RATE_CUT * self._rate, _LEAST_RATE)
        self.bound, self._disagreement = max(self.bound, diagram.bound(diagram.cost, detours)), disagreement
        self.temperature *= cooling
        passes = _ITERATIONS * (2 * int(band.starts[nodes]) + _ARCS_PER_OPTION * count)
        return (3 * diagram.size + passes + _ARCS_PER_CALL) * SECONDS_PER_ARC

    @property
    def lags(self) -> bool:
        """Whether the expected cost is less than the bound, which it cannot be once the ends agree."""
        return self.diagram.constant + float(self.diagram.probability @ self.diagram.cost) < self.bound

    def likely_amounts(self) -> Floats | None:
        """If each edge has an amount that is likelier than not, those. They may break a node's limits."""
        likely = self.diagram.probability > 1 / 2
        return self.diagram.amounts(likely) if likely.sum() == self.diagram.open_count else None
