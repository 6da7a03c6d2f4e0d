"""Gonzalez's bounds and heuristics."""

import math

import pytest

import netdsl
from tests.methods.followers.instances import assert_solved, instance

VARIANTS = ["whole", "directed", "through", "capacity", "budget", "two_followers", "maximize", "pessimistic"]


def cost(known, value):
    return math.inf if value is None else -value if known.maximize else value


@pytest.mark.parametrize("variant", [*VARIANTS, "rewards", "peak", "at_least"])
def test_the_bounds_lie_between_the_relaxation_and_the_optimum(variant):
    known = instance(variant, 0)
    relaxed = netdsl.solve(known.source, method="relax", strategy="bellman")
    by_paths, partly_whole = (netdsl.solve(known.source, method=m) for m in ("column_generation", "lbound"))
    assert by_paths.status == relaxed.status and by_paths.bound == pytest.approx(relaxed.bound)
    assert cost(known, relaxed.bound) - 1e-5 <= cost(known, partly_whole.bound) <= min(known.costs) + 1e-5


@pytest.mark.parametrize("variant", [*VARIANTS, "at_least"])
def test_vfhlb_finds_the_optimum_of_a_small_model(variant):
    known = instance(variant, 0)
    assert_solved(netdsl.solve(known.source, method="vfhlb", threads=1), known)


@pytest.mark.parametrize("variant", ["whole", "budget", "maximize"])
def test_grasp_finds_a_good_checked_design_and_claims_no_more(variant):
    known = instance(variant, 1)
    result = netdsl.solve(known.source, method="grasp")
    assert (result.status, result.verified, result.bound) == ("feasible", True, None)
    assert min(known.costs) <= cost(known, result.objective) <= 1.2 * min(known.costs)


@pytest.mark.parametrize("method", ["grasp", "vfhlb"])
def test_a_seed_repeats_its_run(method):
    source = instance("whole", 1, nodes=7, edge_count=14, commodity_count=7).source
    first, second = (netdsl.solve(source, method=method, seed=5, threads=1) for _ in range(2))
    assert (first.values, first.plan) == (second.values, second.plan)


@pytest.mark.parametrize(
    ("method", "variant", "reason"),
    [("grasp", "at_least", "asks for others"), ("grasp", "rewards", "negative cost"), ("vfhlb", "peak", "two values")],
)
def test_a_heuristic_declines_what_it_cannot_honour(method, variant, reason):
    with pytest.raises(netdsl.ModelError, match=reason):
        netdsl.solve(instance(variant, 0).source, method=method)
