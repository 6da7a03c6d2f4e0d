"""Calls every kernel of this family."""

from netdsl.methods.run import run
from netdsl.methods.samples import random_commodities, ring_edges, sample_model
from netdsl.methods.search import Search

_MODEL = """
network net undirected { edges(from, to, time, cost) }
commodities trips on net (origin, destination, demand)
design lanes on net
flow x of trips on net
follower drivers routes x { equilibrium edge.time * (1 + (load / (10 + 10 * lanes[edge]))^4) }
constraint budget: sum(e.cost * lanes[e] for e in net.edges) <= 10
minimize drivers.total
"""


def warm_up() -> None:
    edges = ring_edges(4, (1,), time=(1, 10), cost=(3, 6))
    run(Search(sample_model(_MODEL, edges=edges, commodities=random_commodities(4, 6))))
