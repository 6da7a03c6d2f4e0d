"""`auto` for one product: the node hull's search, the local search and the fallbacks."""

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.generators.transport import generate
from netdsl.methods.run import run
from netdsl.methods.search import Clock, Search
from netdsl.methods.transport import core, hull_search
from netdsl.methods.transport.annealing import Annealing
from netdsl.methods.transport.ascent import Ascent
from netdsl.methods.transport.problem import read
from netdsl.methods.transport.relaxation import relax
from tests.methods.transport.instances import Instance, assert_optimum, bipartite, random_instance
from tests.support import DATA, expected_rows

STANDARD = "use std.transport"


@pytest.fixture(autouse=True)
def small_models_too(monkeypatch):
    monkeypatch.setattr(core, "TINY", 0)
    monkeypatch.setattr(core, "SMALL", 0)


def mentions(result, words):
    return any(words in step for step in result.plan)


def anneal(annealing, tries):
    list(annealing.run(tries))
    return annealing.costs[-1]


def generated(**options):
    return {f"net.{name}": columns for name, columns in generate(**options).items()}


@pytest.mark.parametrize("seed", range(120))
def test_agrees_with_enumeration(seed):
    instance = random_instance(seed, forest=False)
    assert_optimum(netdsl.solve(instance.text()), instance.optimum())


@pytest.mark.parametrize("seed", range(40))
def test_branching_alone_is_exact(seed, monkeypatch):
    """With multipliers that never move, the proof rests on fixing and branching."""

    def only_cool(ascent, cooling):
        ascent.temperature /= 10
        return 0.0

    monkeypatch.setattr(Ascent, "advance", only_cool)
    instance = random_instance(seed, forest=False)
    assert_optimum(netdsl.solve(instance.text()), instance.optimum())


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_the_solver_and_no_bound_passes_the_optimum(seed):
    data = bipartite(seed, 6, slack=seed % 3 * 2, scale=(1, 50)[seed % 4 == 0], decimals=(0, 9)[seed % 5 < 2])
    expected = netdsl.solve(STANDARD, data=data, method="mip").objective
    search = Search(bind_model(STANDARD, None, data=data))
    answer = run(search)
    assert_optimum(answer, expected)
    assert mentions(answer, "node hull") and not mentions(answer, "solver")
    assert search.bound <= expected * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_lagrangian_bound_nears_the_node_hulls(seed):
    data = bipartite(seed + 20, 6)
    exact = netdsl.solve(STANDARD, data=data, strategy="node_hull", method="relax").bound
    step = next(step for step in netdsl.solve(STANDARD, data=data).plan if "node hull" in step)
    assert 0.995 * exact <= float(step.split()[-1]) <= exact + 1e-4


@pytest.mark.parametrize(("options", "reason"), [({"scale": 0.37}, "fractional"), ({"largest": 90_000}, "too large")])
def test_other_data_falls_back_with_the_reason(options, reason):
    data = bipartite(1, 5, slack=2, **options)
    result = netdsl.solve(STANDARD, data=data)
    assert_optimum(result, netdsl.solve(STANDARD, data=data, method="mip").objective)
    assert mentions(result, reason) and mentions(result, "local search")


@pytest.mark.parametrize("seed", range(60))
def test_local_search_keeps_the_limits_and_its_own_count_of_the_cost(seed):
    instance = random_instance(3 * seed, forest=False)
    search = Search(bind_model(instance.text(), None))
    problem = read(search.model)
    if isinstance(problem, str) or (relaxed := relax(search, problem)) is None:
        assert instance.optimum() is None or "there and back" in problem
        return
    search.bound = -np.inf
    search.offer(problem.solution(relaxed.amounts))
    cost = anneal(Annealing(search, problem, relaxed), 3000)
    assert search.rejection is None
    assert search.cost == pytest.approx(cost)
    assert search.cost >= search.model.objective.sign * instance.optimum() - 1e-9


def test_local_search_finds_a_small_optimum():
    data = bipartite(3, 8)
    search = Search(bind_model(STANDARD, None, data=data))
    problem = read(search.model)
    annealing = Annealing(search, problem, relax(search, problem))
    assert (
        min(anneal(annealing, 200_000) for _ in range(3)) == search.cost == netdsl.solve(STANDARD, data=data).objective
    )


