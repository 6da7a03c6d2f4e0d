"""The optimum does not move with the units, a prohibitive option or the seed. `benchmarks.magnitudes` tries more."""

import random
import re
from pathlib import Path

import pytest
from scipy.optimize import linprog

import netdsl
from benchmarks.magnitudes import verdict
from tests.methods.magnitudes.exact import least_cost
from tests.methods.magnitudes.flows import KINDS, extreme_flows, plain_flows
from tests.methods.magnitudes.grids import extreme_grid, plain_grid

every_kind = pytest.mark.parametrize("kind", [*KINDS, "grid"])


def feasible_case(kind, rng):
    while True:
        case = plain_grid(rng) if kind == "grid" else plain_flows(rng, kind)
        if case.optimum is not None:
            return case


def assert_right(source, optimum, options):
    word, said = verdict(source, optimum, options)
    assert word == "right", (said, options, source)


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("models/*.nd")), ids=lambda path: path.stem)
def test_models_that_a_solver_alone_gets_wrong(path):
    expected = float(re.match(r"# expect: (\S+)", path.read_text(encoding="utf-8"))[1])
    runs = [{"seed": seed} for seed in range(4)] + [{"solver": name} for name in ("highs", "scip", "cvxpy")]
    for options in runs:
        result = netdsl.solve(path, threads=1, **options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6, abs=0)), options


@every_kind
@pytest.mark.parametrize(("unit", "powers"), [("amounts", (-3, 8)), ("costs", (-10, 9)), ("lengths", (-9, 9))])
def test_a_change_of_unit(kind, unit, powers):
    if unit == "lengths":
        kind, rng = "follower", random.Random(kind)
    else:
        rng = random.Random(kind + unit)
    case = feasible_case(kind, rng)
    for power in powers:
        expected = case.optimum * 10.0 ** (power * (unit == "costs"))
        assert_right(case.in_units(**{unit: power}).source, expected, rng.choice(case.choices[1:]))


@every_kind
def test_a_prohibitive_option(kind):
    rng = random.Random(kind)
    case = feasible_case(kind, rng)
    for choice in case.choices[1:4]:
        widened = case.with_prohibitive_option(rng)
        assert widened.optimum == case.optimum or kind == "follower"  # whom a new edge can lure
        assert_right(widened.source, widened.optimum, choice)


@every_kind
def test_extremes_together_under_any_seed(kind):
    for number in range(5):
        case = extreme_grid(number) if kind == "grid" else extreme_flows(number, kind)
        for seed in (0, 1):
            choice = case.choices[(2 * number + seed) % len(case.choices)]
            assert_right(case.source, case.optimum, {**choice, "seed": seed})


def test_the_exact_simplex_agrees_with_scipy():
    rng, outcomes = random.Random(0), set()
    for _ in range(40):
        costs = [rng.randint(0, 9) for _ in range(5)]
        rows = [([rng.randint(-1, 3) for _ in costs], rng.randint(0, 9)) for _ in range(5)]
        found = linprog(costs, *zip(*rows[2:]), *zip(*rows[:2]))
        assert least_cost(costs, rows[:2], rows[2:]) == pytest.approx(found.fun if found.success else float("inf"))
        outcomes.add(found.success)
    assert outcomes == {True, False}
