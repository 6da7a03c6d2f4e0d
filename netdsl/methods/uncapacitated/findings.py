"""What the tasks share: the good designs, and for each edge a bound on the designs that need it."""

import math

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.search import Search
from netdsl.methods.uncapacitated.graph import node_count
from netdsl.methods.uncapacitated.problem import Problem

_POOL = 12  # designs kept for recombination
_ROUNDING = 1e-10  # relative: what is taken off a bound for the errors of its sums
_OFFER_SECONDS, _SECONDS_PER_AMOUNT = 2e-3, 4e-7  # to route and check a design
_LEAF_ROUNDS = 30  # a longer dead end is left for the next time


class Findings:
    """Costs here are without the problem's constant."""

    def __init__(self, search: Search, problem: Problem) -> None:
        self.search, self.problem = search, problem
        self.pool: list[tuple[float, Bools]] = []  # the best first; unchecked
        self.edge_bound = np.where(
            problem.rules.barred, np.inf, 0.0
        )  # no design costs less if it cannot spare the edge
        self.slack = problem.fixed  # of the last ascent
        self.offer_seconds = _OFFER_SECONDS
        self._pending: tuple[float, Bools] | None = None

    @property
    def cost(self) -> float:
        """Of the best checked solution."""
        return self.search.cost - self.problem.constant

    @property
    def best(self) -> Bools | None:
        """The engine or a solver may have found it."""
        if self.search.best and not (self.pool and self.pool[0][0] <= self.cost + 1e-9 * abs(self.cost)):
            self.add(self.cost, self.search.best.values[self.problem.statement.design.name] > 0.5)
        return self.pool[0][1] if self.pool else None

    def note(self, cost: float, design: Bools) -> None:
        """Keep a design for `offer_noted` if it is the best so far."""
        if cost < min(self.cost * (1 - 1e-9), self._pending[0] if self._pending else math.inf):
            self._pending = cost, design

    def add(self, cost: float, design: Bools) -> None:
        """For the ends of runs, which differ enough to be recombined."""
        self.note(cost, design)
        if cost < math.inf and not any(np.array_equal(design, known) for _, known in self.pool):
            self.pool = sorted([(cost, design), *self.pool], key=lambda entry: entry[0])[:_POOL]

    def offer(self, routes: tuple[Ints, Ints] | None) -> None:
        if routes is not None:
            self.search.offer(self.problem.solution(routes))
            self.offer_seconds = _OFFER_SECONDS + _SECONDS_PER_AMOUNT * len(routes[0])

    def offer_noted(self) -> float:
        """Returns its work."""
        noted, self._pending = self._pending, None
        if noted is None:
            return 0.0
        self.offer(self.problem.routes(noted[1] | self.problem.rules.forced))
        return self.offer_seconds

    def candidates(self, cost: float) -> Bools:
        """The edges that a design below this cost may need. None needs a dead end."""
        graph, nodes = self.problem.graph, node_count(self.problem.graph)
        edges = self.edge_bound < cost * (1 - _ROUNDING)
        once = (graph.back < np.arange(len(graph.back))) & edges[graph.edge]
        tail, head, edge = graph.tail[once], graph.head[once], graph.edge[once]
        for _ in range(_LEAF_ROUNDS):
            is_leaf = np.bincount(np.concatenate([tail, head]), minlength=nodes) == 1
            is_leaf[self.problem.terminals] = False
            if (kept := ~is_leaf[tail] & ~is_leaf[head]).all():
                break
            tail, head, edge = tail[kept], head[kept], edge[kept]
        return np.bincount(edge, minlength=len(edges)) > 0

    def prove(self, bound: float, by_edge: Floats | None = None, cost: float = math.inf, size: float = 0.0) -> None:
        """Bounds that hold for the designs below `cost`. `size` is that of the numbers that cancel in them."""
        self.search.prove(float(self._rounded(np.array(bound), cost, size)) + self.problem.constant)
        if by_edge is not None:
            self.edge_bound = np.maximum(self.edge_bound, self._rounded(by_edge, cost, size))

    def _rounded(self, bound: Floats, cost: float, size: float) -> Floats:
        bound, step = np.minimum(bound - _ROUNDING * size, cost) * (1 - _ROUNDING), self.problem.step
        return np.ceil(bound / step) * step if step else bound
