"""The bound for several origins or routing costs: dual ascent, which the Volume algorithm then improves.

With a potential p for each node and commodity, every design costs at least

    sum over k of (p[destination, k] - p[origin, k]) + sum over its edges of (fixed - profit),

where an edge's profit is what the commodities gain in potential along it beyond their routing costs, each group in one
direction only.
"""

import math

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.dual.ascent import Dual, Trial
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.problem import Binaries
from netdsl.methods.uncapacitated.ascents import Ascending, Ascent, label_dual
from netdsl.methods.uncapacitated.graph import node_count, subgraph
from netdsl.methods.uncapacitated.kernels.profits import Profits, open_profitable
from netdsl.methods.uncapacitated.problem import MOST_LABELS, Problem
from netdsl.methods.uncapacitated.walks import SLICE

_SECONDS_PER_GAIN, _SECONDS_PER_POTENTIAL, _SECONDS_PER_STEP = 5e-10, 4e-9, 6e-5
_STEPS_IN_A_ROUND = 10, 100  # between two proofs: as many as fit into a slice, within this range
_FIRST_GAIN = 0.02  # what the first step promises, as a share of the fixed costs in the bound


class _Edges(Binaries):
    @property
    def ceiling(self) -> float:
        return math.inf


class _DualFunction(Dual):
    def __init__(self, problem: Problem) -> None:
        self.problem, self._own = _Edges(), problem
        self.order = np.argsort(problem.group, kind="stable")
        self._ends = [(end[self.order], np.arange(len(self.order))) for end in (problem.origin, problem.destination)]

    def restrict(self, lower: Bools, upper: Bools, fixed: Floats | None = None) -> None:
        own, kept = self._own, upper[self._own.graph.edge]
        self._graph, self._fixed = subgraph(own.graph, kept), own.fixed if fixed is None else fixed
        first_member = np.append(0, np.cumsum(np.bincount(own.group)))
        cost, gain = np.ascontiguousarray(own.cost[:, kept].T), np.zeros((2, len(self.order)))
        self._profits = Profits(own.amount[self.order], first_member, cost, gain, np.zeros(len(upper)))

    def __call__(self, point: Floats) -> Trial:
        """Its `prices` are the edges' fixed costs less their profits."""
        slope, (origin, destination) = np.zeros_like(point), self._ends
        slope[origin], slope[destination] = -1.0, 1.0
        open_profitable(self._graph, self._profits, self._fixed, point, slope)
        net = self._fixed - self._profits.profit
        value = (point[destination].astype(float) - point[origin]).sum() + np.minimum(net, 0).sum()
        return Trial(point, float(value), slope, 1.0 * (net < 0), net, np.zeros(0))

    def certificate(self, trial: Trial) -> Certificate:
        return Certificate(self.problem, trial.prices, trial.value)


class RouteBound:
    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._problem, self._random, self._function = problem, random, _DualFunction(problem)
        self._volume: Volume | None = None
        self._labels = len(problem.amount) * node_count(problem.graph)
        self.can_rise = self._labels + len(problem.roots) * len(problem.graph.arc) <= 2 * MOST_LABELS

    def rise(self, edges: Bools, fixed: Floats) -> Ascending:
        """One more round, on these edges at these costs."""
        self._function.restrict(np.zeros_like(edges), edges, fixed)
        if self._volume is None:
            return (yield from self._ascend(edges, fixed))
        volume, arcs = self._volume, int(edges[self._problem.graph.edge].sum())
        seconds = _SECONDS_PER_GAIN * arcs * len(self._problem.amount) + _SECONDS_PER_POTENTIAL * self._labels
        volume.adapt()
        for _ in range(int(np.clip(SLICE / (seconds + _SECONDS_PER_STEP), *_STEPS_IN_A_ROUND))):
            volume.climb(1, lambda: False)
            yield seconds + _SECONDS_PER_STEP
        best, estimate = volume.best, volume.estimate
        return Ascent(best.value, best.value + np.maximum(best.prices, 0), fixed * (1 - estimate), estimate)

    def _ascend(self, edges: Bools, fixed: Floats) -> Ascending:
        problem, order = self._problem, self._function.order
        dual, bound = yield from label_dual(problem, edges, fixed, self._random)
        self.can_rise = self._labels <= MOST_LABELS / 2 and math.isfinite(bound)
        if self.can_rise:
            reachable = np.isfinite(problem.distance)
            distance = np.where(reachable, problem.distance, problem.distance[reachable].max())
            rows = np.minimum(problem.group, len(distance) - 1)
            point = (dual.height + problem.amount[:, None] * distance[rows])[order].T.astype(np.float32, order="C")
            slope = self._function(point).slope
            promise = _FIRST_GAIN * max(bound - problem.least_routing, float(np.median(fixed)))
            self._volume = Volume(self._function, point, (promise or 1.0) / max(float(np.square(slope).sum()), 1.0))
        slack = np.maximum(dual.slack, 0)
        return Ascent(bound, bound + slack, slack)
