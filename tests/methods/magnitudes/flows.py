"""Seeded small flow models with numbers of any size, and their exact optima by trying every design."""

import itertools
import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from tests.methods.magnitudes.exact import least_cost
from tests.support import inline_table

KINDS = ("split", "modules", "peak", "unsplittable", "follower", "product")
NODES = 4
LARGEST_COEFFICIENT = 10**14  # larger ones are refused
SOURCES = (0, 1)  # of one product


class Edge(NamedTuple):
    tail: int
    head: int
    fixed: Fraction
    cost: Fraction
    capacity: Fraction
    length: Fraction


class Demand(NamedTuple):
    origin: int
    destination: int
    amount: Fraction


def rows(records):
    return [[value if isinstance(value, int) else float(value) for value in record] for record in records]


@dataclass(frozen=True)
class Flows:
    kind: str
    directed: bool
    maximize: bool
    link: str  # how a closed edge is kept empty: "requires", "capacity" or "constraint"
    edges: tuple
    demands: tuple
    supply: Fraction  # of each source of one product
    peak_cost: Fraction
    big_m: Fraction
    budget: Fraction | None
    whole: bool = False  # changes nothing for one product with whole data

    def in_units(self, amounts=0, costs=0, lengths=0):
        """The same model with its numbers times these powers of ten."""
        amount, money, length = (Fraction(10) ** power for power in (amounts, costs, lengths))
        edges = [
            Edge(*e[:2], e.fixed * money, e.cost * money / amount, e.capacity * amount, e.length * length)
            for e in self.edges
        ]
        return replace(
            self,
            edges=tuple(edges),
            demands=tuple(k._replace(amount=k.amount * amount) for k in self.demands),
            supply=self.supply * amount,
            peak_cost=self.peak_cost * money / amount,
            big_m=min(self.big_m * amount, LARGEST_COEFFICIENT),
            budget=None if self.budget is None else self.budget * money,
        )

    def with_prohibitive_option(self, rng):
        """One more edge, which is very dear to build or to use."""
        dear = {rng.choice(["fixed", "cost"]): Fraction(10) ** rng.choice([6, 9, 9, 12])}
        tail, head = rng.sample(range(NODES), 2)
        return replace(self, edges=(*self.edges, rng.choice(self.edges)._replace(tail=tail, head=head, **dear)))

    @property
    def choices(self):
        """The annotations that fit."""
        general = [{"method": "mip"}, {"solver": "scip"}, {"solver": "cvxpy"}]
        if self.kind == "follower":
            return [{}, *general, *({"strategy": name} for name in ("bigm", "bellman", "lazy"))]
        return [{}, *general, {"strategy": "weak"}, {"strategy": "strong(separate=true)"}]

    @property
    def source(self):
        load = "x[e]" if self.kind == "product" else "sum(x[k, e] for k in goods)"
        clauses = (
            {
                "requires": "requires open[edge]; capacity edge.capacity",
                "capacity": "capacity edge.capacity * open[edge]",
                "constraint": "capacity edge.capacity",
            }[self.link]
            + "; unsplittable" * (self.kind == "unsplittable")
            + "; whole" * self.whole
        )
        nodes = [(n, -self._taken(n), self.supply * (n in SOURCES) - self._taken(n)) for n in range(NODES)]
        lines = [
            f"network net {'directed' if self.directed else 'undirected'} {{",
            f"nodes = {inline_table('id, least, most', rows(nodes))}",
            f"edges = {inline_table('from, to, fixed, cost, capacity, length', rows(self.edges))}\n}}",
            f"design open on net in 0 .. {self._most_modules}",
            "let build = sum(e.fixed * open[e] for e in net.edges)",
        ]
        total = f"build + sum(e.cost * {load} for e in net.edges)"
        if self.kind == "product":
            lines.append(f"flow x on net {{ supply node.least .. node.most; {clauses} }}")
        else:
            lines.append(
                f"commodities goods on net = {inline_table('origin, destination, demand', rows(self.demands))}"
            )
            lines.append(f"flow x of goods on net {{ {clauses} }}")
        if self.kind == "follower":
            lines.append("follower drivers routes x { shortest edge.length }")
        if self.kind == "peak":
            lines += ["var peak", f"constraint top[e in net.edges]: {load} <= peak"]
            total += f" + {float(self.peak_cost)} * peak"
        if self.link == "constraint":
            lines.append(f"constraint link[e in net.edges]: {load} <= {float(self.big_m)} * open[e]")
        if self.budget is not None:
            lines.append(f"constraint spend: build <= {float(self.budget)}")
        return "\n".join([*lines, f"maximize -({total})" if self.maximize else f"minimize {total}"])

    @property
    def _most_modules(self):
        return 2 if self.kind == "modules" else 1

    def _taken(self, node):
        return sum(k.amount for k in self.demands if k.destination == node)

    @cached_property
    def optimum(self):
        """In the model's sense, or None if it is infeasible."""
        designs = itertools.product(range(self._most_modules + 1), repeat=len(self.edges))
        by_cost = sorted((sum(e.fixed * count for e, count in zip(self.edges, design)), design) for design in designs)
        floor = 0 if self.kind == "follower" else self._routing_cost(by_cost[-1][1])
        best = math.inf
        for build, design in by_cost:
            if build + floor < best and (self.budget is None or build <= self.budget):
                best = min(best, build + self._routing_cost(design))
        return None if best == math.inf else float(-best if self.maximize else best)

    def _routing_cost(self, design):
        options = [
            [
                (origin, path)
                for origin in (SOURCES if self.kind == "product" else [k.origin])
                for path in self._paths(design, [origin], k.destination)
            ]
            for k in self.demands
        ]
        if not all(options):
            return math.inf
        room = [e.capacity * count for e, count in zip(self.edges, design)]
        return (self._on_single_paths if self.kind in ("unsplittable", "follower") else self._when_split)(options, room)

    def _paths(self, design, visited, destination):
        if visited[-1] == destination:
            yield []
            return
        for i, edge in enumerate(self.edges):
            for start, end in [edge[:2], edge[1::-1]][: 1 if self.directed else 2]:
                if design[i] and start == visited[-1] and end not in visited:
                    yield from ([i, *rest] for rest in self._paths(design, [*visited, end], destination))

    def _on_single_paths(self, options, room):
        def length(path):
            return sum(self.edges[e].length for e in path) if self.kind == "follower" else 0

        best = math.inf
        shortest = [[p for _, p in own if length(p) == min(length(q) for _, q in own)] for own in options]
        for routes in itertools.product(*shortest):
            loads = [sum(k.amount for k, path in zip(self.demands, routes) if e in path) for e in range(len(room))]
            if all(load <= most for load, most in zip(loads, room)):
                best = min(best, sum(e.cost * load for e, load in zip(self.edges, loads)))
        return best

    def _when_split(self, options, room):
        """A column for each path, and one for the peak."""
        columns = [(k, origin, path) for k, own in enumerate(options) for origin, path in own]
        costs = [sum(self.edges[e].cost for e in path) for *_, path in columns] + [self.peak_cost]
        sent = [([k == own for own, *_ in columns] + [0], demand.amount) for k, demand in enumerate(self.demands)]
        loads = {e: [e in path for *_, path in columns] for e, most in enumerate(room) if most}
        limits = [([*load, 0], room[e]) for e, load in loads.items()]
        if self.kind == "peak":
            limits += [([*load, -1], 0) for load in loads.values()]
        if self.kind == "product":
            limits += [([origin == n for _, origin, _ in columns] + [0], self.supply) for n in SOURCES]
        return least_cost(costs, sent, limits)


