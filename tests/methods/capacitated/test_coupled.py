"""The priced bound and the routing under packing rows, beside linear programs."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.capacitated import settings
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
