"""Several cores beside each other, and subgradient prices for a core without a priced search of its own."""

from collections import deque

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.engine.complete import Completion
from netdsl.methods.engine.families import decompose
from netdsl.methods.engine.price import Pricing
from netdsl.methods.engine.remainder import rows_left_out
from netdsl.methods.engine.restriction import RestrictedSolver
from netdsl.methods.search import Search
from tests.support import inline_table

pytestmark = pytest.mark.usefixtures("small_models_reach_the_engine")


def product(name, seed, size=12):
    """Fixed-charge transportation, too large for the solver to be given it at once."""
    random = np.random.default_rng(seed)
    demand = random.integers(1, 5, size)
    nodes = [(f"s{i}", supply + 2) for i, supply in enumerate(random.permutation(demand))]
    nodes += [(f"d{i}", -amount) for i, amount in enumerate(demand)]
    edges = [(f"s{i}", f"d{j}", *random.integers((1, 10), (20, 60))) for i in range(size) for j in range(size)]
    return f"""
        network {name}_net directed {{
          nodes = {inline_table("id, most", nodes)}
          edges = {inline_table("from, to, cost, fixed", edges)}
        }}
        design {name}_open on {name}_net
        flow {name} on {name}_net {{ supply min(node.most, 0) .. node.most; requires {name}_open[edge] }}
        let {name}_build = sum(e.fixed * {name}_open[e] for e in {name}_net.edges)
        let {name}_haul = sum(e.cost * {name}[e] for e in {name}_net.edges)
    """


def two_products(seed, rule, goal="minimize"):
    cost = "5 + oil_build + oil_haul + gas_build + gas_haul"
    return f"{product('oil', seed)}{product('gas', seed + 50)}\n{rule}\n{goal} {'-' * (goal == 'maximize')}({cost})"


def budget(seed, share):
    plain = netdsl.solve(two_products(seed, ""), method="mip").lets
    return f"constraint budget: oil_build + gas_build <= {share * (plain['oil_build'] + plain['gas_build'])}"


def test_the_bounds_of_cores_that_share_nothing_add_up_to_a_proof():
    source = two_products(0, budget(0, 1.0), "maximize")
    result = netdsl.solve(source, threads=1)
    assert (result.status, result.objective) == ("optimal", netdsl.solve(source, solver="scip").objective)
    assert sum(step.startswith("core for") for step in result.plan) == 2
    assert not [step for step in result.plan if step.startswith("solver")]


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_prices_raise_the_bound_and_never_past_the_optimum(goal):
    source = two_products(1, budget(1, 0.85), goal)
    search, optimum = Search(bind_model(source)), abs(netdsl.solve(source, solver="scip").objective)
    cores = decompose(search.model).cores
    rows = rows_left_out(search.model, [core.part.model for core in cores])
    completion = Completion(RestrictedSolver(search, np.random.default_rng(0)), rows)
    deque(Pricing(completion, cores, rows).steps(), maxlen=0)
    plain = netdsl.solve(two_products(1, ""), method="mip").objective
    assert plain + 0.7 * (optimum - plain) <= search.bound <= optimum <= search.cost
