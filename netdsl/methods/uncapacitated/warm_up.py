"""Calls every kernel of this family."""

import numpy as np

from netdsl.methods.samples import random_columns, random_commodities, ring_edges, solve_sample

_NODES = 200
_MODEL = """
network net undirected { edges(from, to, fixed, cost) }
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net { requires open[edge] }
minimize sum(e.fixed * open[e] for e in net.edges) + sum(e.cost * x[k, e] for k in goods for e in net.edges)
"""


def warm_up() -> None:
    edges, goods = ring_edges(_NODES, (1, 7, 31), fixed=(100, 110)), random_commodities(_NODES, 60)
    tree = goods | {"origin": np.zeros(60, dtype=int)}
    for commodities, costs in ((tree, (0, 0)), (goods, (1, 2))):
        columns = edges | random_columns(3 * _NODES, cost=costs)
        solve_sample("uncapacitated", _MODEL, edges=columns, commodities=commodities)
