"""Seeded small grids, and their optima by trying every topology. Nothing here is shared with the formulations."""

import itertools
import math
import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import linprog

from tests.support import inline_table


@dataclass(frozen=True)
class Line:
    tail: int
    head: int
    existing: int
    new: int
    reactance: float
    limit: float
    cost: float
    shift: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    fails: bool = False


@dataclass(frozen=True)
class Case:
    buses: tuple  # (demand, most generation, its price)
    lines: tuple
    redesign: bool = False
    removal_cost: float = 0.0
    budget: float = math.inf
    maximize: bool = False
    directed: bool = False

    @property
    def source(self):
        rows = [[*vars(line).values()][:-1] + [int(line.fails)] for line in self.lines]
        total = f"build + sum(n.price * gen[n] for n in grid.nodes) + {self.removal_cost} * removals + 7"
        return f"""
network grid {"directed" if self.directed else "undirected"} {{
  nodes = {inline_table("id, demand, most, price", [(i, *bus) for i, bus in enumerate(self.buses)])}
  edges = {inline_table("from, to, existing, new, x, rating, cost, shift, low, high, fails", rows)}
}}
design kept on grid in {0 if self.redesign else "edge.existing"} .. edge.existing
design added on grid in 0 .. edge.new
var gen[n in grid.nodes] in 0 .. n.most
kirchhoff power on grid {{
  reactance edge.x; limit edge.rating; shift edge.shift; angle edge.low .. edge.high
  injection gen[node] - node.demand
  circuits kept[edge] + added[edge]
  outages edge.fails == 1
}}
let build = sum(e.cost * added[e] for e in grid.edges)
let removals = sum(e.existing - kept[e] for e in grid.edges)
{f"constraint spend: build <= {self.budget}" if self.budget < math.inf else ""}
{f"maximize -({total})" if self.maximize else f"minimize {total}"}
"""


def random_case(seed, nodes=4, lines=5):
    """Each feature is switched on by a coin of its own, so that seeds combine them."""
    rng = random.Random(seed)
    negative, shifts, angles, secure, priced, unrated = (rng.random() < p for p in (0.3, 0.3, 0.3, 0.4, 0.4, 0.2))
    buses = [(0, 300, 0.2 * priced)]
    buses += [
        (rng.choice([0, 20, 40, 60]), rng.choice([0, 0, 30, 70]), priced * rng.randint(1, 9) / 4)
        for _ in range(nodes - 1)
    ]
    found = []
    while len(found) < lines:
        if found and rng.random() < 0.12:
            found.append(replace(rng.choice(found), existing=rng.randint(0, 1)))
            continue
        tail = len(found) + 1 if len(found) < nodes - 1 and rng.random() < 0.9 else rng.randrange(nodes)
        head = rng.choice([n for n in range(nodes) if n != tail or rng.random() < 0.1])
        line = Line(
            *(tail, head, rng.choice([0, 0, 1, 1, 1, 2]), rng.choice([0, 1, 1, 2])),
            *(round(rng.uniform(0.03, 0.5), 4), rng.choice([20, 40, 60, 100]), rng.randint(5, 60)),
            fails=secure and rng.random() < 0.8,
        )
        if negative and rng.random() < 0.3:
            line = replace(line, reactance=-round(line.reactance / 3, 5))
        elif unrated and rng.random() < 0.3:
            line = replace(line, limit=math.inf)
        if shifts and rng.random() < 0.4:
            line = replace(line, shift=rng.choice([-6, -2, 3, 5]))
        if angles and rng.random() < 0.5:
            line = replace(line, low=rng.choice([-12, -5, 1]), high=rng.choice([4, 10]))
        found.append(line)
    removal_cost, budget = rng.choice([0, 0, 0, 0, 3]), rng.choice([math.inf] * 4 + [70])
    return Case(
        tuple(buses), tuple(found), rng.random() < 0.5, removal_cost, budget, *(rng.random() < 0.2 for _ in "ab")
    )


def running_cost(case, counts):
    """The least cost of generation with these circuits in service; inf if none serves the demand."""
    size = len(case.buses)
    states = [counts] + [
        [c - (i == lost) for i, c in enumerate(counts)]
        for lost, line in enumerate(case.lines)
        if line.fails and counts[lost]
    ]
    width, equations, inequalities = size * (1 + len(states)), [], []
    for number, state in enumerate(states, start=1):
        balance = np.hstack([np.eye(size, width), [[bus[0]] for bus in case.buses]])
        for line, count in zip(case.lines, state):
            spread = np.zeros(width + 1)
            spread[number * size + line.tail] += 1
            spread[number * size + line.head] -= 1
            constant = np.eye(1, width + 1, width)[0]  # rows read `row[:-1] @ x - row[-1]`
            flow = 100 / line.reactance * (spread + math.radians(line.shift) * constant)
            balance[line.tail] -= count * flow
            balance[line.head] += count * flow
            limits = [(flow, line.limit), (-flow, line.limit)]
            limits += [(spread, math.radians(line.high)), (-spread, -math.radians(line.low))] * (number == 1)
            inequalities += [row + most * constant for row, most in limits if count and most < math.inf]
        equations += list(balance)
    equal, below = np.array(equations), np.array(inequalities).reshape(-1, width + 1)
    prices = [bus[2] for bus in case.buses] + [0] * (width - size)
    bounds = [(0, bus[1]) for bus in case.buses] + [(None, None)] * (width - size)
    result = linprog(prices, below[:, :-1], below[:, -1], equal[:, :-1], equal[:, -1], bounds)
    return result.fun if result.status == 0 else math.inf


@cache
def optimum(case):
    """In the model's sense, or None if it is infeasible."""
    plans = []
    for counts in itertools.product(
        *(range(0 if case.redesign else e.existing, e.existing + e.new + 1) for e in case.lines)
    ):
        build = sum(e.cost * max(c - e.existing, 0) for e, c in zip(case.lines, counts))
        if build <= case.budget and _may_serve(case, counts):
            plans.append(
                (build + case.removal_cost * sum(max(e.existing - c, 0) for e, c in zip(case.lines, counts)), counts)
            )
    best, floor = math.inf, min(bus[2] for bus in case.buses) * sum(bus[0] for bus in case.buses)
    for investment, counts in sorted(plans):
        if investment + floor < best - 1e-9:
            best = min(best, investment + running_cost(case, counts))
    return None if best == math.inf else (best + 7) * (-1 if case.maximize else 1)


def _may_serve(case, counts):
    """Spares the linear programs of plans that plainly starve a node."""
    for node, (demand, most, _) in enumerate(case.buses):
        if most + sum(c * e.limit for e, c in zip(case.lines, counts) if c and node in (e.tail, e.head)) < demand:
            return False
    return True


def lattice(seed, side=4, redesign=False):
    """A heavily loaded square grid, too large to enumerate."""
    rng, size = random.Random(seed), side * side
    buses = [(0, 600, 0) if node in (0, size - side) else (rng.randint(10, 60), 0, 0) for node in range(size)]
    pairs = [(n, n + 1) for n in range(size) if (n + 1) % side] + [(n, n + side) for n in range(size - side)]
    lines = [
        Line(
            *pair,
            int(rng.random() < 0.85),
            2,
            round(rng.uniform(0.05, 0.5), 3),
            rng.choice([60, 100]),
            rng.randint(10, 60),
        )
        for pair in pairs
    ]
    return Case(tuple(buses), tuple(lines), redesign)
