"""Calls every kernel of this family."""

from collections import deque

from netdsl.methods.followers.annealing import Annealing
from netdsl.methods.followers.closure_bound import ClosureBound
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.path_bound import PathBound
from netdsl.methods.followers.problem import build_problem
from netdsl.methods.followers.tree import Tree
from netdsl.methods.samples import random_commodities, ring_edges, sample_model
from netdsl.methods.search import Search

_MODEL = """
network net undirected { edges(from, to, length, cost, fixed) }
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net { requires open[edge] }
follower users routes x { shortest edge.length; ties pessimistic }
constraint few: sum(1 - open[e] for e in net.edges) <= 50
minimize sum(e.fixed * open[e] + e.cost * sum(x[k, e] for k in goods) for e in net.edges)
"""
_SECONDS = 0.1  # of each tree's work


def warm_up() -> None:
    edges = ring_edges(16, (1, 2, 3, 5, 7), length=(1, 100), cost=(1, 20), fixed=(500, 1500))
    search = Search(sample_model(_MODEL, edges=edges, commodities=random_commodities(16, 30)))
    designs = Designs(search, build_problem(search.model))
    designs.bound_without_followers()
    deque(Annealing(designs).first_run(), maxlen=0)
    paths = PathBound(designs)
    for with_shares in (False, True):
        Tree(designs, paths, paths.first_duals(with_shares=with_shares)._replace(root_rounds=0)).grow(_SECONDS)
    Tree(designs, ClosureBound(designs)).grow(_SECONDS)
