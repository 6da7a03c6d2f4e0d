"""A knapsack recursion as a path problem: a state is the sum so far, and a transition adds one edge's amount."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, ranges


@dataclass(frozen=True, eq=False)
class Transitions:
    """States are numbered in the order of the stages. Each recursion ends in the state where the next begins."""

    step: Ints
    source: Ints
    target: Ints
    before: Ints  # the sum at the source


@dataclass(frozen=True, eq=False)
class Windows:
    """The sums that can be reached and completed, where each stage adds `light .. heavy` to its node's sum."""

    node: Ints  # by stage, in order
    lower: Floats  # by node, of the whole sum
    upper: Floats
    light: Ints  # by stage
    heavy: Ints

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.node, prepend=-1) != 0

    @cached_property
    def is_last(self) -> Bools:
        return np.diff(self.node, append=-1) != 0

    @cached_property
    def before(self) -> tuple[Ints, Ints]:
        return self._completable(self.earlier(self.light), self.earlier(self.heavy))

    @cached_property
    def after(self) -> tuple[Ints, Ints]:
        return self._completable(self.earlier(self.light) + self.light, self.earlier(self.heavy) + self.heavy)

    def earlier(self, values: Ints) -> Ints:
        """By stage, the sum of the values of the same node's earlier stages."""
        running = np.cumsum(values) - values
        return running - running[self.is_first][np.cumsum(self.is_first) - 1]

    def _completable(self, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        group = np.cumsum(self.is_first) - 1
        least, most = ((self.earlier(added) + added)[self.is_last][group] for added in (self.light, self.heavy))
        lower, upper = (np.clip(side[self.node], least - 1, most + 1).astype(int) for side in (self.lower, self.upper))
        return np.maximum(low, lower - (most - high)), np.minimum(high, upper - (least - low))


@dataclass(frozen=True, eq=False)
class Recursions:
    """Each takes one step at each of its stages, and the steps' weights must add up to `lower .. upper`."""

    node: Ints  # by stage, in order; the stages of one node form its recursion
    lower: Floats  # by node
    upper: Floats
    stage: Ints  # by step, in order; every stage has one
    weight: Ints  # by step

    @cached_property
    def windows(self) -> Windows:
        starts = np.searchsorted(self.stage, np.arange(len(self.node)))
        light, heavy = np.minimum.reduceat(self.weight, starts), np.maximum.reduceat(self.weight, starts)
        return Windows(self.node, self.lower, self.upper, light, heavy)

    @cached_property
    def sources(self) -> tuple[Ints, Ints]:
        """By step, the least sum from which it can be taken, and how many there are."""
        low, high, next_low, next_high = (side[self.stage] for side in (*self.windows.before, *self.windows.after))
        first = np.maximum(low, next_low - self.weight)
        return first, np.maximum(np.minimum(high, next_high - self.weight) - first + 1, 0)

    @cached_property
    def first_state(self) -> Ints:
        """By stage, and once more for the last state of all."""
        low, high = self.windows.before
        return np.concatenate([[0], np.cumsum(np.where(self.windows.is_first, 1, np.maximum(high - low + 1, 0)))])

    @property
    def size(self) -> float:
        return float(self.sources[1].sum(dtype=float))

    def transitions(self) -> Transitions:
        (first, count), inner = self.sources, ~self.windows.is_last[self.stage]
        step, before = np.repeat(np.arange(len(count)), count), ranges(first, count)
        source = (self.first_state[:-1] - self.windows.before[0])[self.stage][step] + before
        onward = self.first_state[1:][self.stage] + inner * (self.weight - self.windows.after[0][self.stage])
        return Transitions(step, source, onward[step] + inner[step] * before, before)
