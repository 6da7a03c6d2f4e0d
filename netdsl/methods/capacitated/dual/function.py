"""The dual function. With a potential `p[i, k]` for each conservation row,

    L(p) = sum over k of demand[k] (p[destination, k] - p[origin, k]) + min over y of (fixed - profit(p)) @ y,

where `profit` comes from the edges' knapsacks and `y` keeps its bounds and side constraints. The greatest `L` is the
bound of the strong formulation's linear relaxation. Values here only steer: `certificate` gives the proved ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.dual.knapsacks import Knapsacks, add_outflows, solve_edges
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.kernels import side_by_side

_PAIRS_PER_THREAD = 400_000  # with fewer, handing work over takes longer than doing it


@dataclass(frozen=True, eq=False)
class Trial:
    """The dual function at one point. Its value is inf where the side constraints allow no design."""

    point: Floats
    value: float
    slope: Floats
    design: Floats
    prices: Floats  # of the edges' capacities
    multipliers: Floats  # of the side constraints


class DualFunction:
    """A point is the potentials over `scale`, a metric in which small and large commodities move alike."""

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.problem, self._threads = problem, threads
        self._sacks, count = _knapsacks(problem), len(problem.demand)
        self.scale = (problem.demand**-0.5).astype(np.float32)
        self._origins = problem.origin * count + np.arange(count)
        self._destinations = problem.destination * count + np.arange(count)
        self._items = [np.empty((2, 2 * count + 1), dtype=np.float32) for _ in range(threads)]
        self._multipliers, self._side_rows = np.zeros(len(problem.row_upper)), None
        if len(problem.row_upper):
            from netdsl.methods.capacitated.dual.side_rows import SideRows

            self._side_rows = SideRows(problem)
        self.restrict(problem.lower, problem.upper)

    def restrict(self, lower: Bools, upper: Bools, fixed: Floats | None = None) -> None:
        """From now on, edges in `lower` are open and those outside `upper` closed, at these fixed costs."""
        self._lower, self._upper, self._edges = lower.copy(), upper.copy(), np.flatnonzero(upper)
        self._fixed = self.problem.fixed if fixed is None else fixed
        self._needed = np.where(lower, 0.0, self._fixed)
        pairs = len(self._edges) * len(self.scale) * len(self.problem.tail) // len(upper)
        self.work = (
            40_000 + 2 * pairs + 3 * self.problem.node_count * len(self.scale)
        )  # about the nanoseconds of a call
        self._workers = max(1, min(self._threads, pairs // _PAIRS_PER_THREAD))
        if self._side_rows:
            self._side_rows.restrict(self._lower, self._upper)

    def point_of(self, potentials: Floats) -> Floats:
        return (potentials / self.scale).astype(np.float32, order="C")

    def potentials(self, point: Floats) -> Floats:
        return point * self.scale

    def __call__(self, point: Floats) -> Trial:
        potentials, demand, sacks = self.potentials(point), self.problem.demand, self._sacks
        design = self._constrained_design(potentials) if self._side_rows else self._free_design(potentials)
        if design is None:
            return Trial(point, math.inf, np.zeros_like(point), 1.0 * self._upper, sacks.price, self._multipliers)
        flat = potentials.ravel()
        value = demand @ (flat[self._destinations] - flat[self._origins]) + (self._fixed - sacks.profit) @ design
        return Trial(point, value, self._slope(potentials, design), design, sacks.price.copy(), self._multipliers)

    def _solve(self, potentials: Floats, edges: Ints, needed: Floats) -> None:
        def work(worker: int) -> None:
            solve_edges(self._sacks, potentials, edges[worker :: self._workers].copy(), needed, self._items[worker])

        side_by_side(work, range(self._workers))

    def _free_design(self, potentials: Floats) -> Floats:
        self._solve(potentials, self._edges, self._needed)
        return (self._upper & (self._sacks.profit >= self._needed)).astype(float)

    def _constrained_design(self, potentials: Floats) -> Floats | None:
        """Edges are passed over by the last multipliers, and solved after all if the new ones open them."""
        assert self._side_rows is not None
        edges, needed = self._edges, np.where(self._lower, 0.0, self._fixed + self._multipliers @ self.problem.rows)
        needed = 0.9 * needed
        while True:
            self._solve(potentials, edges, needed)
            if (answer := self._side_rows.solve(self._fixed - self._sacks.profit)) is None:
                return None
            design, self._multipliers = answer
            edges, needed = np.flatnonzero((design > 0) & self._upper & (self._sacks.exact == 0)), 0 * needed
            if not len(edges):
                return design

    def _slope(self, potentials: Floats, design: Floats) -> Floats:
        net, count, workers = np.zeros(potentials.shape, dtype=np.float32), len(self.scale), self._workers
        net.ravel()[self._origins], net.ravel()[self._destinations] = -self.problem.demand, self.problem.demand

        def work(worker: int) -> None:
            add_outflows(
                self._sacks, potentials, design, count * worker // workers, count * (worker + 1) // workers, net
            )

        side_by_side(work, range(workers))
        net *= self.scale
        return net


def _knapsacks(problem: Problem) -> Knapsacks:
    def single(values: Floats) -> Floats:
        return np.ascontiguousarray(np.minimum(values, 1e30), dtype=np.float32)

    cost, limit, demand, count = problem.cost, problem.limit, problem.demand, problem.edge_count
    return Knapsacks(
        tail=problem.tail.astype(np.int64),
        head=problem.head.astype(np.int64),
        cost=single(cost[0] if len(cost) == 1 else np.zeros(len(problem.tail))),
        own_cost=single(cost.T if len(cost) > 1 else np.zeros((1, len(demand)))),
        amount=single(np.minimum(limit.T, demand) if len(limit) > 1 else demand[None]),
        most=single(np.minimum(problem.capacity[problem.arc_edge], limit.max(axis=0))),
        capacity=problem.capacity,
        price=np.zeros(count),
        share=np.zeros(count),
        profit=np.zeros(count),
        exact=np.zeros(count, dtype=np.int64),
    )


def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads would spin against the kernels'."""
    return float(np.einsum("ij,ij->", first, second))
