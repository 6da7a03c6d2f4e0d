"""Seeded small models with followers, and their optima by enumeration of all designs and all simple paths."""

import itertools
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

from tests.support import inline_table

LENGTHS = {
    "whole": ["1", "2", "3", "5", "8"],
    "ties": ["1", "1", "2"],
    "zero": ["0", "0", "1", "2"],
    "decimal": ["0.1", "0.2", "0.3", "0.4"],
    "tiny": ["1e-12", "2e-12", "3e-12", "7e-12"],
    "huge": ["1e13", "2e13", "3e13", "7e13"],
    "close": ["1", "1.00000000001", "2", "2.00000000001", "1.99999999999"],
    "wide": ["1e-9", "2e-9", "1", "2", "1e11"],
}
VARIANTS = {
    **{name: {"lengths": name} for name in LENGTHS},
    "directed": {"directed": True},
    "directed_zero": {"directed": True, "lengths": "zero"},
    "own_lengths": {"own_lengths": True},
    "allow": {"allow": True},
    "through": {"through": True},
    "capacity": {"capacity": True, "lengths": "ties"},
    "budget": {"budget": True},
    "at_least": {"at_least": True},
    "exposure": {"exposure": True},
    "two_followers": {"second": "follower"},
    "free_flow": {"second": "free"},
    "existing": {"existing": True},
    "closures": {"closures": True},
    "maximize": {"maximize": True, "subsidies": True},
    "dear_edges": {"most_fixed": 150},
    "dear_budget": {"most_fixed": 150, "budget": True},
    "one_cost": {"shared_costs": True, "through": True},
    "peak": {"peak": True},
    "rewards": {"rewards": True},
    "pessimistic": {"pessimistic": True, "lengths": "ties"},
    "uphill": {"uphill": True},
    "pessimistic_uphill": {"pessimistic": True, "lengths": "ties", "uphill": True, "through": True},
    "pessimistic_directed": {"pessimistic": True, "lengths": "decimal", "directed": True, "budget": True},
}


