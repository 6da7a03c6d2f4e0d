"""A knapsack recursion as a path problem: a state is the sum so far, and a transition adds one edge's amount."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints, ranges


@dataclass(frozen=True, eq=False)
class Transitions:
    """States are numbered in the order of the stages. Each recursion ends in the state where the next begins."""

    step: Ints
    source: Ints
    target: Ints
    before: Ints  # the sum at the source


@dataclass(frozen=True, eq=False)
class Recursions:
    """Each takes one step at each of its stages, and the steps' weights must add up to `lower .. upper`."""

    node: Ints  # by stage, in order; the stages of one node form its recursion
    lower: Floats  # by node
    upper: Floats
    stage: Ints  # by step, in order; every stage has one
    weight: Ints  # by step

    @cached_property
    def is_first(self) -> np.ndarray:
        return np.diff(self.node, prepend=-1) != 0

    @cached_property
    def is_last(self) -> np.ndarray:
        return np.diff(self.node, append=-1) != 0

    def earlier(self, values: Ints) -> Ints:
        """By stage, the sum of the values of the same node's earlier stages."""
        running = np.cumsum(values) - values
        return running - running[self.is_first][np.cumsum(self.is_first) - 1]

    @cached_property
    def _windows(self) -> tuple[Ints, Ints, Ints, Ints]:
        """By stage, the least and most sum before it and after it that can be reached and completed."""
        starts = np.searchsorted(self.stage, np.arange(len(self.node)))
        light, heavy = (pick.reduceat(self.weight, starts) for pick in (np.minimum, np.maximum))
        low, high = self.earlier(light), self.earlier(heavy)
        all_low, all_high = (sums[self.is_last][np.cumsum(self.is_first) - 1] for sums in (low + light, high + heavy))
        lower, upper = (
            np.clip(side[self.node], all_low - 1, all_high + 1).astype(int) for side in (self.lower, self.upper)
        )

        def window(low: Ints, high: Ints) -> tuple[Ints, Ints]:
            return np.maximum(low, lower - (all_high - high)), np.minimum(high, upper - (all_low - low))

        return *window(low, high), *window(low + light, high + heavy)

    @cached_property
    def _sources(self) -> tuple[Ints, Ints]:
        """By step, the least sum from which it can be taken, and how many there are."""
        low, high, next_low, next_high = (side[self.stage] for side in self._windows)
        first = np.maximum(low, next_low - self.weight)
        return first, np.maximum(np.minimum(high, next_high - self.weight) - first + 1, 0)

    @cached_property
    def first_state(self) -> Ints:
        """By stage, and once more for the last state of all."""
        low, high, _, _ = self._windows
        return np.concatenate([[0], np.cumsum(np.where(self.is_first, 1, np.maximum(high - low + 1, 0)))])

    @property
    def size(self) -> int:
        return int(self._sources[1].sum())

    def transitions(self) -> Transitions:
        first, count = self._sources
        low, _, next_low, _ = self._windows
        step, before = np.repeat(np.arange(len(count)), count), ranges(first, count)
        onward = self.first_state[1:][self.stage] + np.where(self.is_last, 0, -next_low)[self.stage]
        target = onward[step] + ~self.is_last[self.stage][step] * (before + self.weight[step])
        return Transitions(step, (self.first_state[:-1] - low)[self.stage][step] + before, target, before)
