"""The bound of one node of the tree: the kernels in their order, and multipliers for the side rows."""

import math

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels import ascent, branching, candidates, conflicts
from netdsl.methods.followers.kernels.distances import Distances, update_distances
from netdsl.methods.followers.kernels.routing import Labels, Routes
from netdsl.methods.followers.problem import Problem

_STEPS = 4


class Bounding:
    """Its arrays describe the node that was bounded last. Costs here leave out the problem's constant."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph = problem, problem.graph
        self._distances, self._prefixes = Distances.of(problem), candidates.Prefixes.of(problem)
        self._labels = Labels.of(problem)
        self.found, self._conflicts = candidates.Candidates.of(problem), conflicts.Conflicts.of(problem)
        self.tolls = ascent.Tolls.of(len(problem.switches), self.found, self._conflicts)
        self.design = np.zeros(len(problem.switches), dtype=np.int8)  # what the travellers' best paths ask for
        self._blame, self._has_pessimists = np.zeros(len(problem.switches)), problem.graph.pessimistic.any()
        self._no_ceiling = np.full(len(problem.travellers), math.inf)
        self.work = 0

    def bound(self, state: Ints, target: float, ceiling: Floats, cost: Floats, fixed: Floats) -> float:
        """A bound on the designs of `state` in which no route costs more than its ceiling."""
        graph, found, distances = self.graph, self.found, self._distances
        update_distances(graph, state, distances)
        work = candidates.list_candidates(
            graph, cost, state, ceiling, distances.between, self._labels, self._prefixes, found
        )
        self.work += cost.size + 4 * max(work, 0)
        if work < 0 or (
            self._has_pessimists and not candidates.drop_kind_ties(graph, cost, distances.included, self._labels, found)
        ):
            return math.inf
        links = conflicts.choose_links(graph, state, found, self._conflicts.links)
        conflicts.mark_conflicts(graph, state, distances.between, found, links, self._conflicts)
        bound = ascent.ascend(state, fixed, links, target, found, self._conflicts, self.tolls)
        if bound < target:
            branching.wanted_design(graph, state, fixed, found, self.tolls.best, self.design)
        return bound

    def bound_with_rows(self, state: Ints, target: float, prices: Floats) -> tuple[float, float, Floats]:
        """A few subgradient steps on the side rows' prices. Returns the last bound, the best one and its prices."""
        problem, rows, everyone = self.problem, self.problem.rows, np.arange(len(self.tolls.best))
        best, best_prices, share = -math.inf, prices, 0.5
        for _ in range(_STEPS):
            on_switches, on_arcs = rows.charges(prices)
            refund, cost = float(prices @ rows.most), problem.cost + on_arcs.reshape(problem.cost.shape)
            bound = self.bound(state, target + refund, self._no_ceiling, cost, problem.fixed + on_switches) - refund
            bound -= 1e-13 * float(prices @ np.abs(rows.most))
            if bound >= target:
                return bound, bound, prices
            if bound > best:
                chosen = everyone, self.tolls.best
                slope = rows.excess(self.design, self.found.arcs[chosen], self.found.size[chosen])
                slope[~rows.may_be_priced | ((prices == 0) & (slope < 0)) | (np.abs(slope) < 1e-6)] = 0
                best, best_prices = bound, prices
            else:
                share /= 2
            if not slope.any():
                break
            aim = min(target - best, 0.1 * abs(best) or math.inf)
            prices = np.maximum(best_prices + share * aim / (slope @ slope) * slope, 0)
        return bound, best, best_prices

    def fix(self, state: Ints, gap: float) -> int:
        return branching.fix_switches(state, gap, self.tolls)

    def pick(self, state: Ints, gap: float, routes: Routes) -> int:
        needs = self._conflicts.needs
        return branching.pick_switch(self.graph, state, gap, self.found, needs, self.tolls, routes, self._blame)
