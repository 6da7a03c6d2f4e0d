"""The compiled search's cutsets and annealing for N-1 security."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.grids import core
from netdsl.methods.grids.compiled.annealing import Annealing
from netdsl.methods.grids.compiled.program import read_program
from netdsl.methods.grids.compiled.search import PlanSearch
from netdsl.methods.grids.compiled.secure_cutsets import SecureCutsets
from netdsl.methods.search import Search
from tests.methods.grids.enumeration import Case, Line, lattice, running_cost


def triangle(seed):
    """Ratings differ, and so does what can fail."""
    random = np.random.default_rng(seed)
    lines = [
        Line(*ends, int(random.random() < 0.4), 2, random.uniform(0.1, 0.3), rating, 9, fails=random.random() < 0.8)
        for ends, rating in zip([(0, 1), (0, 2), (1, 2), (0, 1)], random.permutation([30, 45, 70, 160]).tolist())
    ]
    return Case(((0, 300, 0), (int(random.integers(20, 70)), 0, 0), (40, 15, 0)), tuple(lines))


@pytest.mark.parametrize("seed", range(4))
def test_no_secure_plan_breaks_a_cutset(seed):
    case = triangle(seed)
    rows, sides = SecureCutsets(read_program(bind_model(case.source))).rows(np.full(4, 0.3))
    broken = [added for added in itertools.product(range(3), repeat=4) if (rows @ added < sides - 1e-9).any()]
    assert broken
    assert all(running_cost(case, np.add([e.existing for e in case.lines], added)) == math.inf for added in broken)


def secure_lattice(seed):
    case = lattice(seed, side=3)
    return replace(case, lines=tuple(replace(line, fails=True) for line in case.lines))


def test_annealing_alone_reaches_a_secure_plan():
    case = secure_lattice(0)
    program = read_program(bind_model(case.source))
    annealing = Annealing(program, PlanSearch(Search(program.corridors.lowering.model), program).root, seed=0)
    counts = []

    def run():
        counts.extend((yield from annealing.run()))

    list(run())
    assert running_cost(case, counts) < math.inf
    assert sum(counts) < sum(line.existing + 1 for line in case.lines)


def test_the_search_agrees_with_the_solver(monkeypatch):
    monkeypatch.setattr(core, "SMALL", 0)
    source = secure_lattice(1).source
    result, expected = netdsl.solve(source, threads=1), netdsl.solve(source, method="mip", threads=1).objective
    assert any("annealing" in step for step in result.plan)
    assert (result.status, result.objective) == ("optimal", expected)
    assert all(now.bound is None or now.bound <= expected for now in result.history)
