"""Seeded small models, and their optima by enumeration with an equilibrium solver that shares nothing with netdsl."""

import itertools
import math
import random
from dataclasses import dataclass

import networkx as nx
from scipy.optimize import brentq

from tests.support import inline_table

# Each as the model has it, and in Python, where `e` is the edge and `n` its lanes.
TIMES = {
    "bpr": (
        "edge.t * (1 + edge.b * (load / (edge.c + edge.g * lanes[edge]))^edge.p)",
        lambda e, n, x: e["t"] * (1 + e["b"] * (x / (e["c"] + e["g"] * n)) ** e["p"]),
    ),
    "linear": (
        "edge.t - 0.3 * edge.t * lanes[edge] + load * edge.b * 9 / edge.c",
        lambda e, n, x: e["t"] - 0.3 * e["t"] * n + x * e["b"] * 9 / e["c"],
    ),
    "exponent": (
        "edge.t / (1 + lanes[edge]^2) + 3 * (load / edge.c)^(0.5 + lanes[edge])",
        lambda e, n, x: e["t"] / (1 + n**2) + 3 * (x / e["c"]) ** (0.5 + n),
    ),
    "nested": (
        "(edge.t + load / edge.c)^1.5 / (2 if lanes[edge] > 0 else 1) + (1 + load / edge.c) * sqrt(load / edge.g)",
        lambda e, n, x: (e["t"] + x / e["c"]) ** 1.5 / (2 if n else 1) + (1 + x / e["c"]) * math.sqrt(x / e["g"]),
    ),
}
RULES = (
    "none",
    "budget",
    "spend",
    "worst",
    "load",
    "distance",
    "variable",
    "freight",
    "scenarios",
    "served",
    "squares",
)


