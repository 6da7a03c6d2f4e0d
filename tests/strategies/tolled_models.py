"""Small random models whose lengths hold decisions, and their optima by trying all designs and all routes."""

import itertools
import math
import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from tests.support import inline_table

KINDS = ("tolls", "whole tolls", "attacks", "subsidies")
FEATURES = ("design", "budget", "through", "weights", "copies", "served", "risk", "total", "floor", "shared")


@dataclass
class TolledModel:
    kind: str
    features: set
    directed: bool
    pessimistic: bool
    edges: list  # from, to, cost, rate (0 without a decision), fixed (0 if always open), risk
    trips: list  # origin, destination, demand, weight
    barred: int  # the node that may not be crossed
    length_unit: float = 1.0
    demand_unit: float = 1.0

    @staticmethod
    def drawn(seed, kind=None, features=None, **units):
        rng = random.Random(seed)
        kind, directed = kind or KINDS[seed % len(KINDS)], rng.random() < 0.5
        features = set(rng.sample(FEATURES, rng.randint(0, 3)) if features is None else features)
        least = 0 if rng.random() < 0.3 else 1
        ring = [(n, (n + 1) % 5, rng.randint(5, 12), 0, 0, rng.randint(0, 3)) for n in range(5)]
        chords = [(*rng.sample(range(5), 2), rng.randint(least, 4), 0, 0, rng.randint(0, 3)) for _ in range(4)]
        edges = [list(edge) for edge in ring + chords]
        for edge in rng.sample(edges, 4) if kind == "attacks" else edges[6:]:
            edge[3] = rng.randint(1, 9) if kind == "attacks" else rng.choice([1, 1, 2]) if "shared" in features else 1
            edge[2] += 3 * edge[3] * (kind == "subsidies")
        for edge in edges[5:7] if "design" in features else ():
            edge[4] = rng.randint(1, 9)
        count = 2 if features & {"copies", "served"} else 3
        trips = [(*rng.sample(range(5), 2), rng.randint(1, 6), rng.randint(1, 3)) for _ in range(count)]
        is_whole = kind in ("whole tolls", "attacks")
        pessimistic = is_whole and least > 0 and not features & {"total"} and rng.random() < 0.4
        return TolledModel(kind, features, directed, pessimistic, edges, trips, rng.randrange(5), **units)

    @property
    def is_whole(self):
        return self.kind in ("whole tolls", "attacks")

    @property
    def ends(self):
        """A toll has no upper end unless `through` may leave a commodity without a free route."""
        most = {"attacks": 1, "subsidies": 3}.get(self.kind, 6 if "through" in self.features else math.inf)
        return int("floor" in self.features and self.kind != "attacks"), most

    def text(self):
        has, (least, most), money = self.features.__contains__, self.ends, self.length_unit * self.demand_unit
        own = 1.0 if self.is_whole else self.length_unit  # the decisions' unit
        unit = self.length_unit
        edges = [(a, b, c * unit, r * unit / own, f * money, k * unit) for a, b, c, r, f, k in self.edges]
        trips = [(a, b, demand * self.demand_unit, weight) for a, b, demand, weight in self.trips]
        loop, t, each = ("[t in 1 .. 2]", "[t]", " for t in 1 .. 2") if has("copies") else ("", "", "")
        x, sign = f"x[{'t, ' * has('copies')}k, e]", "-" if self.kind == "subsidies" else "+"
        y = (lambda e: "y") if has("shared") else (lambda e: f"y[{e}]")
        kind = "integer" if self.is_whole else ""
        if has("shared"):
            decision = f"var y {kind} in {least * own} .. {most * own}"
        else:
            decision = (
                f"var y[e in net.edges] {kind} in ({least * own} if e.rate else 0) .. ({most * own} if e.rate else 0)"
            )
        over = f"for k in trips for e in net.edges{each}"
        total = f"sum(drivers[t].total{each})" if has("copies") else "drivers.total"
        gain = {"attacks": total, "subsidies": f"-sum((e.risk + e.rate * {y('e')}) * {x} {over})"}.get(
            self.kind, f"sum(e.rate * {y('e')} * {x} {over})"
        )
        return "\n".join(
            [
                f"network net {'directed' if self.directed else 'undirected'} {{",
                f"edges = {inline_table('from, to, cost, rate, fixed, risk', edges)}\n}}",
                f"commodities trips on net = {inline_table('origin, destination, demand, weight', trips)}",
                decision,
                "design open on net in (0 if edge.fixed else 1) .. 1" * has("design"),
                "var served[k in trips] binary" * has("served"),
                f"flow x{loop} of trips on net {{",
                "requires open[edge]" * has("design"),
                f"through node.id != {self.barred}" * has("through"),
                "demand commodity.demand * served[commodity]" * has("served"),
                f"}}\nfollower drivers{loop} routes x{t} {{",
                f"shortest edge.cost{' * t' * has('copies')} {sign} edge.rate * {y('edge')}"
                + " + edge.risk * commodity.weight" * has("weights"),
                "ties pessimistic" * self.pessimistic,
                "}",
                f"constraint budget: sum({y('e')} for e in net.edges if e.rate) <= {self.budget * own}" * has("budget"),
                f"constraint fair: {total} <= {self.most_total * money}" * has("total"),
                "constraint some: sum(served[k] for k in trips) == 1" * has("served"),
                f"maximize {gain}"
                + " - sum(e.fixed * open[e] for e in net.edges)" * has("design")
                + f" - sum(e.risk * {x} {over})" * has("risk"),
            ]
        )

    @property
    def budget(self):
        return 2 if self.kind == "attacks" else 7

    @property
    def most_total(self):
        return 11 * sum(trip[2] for trip in self.trips) * (3 if "copies" in self.features else 1)

    def optimum(self):
        """None if there is no solution."""
        optional = [e for e, edge in enumerate(self.edges) if edge[4]]
        sent = [[trip] for trip in self.trips] if "served" in self.features else [self.trips]
        found = []
        for closed in (own for count in range(len(optional) + 1) for own in itertools.combinations(optional, count)):
            paid = sum(self.edges[e][4] for e in optional if e not in closed)
            for trips in sent:
                periods = (1, 2) if "copies" in self.features else (1,)
                options = [self._options(trip, period, closed) for trip in trips for period in periods]
                found += [value - paid for value in (self._whole(options) if self.is_whole else self._linear(options))]
        return float(max(found)) * self.length_unit * self.demand_unit if found else None

    @property
    def _decided(self):
        return [e for e, edge in enumerate(self.edges) if edge[3]]

    def _options(self, trip, period, closed):
        """By path, its length, its gain and its part of the total: each as coefficients and then a constant."""
        (origin, destination, demand, weight), has = trip, self.features.__contains__
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(
            n for n in range(5) if not has("through") or n in (origin, destination) or n != self.barred
        )
        graph.add_edges_from(
            (a, b, e) for e, (a, b, *_) in enumerate(self.edges) if e not in closed and a in graph and b in graph
        )
        found = []
        for path in nx.all_simple_edge_paths(graph, origin, destination):
            edges = [e for _, _, e in path]
            rates = [self.edges[e][3] * (e in edges) * (-1 if self.kind == "subsidies" else 1) for e in self._decided]
            rates, risk = [sum(rates)] if has("shared") else rates, sum(self.edges[e][5] for e in edges)
            length = np.array([*rates, period * sum(self.edges[e][2] for e in edges) + has("weights") * weight * risk])
            gain = length.copy() if self.kind == "attacks" else np.array([*rates, -risk * (self.kind == "subsidies")])
            gain[-1] -= risk * has("risk")
            found.append((length, demand * gain, demand * length))
        return found

    def _rules(self, chosen):
        """Rows that are at most 0."""
        shares = [len(self._decided)] if "shared" in self.features else [1] * len(self._decided)
        rows = [np.array([*shares, -self.budget])] * ("budget" in self.features)
        total = sum(option[2] for option in chosen) - np.array([0] * len(shares) + [self.most_total])
        return rows + [total] * ("total" in self.features)

    def _linear(self, options):
        for chosen in itertools.product(*map(_undominated, options)):
            rows = [own[0] - other[0] for own, others in zip(chosen, options) for other in others]
            rows, gain = np.array(rows + self._rules(chosen)), sum(option[1] for option in chosen)
            found = linprog(-gain[:-1], rows[:, :-1], -rows[:, -1], bounds=self.ends)
            if found.status == 0:
                yield gain[-1] - found.fun

    def _whole(self, options):
        """A toll above every toll-free route's cost bars its edge, as any higher one does."""
        if not all(options):
            return
        count, (least, most) = len(options[0][0][0]) - 1, self.ends
        if most == math.inf:
            most = 1 + max(min(own[0][-1] for own in each if not own[0][:-1].any()) for each in options)
        values = np.array([(*own, 1) for own in itertools.product(range(least, most + 1), repeat=count)])
        gain, total = np.zeros(len(values), dtype=int), np.zeros(len(values), dtype=int)
        for each in options:
            lengths, gains, totals = (values @ np.array(part).T for part in zip(*each))
            sign = -1 if self.pessimistic else 1
            gain += sign * np.where(lengths == lengths.min(axis=1, keepdims=True), sign * gains, -(10**9)).max(axis=1)
            total += totals.min(axis=1)
        fits = (total <= self.most_total) | ("total" not in self.features)
        if "budget" in self.features:
            fits &= values @ self._rules([each[0] for each in options])[0] <= 0
        yield from gain[fits].tolist()


def _undominated(options):
    """Without the paths that are longer than another under all values of 0 or more."""
    return [
        own for own in options if not any((other[0] <= own[0]).all() and other[0][-1] < own[0][-1] for other in options)
    ]
