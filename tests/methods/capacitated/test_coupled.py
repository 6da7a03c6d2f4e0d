"""The priced bound and the routing under packing rows, beside linear programs."""

import itertools
import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.capacitated import settings
from netdsl.methods.capacitated.annealing.single_paths import SinglePaths
from netdsl.methods.capacitated.core import recognise
from netdsl.methods.capacitated.coupled.problem import read_coupled
from netdsl.methods.capacitated.coupled.slicing import Setting
from netdsl.methods.capacitated.coupled.space import CoupledSpace
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.run import run
from netdsl.methods.search import Search
from tests.methods.engine.rules import ruled_model

PRICED = ["throughput", "hops", "hubs", "worst", "overflow", "crews", "least_load", "metered", "scenario", "earlier"]


@pytest.mark.parametrize("name", PRICED)
def test_the_priced_bound_nears_the_linear_relaxation_from_below(name, monkeypatch):
    monkeypatch.setattr(settings, "TINY_PAIRS", 0)
    source = ruled_model(1, [name])
    search = Search(bind_model(source))
    deque(recognise(search.model)[0].priced(search).root(), maxlen=0)
    relaxation = netdsl.solve(source, method="relax").bound
    assert 0.985 * relaxation <= search.bound <= relaxation * (1 + 1e-9)


@pytest.mark.parametrize("names", [["throughput"], ["hops"], ["scenario"], ["throughput", "hops", "scenario"]])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_routing_under_packing_rows_is_the_cheapest(seed, names):
    model, random = bind_model(ruled_model(seed, names, commodities=12), method="mip"), np.random.default_rng(seed)
    coupled, search = read_coupled(model, list(model.flows.values())), Search(model)
    nothing = np.zeros(len(coupled.fixed))
    space = CoupledSpace(search, coupled, np.zeros(len(coupled.sides)), nothing)
    piece = space.slice_of(Setting(coupled.members, nothing, {}, False), [], True)
    router = Router(piece.problem, lambda: False, piece.net)
    for closed in (0, 0.1, 0.3, 0.1, 0.2):
        design = random.random(len(nothing)) >= closed
        fixed = replace(model.decisions["open"], lower=1.0 * design, upper=1.0 * design)
        expected = run(Search(replace(model, decisions={"open": fixed}))).objective
        assert router.route(design)
        assert piece.problem.to_search(router.cost) == pytest.approx(math.inf if expected is None else expected)
        assert expected is None or Search(model).offer(piece.solution(router))


@pytest.mark.parametrize("names", [["unsplittable"], ["unsplittable", "throughput"], ["unsplittable", "budget"]])
def test_single_paths_pass_the_check_near_the_optimum(names):
    model = bind_model(ruled_model(1, names, commodities=14), method="mip")
    optimum, search = run(Search(model)), Search(model)
    coupled = read_coupled(model, [replace(model.flows["x"], unsplittable=False)])
    space = CoupledSpace(search, coupled, np.zeros(len(coupled.sides)), np.zeros(len(coupled.fixed)))
    piece = space.slice_of(Setting(coupled.members, np.zeros(len(coupled.fixed)), {}, False), [], True)
    router = Router(piece.problem, lambda: False, piece.net)
    assert router.route(optimum.solution.values["open"] > 0.5)
    paths = SinglePaths(router, coupled.upper, np.random.default_rng(0))
    deque(paths.anneal(), maxlen=0)
    assert search.offer(piece.solution(paths))
    assert search.cost == pytest.approx(optimum.objective, rel=0.01)


@pytest.mark.parametrize("name", ["worst", "throughput", "crews"])
def test_branching_raises_the_bound_and_never_past_the_optimum(name, monkeypatch):
    monkeypatch.setattr(settings, "TINY_PAIRS", 0)
    source = ruled_model(1, [name])
    search = Search(bind_model(source))
    state = recognise(search.model)[0].priced(search)
    deque(state.root(), maxlen=0)
    root = search.bound
    deque(itertools.islice(state.tasks()[1].steps, 40), maxlen=0)
    assert 1.005 * root < search.bound <= netdsl.solve(source, method="mip").objective * (1 + 1e-9)
