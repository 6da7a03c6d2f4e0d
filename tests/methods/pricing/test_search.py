"""The pricing search against enumeration, and against a solver on the arc formulation."""

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.pricing import paths
from netdsl.methods.pricing.priced import PricedSearch
from netdsl.methods.pricing.problem import pricing_problem
from netdsl.methods.pricing.tree import Tree
from netdsl.methods.pricing.worker import new_catalogue
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import read
from tests.methods.pricing.grids import RULES, tolled_grid
from tests.strategies.tolled_models import TolledModel

pytestmark = pytest.mark.usefixtures("tiny_models_have_surcharge_cores")
UNITS = (1.0, 1e9, 1e-6)


def by_the_tree_alone(text, threads=1):
    """With no design to start from, a path that is wrongly dropped costs the optimum."""
    problem = pricing_problem(read(bind_model(text)))
    search = Search(problem.reading.part.model)

    def steps():
        if catalogue := (yield from new_catalogue(problem, 10_000)):
            yield from Tree(search, problem, catalogue, lambda: threads).steps()

    list(steps())
    return search


@pytest.mark.parametrize("seed", range(10))
def test_auto_agrees_with_enumeration(seed):
    features = [["budget"], ["through", "weights"], ["copies", "floor"], ["risk"], ["total"]][seed // 2]
    model = TolledModel.drawn(seed, ("tolls", "whole tolls")[seed % 2], features, length_unit=UNITS[seed % 3])
    model.pessimistic = False
    result, expected = netdsl.solve(model.text()), model.optimum()
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == (expected and pytest.approx(expected, rel=2e-6))
    assert expected is None or any("pricing search:" in step for step in result.plan)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_agrees_with_a_solver(seed):
    options = {"rule": list(RULES)[seed % 4], "whole": seed % 3 == 0}
    search = by_the_tree_alone(tolled_grid(seed, **options, unit=UNITS[seed // 4]), threads=1 + seed % 2)
    expected = netdsl.solve(tolled_grid(seed, **options), method="mip").objective * UNITS[seed // 4]
    assert search.proved and -search.cost == pytest.approx(expected, rel=3e-6)


def test_commodities_with_too_many_paths_keep_their_own_bound(monkeypatch):
    best = -by_the_tree_alone(text := tolled_grid(7)).cost
    monkeypatch.setattr(paths, "MOST_PATHS_OF_ONE", 2)
    search = by_the_tree_alone(text)
    assert not search.proved and best < -search.bound < np.inf
    result = netdsl.solve(text)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_a_rule_on_the_amounts_is_left_to_the_remainder():
    result = netdsl.solve(text := tolled_grid(0, "load"))
    assert "remainder: constraint `c`" in result.plan and result.objective < netdsl.solve(tolled_grid(0)).objective
    assert (result.status, result.objective) == ("optimal", pytest.approx(netdsl.solve(text, method="mip").objective))


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(["load", "booths", "fair", "overflow"] * 2)))
def test_the_priced_annealing_alone_finds_checked_tolls_that_earn(seed, rule):
    text = tolled_grid(seed, rule, whole=seed > 5)
    expected = netdsl.solve(text, method="mip").objective
    search = Search(model := bind_model(tolled_grid(seed, rule, whole=seed > 5, unit=(unit := UNITS[seed % 3]))))
    state = PricedSearch(search, pricing_problem(read(model)))
    for _ in state.tasks()[0].steps:
        if -search.cost >= 0.7 * expected * unit or state.is_established:
            break
    assert 0.7 * expected <= -search.cost / unit <= expected * (1 + 2e-6)


def test_rules_that_no_tolls_keep_are_infeasible():
    text = f"{tolled_grid(2, 'floor')}constraint d: toll[1] + toll[2] <= 8"
    assert by_the_tree_alone(text).bound == np.inf and netdsl.solve(text).status == "infeasible"
