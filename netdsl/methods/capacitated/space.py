"""What the primal search moves in: binaries to dive on, and slices of the model to anneal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.diving import Dive
from netdsl.methods.capacitated.dual.ascent import Dual
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.problem import Binaries, Problem
from netdsl.methods.capacitated.routing.router import Router, fitting_net
from netdsl.methods.capacitated.routing.tables import Net
from netdsl.network.solution import Solution


@dataclass(frozen=True, eq=False)
class Slice:
    """One design to anneal, while the other binaries keep their values."""

    problem: Problem
    net: Net
    columns: Ints  # by (tied decision, edge): the binaries that the design sets
    choice: Bools  # of all binaries

    @property
    def is_last(self) -> bool:
        """Whether all flows have routes once this slice's do."""
        return True

    @property
    def is_exact(self) -> bool:
        """Whether its solutions are the model's."""
        return True

    def by_edge(self, values: np.ndarray) -> np.ndarray:
        return values[self.columns].max(axis=0)

    def choice_with(self, design: Bools) -> Bools:
        choice = self.choice.copy()
        choice[self.columns] = design
        return choice

    def solution(self, router: Router) -> Solution:
        return router.solution()

    def following(self, router: Router, random: np.random.Generator) -> "Slice | None":
        """The next slice after this one's routing, unless the rows allow none."""
        return None


class Space:
    """The plain model: its binaries are its edges, and its one slice is all of it."""

    def __init__(self, problem: Problem, stop: Callable[[], bool]) -> None:
        self.binaries: Binaries = problem
        self._problem, self._stop = problem, stop
        self.ends: Ints = np.stack([problem.tail, problem.head])[:, : problem.edge_count]  # by (end, binary)

    def function(self) -> Dual:
        return DualFunction(self._problem)

    def choice_of(self, solution: Solution) -> Bools:
        return solution.values[self._problem.design.name] > 0.5

    def slice_after(self, dive: Dive, random: np.random.Generator) -> Slice | None:
        return self.whole

    def bytes_per_explorer(self, point: Floats) -> int:
        return 20 * point.nbytes + 40 * self._problem.pair_count * (len(self.whole.net.own_cost) > 1)

    @cached_property
    def whole(self) -> Slice:
        problem = self._problem
        return Slice(problem, fitting_net(problem, self._stop), np.arange(problem.edge_count)[None], problem.lower)
