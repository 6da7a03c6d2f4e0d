"""A Lagrangian bound from each traveller's cheapest paths that can stay shortest. Costs must be 0 or more."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels import ascent, branching, candidates, cardinality, conflicts, pricing, sharing
from netdsl.methods.followers.kernels.distances import update_distances
from netdsl.methods.followers.kernels.propagation import propagate
from netdsl.methods.followers.kernels.routing import Routes
from netdsl.methods.followers.row_branching import RowBranching
from netdsl.methods.followers.row_table import Domain, resources
from netdsl.methods.followers.switches import CLOSED, OPEN
from netdsl.methods.followers.tree import Subproblem, with_value

_PATHS = 16  # listed for each traveller; at most 62, as sets of them are bits
_PREFIXES_PER_NODE = 300  # for listing them
_LINKS_PER_TRAVELLER, _MOST_LINKS = 25, 1500
_OPERATIONS = 15e6  # in a second, as the estimates of the kernels count them

_PRICE_STEPS = 3  # at a node
_ROOT_STEPS, _ROOT_ROUNDS = 10, 10  # the root is solved this often, with this many steps
_FIRST_STRIDE = 0.3  # the share of the gap that a step aims to close
_LONGER, _SHORTER = 1.2, 0.7  # factors on the stride, after a step that raises the bound and after any other
_NEWEST_WEIGHT = 0.3  # of a slope in the running average, at least
_HALF_USED = 3.0  # the weight, in branching, of the fixed cost of a switch whose shares leave it half used


class Duals(NamedTuple):
    floor: Floats  # by traveller: with a route that costs `c`, no design of the node costs less than `c - floor`
    prices: Floats  # by side row
    shares: Floats  # of the fixed costs, by (switch, traveller); empty in a tree that does without
    without_slacks: float  # a bound on the other costs
    step: float = 0.0  # the size of the last step of the prices
    stride: float = _FIRST_STRIDE
    root_rounds: int = _ROOT_ROUNDS  # still to come


class PathBound:
    """A `Relaxation`. Its arrays describe the last step at the node that was solved last."""

    is_exhausted = False

    def __init__(self, designs: Designs) -> None:
        problem = self.problem = designs.problem
        self.graph, self._designs, self._table, self.work = problem.graph, designs, designs.table, 0.0
        self._listing = candidates.Listing.of(problem, resources(problem, self._table), _PATHS, _PREFIXES_PER_NODE)
        self._conflicts = conflicts.Conflicts.of(
            problem, min(_LINKS_PER_TRAVELLER * len(problem.travellers), _MOST_LINKS)
        )
        self.multipliers = ascent.Multipliers.of(len(problem.switches), self._listing.found, self._conflicts)
        self.design, self._routes = np.zeros(len(problem.switches), dtype=np.int8), Routes.of(problem)
        self.last_bound = -math.inf
        self._pricing, self._has_pessimists = pricing.Pricing.of(problem, self._table), self.graph.pessimistic.any()
        self._limited = np.flatnonzero(self._listing.resources.row >= 0)
        self._cardinalities = cardinality.Cardinalities.of(problem)
        self._pricing.is_priced[self._cardinalities.row] = False
        self._row_branching = RowBranching(self._table, self._pricing)

    def first_duals(self, *, with_shares: bool = False) -> Duals:
        problem, count = self.problem, len(self.problem.travellers)
        shares = np.zeros((len(problem.switches) * with_shares, count), dtype=np.float32)
        without_slacks = self._designs.bound_without_followers() - problem.constant if problem.rows else -math.inf
        return Duals(np.full(count, math.inf), np.zeros(len(problem.rows)), shares, without_slacks)

    def solve(self, node: Subproblem, target: float) -> Subproblem:
        if self.problem.rows:
            node = self._price_rows(node, target)
        else:
            self.last_bound, duals = self._relax(node.domain.state, target, node.duals, uses_floor=True)
            node = Subproblem(max(node.bound, self.last_bound), node.domain, duals._replace(root_rounds=0))
        if node.bound < target:
            self._designs.open_harmless(self.design)
        return node

    def split(self, node: Subproblem, target: float) -> list[Subproblem]:
        state, gap, rises = node.domain.state, target - self.last_bound, self.multipliers
        if (opened := branching.fix_switches(state, gap, rises.if_closed, rises.if_open)) < 0:
            return []
        if opened or node.duals.root_rounds:
            return [node]
        if self.problem.rows and (children := self._row_branching.split(node, node.duals.prices, target)):
            return children
        found, needs = self._listing.found, self._conflicts.needs
        if (switch := branching.pick_switch(self.graph, state, gap, found, needs, rises, self._designs.routes)) < 0:
            return [node]
        return [
            with_value(node, switch, CLOSED, self.last_bound + rises.if_closed[switch]),
            with_value(node, switch, OPEN, self.last_bound + rises.if_open[switch]),
        ]

    def tied_routes(self, node: Subproblem) -> candidates.Candidates:
        return self._listing.found

    def _price_rows(self, node: Subproblem, target: float) -> Subproblem:
        """A few steps, each from the best prices so far."""
        domain, duals, work, table = node.domain, node.duals, self._pricing, self._table
        best, prices, best_prices, size = -math.inf, duals.prices, duals.prices, duals.step
        steps, stride = (_ROOT_STEPS, duals.stride) if duals.root_rounds else (_PRICE_STEPS, _FIRST_STRIDE)
        for step in range(1, steps + 1):
            self.last_bound, duals = self._relax_with_prices(domain, target, duals, prices)
            if self.last_bound >= target:
                return node._replace(bound=math.inf)
            pricing.average_in(table, domain.items, self.design, self._routes, max(1 / step, _NEWEST_WEIGHT), work)
            stride *= 1.0 if step == 1 else _LONGER if self.last_bound > best else _SHORTER
            if self.last_bound > best:
                best, best_prices = self.last_bound, prices
            prices, aim = np.empty_like(prices), stride * min(target - best, abs(best) or math.inf)
            squared = pricing.step_prices(table, domain, best_prices, size or aim, work, prices)
            if step == steps or squared < 1e-12 or self._designs.search.done:
                break
            pricing.step_prices(table, domain, best_prices, size := aim / squared, work, prices)
            gap, rises = target - self.last_bound, self.multipliers
            if branching.fix_switches(domain.state, gap, rises.if_closed, rises.if_open) < 0:
                return node._replace(bound=math.inf)
        rounds = max(duals.root_rounds - 1, 0) if step > 1 else 0
        duals = duals._replace(
            prices=best_prices, step=size, stride=max(stride, _FIRST_STRIDE / 10), root_rounds=rounds
        )
        return Subproblem(max(node.bound, best), domain, duals)

    def _relax_with_prices(self, domain: Domain, target: float, duals: Duals, prices: Floats) -> tuple[float, Duals]:
        problem, table, work = self.problem, self._table, self._pricing
        self.work += (1000 + len(table.row) / 4) / _OPERATIONS
        if not self._narrow(domain, target - duals.without_slacks):
            return math.inf, duals
        self._listing.allowance[self._limited] = work.room[self._listing.resources.row[self._limited]]
        cardinality.tabulate_costs(table, domain, work.room, self._cardinalities)
        constant = pricing.apply_prices(table, domain, prices, problem.cost, problem.fixed, work)
        is_unpriced = not prices.any()
        uses_floor = is_unpriced or not problem.rows.on_arcs.nnz
        bound, duals = self._relax(domain.state, target, duals, uses_floor=uses_floor, constant=constant)
        if is_unpriced and not len(self._cardinalities.row):
            duals = duals._replace(without_slacks=max(duals.without_slacks, bound - constant))
        return bound, duals

    def _narrow(self, domain: Domain, budget: float) -> bool:
        """The slacks may cost `budget` together. That caps each of them, which makes its rows bind."""
        if budget < math.inf and len(self.problem.slacks) > 1:
            cost, is_whole = self._table.slack_cost, self._table.is_whole
            if (spare := budget - cost @ domain.lower) < 0:
                return False
            cap = domain.lower + np.divide(spare, cost, out=np.full(len(cost), math.inf), where=cost > 0)
            np.minimum(domain.upper, np.where(is_whole, np.floor(cap + 1e-9), cap), out=domain.upper)
        return propagate(self._table, domain, self._pricing.room)

    def _relax(
        self, state: Ints, target: float, duals: Duals, *, uses_floor: bool, constant: float = 0.0
    ) -> tuple[float, Duals]:
        """With the priced costs. The floors are for the arcs' own, and would cut off too much of dearer ones."""
        cost, fixed, rest = self._pricing.cost, self._pricing.fixed, target - constant
        if len(duals.shares):
            bound, duals = self._relax_with_shares(state, rest, duals)
        else:
            bound = self._bound_by_paths(state, rest, duals.floor + (target if uses_floor else math.inf), cost, fixed)
            if bound < rest:
                duals = duals._replace(floor=np.minimum(duals.floor, self.multipliers.least - bound - constant))
        return (bound + constant if bound < rest else math.inf), duals

    def _relax_with_shares(self, state: Ints, target: float, duals: Duals) -> tuple[float, Duals]:
        cost, fixed, work = self._pricing.cost, self._pricing.fixed, self._sharing
        work.shares[:] = duals.shares
        sharing.improve_shares(self.graph, cost, fixed, state, target, work)
        self.work += 5 * cost.size / _OPERATIONS
        bound = self._bound_by_paths(state, target, duals.floor, work.cost, fixed - work.shares.sum(1, dtype=float))
        # Shares even out the candidates' costs, which hides the switches that matter: those that are half used.
        used = work.usage.max(axis=1)
        self.multipliers.benefit[:] += _HALF_USED * np.maximum(fixed, 0) * used * (1.2 - used)
        return bound, duals._replace(shares=work.shares.copy())

    @cached_property
    def _sharing(self) -> sharing.Sharing:
        return sharing.Sharing.of(self.problem)

    def _bound_by_paths(self, state: Ints, target: float, ceiling: Floats, cost: Floats, fixed: Floats) -> float:
        graph, listing = self.graph, self._listing
        found, (is_open, between) = listing.found, listing.distances
        update_distances(graph, state, listing.distances)
        prefixes = candidates.list_candidates(graph, cost, state, ceiling, listing)
        self.work += (1000 + cost.size + 4 * max(prefixes, 0)) / _OPERATIONS
        if prefixes < 0:
            return math.inf
        if self._has_pessimists and not candidates.drop_cheaper_ties(
            graph, self.problem.cost, is_open, listing.by_cost, found
        ):
            return math.inf
        conflicts.mark_conflicts(graph, state, between, found, self._conflicts)
        bound = ascent.ascend(state, fixed, target, found, self._conflicts, self._cardinalities, self.multipliers)
        if bound < target:
            branching.best_routes(found, self.multipliers.best, self._routes)
            branching.design_for(graph, state, fixed, self._routes, self.design)
        return bound