def plain_flows(rng, kind):
    """Numbers from 0 to a few hundred."""
    ends = [(n, (n + 1) % NODES) for n in range(NODES)]
    ends += [rng.sample(range(NODES), 2) for _ in range(1 if kind == "modules" else 3)]
    edges = [
        Edge(
            *pair,
            Fraction(rng.choice([0, 1, 1, 1]) * rng.randint(1, 400)),
            Fraction(rng.choice([0, 1, 1, 1]) * rng.randint(1, 9)),
            Fraction(rng.randint(1000, 3000 if kind == "modules" else 6000), 100),
            Fraction(rng.randint(1, 5)),
        )
        for pair in ends
    ]
    pairs = [(0, rng.choice([2, 3])) if kind == "product" else rng.sample(range(NODES), 2) for _ in range(3)]
    demands = [Demand(*pair, Fraction(rng.randint(10, 250), 10)) for pair in pairs]
    total = sum(k.amount for k in demands)
    links = {"modules": ["capacity"], "follower": ["requires"]}.get(kind, ["requires", "capacity", "constraint"])
    return Flows(
        *(kind, rng.random() < 0.4, rng.random() < 0.2, rng.choice(links), tuple(edges), tuple(demands)),
        supply=total * rng.choice([Fraction(3, 5), 1, 10**7]),
        peak_cost=Fraction(rng.randint(1, 9)),
        big_m=total * 10 ** rng.choice([0, 3, 7, 9]),
        budget=Fraction(rng.randint(400, 900)) if rng.random() < 0.25 else None,
    )


def extreme_flows(seed, kind):
    """Each extreme is switched on by a coin of its own, so that seeds combine them."""
    rng = random.Random(seed)
    case = plain_flows(rng, kind)
    if rng.random() < 0.4:  # small demands beside a large one
        spread = rng.choice([3, 5, 8])
        small = [k._replace(amount=k.amount / 10 ** rng.randint(0, spread)) for k in case.demands[1:]]
        case = replace(case, demands=(case.demands[0], *small))
    if rng.random() < 0.3:  # a huge number for "no limit"
        edges = [e._replace(capacity=Fraction(10**9)) if rng.random() < 0.4 else e for e in case.edges]
        case = replace(case, edges=tuple(edges))
    if rng.random() < 0.2:  # tiny unit costs, which decide wherever the free edges suffice
        tiny = Fraction(10) ** -rng.choice([6, 9, 12])
        edges = [e._replace(cost=e.cost * tiny, fixed=e.fixed * (rng.random() < 0.3)) for e in case.edges]
        case = replace(case, edges=tuple(edges), peak_cost=case.peak_cost * tiny)
    for _ in range(rng.choice([0, 0, 1, 1, 2]) if kind != "modules" else rng.randint(0, 1)):
        case = case.with_prohibitive_option(rng)
    amounts, costs = rng.choice([-6, -3, 0, 0, 3, 6, 9, 10]), rng.choice([-9, -4, 0, 0, 0, 3, 6])
    case = case.in_units(amounts, costs, lengths=rng.choice([-9, 0, 9]))
    data = [case.supply, *(k.amount for k in case.demands), *(e.capacity for e in case.edges)]
    return replace(case, whole=kind == "product" and all(v.denominator == 1 for v in data) and rng.random() < 0.5)
