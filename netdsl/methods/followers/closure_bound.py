"""A Lagrangian bound for designs with few closures, at any costs: each traveller picks the closures that suit it.

Travellers pay prices for what they need closed and open, which the leader earns with its own choice. Prices that make
them all agree give the cost of a design. Rows on arcs only narrow the switches, and are checked for whole designs.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels import reactions
from netdsl.methods.followers.kernels.candidates import Candidates, Listing, list_candidates
from netdsl.methods.followers.kernels.consensus import Leader, step_shares
from netdsl.methods.followers.kernels.distances import update_distances
from netdsl.methods.followers.kernels.propagation import propagate
from netdsl.methods.followers.kernels.reactions import Reactions, Shares
from netdsl.methods.followers.kernels.routing import Routing
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.row_table import Domain, resources
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.followers.tree import Subproblem, with_value

_MOST_NODES, _MOST_SLOTS = 3_000_000, 30_000_000  # in the trees of reactions: 300 MiB, taken as they fill
_QUOTA = 30  # nodes that a traveller may grow in a step
_QUOTA_IF_NEGATIVE = 150  # where costs are negative, as then nearly all are needed
_LONGEST_GROWTH = 0.05  # seconds in a step, which lowers the quota on a large network
_GROWTH = 0.05  # it grows nodes whose bound is this far from its least towards its cheapest known reaction
_TIES, _PREFIXES_PER_NODE = 16, 300  # for listing a traveller's tied routes

_STEPS = 20  # of the prices, before the tree has a say
_ROOT_ROUNDS = 25  # of those steps, that the root gets until its stride is the least
_STALLED = 0.02  # the share of the gap that a round must close for the node to get another
_FIRST_STRIDE, _LEAST_STRIDE = 0.1, 0.005  # the share of the gap that a step aims to close
_LONGER, _SHORTER = 1.1, 0.96  # factors on the stride, after a step that raises the bound and after any other
_NEWEST_WEIGHT = 0.025  # of a step's needs in the running average, at least

_ARC_SECONDS, _VISIT_SECONDS, _SHARE_SECONDS, _STEP_SECONDS = 3e-8, 3e-7, 2e-7, 2e-4  # for counting the work


class Duals(NamedTuple):
    prices: Shares
    step: float = 0.0  # the size of the last
    stride: float = _FIRST_STRIDE
    rounds: int = 0  # at this node so far
    least_rounds: int = _ROOT_ROUNDS
    is_rising: bool = True


class ClosureBound:
    """A `Relaxation`."""

    def __init__(self, designs: Designs) -> None:
        problem = self.problem = designs.problem
        self._table, self._room, self.work = designs.table, np.zeros(len(problem.rows)), 0.0
        root = Domain.of(problem, self._table)
        propagate(self._table, root, self._room)
        self._search, self._budget = designs.search, problem.closure_budget
        self._tree = _reactions(problem, root.state, self._room.copy())
        self._needs, self._usage = self._shares(), self._shares()
        self._degree, self.design = np.zeros(len(problem.switches)), root.state.copy()
        self.is_exhausted = False

    def first_duals(self) -> Duals:
        return Duals(self._shares())

    def solve(self, node: Subproblem, target: float) -> Subproblem:
        state, duals = node.domain.state, node.duals
        if not propagate(self._table, node.domain, self._room):
            return node._replace(bound=math.inf)
        leader = Leader(self.problem.fixed, self._budget.weight, float(self._budget.factors @ self._room), self._degree)
        constant = self.problem.slack_cost @ node.domain.lower + self.problem.fixed @ (state != CLOSED)
        best, prices, centre, size, stride = -math.inf, duals.prices, duals.prices, duals.step, duals.stride
        # Prices of 0 are a kink from which no single step gains, so the root's first round keeps every step.
        is_growing, is_leaving = False, duals.rounds == 0 < duals.least_rounds
        for step in range(_STEPS if FREE in state else 1):
            bound = constant + self._choose(state, prices) + _leader_cost(state, leader, prices)
            if bound >= target:
                return node._replace(bound=math.inf)
            stride *= 1.0 if step == 0 or is_leaving else _LONGER if bound > best else _SHORTER
            if bound > best or is_leaving:
                best, centre = max(best, bound), prices
            if self._search.done:
                break
            # Floors of negative costs are so low that prices would only chase them.
            if is_growing := self.problem.has_negative_costs and self._leans_on_floors and not self._is_full:
                break
            weight = max(1 / (duals.rounds * _STEPS + step + 1), _NEWEST_WEIGHT)
            for average, needs in zip(self._usage, self._needs):
                average += weight * (needs - average)
            prices, aim = self._shares(), stride * min(target - best, abs(best) or math.inf)
            if (squared := step_shares(state, leader, centre, self._usage, size or aim, prices)) < 1e-12:
                break
            step_shares(state, leader, centre, self._usage, size := aim / squared, prices)
        self._round(state, leader)
        is_rising = is_growing or best - node.bound > _STALLED * (target - best)
        self.is_exhausted = self._is_full and self._leans_on_floors and not is_rising
        stride, rounds = min(max(stride, _LEAST_STRIDE), 2.0), duals.rounds + (not is_growing)
        duals = duals._replace(prices=centre, step=size, stride=stride, rounds=rounds, is_rising=is_rising)
        return Subproblem(max(node.bound, best), node.domain, duals)

    def split(self, node: Subproblem, target: float) -> list[Subproblem]:
        duals, state, degree = node.duals, node.domain.state, self._degree
        if duals.is_rising or (duals.rounds < duals.least_rounds and duals.stride > _LEAST_STRIDE):
            return [node]
        at_stake = duals.prices.closed.sum(axis=1) + duals.prices.open.sum(axis=1) + np.abs(self.problem.fixed)
        is_needed = np.maximum(self._usage.closed, self._usage.open).max(axis=1, initial=0.0)
        score = (degree * (1.2 - degree) + 1e-3 * is_needed) * (at_stake + 1e-3 * (target - node.bound))
        switch = int(np.argmax(np.where(state == FREE, score, -1.0)))
        node = node._replace(duals=Duals(duals.prices, duals.step, least_rounds=0))
        return [with_value(node, switch, OPEN), with_value(node, switch, CLOSED)]

    def tied_routes(self, node: Subproblem) -> Candidates | None:
        if not self.problem.has_few_distances:
            return None
        graph, cost, listing = self.problem.graph, np.zeros(self.problem.cost.shape), self._listing
        update_distances(graph, node.domain.state, listing.distances)
        list_candidates(graph, cost, node.domain.state, np.full(len(cost), math.inf), listing)
        self.work += self.problem.distance_count * self.problem.node_count * _ARC_SECONDS / 10
        return listing.found

    @cached_property
    def _listing(self) -> Listing:
        return Listing.of(self.problem, resources(self.problem, self._table), _TIES, _PREFIXES_PER_NODE)

    def _shares(self) -> Shares:
        return Shares(*np.zeros((2, len(self.problem.switches), len(self.problem.travellers))))

    def _choose(self, state: Ints, prices: Shares) -> float:
        tree, choices, before = self._tree, self._tree.choices, self._tree.sizes.copy()
        total = reactions.choose_reactions(
            self.problem.graph, self._table, tree, state, self._room, prices, self._needs
        )
        is_known = choices["known"] < math.inf
        choices["threshold"] = np.where(
            is_known, (1 - _GROWTH) * choices["value"] + _GROWTH * choices["known"], math.inf
        )
        grown, visits = (int((tree.sizes[name] - before[name])[0]) for name in ("nodes", "visits"))
        self.work += grown * self.problem.cost.shape[1] * _ARC_SECONDS + visits * _VISIT_SECONDS
        self.work += prices.closed.size * _SHARE_SECONDS + _STEP_SECONDS
        return total

    @property
    def _leans_on_floors(self) -> bool:
        return bool((self._tree.choices["value"] < self._tree.choices["known"]).any())

    @property
    def _is_full(self) -> bool:
        tree, sizes = self._tree, self._tree.sizes[0]
        return bool(sizes["nodes"] >= len(tree.nodes) or sizes["slots"] + len(self.design) >= len(tree.slots))

    def _round(self, state: Ints, leader: Leader) -> None:
        order = np.argsort(-self._degree, kind="stable")
        order = order[(self._degree[order] > 0.3) & (state[order] == FREE)]
        self.design[:] = state != CLOSED
        self.design[order[np.cumsum(leader.weight[order]) <= leader.capacity]] = CLOSED


def _leader_cost(state: Ints, leader: Leader, prices: Shares) -> float:
    """Its best choice at these prices, as a fractional knapsack. The fixed costs count from everything open."""
    is_free = state == FREE
    on_closed, on_open, weight = (
        prices.closed.sum(axis=1)[is_free],
        prices.open.sum(axis=1)[is_free],
        leader.weight[is_free],
    )
    gain = np.maximum(on_closed - on_open + leader.fixed[is_free], 0)
    counted = np.flatnonzero(weight > 0)
    counted = counted[np.argsort(-gain[counted] / weight[counted])]
    unaffordable = np.clip((np.cumsum(weight[counted]) - leader.capacity) / weight[counted], 0, 1)
    return float(gain[counted] @ unaffordable - gain.sum() - on_open.sum() - 1e-13 * (on_closed + on_open).sum())


def _rewards_length(problem: Problem) -> Bools:
    lengths = problem.graph.length[problem.graph.view_of].astype(float)
    factor = problem.cost.sum(axis=1, keepdims=True) / np.maximum(lengths.sum(axis=1, keepdims=True), 1)
    return (factor[:, 0] < 0) & (np.abs(problem.cost - factor * lengths) <= 2e-11 * np.abs(problem.cost)).all(axis=1)


def _reactions(problem: Problem, state: Ints, room: Floats) -> Reactions:
    count, positive = len(problem.travellers), np.maximum(problem.cost, 0)
    choices, sizes = np.zeros(count, reactions.CHOICE), np.zeros(1, reactions.SIZES)
    choices["root"], sizes["most_closures"] = reactions.UNKNOWN, problem.closure_budget.most_closures
    affordable = math.ceil(_LONGEST_GROWTH / (_ARC_SECONDS * max(problem.cost.size, 1)))
    choices["quota"] = min(_QUOTA_IF_NEGATIVE if problem.has_negative_costs else _QUOTA, affordable)
    choices["threshold"] = -math.inf  # at first only the roots, which must have space
    return Reactions(
        nodes=np.zeros(_MOST_NODES + count, reactions.NODE),
        slots=np.zeros(_MOST_SLOTS + count * problem.node_count, reactions.SLOT),
        sizes=sizes,
        choices=choices,
        cost=problem.cost,
        positive_cost=positive if positive.any() else positive[:0],
        greatest_reward=problem.greatest_rewards,
        rewards_length=_rewards_length(problem),
        root_state=state,
        root_room=room,
        design=state.copy(),
        room=room.copy(),
        stack=np.zeros(len(state) + 1, reactions.FRAME),
        chosen=np.zeros(len(state) + 1, reactions.FRAME),
        routing=Routing.of(problem),
    )
