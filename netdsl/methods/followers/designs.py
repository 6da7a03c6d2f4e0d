"""Prices designs with the kernels, and offers the good ones to the search."""

import math

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.routing import PRICE, Labels, Routes, react, trace, trim
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import OPEN
from netdsl.methods.search import Search


class Designs:
    """`routes` are those of the design that was priced last."""

    def __init__(self, search: Search, problem: Problem) -> None:
        self.search, self.problem = search, problem
        self.labels, self.routes = Labels.of(problem), Routes.of(problem)
        self.used = np.zeros(len(problem.switches), dtype=bool)

    def price(self, design: Ints) -> float:
        """Let the followers react, close in place what they leave unused, and return the cost, side rows aside."""
        p = self.problem
        routing = react(p.graph, p.cost, design, self.labels, self.routes, self.used)
        return p.constant + routing + trim(design, self.used, p.droppable, p.fixed)

    def excess(self, design: Ints) -> Floats:
        """By side row, how far the design and `routes` exceed it."""
        return self.problem.rows.excess(design, self.routes.arcs, self.routes.size)

    def try_design(self, design: Ints) -> float:
        """Price the design and offer it if it is better. Returns its cost, or inf if it breaks a side row."""
        cost = self.price(design)
        if self.problem.rows and (self.excess(design) > 0).any():
            return math.inf
        if cost < self.search.cost - 1e-12 * abs(cost):
            self.search.offer(self.problem.solution(design, self.routes.arcs, self.routes.size))
        return cost

    def bound_without_followers(self) -> float:
        """The cost if every traveller took its cheapest path, and only the switches that must or that pay were open."""
        p, state = self.problem, self.problem.switches.state
        for k, cost in enumerate(p.cost):
            trace(p.graph, k, state, cost, PRICE, self.labels, self.routes)
        return float(
            p.constant + self.routes.price.sum() + np.where(state == OPEN, p.fixed, np.minimum(p.fixed, 0)).sum()
        )

    @property
    def best(self) -> Ints | None:
        return None if self.search.best is None else self.problem.switches.design(self.search.best.values)
