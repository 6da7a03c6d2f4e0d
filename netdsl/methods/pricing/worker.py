"""The compiled search of one thread, and the catalogue of paths that all threads share."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.grids.compiled.state import LEVEL, NODES, PIVOTS, new_simplex
from netdsl.methods.pricing.branching import AT_A_LEAF, EVERY, FULL, LEVELS, SEPARATIONS, Diver, dive, new_stack, rewind
from netdsl.methods.pricing.choices import Choices, Trie, lower_caps, new_choices, new_trie
from netdsl.methods.pricing.clashes import new_clashes
from netdsl.methods.pricing.node import linear_program, new_node
from netdsl.methods.pricing.paths import Paths, list_paths
from netdsl.methods.pricing.problem import Problem

SLICE = 0.03  # seconds
_CAREFUL_TRIALS = 6
_COMPARISONS_IN_A_SECOND = 1e9
# Seconds of a call, a node, a pivot for each entry of the inverse, and a separation for each path.
_CALL, _NODE, _PIVOT, _SEPARATION = 1e-4, 2e-5, 3e-10, 4e-9


@dataclass(frozen=True, eq=False)
class Catalogue:
    lists: list[Paths]
    unlisted: float  # the most that the other commodities can bring
    choices: Choices
    trie: Trie

    @property
    def path_count(self) -> int:
        return sum(len(each.cost) for each in self.lists)


def new_catalogue(problem: Problem, most_paths: int) -> Generator[float, None, Catalogue | None]:
    lists, unlisted = yield from list_paths(problem, most_paths)
    if not lists:
        return None
    choices = new_choices(problem, lists)
    for k, each in enumerate(lists):
        lower_caps(choices, k)
        yield len(each.cost) ** 2 / _COMPARISONS_IN_A_SECOND
    return Catalogue(lists, unlisted, choices, new_trie(choices))


@dataclass(frozen=True, order=True)
class Open:
    bound: float
    left: Ints = field(compare=False)
    limits: Floats = field(compare=False)


class Worker:
    def __init__(self, problem: Problem, catalogue: Catalogue, seed: int) -> None:
        choices, trie = catalogue.choices, catalogue.trie
        rows, lp, trail, _ = new_simplex(linear_program(problem, choices), LEVELS, seed)
        node = new_node(problem, choices, trie)
        self.diver = Diver(choices, trie, new_clashes(choices), node, rows, lp, trail, new_stack(choices))
        self.slices = 0  # before it hands its nodes back
        self.leaf: Floats | None = None
        self._seconds_of_a_node = SLICE

    @property
    def levels(self) -> range:
        return range(1, self.diver.trail.counters[LEVEL] if self.slices else 1)

    def take(self, node: Open, slices: int) -> None:
        stack, self.slices = self.diver.stack, slices
        rewind(self.diver.lp, self.diver.trail)
        stack.left[1], stack.limits[1], stack.bounds[1], stack.parent_bounds[1] = (
            node.left,
            node.limits,
            node.bound,
            np.nan,
        )
        stack.splits["commodity"][1] = EVERY

    def advance(self, cutoff: float, is_careful: bool = False) -> tuple[float, list[Open]]:
        """One slice or, with care, one node. Its work, and the nodes that it hands back."""
        diver, stack, counters = self.diver, self.diver.stack, self.diver.trail.counters
        counters[PIVOTS] = counters[NODES] = stack.counters[SEPARATIONS] = 0
        diver.clashes.allowance[0] = allowed = int(2 * SLICE * _COMPARISONS_IN_A_SECOND)
        nodes, trials = (1, _CAREFUL_TRIALS) if is_careful else (math.ceil(SLICE / self._seconds_of_a_node), 0)
        status = dive(diver, cutoff, nodes, trials)
        work = _NODE * counters[NODES] + _PIVOT * counters[PIVOTS] * diver.lp.inverse.size
        work += _SEPARATION * stack.counters[SEPARATIONS] * len(diver.choices.cost)
        if counters[NODES] and not is_careful:
            self._seconds_of_a_node = math.sqrt(self._seconds_of_a_node * work / counters[NODES])
        work += _CALL + (allowed - diver.clashes.allowance[0]) / _COMPARISONS_IN_A_SECOND
        self.leaf = stack.leaf.copy() if status == AT_A_LEAF else None
        if self.slices > 1 and status != FULL and self.levels:
            self.slices -= status != AT_A_LEAF
            return work, []
        return work, self.hand_back()

    def hand_back(self) -> list[Open]:
        stack, levels, self.slices = self.diver.stack, self.levels, 0
        return [Open(stack.bounds[at], stack.left[at].copy(), stack.limits[at].copy()) for at in levels]
