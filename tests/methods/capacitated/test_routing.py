import math

import numpy as np
import pytest

from netdsl.methods.capacitated.reading import read_problem
from netdsl.methods.capacitated.routing.router import Router
from netdsl.network.checker import check
from tests.methods.capacitated.instances import instance


def router_for(seed):
    case = instance(seed, nodes=7, edges=30, commodities=24)
    case.most_open = len(case.fixed)
    model = case.model()
    return case, model, Router(read_problem(model), lambda: False)


@pytest.mark.parametrize("seed", range(16))
def test_each_routing_in_a_sequence_is_the_cheapest(seed):
    case, model, router = router_for(seed)
    random = np.random.default_rng(seed)
    for share in (1, 0.9, 0.5, 0.8, 0.95, 1):
        design = (random.random(len(case.fixed)) < share) | router.problem.lower
        assert router.route(design)
        assert router.problem.to_search(router.cost) == pytest.approx(case.least(design))
        assert router.cost == math.inf or not check(model, router.solution())


@pytest.mark.parametrize("seed", range(16))
def test_repair_succeeds_exactly_where_some_design_carries_the_demand(seed):
    case, model, router = router_for(seed)
    repaired = router.repair(router.problem.lower, router.problem.fixed)
    assert repaired == (case.least(np.ones(len(case.fixed))) < math.inf)
    assert not repaired or not check(model, router.solution())
