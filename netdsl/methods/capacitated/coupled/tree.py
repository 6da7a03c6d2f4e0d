"""Best-first branching on the binaries, each node bounded by a short climb from its parent's multipliers.

It is far from a proof on a large model, but a few dozen nodes already settle the decisions on which much depends,
such as hubs, and those are where the linear relaxation loses most.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, add_up
from netdsl.methods.capacitated.bounding import NANOSECOND
from netdsl.methods.capacitated.coupled.function import CoupledFunction
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.engine.core import Steps
from netdsl.methods.search import Search

_ITERATIONS = 120  # for each node
_AGE = 100  # a node's climb averages as a Volume of this many iterations does
_STEP_BOOST = 4.0  # times the root's last step
_CERTIFICATE_ITERATIONS = 25  # what a certificate costs, in iterations
_LEAST_FRACTION = 0.05  # a binary whose estimate is nearer to whole is not branched on
_MOST_BYTES = 200 * 2**20


class _Node(NamedTuple):
    bound: float
    order: int
    lower: Bools
    upper: Bools
    point: Floats
    direction: Floats
    estimate: Floats


class Tree:
    def __init__(self, search: Search, function: CoupledFunction, root: Volume, bound: float) -> None:
        self._search, self._function, self._step_size = search, function, root.step_size
        self._coupled, self._order = function.problem, itertools.count()
        coupled = self._coupled
        state = root.best.point, root.direction, root.estimate
        self._waiting = [_Node(bound, next(self._order), coupled.lower, coupled.upper, *state)]
        sizes = [len(decision) for decision in coupled.part.model.decisions.values()]
        self._decision = np.repeat(np.arange(len(sizes)), sizes)
        self._gains, self._trials = np.zeros((2, len(coupled.fixed)))

    def steps(self) -> Steps:
        search, waiting, coupled = self._search, self._waiting, self._coupled
        while waiting and 2 * len(waiting) * waiting[0].point.nbytes < _MOST_BYTES:
            if (column := self._column(waiting[0])) is None:
                return
            node, children = waiting[0], []
            for value in (False, True):
                children.append(self._child(node, column, value))
                yield (_ITERATIONS + _CERTIFICATE_ITERATIONS) * self._function.work * NANOSECOND
            heapq.heappop(waiting)
            for child in filter(None, children):
                heapq.heappush(waiting, child)
            self._learn(node, column, children)
            search.prove(coupled.to_search(waiting[0].bound) if waiting else search.cost)

    def _column(self, node: _Node) -> int | None:
        """By pseudo-costs. A column that has none takes its decision's mean, and a decision without any goes first."""
        fraction = np.minimum(node.estimate, 1 - node.estimate) * (node.upper & ~node.lower)
        if fraction.max() < _LEAST_FRACTION:
            return None
        count = self._decision[-1] + 1
        gains, trials = (add_up(self._decision, own, count)[self._decision] for own in (self._gains, self._trials))
        usual = np.where(trials > 0, gains / np.maximum(trials, 1), 1e6 * self._coupled.usual_fixed)
        gain = (self._gains + usual) / (self._trials + 1) + 1e-6 * self._coupled.usual_fixed
        return int(np.argmax(gain * np.where(fraction >= _LEAST_FRACTION, node.estimate * (1 - node.estimate), 0.0)))

    def _learn(self, node: _Node, column: int, children: list[_Node | None]) -> None:
        room = min(self._coupled.from_search(self._search.cost), 2 * abs(node.bound) + 1) - node.bound
        down, up = (min(child.bound - node.bound, room) if child else room for child in children)
        share = node.estimate[column] * (1 - node.estimate[column])
        self._gains[column] += math.sqrt(max(down, 0) * max(up, 0)) / share
        self._trials[column] += 1

    def _child(self, parent: _Node, column: int, value: bool) -> _Node | None:
        """None if the rows allow it no solution."""
        lower, upper, coupled = parent.lower.copy(), parent.upper.copy(), self._coupled
        lower[column] = upper[column] = value
        if (bounds := coupled.propagated(lower, upper)) is None:
            return None
        lower, upper = bounds
        self._function.begin_at(parent.estimate)
        self._function.restrict(lower, upper)
        volume = Volume(self._function, parent.point, _STEP_BOOST * self._step_size)
        volume.iterations, volume.direction, volume.estimate = _AGE, parent.direction.copy(), parent.estimate.copy()
        volume.climb(_ITERATIONS, lambda: self._search.done)
        bound = max(parent.bound, volume.certificate().within(lower, upper))
        return _Node(bound, next(self._order), lower, upper, volume.best.point, volume.direction, volume.estimate)
