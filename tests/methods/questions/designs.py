"""Small seeded models, and the worth of each of their designs by NetworkX and SciPy alone."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from tests.support import inline_table

ENDS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (1, 3)]


@dataclass
class Case:
    """Followers if `most` is 1 and there are lengths; otherwise the leader routes through modules of capacity."""

    seed: int
    followers: bool
    most: int = 1

    def __post_init__(self):
        random, count = np.random.default_rng(self.seed), len(ENDS) - (self.most > 1) * 2
        self.ends = ENDS[:count]
        self.length, self.risk = random.integers(1, 5, count), random.integers(1, 1000, count)
        self.fixed = random.integers(1, 2000, count) * (random.random(count) < (0.4 if self.followers else 2))
        self.goods = [(0, 3, 2), (1, 4, 3), (2, 4, 1)]

    @cached_property
    def source(self):
        edges = [(*pair, *data) for pair, *data in zip(self.ends, self.length, self.risk, self.fixed)]
        return f"""
            network roads undirected {{ edges = {inline_table("from, to, length, risk, fixed", edges)} }}
            commodities trips on roads = {inline_table("origin, destination, demand", self.goods)}
            design open on roads in 0 .. {self.most}
            flow x of trips on roads {{ {"requires open[edge]" if self.followers else "capacity 4 * open[edge]"} }}
            {"follower drivers routes x { shortest edge.length }" * self.followers}
            let build = sum(e.fixed * open[e] for e in roads.edges)
            let risk = sum(e.risk * x[k, e] for k in trips for e in roads.edges)
            minimize build + risk
        """

    def designs(self):
        return itertools.product(range(self.most + 1), repeat=len(self.ends))

    def table(self, design):
        return {"id": list(range(1, len(design) + 1)), "open": list(design)}

    def design_in(self, values):
        chosen = {int(entry["edge"]) - 1: entry["value"] for entry in values["open"]}
        return tuple(chosen.get(edge, 0) for edge in range(len(self.ends)))

    def worth(self, design):
        """The cost, and the edges that carry flow."""
        routing, used = self._follow(design) if self.followers else (self._route(design), set())
        return routing + self.fixed @ design, used

    def _follow(self, design):
        graph, total, used = nx.empty_graph(5), 0, set()
        for edge in np.flatnonzero(design):
            graph.add_edge(*self.ends[edge], edge=edge, weight=self.length[edge] * 10**6 + self.risk[edge])
        for origin, destination, demand in self.goods:
            if not nx.has_path(graph, origin, destination):
                return math.inf, set()
            nodes = nx.shortest_path(graph, origin, destination, "weight")
            edges = [graph.edges[pair]["edge"] for pair in itertools.pairwise(nodes)]
            total, used = total + demand * self.risk[edges].sum(), used | set(edges)
        return total, used

    def _route(self, design):
        count, goods = len(self.ends), len(self.goods)
        incidence, supply = np.zeros((5, count)), np.zeros((goods, 5))
        incidence[np.transpose(self.ends), np.arange(count)] = [[1], [-1]]
        for row, (origin, destination, demand) in zip(supply, self.goods):
            row[[origin, destination]] = demand, -demand
        balance, load = np.kron(np.eye(goods), np.hstack([incidence, -incidence])), np.tile(np.eye(count), 2 * goods)
        found = linprog(np.tile(self.risk, 2 * goods), load, 4 * np.array(design), balance, supply.ravel())
        return found.fun if found.status == 0 else math.inf

    @cached_property
    def ranking(self):
        """The costs of the designs that differ in something that carries flow or costs money, best first."""
        costs = {}
        for design in self.designs():
            cost, used = self.worth(design)
            costs[tuple(value * bool(self.fixed[e] or e in used) for e, value in enumerate(design))] = cost
        return sorted(cost for cost in costs.values() if cost < math.inf)


CASES = [Case(seed, followers=True) for seed in range(4)] + [Case(4, followers=False), Case(5, followers=False, most=2)]
