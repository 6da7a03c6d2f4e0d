"""Branch and bound on the switches, without a linear program: best bound first, diving towards open edges."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.followers.bounding import Bounding, Duals
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN

_MOST_BYTES = 300 * 2**20  # of waiting nodes; beyond it the search goes depth first
_MOST_TIES = 500
_MOST_UNSETTLED = 50


class _Node(NamedTuple):
    bound: float
    order: int
    state: Ints
    duals: Duals


class Tree:
    def __init__(self, designs: Designs, bounding: Bounding, duals: Duals) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        self.bounding, self._order = bounding, itertools.count(0, -1)
        root = _Node(-math.inf, next(self._order), self.problem.switches.state.copy(), duals)
        self._waiting: list[_Node] = []
        self._dive = [root]
        self._room = _MOST_BYTES // (700 + root.state.nbytes + sum(part.nbytes for part in duals))
        self._unsettled = math.inf  # the least bound of a design whose ties could not be settled
        self._target_for = math.nan, math.nan
        self._unsettled_count = self.node_count = 0

    def grow(self, work: float) -> None:
        stop = self.bounding.work + work
        while self.bounding.work < stop and not (self.has_ended or self.search.done):
            node = self._dive.pop() if self._dive else heapq.heappop(self._waiting)
            if node.bound < self._target():
                self.node_count += 1
                self._expand(node)
        self.search.prove(self.bound)

    @property
    def has_ended(self) -> bool:
        """Whether no node is left, or too many designs had ties that could not be settled."""
        has_nodes = self._dive or (self._waiting and self._waiting[0].bound < self._target())
        return not has_nodes or self._unsettled_count > _MOST_UNSETTLED

    @property
    def bound(self) -> float:
        """No design costs less."""
        search = self.search
        least = min([self._unsettled, *(node.bound for node in self._dive + self._waiting[:1])])
        if least < self._target():
            return self.problem.constant + least
        return search.cost if search.gap <= 1e-6 else search.cutoff

    def _target(self) -> float:
        """A node whose bound reaches this is of no use. Like the bounds, it leaves out the constant."""
        if self._target_for[0] != self.search.cost:
            self._target_for = self.search.cost, self._new_target()
        return self._target_for[1]

    def _new_target(self) -> float:
        search, problem = self.search, self.problem
        if search.best is None:
            return (problem.dearest - problem.constant) * (1 + 1e-6) + 1e3 * search.resolution
        cost = search.cost - problem.constant
        rounding = max(1e-9 * abs(search.cost), 1e-12 * abs(cost), search.resolution)
        # A solver's solution may split a flow, and then its cost need not be whole.
        margin = max(rounding, cost - math.ceil(cost - rounding) + 0.999 if problem.has_whole_costs else 0.0)
        return cost - (margin if search.gap <= 1e-6 else max(margin, search.cost - search.cutoff))

    def _expand(self, node: _Node) -> None:
        """Bound the node, and put it back if that opened switches, or else its two children."""
        problem, bounding, state, target = self.problem, self.bounding, node.state, self._target()
        if problem.rows and not problem.rows.narrow(state):
            return
        best, bound, duals = bounding.bound(state, target, node.duals)
        node = _Node(max(node.bound, best), node.order, state, duals)
        if node.bound >= target:
            return
        if FREE not in state:
            self._settle(node)
            return
        self.designs.try_design(bounding.design)
        gap = self._target() - bound
        if node.bound >= self._target() or (opened := bounding.fix(state, gap)) < 0:
            return
        if opened or (switch := bounding.pick(state, gap, self.designs.routes)) < 0:
            self._dive.append(node)
            return
        closed = self._child(node, switch, CLOSED, bound + bounding.tolls.if_closed[switch])
        if len(self._waiting) < self._room:
            heapq.heappush(self._waiting, closed)
        else:
            self._dive.append(closed)
        self._dive.append(self._child(node, switch, OPEN, bound + bounding.tolls.if_open[switch]))

    def _child(self, node: _Node, switch: int, value: int, bound: float) -> _Node:
        state = node.state.copy()
        state[switch] = value
        return _Node(max(node.bound, float(bound)), next(self._order), state, node.duals)

    def _settle(self, node: _Node) -> None:
        """A whole design. Where its cheapest reaction breaks a side row, another choice among the ties may not."""
        cost = self.designs.try_design(node.state.copy())
        if cost == math.inf and self._try_ties(node.state):
            return
        if cost == math.inf or cost - self.problem.constant < self._target():
            self._unsettled, self._unsettled_count = min(self._unsettled, node.bound), self._unsettled_count + 1

    def _try_ties(self, design: Ints) -> bool:
        """Offer every combination of the listed paths that keeps the side rows. False if that is not all of them."""
        found, problem, everyone = self.bounding.found, self.problem, np.arange(len(self.problem.travellers))
        if math.prod(found.listed.tolist()) > _MOST_TIES or (found.size[everyone, found.listed - 1] == 0).any():
            return False
        for choice in itertools.product(*map(range, found.listed.tolist())):
            arcs, sizes = found.arcs[everyone, choice], found.size[everyone, choice]
            if (problem.rows.excess(design, arcs, sizes) <= 0).all():
                self.search.offer(problem.solution(design, arcs, sizes))
        return True
