"""Branch and bound on the design, without a linear program: best bound first, with dives."""

import heapq
import itertools
import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels.candidates import Candidates
from netdsl.methods.followers.row_table import Domain
from netdsl.methods.followers.switches import FREE

_MOST_BYTES = 300 * 2**20  # of waiting nodes; beyond it the search goes depth first
_NODE_BYTES = 1200  # beside its arrays' contents
_MOST_TIES = 500  # combinations of tied routes that are tried for one design
_MOST_UNSETTLED = 50  # designs with more, before the tree gives up


class Subproblem(NamedTuple):
    """Costs leave out the problem's constant."""

    bound: float
    domain: Domain
    duals: Any  # what the relaxation hands down


class Relaxation(Protocol):
    """A `target` is the cost from which on designs are of no use."""

    work: float  # seconds, counted
    design: Ints  # one that is close to the last solution
    is_exhausted: bool  # it can get no further

    def first_duals(self) -> Any: ...

    def solve(self, node: Subproblem, target: float) -> Subproblem:
        """The node with a better bound and duals. Its domain may be narrowed in place."""

    def split(self, node: Subproblem, target: float) -> list[Subproblem]:
        """What is left of the node that was solved last, after its `design` was tried. The dive takes the last."""

    def tied_routes(self, node: Subproblem) -> Candidates | None:
        """For a whole design that was solved last, the routes that its travellers may take, if known."""


class Tree:
    def __init__(self, designs: Designs, relaxation: Relaxation, duals: Any = None) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        self.relaxation, self._order = relaxation, itertools.count(0, -1)
        root = Subproblem(-math.inf, Domain.of(self.problem, designs.table), duals or relaxation.first_duals())
        self._waiting: list[tuple[float, int, Subproblem]] = []
        self._dive = [root]
        self._room = _MOST_BYTES // (_NODE_BYTES + sum(np.asarray(part).nbytes for part in (*root.domain, *root.duals)))
        self._unsettled = math.inf  # the least bound of a design whose ties could not be settled
        self._target_for = math.nan, math.nan
        self._unsettled_count = self.node_count = 0

    def grow(self, seconds: float) -> float:
        """Returns the work done."""
        before = self.relaxation.work
        while self.relaxation.work < before + seconds and not (self.has_ended or self.search.done):
            node = self._dive.pop() if self._dive else heapq.heappop(self._waiting)[-1]
            if node.bound < self._target():
                self.node_count += 1
                self._expand(node)
        self.search.prove(self.bound)
        return self.relaxation.work - before

    @property
    def has_ended(self) -> bool:
        has_nodes = self._dive or (self._waiting and self._waiting[0][0] < self._target())
        return not has_nodes or self._unsettled_count > _MOST_UNSETTLED or self.relaxation.is_exhausted

    @property
    def bound(self) -> float:
        """No design costs less."""
        search = self.search
        least = min([self._unsettled, *(node.bound for node in self._dive), *(key[0] for key in self._waiting[:1])])
        if least < self._target():
            return self.problem.constant + least
        return search.cost if search.gap <= 1e-6 else search.cutoff

    def _target(self) -> float:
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

    def _expand(self, node: Subproblem) -> None:
        node = self.relaxation.solve(node, self._target())
        if node.bound >= self._target():
            return
        if FREE not in node.domain.state:
            self._settle(node)
            return
        self.designs.try_design(self.relaxation.design)
        children = self.relaxation.split(node, self._target()) if node.bound < self._target() else []
        for child in children[:-1]:
            if len(self._waiting) < self._room:
                heapq.heappush(self._waiting, (child.bound, next(self._order), child))
            else:
                self._dive.append(child)
        self._dive += children[-1:]

    def _settle(self, node: Subproblem) -> None:
        """A whole design. Where side rows hold routes, another choice among the ties may suit them better."""
        violation, cost = self.designs.try_design(node.domain.state.copy())
        if self.problem.rows.on_arcs.nnz and cost < math.inf and (violation or self.problem.slack_cost.any()):
            found = self.relaxation.tied_routes(node)
            is_settled = found is not None and self._try_ties(node.domain.state, found)
        else:
            is_settled = bool(violation) or cost - self.problem.constant >= self._target()
        if not is_settled:
            self._unsettled, self._unsettled_count = min(self._unsettled, node.bound), self._unsettled_count + 1

    def _try_ties(self, design: Ints, found: Candidates) -> bool:
        """Offer every combination of the paths that keeps the side rows and is better. False if they are too many."""
        p, everyone, upper = self.problem, np.arange(len(found.listed)), self.designs.table.slack_upper
        if math.prod(found.listed.tolist()) > _MOST_TIES or (found.size[everyone, found.listed - 1] == 0).any():
            return False
        paths = [[arcs[i, : size[i]] for i in range(count)] for count, arcs, size in zip(*found[:3])]
        for routes in itertools.product(*paths):
            levels = p.rows.levels(p.rows.excess(design, routes), p.slacks)
            cost = p.fixed @ design + p.slack_cost @ levels + sum(c[route].sum() for c, route in zip(p.cost, routes))
            if (levels <= upper).all() and cost < self._target() and not self.search.offer(p.solution(design, routes)):
                return False
        return True


def with_value(node: Subproblem, switch: int, value: int, bound: float = -math.inf) -> Subproblem:
    domain = node.domain.copy()
    domain.state[switch] = value
    return Subproblem(max(node.bound, float(bound)), domain, node.duals)
