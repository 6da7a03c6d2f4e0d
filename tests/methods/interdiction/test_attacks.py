"""The interdiction search, and its program of potentials, against trying all attacks."""

import itertools
import random

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.interdiction.core import InterdictionSearch
from netdsl.methods.interdiction.survey import Surveyor
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import read
from tests.strategies.tolled_models import TolledModel
from tests.support import inline_table

pytestmark = pytest.mark.usefixtures("tiny_models_have_surcharge_cores")
NODES, TARGETS = 12, 11
VARIANTS = ("count", "knapsack", "two rules", "exactly", "priced", "nodes")


def drawn(seed):
    """A model's text and its optimum."""
    rng, variant = random.Random(seed), VARIANTS[seed % len(VARIANTS)]
    is_directed, is_barred, unit = rng.random() < 0.5, rng.random() < 0.4, rng.choice([1, 1e6, 1e-3])
    pairs = sorted(
        {(n, (n + step) % NODES) for n in range(NODES) for step in (1, rng.randint(2, 5), rng.randint(2, 5))}
    )
    rng.shuffle(pairs)
    edges = [
        (
            *pair,
            rng.randint(0, 9) * unit,
            (1e9 if is_barred else rng.randint(1, 20)) * unit * (e < TARGETS),
            rng.randint(1, 3),
        )
        for e, pair in enumerate(pairs)
    ]
    trips = [(*rng.sample(range(NODES), 2), rng.randint(1, 9)) for _ in range(6)]
    tail, head, length, delay, effort = np.array(edges).T
    tail, head, count, price = tail.astype(int), head.astype(int), rng.randint(2, 4), 15 * unit * (variant == "priced")
    number, spent = "sum(hit[e] for e in net.edges)", "sum(e.effort * hit[e] for e in net.edges)"
    rules, fits = {
        "knapsack": (f"{spent} <= 6", lambda made: effort @ made <= 6),
        "two rules": (
            f"{spent} <= 7\nconstraint d: hit[1] + hit[2] + hit[3] <= 1",
            lambda made: effort @ made <= 7 and made[:3].sum() <= 1,
        ),
        "exactly": (f"{number} == {count}", lambda made: made.sum() == count),
        "nodes": (f"sum(hit[n] for n in net.nodes) <= {count}", lambda made: made.sum() <= count),
    }.get(variant, (f"{number} <= {count}", lambda made: made.sum() <= count))
    on_nodes = variant == "nodes"

    def gain(made):
        found = np.where(np.eye(NODES), 0, np.inf)
        found[tail, head] = length + delay * (made[tail] + made[head] if on_nodes else made)
        found = found if is_directed else np.minimum(found, found.T)
        for via in range(NODES):
            found = np.minimum(found, found[:, [via]] + found[via])
        return sum(demand * found[origin, end] for origin, end, demand in trips) - price * made.sum()

    choices = (
        np.pad(own, (0, 0 if on_nodes else len(edges) - TARGETS))
        for own in itertools.product((0, 1), repeat=NODES if on_nodes else TARGETS)
    )
    hits = "hit[edge.from] + hit[edge.to]" if on_nodes else "hit[edge]"
    text = f"""
network net {"directed" if is_directed else "undirected"} {{
  nodes = {inline_table("id", [(n,) for n in range(NODES)])}
  edges = {inline_table("from, to, length, delay, effort", edges)}
}}
commodities trips on net = {inline_table("origin, destination, demand", trips)}
{"var hit[n in net.nodes] binary" if on_nodes else "design hit on net in 0 .. (1 if edge.delay > 0 else 0)"}
flow x of trips on net
follower drivers routes x {{ shortest edge.length + edge.delay * ({hits}) }}
constraint c: {rules}
maximize drivers.total{f" - {price} * {number}" * bool(price)}
"""
    return text, max(gain(made) for made in choices if fits(made))


def by_parts(text):
    """The searches of the tree alone and of the solver alone."""
    reading = read(bind_model(text))
    own, solver = Search(reading.part.model), Search(reading.part.model)
    state = InterdictionSearch(own, reading)
    list(state.root())
    list(state.tasks()[-1].steps)
    state.formulate(solver).run()
    return own, solver


@pytest.mark.parametrize("seed", range(12))
def test_each_part_agrees_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(Surveyor, "MOST_DEPTH", 2 if seed % 5 == 0 else 12)
    text, expected = drawn(seed)
    tree, solver = by_parts(text)
    assert -tree.bound == pytest.approx(expected, rel=2e-6) and (tree.proved or "==" in text)
    assert solver.proved and -solver.cost == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("features", [["budget"], ["budget", "copies"], ["weights"], ["budget", "total"]])
def test_auto_agrees_with_enumeration(features):
    model = TolledModel.drawn(3, "attacks", features)
    result = netdsl.solve(model.text())
    assert (result.status, result.objective) == ("optimal", model.optimum())
    assert any("interdiction search:" in step for step in result.plan)


@pytest.mark.parametrize("kind", ["in 0 .. 1", "integer in 0 .. 2"])
def test_attacks_by_degrees_agree_with_the_arc_formulation(kind):
    text = drawn(1)[0].replace(
        "design hit on net in 0 .. (1 if edge.delay > 0 else 0)", f"var hit[e in net.edges] {kind}"
    )
    result = netdsl.solve(text)
    assert "solver highs: on potentials for each origin, which need no routes" in result.plan
    assert (result.status, result.objective) == ("optimal", pytest.approx(netdsl.solve(text, method="mip").objective))


def test_a_remainder_of_decisions_needs_no_routes():
    text = drawn(1)[0] + (
        "var base[n in net.nodes] binary\nconstraint one: sum(base[n] for n in net.nodes) <= 1\n"
        "constraint near[e in net.edges]: hit[e] <= base[e.from] + base[e.to]"
    )
    reading = read(model := bind_model(text))
    InterdictionSearch(Search(reading.part.model), reading).formulate(whole := Search(model)).run()
    assert "on potentials" in whole.plan[0] and whole.proved
    assert -whole.cost == pytest.approx(netdsl.solve(text, method="mip").objective) and -whole.cost < drawn(1)[1]
