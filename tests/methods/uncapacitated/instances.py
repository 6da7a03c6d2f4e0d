"""Seeded random designs without capacities, in the ways that users write them."""

import numpy as np

from netdsl.api.model import bind_model
from netdsl.methods.run import run
from netdsl.methods.search import Clock, Search

_GIVE_UP = 120  # seconds, after which a search that should have ended fails its test

_PLAIN = """
network net {way} {{ edges(from, to, fixed, cost, weight) }}
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net {{
  requires open[edge]
  {clause}
}}
let build = sum(e.fixed * open[e] for e in net.edges)
minimize build + sum({cost} * x[k, e] for k in goods for e in net.edges)
"""
MODELS = {
    "steiner": "use std.steiner",
    "undirected": _PLAIN.format(way="undirected", clause="", cost="0"),
    "directed": _PLAIN.format(way="directed", clause="", cost="0"),
    "routing": _PLAIN.format(way="undirected", clause="unsplittable", cost="e.cost / 8"),
    "directed routing": _PLAIN.format(way="directed", clause="", cost="e.cost"),
    "own costs": _PLAIN.format(way="undirected", clause="", cost="(e.cost if k.demand > 2 else e.weight)"),
    "through": _PLAIN.format(way="undirected", clause="through node.id != 1 and node.id != 4", cost="0"),
    "allow": _PLAIN.format(way="directed", clause="allow edge.weight > 1 or commodity.demand > 2", cost="0"),
}
RULES = {
    "none": "",
    "degree": "constraint degree[n in net.nodes]: sum(open[e] for e in net.edges if e.from == n or e.to == n) <= 3",
    "budget": "constraint budget: sum(e.weight * open[e] for e in net.edges) <= {budget}",
    "settled": "constraint set[e in net.edges if e.weight == 5 and e.cost > 6]: open[e] == (1 if e.cost > 7 else 0)",
    "unused": "var spare in 0 .. 1",
    "at least": "constraint least: sum(open[e] for e in net.edges if e.weight == 1) >= 4",
    "sites": "var site[n in net.nodes] binary\nconstraint on[a in net.arcs]: open[a.edge] <= site[a.from]\n"
    "constraint few: sum(site[n] for n in net.nodes) <= {budget} / 2",
    "load": "constraint load[e in net.edges if e.weight > 2]: sum(x[k, e] for k in {goods}) <= 6",
}


def instance(seed, nodes, chords, commodities, origins=1, one_way=0.0, scale=1.0):
    """A ring in both directions with random chords, among them loops and parallel edges."""
    random, ring = np.random.default_rng(seed), np.arange(nodes)
    ends = np.concatenate(
        [[ring, np.roll(ring, 1)], [np.roll(ring, 1), ring], random.integers(0, nodes, (2, chords))], 1
    )
    count = ends.shape[1]
    edges = {
        "from": ends[0],
        "to": ends[1],
    }
    edges |= {name: random.integers(1, most, count) for name, most in (("cost", 9), ("weight", 6))}
    if one_way:
        edges["one_way"] = random.random(count) < one_way
    edges["fixed"] = random.integers(-1 if seed % 5 == 4 else 8, 30, count) * scale
    if seed % 3 == 1:
        edges["fixed"][random.integers(count)] = 1e9 * scale  # never
    goods = {
        "origin": random.choice(random.choice(nodes, origins, replace=False), commodities),
        "destination": random.choice(nodes, commodities, replace=False),
        "demand": random.integers(1, 5, commodities),
    }
    if seed % 4 == 3:
        goods["origin"], goods["destination"] = goods["destination"], goods["origin"]
    return {"edges": edges, "commodities": goods}


def text(model, rule="none", budget=0):
    return f"{MODELS[model]}\n{RULES[rule].format(budget=budget, goods='terminals' if model == 'steiner' else 'goods')}"


def solve(source, tables, until=lambda progress: False, **options):
    """The result and its history. `until` ends the search as Ctrl-C would."""
    history = []

    def watch(progress):
        history.append(progress)
        search.clock.interrupted |= until(progress)

    search = Search(bind_model(source, tables, **options), Clock(_GIVE_UP), on_progress=watch)
    return run(search), history
