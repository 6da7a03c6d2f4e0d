"""The bound of one node of the tree: the kernels in their order, and prices for the side rows."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels import ascent, branching, candidates, conflicts, sharing
from netdsl.methods.followers.kernels.distances import Distances, update_distances
from netdsl.methods.followers.kernels.routing import Labels, Routes
from netdsl.methods.followers.problem import Problem

_PATHS = 16  # listed for each traveller; at most 62, as sets of them are bits
_LINKS_PER_TRAVELLER, _MOST_LINKS = 25, 1500
_PRICE_STEPS = 4


class Duals(NamedTuple):
    """What a node hands down to its children."""

    floor: Floats  # by traveller: with a route that costs `c`, no design of the node costs less than `c - floor`
    prices: Floats  # by side row
    shares: Floats  # of the fixed costs, by (switch, traveller); empty in a tree that does without


class Bounds(NamedTuple):
    best: float
    last: float  # the one that `Bounding`'s arrays belong to
    duals: Duals


class Bounding:
    """Its arrays describe the node that was bounded last. Costs here leave out the problem's constant."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, self.work = problem, problem.graph, 0
        self._distances, self._prefixes = Distances.of(problem), candidates.Prefixes.of(problem)
        links = min(_LINKS_PER_TRAVELLER * len(problem.travellers), _MOST_LINKS)
        self.found, self._conflicts = candidates.Candidates.of(problem, _PATHS), conflicts.Conflicts.of(problem, links)
        self.tolls = ascent.Tolls.of(len(problem.switches), self.found, self._conflicts)
        self.design = np.zeros(len(problem.switches), dtype=np.int8)  # what the travellers' best paths ask for
        self._labels, self._blame = Labels.of(problem), np.zeros(len(problem.switches))
        self._has_pessimists = problem.graph.pessimistic.any()

    def first_duals(self, *, with_shares: bool) -> Duals:
        problem, count = self.problem, len(self.problem.travellers)
        shares = np.zeros((len(problem.switches) * with_shares, count), dtype=np.float32)
        return Duals(np.full(count, math.inf), np.zeros(len(problem.rows)), shares)

    def bound(self, state: Ints, target: float, duals: Duals) -> Bounds:
        """Bound the designs of `state` that cost less than `target`."""
        problem = self.problem
        duals = duals._replace(shares=duals.shares.copy()) if len(duals.shares) else duals
        if problem.rows:
            return self._price_rows(state, target, duals)
        bound = self._relax(state, target, duals, problem.cost, problem.fixed)
        if bound < target and not len(duals.shares):  # a floor holds only while the costs stay the same
            duals = duals._replace(floor=np.minimum(duals.floor, self.tolls.least - bound))
        return Bounds(bound, bound, duals)

    def fix(self, state: Ints, gap: float) -> int:
        return branching.fix_switches(state, gap, self.tolls)

    def pick(self, state: Ints, gap: float, routes: Routes) -> int:
        needs = self._conflicts.needs
        return branching.pick_switch(self.graph, state, gap, self.found, needs, self.tolls, routes, self._blame)

    def _price_rows(self, state: Ints, target: float, duals: Duals) -> Bounds:
        """A few subgradient steps, each from the best prices so far."""
        problem, rows, chosen = self.problem, self.problem.rows, (np.arange(len(self.tolls.best)), self.tolls.best)
        best, prices, stride, slope = -math.inf, duals.prices, 1.0, np.zeros(len(rows))
        for _ in range(_PRICE_STEPS):
            on_switches, on_arcs = rows.charges(prices)
            refund, cost = float(prices @ rows.most), problem.cost + on_arcs.reshape(problem.cost.shape)
            refund += 1e-13 * float(prices @ np.abs(rows.most))
            bound = self._relax(state, target + refund, duals, cost, problem.fixed + on_switches)
            if bound >= target + refund:
                return Bounds(math.inf, math.inf, duals)
            if (bound := bound - refund) > best:
                slope = rows.excess(self.design, self.found.arcs[chosen], self.found.size[chosen])
                slope[~rows.may_be_priced | ((prices == 0) & (slope < 0)) | (np.abs(slope) < 1e-6)] = 0
                best, duals = bound, duals._replace(prices=prices)
            else:
                stride /= 2
            if not slope.any():
                break
            aim = min(target - best, abs(best) or math.inf)
            prices = np.maximum(duals.prices + stride * aim / (slope @ slope) * slope, 0)
        return Bounds(best, bound, duals)

    def _relax(self, state: Ints, target: float, duals: Duals, cost: Floats, fixed: Floats) -> float:
        if not len(duals.shares):
            return self._bound_by_paths(state, target, duals.floor + target, cost, fixed)
        work, routes = self._sharing
        sharing.improve_shares(self.graph, cost, fixed, state, target, duals.shares, work, self._labels, routes)
        self.work += 5 * cost.size
        bound = self._bound_by_paths(state, target, duals.floor, work.cost, fixed - duals.shares.sum(1, dtype=float))
        # Shares even out the candidates' costs, which hides the switches that matter: those that are half used.
        used = work.usage.max(axis=1)
        self.tolls.stake[:] += 3 * np.maximum(fixed, 0) * used * (1.2 - used)
        return bound

    @cached_property
    def _sharing(self) -> tuple[sharing.Sharing, Routes]:
        return sharing.Sharing.of(self.problem), Routes.of(self.problem)

    def _bound_by_paths(self, state: Ints, target: float, ceiling: Floats, cost: Floats, fixed: Floats) -> float:
        graph, found, labels, (is_open, between) = self.graph, self.found, self._labels, self._distances
        update_distances(graph, state, self._distances)
        work = candidates.list_candidates(graph, cost, state, ceiling, between, labels, self._prefixes, found)
        self.work += 1000 + cost.size + 4 * max(work, 0)
        if work < 0 or (self._has_pessimists and not self._drop_kind_ties(is_open)):
            return math.inf
        links = conflicts.choose_links(graph, state, found, self._conflicts.links)
        conflicts.mark_conflicts(graph, state, between, found, links, self._conflicts)
        bound = ascent.ascend(state, fixed, links, target, found, self._conflicts, self.tolls)
        if bound < target:
            branching.wanted_design(graph, state, fixed, found, self.tolls.best, self.design)
        return bound

    def _drop_kind_ties(self, is_open: Ints) -> bool:
        return candidates.drop_kind_ties(self.graph, self.problem.cost, is_open, self._labels, self.found)
