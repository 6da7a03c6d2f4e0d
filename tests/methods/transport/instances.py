"""Seeded small models of one product, and their optima by trying all amounts."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tests.support import inline_table


@dataclass
class Instance:
    directed: bool
    nodes: list  # least and most net outflow, least and most total
    edges: list  # tail, head, capacity, unit cost, fixed cost
    whole: bool = True
    maximize: bool = False
    switched_capacity: bool = False
    budget: int | None = None  # on the number of open edges

    def text(self):
        sense = "maximize -7 - " if self.maximize else "minimize 7 + "
        clauses = "capacity edge.room * y[edge]" if self.switched_capacity else "requires y[edge]; capacity edge.room"
        total = "sum(x[e] for e in n.incident)"
        return f"""
network g {"directed" if self.directed else "undirected"} {{
  nodes = {inline_table("id, low, high, few, many", [(i, *node) for i, node in enumerate(self.nodes)])}
  edges = {inline_table("from, to, room, unit, charge", self.edges)}
}}
design y on g
flow x on g {{ supply node.low .. node.high; {clauses}{"; whole" * self.whole} }}
constraint most[n in g.nodes if n.many < 99]: {total} <= n.many
constraint fewest[n in g.nodes if n.few > 0]: 2 * {total} >= 2 * n.few
{"" if self.budget is None else f"constraint budget: sum(y[e] for e in g.edges) <= {self.budget}"}
{sense}sum(e.unit * x[e] + e.charge * y[e] for e in g.edges)
"""

    def optimum(self):
        """In the model's sense; None if there is no solution."""
        ways = [
            [(a, b) for a in range(room + 1) for b in range(1 if self.directed else room + 1 - a)]
            for _, _, room, _, _ in self.edges
        ]
        amounts = np.array(list(itertools.product(*ways)))
        load, signed = amounts.sum(axis=2), amounts[:, :, 0] - amounts[:, :, 1]
        tail, head, _, unit, charge = np.array(self.edges).T
        fits = (load > 0).sum(axis=1) <= (math.inf if self.budget is None else self.budget)
        for node, (low, high, few, many) in enumerate(self.nodes):
            net, total = signed @ ((tail == node) * 1 - (head == node)), load @ ((tail == node) | (head == node))
            fits &= (low <= net) & (net <= high) & (few <= total) & (total <= many)
        costs = 7 + load @ unit + np.where(load > 0, charge, np.minimum(charge, 0)).sum(axis=1)
        return (-1 if self.maximize else 1) * float(costs[fits].min()) if fits.any() else None


def random_instance(seed, forest):
    """Supplies, the general form or both; limits are set around some amounts, so that most models have a solution."""
    random = np.random.default_rng(seed)
    directed, count, form = bool(random.random() < 0.6), int(random.integers(3, 7)), seed % 3
    if forest:
        pairs = [
            random.permutation([i, random.integers(i)]) for i in range(1, count) if i == 1 or random.random() < 0.9
        ]
    else:
        pairs = [random.choice(count, 2, replace=random.random() < 0.1) for _ in range(7 if directed else 5)]
    cheapest = -4 if directed or form == 1 else 0
    edges = [
        (int(a), int(b), int(random.integers(1, 4)), int(random.integers(cheapest, 4)), random.integers(-4, 30) / 4)
        for a, b in pairs
    ]
    net, total = np.zeros((2, count), dtype=int)
    for tail, head, room, _, _ in edges:
        amount = random.integers(room + 1)
        total[list({tail, head})] += amount
        net[tail] += amount
        net[head] -= amount
    net[0] += random.random() < 0.15
    nodes = []
    for node in range(count):
        below, above = random.choice([0, 0, 1, 3], 2)
        by_total = form == 1 or (form == 2 and directed and random.random() < 0.5)
        limits = (-99, 99, total[node] - 2 * below, total[node] + above)
        nodes.append(limits if by_total else (net[node] - below, net[node] + above, 0, 99))
    whole = any(many < 99 for *_, many in nodes) or bool(random.random() < 0.3)
    return Instance(directed, nodes, edges, whole, bool(random.random() < 0.3), bool(random.random() < 0.2))


def bipartite(seed, size=7, largest=9, slack=0, scale=1, decimals=0):
    """The data of a complete transportation problem, for `std.transport`."""
    random = np.random.default_rng(seed)
    demand = random.integers(1, largest + 1, size)
    supply = random.multinomial(demand.sum() + slack, np.ones(size) / size)
    nodes = [{"id": f"S{i}", "supply": scale * int(amount), "demand": 0} for i, amount in enumerate(supply)]
    nodes += [{"id": f"C{i}", "supply": 0, "demand": scale * int(amount)} for i, amount in enumerate(demand)]
    edges = [
        {"from": f"S{i}", "to": f"C{j}", "cost": seed % 2 * int(random.integers(5)), "fixed": round(fixed, decimals)}
        for (i, j), fixed in zip(np.ndindex(size, size), random.uniform(20, 80, size * size).tolist())
    ]
    return {"net.nodes": nodes, "net.edges": edges}


def assert_optimum(result, expected):
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert math.isclose(result.objective, expected, rel_tol=2e-6, abs_tol=1e-7)
