"""Evaluates designs with the kernels, and offers the good ones to the search."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.followers.kernels.distances import Distances, open_harmless
from netdsl.methods.followers.kernels.loads import Loads, evaluate_rows
from netdsl.methods.followers.kernels.routing import WEIGHT, Routing, close_unused, find_path, react
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.row_table import row_table
from netdsl.methods.followers.switches import OPEN
from netdsl.methods.search import Search

_MOST_UPDATES = 200_000_000  # of distances, for opening harmless switches in one design


class Evaluation(NamedTuple):
    """In the order in which designs are compared."""

    violation: float  # of the side rows
    cost: float


class Designs:
    """`routes` are those of the design that was evaluated last."""

    def __init__(self, search: Search, problem: Problem) -> None:
        self.search, self.problem, self.table = search, problem, row_table(problem)
        self._routing, self._loads = Routing.of(problem), self.new_loads()
        self.routes = self._routing.routes

    def new_loads(self) -> Loads:
        return Loads.of(self.table, len(self.problem.switches), self.problem.cost.shape)

    def evaluate(self, design: Ints) -> Evaluation:
        """Let the followers react, and close in place what they leave unused."""
        p = self.problem
        cost = p.constant + react(p.graph, p.cost, design, self._routing)
        cost += close_unused(p.graph, design, self._routing.used, p.droppable, p.fixed)
        slack_cost, violation = evaluate_rows(self.table, design, self.routes, self._loads) if p.rows else (0.0, 0.0)
        return Evaluation(violation if cost < math.inf else math.inf, cost + slack_cost)

    def try_design(self, design: Ints) -> Evaluation:
        """Evaluate the design, and offer it if it is better."""
        violation, cost = evaluation = self.evaluate(design)
        if not violation and cost < self.search.cost - 1e-12 * abs(cost):
            self.search.offer(self.problem.solution(design, self.routes.paths()))
        return evaluation

    def open_harmless(self, design: Ints) -> None:
        """Where closures count, undo in place those that divert nobody."""
        if 0 < np.count_nonzero(self.problem.reopened) * self.problem.distance_count <= _MOST_UPDATES:
            open_harmless(self.problem.graph, self.problem.reopened, design, design, self._distances)

    @cached_property
    def _distances(self) -> Distances:
        return Distances.of(self.problem)

    def bound_without_followers(self) -> float:
        """The cost if every traveller took its cheapest path, and only the switches that must or that pay were open."""
        p, state = self.problem, self.problem.switches.state
        for k, cost in enumerate(p.cost):
            find_path(p.graph, k, state, np.maximum(cost, 0), WEIGHT, self._routing)
        built = np.where(state == OPEN, p.fixed, np.minimum(p.fixed, 0)).sum()
        return float(p.constant + self.routes.cost.sum() + p.greatest_rewards.sum() + built)

    @property
    def best(self) -> Ints | None:
        return None if self.search.best is None else self.problem.switches.design(self.search.best.values)
