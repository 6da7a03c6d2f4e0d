"""Calls every kernel of this family."""

from netdsl.methods.samples import random_commodities, ring_edges, solve_sample

_MODEL = """
network net undirected {{ edges(from, to, length, cost, fixed) }}
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net {{ requires open[edge] }}
follower users routes x {{ shortest edge.length; ties {ties} }}
minimize sum(e.fixed * open[e] + e.cost * sum(x[k, e] for k in goods) for e in net.edges)
"""
_BUDGET = "constraint few: sum(open[e] for e in net.edges) <= 20"


def warm_up() -> None:
    edges = ring_edges(16, (1, 2, 3, 5, 7), length=(1, 100), cost=(1, 20), fixed=(500, 1500))
    for text in (_MODEL.format(ties="optimistic") + _BUDGET, _MODEL.format(ties="pessimistic")):
        solve_sample("followers", text, edges=edges, commodities=random_commodities(16, 30))