def test_the_same_seed_gives_the_same_run():
    first, second = (netdsl.solve(STANDARD, data=generated(suppliers=20, ratio=0.95), seed=4) for _ in range(2))
    assert first.status == "optimal"
    assert (first.plan, first.values) == (second.plan, second.values)


def test_an_interrupted_search_keeps_a_design_and_a_true_bound():
    model, clock = bind_model(STANDARD, None, data=generated(suppliers=20, seed=1)), Clock()
    optimum = run(Search(model)).objective

    def interrupt(now):
        clock.interrupted = now.bound is not None and now.bound > 0.97 * optimum

    answer = run(Search(model, clock, on_progress=interrupt))
    assert (answer.status, answer.stopped) == ("feasible", "interrupted")
    assert answer.bound < optimum <= answer.objective


@pytest.mark.parametrize(
    "row", [row for row in expected_rows("fctp") if row["kind"] == "optimal"], ids=lambda row: row["instance"]
)
def test_published_optima(row):
    assert_optimum(netdsl.solve(STANDARD, instance=DATA / row["instance"]), float(row["value"]))


@pytest.mark.parametrize(("demand", "expected"), [(0, 0), (3, None)])
def test_a_network_in_which_nothing_can_move(demand, expected):
    nodes = [{"id": "S", "supply": 0, "demand": 0}, {"id": "C", "supply": 0, "demand": demand}]
    data = {"net.nodes": nodes, "net.edges": [{"from": "S", "to": "C", "cost": 1, "fixed": 1}] * 2}
    assert_optimum(netdsl.solve(STANDARD, data=data), expected)


@pytest.mark.parametrize(("factor", "forbidden"), [(1e-9, 0), (1e9, 0), (1, 1e15)])
def test_the_scale_of_the_costs_does_not_matter(factor, forbidden):
    data = bipartite(5, 6, slack=1)
    plain = netdsl.solve(STANDARD, data=data)
    used = {(entry["from"], entry["to"]) for entry in plain.values["open"]}
    for number, edge in enumerate(data["net.edges"]):
        extra = forbidden * (number % 3 == 0 and (edge["from"], edge["to"]) not in used)
        edge.update(cost=edge["cost"] * factor, fixed=edge["fixed"] * factor + extra)
    scaled = netdsl.solve(STANDARD, data=data)
    assert scaled.status == "optimal"
    assert scaled.objective / factor == pytest.approx(plain.objective)


@pytest.mark.parametrize("seed", range(6))
def test_the_turns_between_rounds_keep_the_search_exact(seed, monkeypatch):
    data = bipartite(seed + 40, 6, slack=seed % 3)
    expected = netdsl.solve(STANDARD, data=data).objective
    monkeypatch.setattr(hull_search, "_SHORT_ROUND", 0)
    monkeypatch.setattr(core, "_LONG_ROUND", 0)
    monkeypatch.setattr(hull_search.HullSearch, "raise_bound", lambda self: iter(()))
    assert_optimum(netdsl.solve(STANDARD, data=data), expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_general_form_with_odd_cycles_agrees_with_the_solver(seed):
    random = np.random.default_rng(seed)
    nodes = [(-99, 99, random.integers(2), random.integers(2, 12)) for _ in range(9)]
    edges = [
        (a, b, 11, -random.integers(8, 12), random.integers(5, 30))
        for a in range(9)
        for b in range(a % 2, a, 2 - a % 2)
    ]
    source = Instance(False, nodes, edges).text()
    result = netdsl.solve(source)
    assert_optimum(result, netdsl.solve(source, method="mip").objective)
    assert mentions(result, "node hull")


def test_the_solvers_turn_proves_nothing_about_designs_dropped_within_the_gap():
    model = bind_model(STANDARD, None, data=generated(suppliers=10, seed=6))
    optimum, search = run(Search(model)).objective, Search(model)
    state = core.NetworkSearch(search, read(model), is_whole_model=False)
    state.begin()
    list(state.root())
    assert search.cost > optimum
    search.gap = 0.999 * search.relative_gap
    state.formulate(search.within(0.5)).run()
    assert search.bound <= optimum
