"""Every formulation of a follower agrees with enumeration."""

import itertools

import pytest

import netdsl
from tests.methods.followers.instances import VARIANTS, assert_solved, instance
from tests.support import CASES

STRATEGIES = [
    "bigm",
    "bigm(form=kvv)",
    "bellman",
    "duality",
    "lazy(cuts=path)",
    "lazy(cuts=cycle)",
    "lazy(cuts=path, loop=iterative)",
    "lazy(cuts=cycle, loop=iterative)",
    "lazy(cuts=cycle_vars)",
]


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_strategy_finds_the_optimum(variant):
    for number, strategy in enumerate(STRATEGIES):
        known = instance(variant, number % 2)
        assert_solved(netdsl.solve(known.source, strategy=strategy, threads=1), known)


@pytest.mark.parametrize("variant", ["close", "wide"])
def test_lengths_within_a_solvers_tolerance_of_each_other(variant):
    for seed, strategy in itertools.product((2, 3), STRATEGIES[:4]):
        known = instance(variant, seed)
        assert_solved(netdsl.solve(known.source, strategy=strategy, solver="scip", threads=1), known)


def test_the_equal_length_equation_is_there_only_if_asked_for():
    source = instance("whole", 0).source  # its first and last commodity have the same ends
    for strategy, expected in (("bellman", True), ("bellman(equal_lengths=false)", False)):
        assert ("users_equal_length" in netdsl.compile(source, strategy=strategy).emit("lp")) is expected
    assert "users_equal_length" not in netdsl.compile(instance("own_lengths", 0).source).emit("lp")


@pytest.mark.parametrize("strategy", ["bigm", "bellman", "duality", "lazy"])
def test_worst_ties_between_costs_of_many_digits(strategy):
    """Such costs do not fit into the lengths, so the cuts alone must keep the leader from picking."""
    path = CASES / "follower_pessimistic.nd"
    source = path.read_text().replace("e.risk *", "(e.risk + 1e-7 / e.risk) *")
    assert "1e-7" in source
    assert netdsl.solve(source, strategy=strategy).objective == pytest.approx(netdsl.solve(path).objective, rel=1e-6)
