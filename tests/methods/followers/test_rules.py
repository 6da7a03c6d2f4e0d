"""Models with rules of their own: what the core takes in, and that its trees agree with a solver."""

import math

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.engine.families import decompose
from netdsl.methods.followers import closure_bound, recogniser
from netdsl.methods.followers.closure_bound import ClosureBound
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.path_bound import PathBound
from netdsl.methods.followers.problem import build_problem
from netdsl.methods.followers.tree import Tree
from netdsl.methods.search import Search
from tests.methods.followers.rules import BEYOND_THE_CORE, RULES, with_rules
from tests.support import DATA, needs_data


@pytest.fixture(autouse=True)
def no_model_is_tiny(monkeypatch):
    monkeypatch.setattr(recogniser, "_TINY", 0)


def least_cost(source):
    result = netdsl.solve(source, method="mip", threads=1)
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.objective is None else bind_model(source).objective.sign * result.objective


def assert_exact(history, sign, cost, least):
    assert cost == pytest.approx(least, rel=3e-6, abs=1e-6)
    assert all(sign * bound <= least + 3e-6 * abs(least) + 1e-6 for _, _, bound in history if bound is not None)


def check_auto(source, least):
    result, sign = netdsl.solve(source, threads=1), bind_model(source).objective.sign
    assert result.status == ("optimal" if least < math.inf else "infeasible") and "follower search" in result.plan[0]
    assert_exact(result.history, sign, math.inf if result.objective is None else sign * result.objective, least)


def check_tree(source, least, kind):
    """Without the annealing or a solver, which could hide a fault."""
    search = Search(bind_model(source))
    designs = Designs(search, build_problem(search.model))
    tree = Tree(designs, kind(designs))
    while not (tree.has_ended or search.done):
        tree.grow(1e-3)
    assert search.proved
    assert_exact(search.history, search.model.objective.sign, search.cost, least)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_in_the_core_unless_its_variables_do_more_than_relax_rows(name):
    found = decompose(bind_model(with_rules(0, [name])[0]))
    assert len(found.cores) == 1 and found.is_one_core == (name not in BEYOND_THE_CORE)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(name for name in RULES if name not in BEYOND_THE_CORE)))
def test_the_tree_of_paths_agrees_with_a_solver(seed, name):
    source, _ = with_rules(seed, [name], "0" if name == "worst load" else "build + routing")
    check_tree(source, least_cost(source), PathBound)


@pytest.mark.parametrize("aim", ["routing", "-distance", "build - 2 * distance", "build - routing"])
@pytest.mark.parametrize("names", [["closures"], ["closures by region", "exclusion"], ["price of closing"]])
def test_the_tree_of_closures_agrees_with_a_solver(aim, names):
    source, _ = with_rules(len(aim), names, aim)
    check_tree(source, least_cost(source), ClosureBound)


@pytest.mark.parametrize("seed", range(4, 9))
def test_auto_agrees_with_a_solver_on_random_rules(seed):
    source, _ = with_rules(seed)
    check_auto(source, least_cost(source))


def test_a_solver_finishes_when_the_reactions_fill_their_memory(monkeypatch):
    monkeypatch.setattr(closure_bound, "_MOST_NODES", 2)
    source, _ = with_rules(1, ["closures"], "-distance")
    check_auto(source, least_cost(source))


@needs_data
def test_three_closures_on_albany_do_the_most_harm(tmp_path):
    (model := tmp_path / "attack.nd").write_text(f"""
        use "{(DATA / "hazmat" / "albany.nd").as_posix()}"
        constraint few: sum(1 - open[e] for e in roads.edges) <= 3
        maximize sum(e.length * x[k, e] for k in trucks for e in roads.edges)""")
    result = netdsl.solve(model, params={"shipments": 25}, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(34650.8)