@dataclass
class Instance:
    seed: int
    nodes: int = 5
    edge_count: int = 9
    commodity_count: int = 4
    lengths: str = "whole"
    directed: bool = False
    own_lengths: bool = False
    allow: bool = False
    through: bool = False
    capacity: bool = False
    budget: bool = False
    at_least: bool = False
    exposure: bool = False
    second: str = ""
    existing: bool = False
    closures: bool = False
    maximize: bool = False
    subsidies: bool = False
    rewards: bool = False
    pessimistic: bool = False
    shared_costs: bool = False
    peak: bool = False
    uphill: bool = False
    most_fixed: int = 6
    edges: list = field(default_factory=list)
    goods: list = field(default_factory=list)

    def __post_init__(self):
        rng = random.Random(self.seed)
        ring = [(i, (i + 1) % self.nodes) for i in range(self.nodes)]
        more = self.edge_count + self.directed - self.nodes
        for ends in ring + [tuple(rng.sample(range(self.nodes), 2)) for _ in range(more)]:
            fixed = rng.randint(-6 if self.subsidies else 0, self.most_fixed)
            self.edges.append((*ends, fixed, rng.randint(5, 14), int(self.existing and rng.random() < 0.4)))
        for k in range(self.commodity_count):
            ends = self.goods[0][:2] if k == 3 else rng.sample(range(self.nodes), 2)
            self.goods.append((*ends, rng.randint(1, 6)))
        shared = [rng.choice(LENGTHS[self.lengths]) for _ in self.edges]
        self.length, self.other_length, self.cost, self.allowed = {}, {}, {}, {}
        for k, e in itertools.product(range(len(self.goods)), range(len(self.edges))):
            self.length[k, e] = rng.choice(LENGTHS[self.lengths]) if self.own_lengths else shared[e]
            self.other_length[k, e] = shared[-1 - e]
            self.cost[k, e] = rng.randint(-4 if self.rewards else 0, 12)
            self.cost[k, e] = self.cost[0 if self.shared_costs else k, e]
            self.allowed[k, e] = int(not self.allow or rng.random() < 0.85)
        self.spend = sum(edge[2] for edge in self.edges) // 2

    @cached_property
    def source(self):
        pairs = [(k + 1, e + 1, self.length[k, e], self.other_length[k, e], self.cost[k, e], self.allowed[k, e])
                 for k, e in self.cost]  # fmt: skip
        opened = "(1 - y[{}])" if self.closures else "y[{}]"
        clauses = [f"requires edge.existing + {opened.format('edge')}"]
        clauses += ["allow pairs[commodity, edge].allowed == 1"] * self.allow + ["through node != 0"] * self.through
        length = "pairs[commodity, edge].length" if self.own_lengths else "pairs[1, edge].length"
        routing = "sum(pairs[k, e].cost * {}[k, e] for k in goods for e in net.edges)"
        routing = routing.replace("pairs[k", "pairs[1") if self.shared_costs else routing
        lines = [
            f"network net {'directed' if self.directed else 'undirected'} {{",
            f"edges = {inline_table('from, to, fixed, capacity, existing', self.edges)}\n}}",
            f"commodities goods on net = {inline_table('origin, destination, demand', self.goods)}",
            f"data pairs[commodity, edge] = {inline_table('commodity, edge, length, other, cost, allowed', pairs)}",
            "design y on net",
            f"flow x of goods on net {{ {'; '.join(clauses + ['capacity edge.capacity'] * self.capacity)} }}",
            f"follower users routes x {{ shortest {length}{'; ties pessimistic' * self.pessimistic} }}",
            f"let build = sum(e.fixed * {opened.format('e')} for e in net.edges)",
        ]
        total = f"7 + build + {routing.format('x')}"
        total += " + sum(5 * x[k, a] for k in goods for a in net.arcs if a.from.id < a.to.id)" * self.uphill
        if self.second:
            lines.append(f"flow z of goods on net {{ {'; '.join(clauses)} }}")
            lines += ["follower others routes z { shortest pairs[1, edge].other }"] * (self.second == "follower")
            total += f" + {routing.format('z')}"
        if self.peak:
            lines += ["var peak", "constraint top[e in net.edges]: sum(x[k, e] for k in goods) <= peak"]
            total += " + 3 * peak"
        lines += [f"constraint spend: build <= {self.spend}"] * self.budget
        lines += [f"constraint many: sum({opened.format('e')} for e in net.edges) == 7"] * self.at_least
        lines += ["constraint hops: sum(x[k, e] for k in goods for e in net.edges if e.id <= 4) <= 9"] * self.exposure
        return "\n".join([*lines, f"maximize -({total})" if self.maximize else f"minimize {total}"])

    def _simple_paths(self, k):
        origin, destination, _ = self.goods[k]
        found, stack = [], [([origin], [])]
        while stack:
            nodes, path = stack.pop()
            if nodes[-1] == destination:
                found.append((path, sum(start < end for start, end in itertools.pairwise(nodes))))
            elif not (self.through and path and nodes[-1] == 0):
                for e, (tail, head, *_) in enumerate(self.edges):
                    for start, end in [(tail, head)] + [(head, tail)] * (not self.directed):
                        if start == nodes[-1] and end not in nodes and self.allowed[k, e]:
                            stack.append(([*nodes, end], [*path, e]))
        return found

    def _options(self, k, lengths):
        """(length, cost, edges) of each simple path."""
        return [
            (sum(int(Fraction(lengths[k, e]) * 10**12) for e in path) if lengths else 0,
             self.goods[k][2] * (sum(self.cost[k, e] for e in path) + 5 * climbs * self.uphill), frozenset(path))
            for path, climbs in self._simple_paths(k)
        ]  # fmt: skip

    @cached_property
    def _travellers(self):
        second = {"": [], "follower": [self.other_length], "free": [None]}[self.second]
        return [sorted(self._options(k, by)) for by in [self.length, *second] for k in range(len(self.goods))]

    def cost_of(self, chosen, worst=None):
        """The cost of building the chosen edges, or inf."""
        build = sum(self.edges[e][2] for e in chosen)
        if (self.budget and build > self.spend) or (self.at_least and len(chosen) != 7):
            return math.inf
        is_open, choices = set(chosen) | {e for e, edge in enumerate(self.edges) if edge[4]}, []
        for options in self._travellers:
            if not (usable := [option for option in options if option[2] <= is_open]):
                return math.inf
            choices.append([option for option in usable if option[0] == usable[0][0]])
        if not (self.capacity or self.exposure or self.peak):
            pick = max if (self.pessimistic if worst is None else worst) else min
            return 7 + build + sum(pick(cost for _, cost, _ in tied) for tied in choices)
        return 7 + build + min(map(self._cost_of_routes, itertools.product(*choices)))

    def _cost_of_routes(self, picks):
        load = [sum(good[2] for good, pick in zip(self.goods, picks) if e in pick[2]) for e in range(len(self.edges))]
        is_over = any(amount > edge[3] for amount, edge in zip(load, self.edges))
        if (self.capacity and is_over) or (self.exposure and sum(load[:4]) > 9):
            return math.inf
        return sum(cost for _, cost, _ in picks) + 3 * max(load) * self.peak

    @cached_property
    def costs(self):
        """Of every design; bit `e` of the position says whether edge `e` is built."""
        edges = range(len(self.edges))
        return [self.cost_of([e for e in edges if design >> e & 1]) for design in range(2 ** len(edges))]

    @property
    def optimum(self):
        """In the user's sense; None if there is no design."""
        least = min(self.costs)
        return None if math.isinf(least) else -least if self.maximize else least


@cache
def instance(variant, seed, **sizes):
    return Instance(seed, **sizes, **VARIANTS[variant])


def assert_solved(result, known):
    if known.optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal" and math.isclose(result.objective, known.optimum, abs_tol=1e-6)
