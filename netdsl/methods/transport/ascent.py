"""Raises a diagram's bound by smoothing it and cooling.

At a temperature `T`, each node picks a path with a chance proportional to `exp(-length / T)`. The smoothed bound is
highest where both ends of an edge give each amount the same chance, and tends to the node hull's bound as `T` falls.
Subgradient steps move only the multipliers on the shortest path, and stall well short of it; these move all at once.
The bound itself is always the exact shortest path, so nothing here can make it wrong.
"""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.transport.diagram import Detours, Diagram
from netdsl.methods.transport.diagram_kernels import balance, gather

_WIDTH = 14.0  # in temperatures: a path with a longer detour has next to no chance
_ITERATIONS = 10


class Ascent:
    def __init__(self, diagram: Diagram, temperature: float) -> None:
        self.diagram, self.temperature, count = diagram, temperature, len(diagram.edge)
        self.work = 0  # in arcs scanned
        self._detours, self._rate, self._disagreement = Detours(diagram), 0.28, math.inf
        self.bound = self._detours.measure(diagram.cost)
        self._velocity, self._options = np.zeros(count), np.zeros((2, count), dtype=int)
        self._near, self._weights = np.empty_like(diagram.arcs), np.empty(diagram.size)
        self._number, self._breaks = np.empty(diagram.state_count, dtype=np.uint32), np.empty(2 * count, dtype=int)

    def advance(self, cooling: float) -> None:
        """A few iterations at the present temperature, which then falls."""
        diagram, detours, width = self.diagram, self._detours, _WIDTH * self.temperature
        nodes, states, count = gather(
            *(diagram.arcs, diagram.edge, diagram.owner.ravel(), detours.by_state, detours.by_slot, detours.by_arc),
            *(self.temperature, width, self._number, self._near, self._weights, self._breaks, self._options),
        )
        options, breaks = self._options[0, :count], self._breaks[: nodes + 1]
        chances, shift, velocity = np.empty((2, 2 * count)), np.zeros(count), self._velocity[options]
        disagreement = balance(
            self._near, self._weights, breaks, np.empty((2, states)), chances, shift, velocity, _ITERATIONS, self._rate
        )
        self._velocity[:] = 0
        if disagreement < math.inf:
            diagram.share[:] = detours.by_slot[1, ::2] < width
            diagram.share[options] = (chances[1, ::2] + chances[1, 1::2]) / 2
            diagram.multiplier[options] += shift * self.temperature
            self._velocity[options] = velocity
        if disagreement >= max(0.3 * nodes + 0.1, 0.9 * self._disagreement):  # the multipliers swing to and fro
            self._rate = max(0.75 * self._rate, 0.05)
        self.bound, self._disagreement = max(self.bound, detours.measure(diagram.cost)), disagreement
        self.temperature *= cooling
        self.work += 3 * diagram.size + _ITERATIONS * (2 * int(breaks[-1]) + 10 * count) + 30_000

    @property
    def lags(self) -> bool:
        """Whether the shares cost less than the bound, which they cannot once the ends agree."""
        return self.diagram.constant + float(self.diagram.share @ self.diagram.cost) < self.bound

    def likely_amounts(self) -> Floats | None:
        """If the shares name one amount for each edge, those. They may break a node's limits."""
        likely = self.diagram.share > 0.5
        return self.diagram.amounts(likely) if likely.sum() == self.diagram.open_count else None
