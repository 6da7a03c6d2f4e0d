"""Turns any potentials and prices into a proved bound, in double precision and apart from the kernels.

For potentials `p`, capacity prices `a >= 0` and side multipliers `m`, every solution costs at least

    sum over k of demand[k] (p[destination, k] - p[origin, k]) - m @ sides + sum over e of value[e] y[e],
    value[e] = fixed[e] + (m @ rows)[e] - a[e] capacity[e] - sum over k of most[k, e] max(0, gain[k, e] - a[e]).

This is weak duality, so it needs no knapsack to have been solved well. Each sum is moved to the safe side by more than
its rounding error can be.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.capacitated.problem import Binaries, Problem

EPSILON = float(np.finfo(float).eps)
_ENTRIES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Certificate:
    problem: Binaries
    values: Floats  # by binary: what it adds to the bound
    bound: float

    def within(self, lower: Bools, upper: Bools) -> float:
        """The bound for the solutions that keep these narrower bounds."""
        free = self.problem.upper & ~self.problem.lower
        rise = np.maximum(self.values, 0) @ (free & lower) + np.maximum(-self.values, 0) @ (free & ~upper)
        return self.bound + float(rise) * (1 - EPSILON * len(free))

    def edges_within(self, cost: float) -> tuple[Bools, Bools]:
        """The edges that every solution of at most this cost opens, and those that one may open."""
        room, problem = cost - self.bound, self.problem
        return problem.lower | (problem.upper & (-self.values > room)), problem.lower | (
            problem.upper & (self.values <= room)
        )


def certify(problem: Problem, potentials: Floats, prices: Floats, multipliers: Floats) -> Certificate:
    multipliers = np.where(np.isfinite(problem.row_lower), multipliers, np.maximum(multipliers, 0))
    error = EPSILON * (len(problem.demand) + problem.edge_count + len(multipliers) + 16)
    revenues, profits = earnings(problem, potentials, prices)
    values = problem.fixed + multipliers @ problem.rows - profits
    values -= error * (np.abs(problem.fixed) + np.abs(multipliers) @ abs(problem.rows) + profits)
    terms = np.concatenate(
        [
            revenues,
            -multipliers * problem.row_upper,
            values[problem.lower | (problem.upper & (values < 0))],
        ]
    )
    bound = float(terms.sum() - error * np.abs(terms).sum())
    return Certificate(problem, values, bound if np.isfinite(bound) else -np.inf)


def earnings(problem: Problem, potentials: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """By commodity, what its demand earns between its ends; by edge, the most that it earns when open."""
    potentials, prices, everyone = potentials.astype(float), np.maximum(prices, 0), np.arange(len(problem.demand))
    revenues = problem.demand * (potentials[problem.destination, everyone] - potentials[problem.origin, everyone])
    return revenues, prices * problem.capacity + _profits(problem, potentials, prices)


def _profits(problem: Problem, potentials: Floats, prices: Floats) -> Floats:
    """A gain near 0 is a difference of potentials less a cost of about that size, so a smaller cost covers it."""
    profits = np.zeros(len(problem.tail))
    for arcs in _batches(problem):
        gains = _gains(problem, potentials, prices, arcs)
        most = np.minimum(problem.limit[:, arcs].T, problem.capacity[problem.arc_edge[arcs], None])
        profits[arcs] = np.einsum("ij,ij->i", np.maximum(gains, 0, out=gains), np.minimum(most, problem.demand))
    return add_up(problem.arc_edge, profits, problem.edge_count)


def _gains(problem: Problem, potentials: Floats, prices: Floats, arcs: Ints) -> Floats:
    gains = potentials[problem.head[arcs]]
    gains -= potentials[problem.tail[arcs]]
    cost, price = problem.cost[:, arcs].T, prices[problem.arc_edge[arcs], None]
    gains -= cost + price - 4 * EPSILON * (np.abs(cost) + price)
    return gains


def _batches(problem: Problem) -> Iterator[Ints]:
    arcs, size = np.flatnonzero(problem.upper[problem.arc_edge]), 1 + _ENTRIES_AT_ONCE // max(len(problem.demand), 1)
    return (arcs[start : start + size] for start in range(0, len(arcs), size))
