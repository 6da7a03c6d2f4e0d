"""Gonzalez's partial decoupling, and the two ejections that take a design apart and let it rebuild."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.designs import Designs, Evaluation
from netdsl.methods.followers.kernels.routing import WEIGHT, Routing, find_path
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.network.model import rows_of

CANDIDATE_SHARE = 0.85  # the thesis's gamma
_BLENDS = 10  # of cost and length in one construction: the thesis's MaxIterDP
_EJECTED_SHARE = 0.2  # of the routes, in one route ejection
_FRUITLESS_EJECTIONS = 50  # in a row, after which route ejection ends
_LONGEST_CHAIN = 4  # edges, in a cycle ejection


class Plan(NamedTuple):
    """A design and its routes. Plans are compared by `rank`: first how far they break the side rows, then the cost."""

    rank: Evaluation
    design: Ints
    routes: list[Ints]


class Decoupling:
    def __init__(self, designs: Designs) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        problem, self.random = self.problem, np.random.default_rng(self.search.seed)
        self._demand = np.array([traveller.demand for traveller in problem.travellers])
        self._switch = [problem.graph.switch[g] for g in problem.graph.view_of]
        self._scratch, self._length = Routing.of(problem), np.zeros_like(problem.cost)
        for row, (flow, commodity, _, arcs) in zip(self._length, problem.travellers):
            if follower := self.search.model.follower_of(flow):
                row[: len(arcs)] = rows_of(follower.lengths, np.array([commodity]))[0][flow.network.arc_edge[arcs]]

    def candidate_order(self, travellers: Ints) -> list[int]:
        """Each next one is drawn from those whose demand is near the largest that is left."""
        left, order = sorted(travellers.tolist(), key=lambda k: -self._demand[k]), []
        while left:
            near = np.count_nonzero(self._demand[left] >= CANDIDATE_SHARE * self._demand[left[0]])
            order.append(left.pop(self.random.integers(near)))
        return order

    def construct(self) -> Plan:
        """The best of several designs, whose arcs are weighed by a blend that moves from cost to length."""
        everyone, plans = np.arange(len(self._demand)), []
        for blend in 1 - np.arange(_BLENDS) / _BLENDS:
            plans.append(self._complete([], everyone, blend))
            if self.search.done:
                break
        return min(plans, key=lambda plan: plan.rank)

    def eject_routes(self, plan: Plan) -> Plan:
        """Rebuild a random fifth of the routes, again and again, until that has long brought nothing."""
        count, fruitless = len(self._demand), 0
        while count and fruitless < _FRUITLESS_EJECTIONS and not self.search.done:
            ejected = self.random.choice(count, max(1, int(_EJECTED_SHARE * count)), replace=False)
            neighbour = self._rebuild(plan, ejected)
            plan, fruitless = (neighbour, 0) if neighbour.rank < plan.rank else (plan, fruitless + 1)
        return plan

    def eject_cycle(self, plan: Plan) -> Plan:
        """Reroute whoever uses a chain of inefficient edges around it; the first chain that leaves a design counts."""
        for chain in self._inefficient_chains(plan):
            users = [k for k, route in enumerate(plan.routes) if np.isin(self._switch[k][route], chain).any()]
            if (neighbour := self._rebuild(plan, np.array(users), chain)).rank.violation == 0:
                return neighbour
        return plan

    def plan_of(self, design: Ints) -> Plan:
        """Let the followers react, close what they leave unused, and offer the design if it is the best so far."""
        return Plan(self.designs.try_design(design), design, self.designs.routes.paths())

    def _rebuild(self, plan: Plan, ejected: Ints, banned: list[int] | None = None) -> Plan:
        kept = [self._switch[k][route] for k, route in enumerate(plan.routes) if k not in ejected]
        return self._complete(kept, ejected, 1 - self.random.integers(_BLENDS) / _BLENDS, banned)

    def _complete(self, kept: list[Ints], travellers: Ints, blend: float, banned: list[int] | None = None) -> Plan:
        """Open the kept switches, then for each traveller the path that is cheapest given what is open."""
        problem, routes = self.problem, self._scratch.routes
        design, allowed = (~problem.droppable).astype(np.int8), problem.switches.state.copy()
        allowed[banned or []] = CLOSED
        for switches in kept:
            design[switches] = OPEN
        for k in self.candidate_order(travellers):
            opening = np.where(design == OPEN, 0.0, problem.fixed)[self._switch[k]]
            weight = opening + blend * problem.cost[k] + (1 - blend) * self._length[k]
            find_path(problem.graph, k, allowed, weight, WEIGHT, self._scratch)
            design[self._switch[k][routes.arcs[k, : routes.size[k]]]] = OPEN
        return self.plan_of(design)

    def _inefficient_chains(self, plan: Plan) -> list[list[int]]:
        """Paths of two to four edges that cost more for each user than the average edge does, in random order."""
        ratio, ends = self._inefficiency(plan)
        average = np.mean(ratio[list(ends)]) if ends else 0.0
        left = [int(s) for s in self.random.permutation(list(ends)) if ratio[s] > average]
        chains = []
        while left:
            chain = [left.pop()]
            tips, nodes = set(ends[chain[0]]), set(ends[chain[0]])
            for switch in left * _LONGEST_CHAIN:
                if len(chain) < _LONGEST_CHAIN and ends[switch] & tips and ends[switch] - nodes:
                    chain.append(switch)
                    left.remove(switch)
                    tips, nodes = tips ^ ends[switch], nodes | ends[switch]
            chains += [chain] * (len(chain) > 1)
        return chains

    def _inefficiency(self, plan: Plan) -> tuple[Floats, dict[int, set[int]]]:
        """By switch, its fixed and routing cost for each user; and the ends of the free switches in use."""
        problem, graph = self.problem, self.problem.graph
        spent, users, ends = problem.fixed.copy(), np.zeros(len(problem.fixed)), {}
        for k, route in enumerate(plan.routes):
            for arc, switch in zip(route.tolist(), self._switch[k][route].tolist()):
                spent[switch], users[switch] = spent[switch] + problem.cost[k, arc], users[switch] + 1
                if problem.switches.state[switch] == FREE:
                    ends[switch] = {int(end[graph.view_of[k], arc]) for end in (graph.tail, graph.head)}
        return spent / np.maximum(users, 1), ends
