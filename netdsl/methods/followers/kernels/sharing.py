"""Shares of the fixed costs that travellers pay on their arcs, by a projected subgradient method on the whole network.

A share is added to a traveller's arcs and taken off their switch. That makes no design dearer, as long as no path
crosses a switch twice, so a bound with the new costs holds for the old. Where fixed costs dominate, very many paths are
nearly as cheap as the best, so the few candidates of `ascent` cannot find the shares themselves.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.kernels.routing import WEIGHT, Routing, find_path
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.switches import FREE, OPEN
from netdsl.methods.kernels import inner, kernel

_STEPS = 20  # at one node
_FIRST_STRIDE = 0.3  # the share of the gap that the first step aims to close
_LONGER, _SHORTER = 1.1, 0.7  # factors on the stride: after a better step, and after `_PATIENCE` others
_PATIENCE = 3
_LEAST_NORM = 0.1  # of the squared slope, which keeps the step finite
_LEAST_WEIGHT = 0.2  # of the newest paths in the running average


class Sharing(NamedTuple):
    trial: Floats  # these two by (switch, traveller)
    usage: Floats  # a running average, which serves as the direction
    cost: Floats  # by (traveller, arc), shares included
    shares: Floats  # the best, by (switch, traveller)
    routing: Routing

    @staticmethod
    def of(problem: Problem) -> "Sharing":
        shape = len(problem.switches), len(problem.travellers)
        return Sharing(
            np.zeros(shape),
            np.zeros(shape),
            np.zeros_like(problem.cost),
            np.zeros(shape, np.float32),
            Routing.of(problem),
        )


@kernel
def improve_shares(graph: Graph, cost: Floats, fixed: Floats, state: Ints, target: float, work: Sharing) -> None:
    """Improve the shares in place, and fill in the costs that go with them."""
    trial, usage, priced, shares, routing = work
    routes = routing.routes
    best, stride, failures, built = -np.inf, _FIRST_STRIDE, 0, 0.0
    for s in range(len(state)):
        built += fixed[s] if state[s] == OPEN or (state[s] == FREE and fixed[s] < 0) else 0.0
        for k in range(len(cost)):
            trial[s, k], usage[s, k] = shares[s, k], 0.0
        _project(trial[s], fixed[s] if state[s] == FREE else 0.0)
    for step in range(_STEPS + 1):
        is_last, total, weight = step == _STEPS or best >= target, built, max(_LEAST_WEIGHT, 1 / (step + 1))
        for k in range(len(cost)):
            switch = graph.switch[graph.view_of[k]]
            for arc in range(cost.shape[1]):
                priced[k, arc] = cost[k, arc] + (shares[switch[arc], k] if is_last else trial[switch[arc], k])
            if not is_last:
                find_path(graph, k, state, priced[k], WEIGHT, routing)
                total += routes.cost[k]
                for s in range(len(state)):
                    usage[s, k] *= 1 - weight
                for i in range(routes.size[k]):
                    usage[switch[routes.arcs[k, i]], k] += weight
        if is_last:
            break
        failures = 0 if total > best else failures + 1
        stride *= _LONGER if total > best else _SHORTER if failures % _PATIENCE == 0 else 1.0
        for s in range(len(state) if total > best else 0):
            for k in range(len(cost)):
                shares[s, k] = trial[s, k]
        best, norm = max(best, total), 1e-9
        for s in range(len(state)):
            norm += _squared_slope(shares[s], usage[s], fixed[s]) if state[s] == FREE else 0.0
        for s in range(len(state) if best < target else 0):
            if state[s] == FREE:
                for k in range(len(cost)):
                    trial[s, k] = shares[s, k] + stride * (target - best) / max(norm, _LEAST_NORM) * usage[s, k]
                _project(trial[s], fixed[s])


@inner
def _squared_slope(shares: Floats, usage: Floats, fixed: float) -> float:
    """Of a switch that is shared out in full, only the differences between its users count."""
    paid, used, payers = 0.0, 0.0, 0
    for k in range(len(shares)):
        if shares[k] > 0:
            paid, used, payers = paid + shares[k], used + usage[k], payers + 1
    level, total = used / payers if payers and paid > 0.999 * fixed else 0.0, 0.0
    for k in range(len(shares) if fixed > 0 else 0):
        total += (usage[k] - level) * (usage[k] - level) if shares[k] > 0 or usage[k] > level else 0.0
    return total


@inner
def _project(shares: Floats, fixed: float) -> None:
    """The nearest shares of 0 or more whose sum is at most `fixed`."""
    level = 0.0 if fixed > 0 else np.inf
    for _ in range(len(shares)):
        total, payers = 0.0, 0
        for k in range(len(shares)):
            if shares[k] > level:
                total, payers = total + shares[k] - level, payers + 1
        if payers == 0 or total <= fixed * (1 + 1e-9):
            break
        level += (total - fixed) / payers
    for k in range(len(shares)):
        shares[k] = max(shares[k] - level, 0.0)
