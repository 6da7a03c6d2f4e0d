"""`Router`: the cheapest routing over a design, started from the last one, and the repair of a design without any."""

import math
from collections.abc import Callable

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, ranges
from netdsl.methods.capacitated.problem import Problem, typical
from netdsl.methods.capacitated.routing import simplex
from netdsl.methods.capacitated.routing.paths import copy_basis, shortest_path
from netdsl.methods.capacitated.routing.tables import Net, artificial_basis, net_of, scratch_for
from netdsl.network.solution import Solution

_SLICE = 100_000_000  # of work, between looks at the clock
_MOST_SLICES = 2000  # the simplex method could cycle


class Router:
    def __init__(self, problem: Problem, stop: Callable[[], bool], net: Net | None = None) -> None:
        self.problem, self.stop, self.net = problem, stop, net or fitting_net(problem, stop)
        self.basis, self.scratch = artificial_basis(self.net), scratch_for(self.net)

    @property
    def design(self) -> Bools:
        return self.scratch.opened

    @property
    def load(self) -> Floats:
        """By edge."""
        return self.basis.load[: self.problem.edge_count]

    @property
    def cost(self) -> float:
        """Of the design and its routing; inf if some demand is not routed."""
        routing, unrouted = simplex.routing_cost(self.net, self.basis, self.scratch)
        return math.inf if unrouted else routing + float(self.problem.fixed @ self.design)

    def route(self, design: Bools) -> bool:
        """Route as much as possible at the least cost. False if that was cut short."""
        self.design[:] = design
        for _ in range(_MOST_SLICES):
            status = simplex.optimise(self.net, self.basis, self.scratch, math.inf, self.scratch.work[0] + _SLICE)
            if status != simplex.PAUSED or self.stop():
                break
        if status == simplex.STUCK:
            copy_basis(artificial_basis(self.net), self.basis)
        return status == simplex.SOLVED

    def repair(self, design: Bools, charges: Floats) -> bool:
        """Route over the design, opening edges at the given charges until all demand fits. False if it never does."""
        while self.route(design):
            if self.cost < math.inf:
                return True
            if np.array_equal(design, self.problem.upper):
                break
            wider = self._with_detours(charges)
            design = self._with_relief(charges) if np.array_equal(wider, design) else wider
        return False

    def _with_detours(self, charges: Floats) -> Bools:
        """Open a cheapest path with room for each amount that is not routed, smallest first."""
        problem, net, (paths, amount) = self.problem, self.net, self._in_use()
        design, room, nodes = self.design.copy(), problem.capacity - self.load, problem.node_count
        labels, queue, path = np.zeros(nodes), np.zeros((3, nodes), dtype=np.int64), paths[0].copy()
        stranded = np.flatnonzero((paths[:, 0] == 0) & (amount > 1e-9 * problem.demand[paths[:, 1]]))
        for slot in stranded[np.argsort(amount[stranded], kind="stable")].tolist():
            k, surcharges = paths[slot, 1], np.where(design, 0.0, np.maximum(charges, 0)) / amount[slot]
            surcharges[~problem.upper | (room < np.minimum(amount[slot], problem.capacity) * (1 - 1e-9))] = np.inf
            lengths = net.cost + net.own_cost[:, net.group[k]] + surcharges[net.edge]
            if shortest_path(net, lengths, int(net.origin[k]), int(net.destination[k]), labels, queue, path):
                edges = net.edge[path[2 : 2 + path[0]]]
                design[edges] = True
                room[edges] -= amount[slot]
            if self.stop():
                break
        return design

    def _with_relief(self, charges: Floats) -> Bools:
        """Where no single path has room, open the cheaper part of the closed edges that the duals ask for, or all."""
        problem, distance = self.problem, self.scratch.distance
        closed = np.flatnonzero((problem.upper & ~self.design)[problem.arc_edge])
        gain = np.array([(distance[problem.head[a]] - distance[problem.tail[a]]).max() for a in closed])
        edges = problem.arc_edge[closed[gain > self.net.penalty / 100]]
        if not len(edges):
            return problem.upper
        design = self.design.copy()
        design[edges[np.argsort(charges[edges], kind="stable")[: 1 + len(edges) // 8]]] = True
        return design

    def close_idle_edges(self) -> None:
        problem = self.problem
        idle = self.design & ~problem.lower & (problem.fixed > 0)
        idle[problem.arc_edge[self.flows()[1]]] = False
        tied = np.zeros_like(idle)
        tied[problem.rows.indices] = True
        self.design[idle & ~tied] = False
        for edge in np.flatnonzero(idle & tied):
            before, self.design[edge] = problem.excess(self.design), False
            self.design[edge] = problem.excess(self.design) > before

    def solution(self) -> Solution:
        return self.problem.solution(self.design.copy(), *self.flows())

    def largest_paths(self) -> Ints:
        """One for each commodity, laid out as in the basis."""
        paths, amount = self._in_use()
        order = np.lexsort((-amount, paths[:, 1]))
        return paths[order[np.unique(paths[order, 1], return_index=True)[1]]]

    def _in_use(self) -> tuple[Ints, Floats]:
        slots = len(self.net.demand) + self.basis.size[0]
        return self.basis.paths[:slots], self.basis.amount[:slots]

    def _entries(self) -> tuple[Ints, Ints]:
        """The slot and the arc of each step of each basic path."""
        paths, _ = self._in_use()
        counts = paths[:, 0].astype(int)
        slot = np.repeat(np.arange(len(paths)), counts)
        return slot, paths[slot, ranges(np.full(len(paths), 2), counts)].astype(int)

    def flows(self) -> tuple[Ints, Ints, Floats]:
        """Commodity, arc and amount of each step of each path in use."""
        (paths, amount), (slot, arc) = self._in_use(), self._entries()
        kept = (amount > 1e-9 * self.net.demand[paths[:, 1]])[slot]
        return paths[slot[kept], 1].astype(int), arc[kept], amount[slot[kept]]


def fitting_net(problem: Problem, stop: Callable[[], bool]) -> Net:
    """Tolerances grow with the penalty, so prohibitive costs only count towards it where the demand needs them."""
    dearest, usual = float(problem.cost.max()) or 1.0, 1000 * typical(problem.cost.max(axis=0))
    if dearest > usual:
        router = Router(problem, stop, net_of(problem, usual))
        if router.route(problem.upper) and router.cost < math.inf:
            return router.net
    return net_of(problem, dearest)
