"""Calls every kernel of this family, those of the plain search first."""

from collections import deque

import numpy as np

from netdsl.methods.capacitated.annealing.chain import Chain
from netdsl.methods.capacitated.annealing.single_paths import SinglePaths
from netdsl.methods.capacitated.coupled.search import CoupledSearch
from netdsl.methods.capacitated.dual.function import DualFunction
from netdsl.methods.capacitated.reading import read_problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.samples import random_commodities, ring_edges, sample_model
from netdsl.methods.search import Search


def warm_up() -> None:
    edges = ring_edges(6, (1, 2), cost=(10, 50), capacity=(80, 160), fixed=(1000, 3000))
    tables = {"edges": edges, "commodities": random_commodities(6, 4)}
    problem = read_problem(sample_model("use std.mcnd", None, **tables))
    function = DualFunction(problem)
    function(function.point_of(np.zeros((problem.node_count, len(problem.demand)))))
    router = Router(problem, lambda: False)
    router.repair(problem.lower, problem.fixed)
    chain, chances = Chain(router, np.random.default_rng(0)), np.ones(problem.edge_count)
    chain.begin(chances, chances)
    chain.advance(1.0, 1.0)
    next(SinglePaths(router, problem.upper, np.random.default_rng(0)).anneal())
    model = sample_model("use std.mcnd\nconstraint cheap: routing <= 1e9", None, **tables)
    deque(CoupledSearch(Search(model), list(model.flows.values())).root(), maxlen=0)
