"""The Benders search against enumeration, the copied-out model and published optima."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods import mip
from netdsl.methods.copies import batch, settings
from netdsl.methods.rewritten import copied_out
from netdsl.methods.search import Search
from netdsl.syntax.tree import Choice
from tests.methods.copies.random_models import KINDS, random_model
from tests.support import MORE_DATA, needs_more_data

ENDS = {"origin": "from", "destination": "to"}


def solve(text, tables, **options):
    result = netdsl.solve(text, data=tables, **{"method": "benders", "threads": 1} | options)
    assert not any("did not close" in step for step in result.plan)
    return result


def optimum_copied_out(text, tables):
    search = Search(model := copied_out(bind_model(text, data=tables)).model)
    mip.run(search, Choice(model.objective.span, "mip"))
    assert search.proved
    return model.objective.sign * search.cost if search.best else None


def assert_solved(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or result.objective == pytest.approx(optimum, rel=3e-6)


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in KINDS for seed in (2, 7)])
def test_every_kind_agrees_with_its_copied_out_form(kind, seed):
    model = random_model(kind, seed)
    assert_solved(solve(*model), optimum_copied_out(*model))


@pytest.mark.parametrize("seed", [2, 4, 5])
@pytest.mark.parametrize("kind", ["unsplittable", "unsplittable by chance", "hired"])
def test_copies_that_keep_their_whole_numbers(kind, seed, monkeypatch):
    monkeypatch.setattr(settings, "FEW_WHOLE", 0)
    monkeypatch.setattr(settings, "FEW_WHOLE_IN_A_COPY", 0)
    result = solve(*(model := random_model(kind, seed)))
    assert any("integer programs" in step for step in result.plan)
    assert_solved(result, optimum_copied_out(*model))


@pytest.mark.parametrize("kind", ["lost", "chance"])
def test_many_copies_in_groups_and_on_two_threads(kind, monkeypatch):
    monkeypatch.setattr(batch, "_ENTRIES_FOR_A_THREAD", 1)
    model = random_model(kind, 3, count=16)
    assert_solved(solve(*model, threads=2), optimum_copied_out(*model))


@pytest.mark.parametrize("kind", ["served", "survivable"])
def test_copies_too_large_for_the_kernel(kind, monkeypatch):
    monkeypatch.setattr(batch, "_KERNEL_ROWS", 0)
    model = random_model(kind, 2)
    assert_solved(solve(*model), optimum_copied_out(*model))


@pytest.mark.parametrize(("amount", "money"), [(1e9, 1.0), (1e-4, 1e7), (1e6, 1e-5)])
@pytest.mark.parametrize("kind", ["lost", "chance with costs"])
def test_units_do_not_matter(kind, amount, money):
    optimum = solve(*random_model(kind, 4)).objective
    assert_solved(solve(*random_model(kind, 4, amount=amount, money=money)), optimum * money)


@pytest.mark.parametrize("seed", [2, 4])
def test_a_ruinous_penalty_is_as_good_as_none_allowed(seed):
    result = solve(*random_model("lost", seed, penalty=1e9))
    assert any("a penalty is so high" in step for step in result.plan)
    assert_solved(result, optimum_copied_out(*random_model("served", seed)))


def routing_cost(edges, goods, demands, opened):
    nodes, count = np.arange(1, 6)[:, None], len(demands)
    incidence = 1.0 * (nodes == edges["from"]) - (nodes == edges["to"])
    supplies = (1.0 * (nodes == goods["origin"]) - (nodes == goods["destination"])) * demands
    loads = np.tile(np.eye(len(opened)), count), edges["capacity"] * opened
    found = linprog(np.tile(edges["cost"], count), *loads, np.kron(np.eye(count), incidence), supplies.T.ravel())
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("seed", [1, 3])
def test_the_library_agrees_with_enumeration(seed):
    tables = random_model("served", seed, edges=7, count=4)[1]
    edges, goods, chances = tables["edges"], tables["commodities"], tables["scenarios"]["probability"]
    tables["demands"], stochastic, reliable = tables.pop("wanted"), math.inf, math.inf
    for opened in map(np.array, itertools.product((0, 1), repeat=7)):
        is_joined = all(np.isin(goods[end], edges[side][opened > 0]).all() for end, side in ENDS.items())
        if (build := edges["fixed"] @ opened) < max(stochastic, reliable) and is_joined:
            each = tables["demands"]["demand"].reshape(4, -1)
            costs = np.array([routing_cost(edges, goods, demands, opened) for demands in each])
            stochastic = min(stochastic, build + chances @ costs)
            reliable = min(reliable, build if chances[np.isinf(costs)].sum() <= 0.35 else math.inf)
    assert reliable < math.inf
    assert_solved(solve("std.stochastic_mcnd", tables), stochastic if stochastic < math.inf else None)
    assert_solved(solve("std.reliable_mcnd", tables, params={"risk": 0.35}), reliable)


def test_auto_says_what_it_found(monkeypatch):
    monkeypatch.setattr(settings, "HEAD_START_AMOUNTS", 0)
    model = random_model("budget", 0)
    result = solve(*model, method=None)
    assert "Benders search: once the master's 9 columns are fixed, 5 linear programs" in result.plan[0]
    assert_solved(result, optimum_copied_out(*model))


@needs_more_data
def test_a_published_optimum_under_a_chance_constraint():
    assert_solved(netdsl.solve("std.reliable_mcnd", MORE_DATA / "chance/r04-7-16.ndp", threads=1), 6528)