@dataclass
class Town:
    edges: list[dict]
    trips: list[tuple[int, int, float]]
    directed: bool
    barred: int  # a node that may not be crossed
    time: str
    rule: str
    unit: float  # of demand
    limit: float = 0.0

    @staticmethod
    def draw(seed: int) -> "Town":
        draw = random.Random(seed)
        count, unit, rule = draw.randint(4, 5), draw.choice([1, 1, 1e3, 1e9, 1e-4]), RULES[seed % len(RULES)]
        directed = draw.random() < 0.7
        ends = [(i, (i + 1) % count) for i in range(count)]
        ends += [(draw.randrange(count), draw.randrange(count)) for _ in range(5 if directed else 2)]
        edges = [
            {"from": tail, "to": head, "t": draw.choice([0, 1, 2, 5, 9]), "b": draw.choice([0, 0.15, 1, 1])}
            | {"c": unit * draw.randint(2, 9), "g": unit * draw.randint(1, 9), "p": draw.choice([0, 0.5, 1, 2, 4])}
            | {"price": draw.randint(1, 9), "optional": 0, "most": 0, "low": draw.random() < 0.15}
            for tail, head in ends
        ]
        for edge in edges if rule in ("load", "distance") else ():
            edge |= {"t": edge["t"] + 1, "b": edge["b"] + 0.1, "p": edge["p"] + 0.5}
        for edge in draw.sample(edges, 3):
            edge["optional"] = 1
        for edge, most in zip(draw.sample(edges, 2), (1, 2)):
            edge["most"] = most
        trips = [(draw.randrange(count), draw.randrange(count), unit * draw.randint(0, 12)) for _ in range(4)]
        town = Town(edges, trips, directed, draw.randrange(3 * count), draw.choice(list(TIMES)), rule, unit)
        town.limit = draw.uniform(0.2, 1.2)
        return town

    def text(self) -> str:
        unit, limit = self.unit, self.limit
        price, total = f"{unit} * build", "drivers.total"
        load = "sum(x[k, e] for k in trips)"
        rules = {
            "none": f"minimize {total}",
            "budget": f"constraint c: build <= {20 * limit}\nminimize {total}",
            "spend": f"constraint c: {total} <= {300 * unit * limit}\nminimize build",
            "worst": f"maximize {total} - {price}",
            "load": (
                f"constraint c[e in net.edges if e.id <= 2]: {load} <= {12 * unit * limit}\nminimize {total} + {price}"
            ),
            "distance": f"minimize {price} + sum((e.price - 2) * {load} for e in net.edges)",
            "variable": f"var over\nconstraint c: build - over <= 5\nminimize {total} + {3 * unit} * over",
            "freight": (
                "flow y of trips on net { requires open[edge] }\n"
                f"minimize {total} + {price} + sum(e.price * y[k, e] for k in trips for e in net.edges)"
            ),
            "scenarios": f"minimize {price} + sum(drivers[s].total / s for s in 1 .. 2)",
            "served": f"var served binary\nminimize {total} + {price} - {100 * unit * limit} * served",
            "squares": f"minimize {total} + {unit / 5} * build^2",
        }
        index, copy = ("[s in 1 .. 2]", "[s]") if self.rule == "scenarios" else ("", "")
        demand = {
            "scenarios": "commodity.demand * s",
            "served": "commodity.demand * (served if commodity.id < 3 else 1)",
        }
        rows = [[str(value).lower() for value in edge.values()] for edge in self.edges]
        return f"""
network net {"directed" if self.directed else "undirected"} {{ edges = {inline_table(",".join(self.edges[0]), rows)} }}
commodities trips on net = {inline_table("origin, destination, demand", self.trips)}
design open on net in 1 - edge.optional .. 1
design lanes on net in 0 .. edge.most
flow x{index} of trips on net {{
  requires open[edge]; through node.id != {self.barred}; allow not (edge.low and commodity.id == 1)
  demand {demand.get(self.rule, "commodity.demand")}
}}
follower drivers{index} routes x{copy} {{ equilibrium {TIMES[self.time][0]} }}
let build = sum(e.price * (e.optional * open[e] + lanes[e]) for e in net.edges)
{rules[self.rule]}
"""

    def optimum(self) -> float | None:
        return (max if self.rule == "worst" else min)(self.values(), default=None)

    def values(self) -> list[float]:
        opens = itertools.product(*(range(1 - edge["optional"], 2) for edge in self.edges))
        lanes = list(itertools.product(*(range(edge["most"] + 1) for edge in self.edges)))
        found = (
            self._value(*design, served) for design in itertools.product(opens, lanes) for served in self._served()
        )
        return [value for value in found if value is not None]

    def _served(self) -> tuple[int, ...]:
        return (0, 1) if self.rule == "served" else (1,)

    def _value(self, opened: tuple, lanes: tuple, served: int) -> float | None:
        build = sum(e["price"] * (e["optional"] * o + n) for e, o, n in zip(self.edges, opened, lanes))
        if self.rule == "budget" and build > 20 * self.limit:
            return None
        if (found := self._equilibrium(opened, lanes, [served, served, 1, 1])) is None:
            return None
        (total, loads), unit, limit = found, self.unit, self.limit
        match self.rule:
            case "spend":
                return build if total <= 300 * unit * limit else None
            case "worst":
                return total - unit * build
            case "load":
                return total + unit * build if max(loads[:2]) <= 12 * unit * limit else None
            case "distance":
                return unit * build + sum((edge["price"] - 2) * load for edge, load in zip(self.edges, loads))
            case "variable":
                return total + 3 * unit * max(build - 5, 0)
            case "freight":
                graph = self._graph([bool(each) for each in opened])
                carried = sum(d * nx.dijkstra_path_length(graph, o, t, "price") for o, t, d in self.trips if d)
                return total + unit * build + carried
            case "scenarios":
                return unit * build + total + self._equilibrium(opened, lanes, [2] * 4)[0] / 2
            case "served":
                return total + unit * build - 100 * unit * limit * served
            case "squares":
                return total + unit / 5 * build**2
        return total

    def _graph(self, usable: list[bool]) -> nx.MultiDiGraph:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(edge["from"] for edge in self.edges)
        for number, edge in enumerate(self.edges):
            for way in (1,) * usable[number] + (-1,) * (usable[number] and not self.directed):
                graph.add_edge(*(edge["from"], edge["to"])[::way], key=(number, way), price=edge["price"])
        return graph

    def _equilibrium(self, opened: tuple, lanes: tuple, factors: list[int]) -> tuple[float, list[float]] | None:
        """On all simple paths, by moving flow from the slowest in use to the fastest. The total, and loads by edge."""
        loads = dict.fromkeys(itertools.product(range(len(self.edges)), (1, -1)), 0.0)

        def time(arc: tuple[int, int], more: float = 0.0) -> float:
            return TIMES[self.time][1](self.edges[arc[0]], lanes[arc[0]], max(loads[arc] + more, 0.0))

        splits = []
        for number, ((origin, destination, demand), factor) in enumerate(zip(self.trips, factors)):
            if demand * factor and origin != destination:
                graph = self._graph([bool(o) and not (e["low"] and number == 0) for e, o in zip(self.edges, opened)])
                graph.remove_nodes_from({self.barred} - {origin, destination})
                paths = [frozenset(step[2] for step in p) for p in nx.all_simple_edge_paths(graph, origin, destination)]
                if not paths:
                    return None
                splits.append(dict.fromkeys(paths, 0.0) | {paths[0]: demand * factor})
                loads |= {arc: loads[arc] + demand * factor for arc in paths[0]}
        for _ in range(100_000):
            excess = 0.0
            for split in splits:
                times = {path: sum(map(time, path)) for path in split}
                slow, fast = max((p for p in split if split[p] > 0), key=times.get), min(split, key=times.get)
                if times[slow] - times[fast] <= 1e-13 * times[slow]:
                    continue
                excess += split[slow] * (times[slow] - times[fast])
                ways = {**dict.fromkeys(slow - fast, -1), **dict.fromkeys(fast - slow, 1)}

                def rise(amount: float, ways: dict = ways) -> float:
                    return sum(way * time(arc, way * amount) for arc, way in ways.items())

                amount = split[slow]
                amount = amount if rise(amount) <= 0 else brentq(rise, 0, amount, xtol=1e-20 * self.unit, maxiter=500)
                split[slow], split[fast] = split[slow] - amount, split[fast] + amount
                loads |= {arc: loads[arc] + way * amount for arc, way in ways.items()}
            total = sum(load * time(arc) for arc, load in loads.items())
            if excess <= 1e-10 * total + 1e-13 * self.unit:
                return total, [loads[edge, 1] + loads[edge, -1] for edge in range(len(self.edges))]
        raise AssertionError("the reference did not converge")
