"""Every strategy and method finds the optimum that trying all topologies finds."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.engine.schedule import interleave
from netdsl.methods.grids import strengthened
from netdsl.methods.grids.compiled.program import read_program
from netdsl.methods.grids.compiled.search import PlanSearch
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from tests.methods.grids.enumeration import Case, Line, optimum, random_case

CHOICES = [
    {},
    {"strategy": "bigm"},
    {"strategy": "lazy"},
    {"strategy": "lazy(loop=iterative)"},
    {"method": "benders"},
    {"method": "benders", "solver": "highs"},
    {"method": "ring_search"},
]
SEEDS = range(10)


def near(value):
    return None if value is None else pytest.approx(value, rel=2e-6)


def assert_optimal(search, case):
    expected = optimum(case)
    assert search.proved
    assert search.cost == (math.inf if expected is None else pytest.approx(abs(expected), rel=2e-6))


def search_compiled(case):
    search = Search(bind_model(case.source))
    list(interleave(search, PlanSearch(search, read_program(search.model)).tasks()))
    return search


def test_the_seeds_cover_every_feature():
    cases = [case for case in map(random_case, SEEDS) if optimum(case) is not None]
    lines = [line for case in cases for line in case.lines]
    assert len(cases) < len(SEEDS)
    assert any(case.redesign and any(line.fails for line in case.lines) for case in cases)
    assert any(line.reactance < 0 for line in lines)
    assert any(line.shift for line in lines)
    assert any(line.high < math.inf for line in lines)
    assert any(line.limit == math.inf for line in lines)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("choice", CHOICES, ids=lambda choice: " ".join(choice.values()) or "auto")
def test_strategies_and_methods(choice, seed):
    case = random_case(seed)
    result, expected = netdsl.solve(case.source, threads=1, **choice), optimum(case)
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == near(expected)


@pytest.mark.parametrize("seed", range(16))
def test_the_compiled_search(seed):
    case = replace(random_case(seed), removal_cost=0) if random_case(seed).redesign else random_case(seed)
    assert_optimal(search_compiled(case), case)


@pytest.mark.parametrize("seed", SEEDS)
def test_heuristics_and_cuts_lose_no_optimum(seed):
    search = Search(bind_model(random_case(seed).source))
    strengthened.formulate(search, with_cuts=True).run()
    assert_optimal(search, random_case(seed))


@pytest.mark.parametrize("seed", range(8))
def test_unrated_lines_of_negative_reactance(seed):
    rng, case = random.Random(seed), random_case(seed)
    lines = [
        replace(e, reactance=e.reactance * rng.choice([1, -0.37]), limit=rng.choice([e.limit, math.inf]))
        for e in case.lines
    ]
    case = replace(case, lines=tuple(lines))
    assert netdsl.solve(case.source, threads=1).objective == near(optimum(case))


@pytest.mark.parametrize("seed", range(8))
def test_secure_dispatch(seed):
    case = random_case(seed)
    lines = [replace(line, existing=line.existing + line.new, new=0, fails=True) for line in case.lines]
    case = replace(case, lines=tuple(lines), redesign=False)
    assert netdsl.solve(case.source, threads=1).objective == near(optimum(case))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solution_completes_to_a_point_of_the_matrix_with_all_outages(seed):
    result = netdsl.solve(random_case(seed).source, strategy="bigm", threads=1)
    if result.solution is None:
        assert optimum(random_case(seed)) is None
        return
    lowering = lower(result.model, written_out=True)
    matrix, point = lowering.builder.build(), lowering.point(result.solution)
    assert lowering.is_complete
    assert np.all((matrix.lower - 1e-5 <= point) & (point <= matrix.upper + 1e-5))
    rows = matrix.matrix @ point
    assert np.all((matrix.row_lower - 1e-5 <= rows) & (rows <= matrix.row_upper + 1e-5))


SHIFTED_RING = (Line(1, 2, 1, 0, 0.1, 100, 1, shift=10), Line(2, 0, 1, 1, 0.1, 100, 1))
BUSES = ((0, 10, 0), (10, 0, 0), (0, 0, 0))


def test_a_twin_that_can_have_no_circuit_does_not_rate_its_corridor():
    case = Case(BUSES, (Line(0, 1, 0, 0, 0.1, 100, 1), Line(0, 1, 1, 0, 0.1, 100, 1), *SHIFTED_RING))
    assert optimum(case) == 7
    assert_optimal(search_compiled(case), case)


@pytest.mark.parametrize("limit", [1e10, 1e20, 1e30])
def test_a_huge_rating_does_not_swallow_its_neighbours(limit):
    source = Case(BUSES, (Line(0, 1, 0, 1, 0.1, limit, 1), *SHIFTED_RING)).source + "constraint must: added[1] >= 1"
    assert netdsl.solve(source).objective == 8
