"""Seeded small design problems with every feature that the methods take, and their answers by plain linear programs."""

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.optimize import linprog

from netdsl.api.model import bind_model
from tests.support import inline_table


@dataclass(eq=False)
class Instance:
    nodes: int
    directed: bool
    ends: np.ndarray
    capacity: np.ndarray
    fixed: np.ndarray
    goods: list  # origin, destination, demand
    cost: np.ndarray  # these three by (commodity, edge)
    limit: np.ndarray
    allow: np.ndarray
    barred: int  # a node that may not be crossed, or -1
    most_open: int
    forced: int  # an edge that must be open, or -1
    maximize: bool

    @cached_property
    def source(self):
        edges = [(f"n{a}", f"n{b}", u, f) for (a, b), u, f in zip(self.ends, self.capacity, self.fixed)]
        goods = [(f"n{a}", f"n{b}", d) for a, b, d in self.goods]
        pairs = itertools.product(range(len(goods)), range(len(edges)))
        own = [(k + 1, e + 1, self.cost[k, e], self.limit[k, e], int(self.allow[k, e])) for k, e in pairs]
        total = "7 + sum(e.price * y[e] for e in g.edges) + sum(own[k, e].c * f[k, e] for k in ks for e in g.edges)"
        return f"""
            network g {"directed" if self.directed else "undirected"} {{
              nodes = {inline_table("id", [(f"n{i}",) for i in range(self.nodes)])}
              edges = {inline_table("from, to, room, price", edges)}
            }}
            commodities ks on g = {inline_table("origin, destination, demand", goods)}
            data own[commodity, edge] = {inline_table("commodity, edge, c, most, ok", own)}
            design y on g in (1 if edge.id == {self.forced + 1} else 0) .. 1
            flow f of ks on g {{
              requires y[edge]; capacity edge.room; limit own[commodity, edge].most
              allow own[commodity, edge].ok == 1; through node.id != "n{self.barred}"
            }}
            {f"constraint few: sum(y[e] for e in g.edges) <= {self.most_open}" * (self.most_open < len(edges))}
            {f"maximize -({total})" if self.maximize else f"minimize {total}"}
        """

    def model(self, **options):
        return bind_model(self.source, **options)

    def least(self, design=None):
        """The least cost of a design, or without one that of the strong relaxation; inf if there is none."""
        cost, upper, below, equal, supply = self._program
        lower, upper = np.zeros(len(cost)), upper.copy()
        lower[: len(self.fixed)] = np.arange(len(self.fixed)) == self.forced if design is None else design
        upper[: len(self.fixed)] = 1 if design is None else design
        sides = np.append(np.zeros(len(below) - 1), self.most_open)
        answer = linprog(cost, below, sides, equal, supply, np.stack([lower, upper], axis=1))
        return answer.fun + 7 if answer.status == 0 else math.inf

    @cached_property
    def optimum(self):
        """Every design, but for those whose own cost or a larger design's routing rules them out."""
        best, routing = math.inf, {}
        for design in itertools.product((1, 0), repeat=len(self.fixed)):
            larger = [(*design[:e], 1, *design[e + 1 :]) for e in range(len(design)) if not design[e]]
            routing[design] = max((routing[other] for other in larger), default=0.0)
            allowed = sum(design) <= self.most_open and (self.forced < 0 or design[self.forced])
            if allowed and routing[design] + self.fixed @ design < best:
                routing[design] = self.least(design) - self.fixed @ design
                best = min(best, routing[design] + self.fixed @ design)
        return best

    @cached_property
    def _program(self):
        count = len(self.fixed)
        arcs = [(e, a, b) for e, (a, b) in enumerate(self.ends)]
        arcs += [] if self.directed else [(e, b, a) for e, a, b in arcs]
        width = count + len(self.goods) * len(arcs)
        cost, upper = np.append(self.fixed, np.zeros(width - count)), np.ones(width)
        links, loads = np.zeros((len(self.goods), count, width)), np.zeros((count, width))
        balance, supply = np.zeros((len(self.goods), self.nodes, width)), np.zeros((len(self.goods), self.nodes))
        for k, (origin, destination, demand) in enumerate(self.goods):
            supply[k, origin] += demand
            supply[k, destination] -= demand
            for column, (e, a, b) in enumerate(arcs, count + k * len(arcs)):
                crosses = self.barred in {a} - {origin} | {b} - {destination}
                cost[column], upper[column] = self.cost[k, e], demand * (self.allow[k, e] and not crosses)
                balance[k, a, column] += 1
                balance[k, b, column] -= 1
                links[k, e, column], links[k, e, e] = 1, -min(demand, self.limit[k, e], self.capacity[e])
                loads[e, column], loads[e, e] = 1, -self.capacity[e]
        below = np.vstack([links.reshape(-1, width), loads, np.arange(width) < count])
        return cost, upper, below, balance.reshape(-1, width), supply.ravel()


@cache
def instance(seed, nodes=4, edges=8, commodities=4):
    random = np.random.default_rng(seed)

    def sometimes(chance=0.35):
        return random.random() < chance

    ring = [(i, (i + 1) % nodes) for i in range(nodes)]
    ends = np.array([*ring, *random.integers(nodes, size=(edges - nodes, 2))])  # loops and parallel edges too
    goods = [(*random.integers(nodes, size=2).tolist(), int(random.integers(0, 10))) for _ in range(commodities)]
    shape, room = (commodities, edges), 2 + 16 * commodities // edges
    return Instance(
        nodes=nodes,
        directed=sometimes(0.5),
        ends=ends,
        capacity=random.integers(room // 2, 2 * room, edges) * (random.random(edges) > 0.03),
        fixed=random.integers(-8 if sometimes() else 0, 40, edges),
        goods=goods,
        cost=np.broadcast_to(random.integers(0, 6, shape if sometimes() else edges) * (not sometimes(0.1)), shape),
        limit=np.broadcast_to(random.integers(4, 9, shape if sometimes(0.5) else edges) if sometimes() else 99, shape),
        allow=random.random(shape) > 0.1 * sometimes(),
        barred=int(random.integers(nodes)) if sometimes(0.2) else -1,
        most_open=int(edges * 0.6) if sometimes() else edges,
        forced=int(random.integers(edges)) if sometimes() else -1,
        maximize=sometimes(),
    )
