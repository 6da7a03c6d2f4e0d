"""The search: the master's relaxation, a dive for a design, and then the tree."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

import numpy as np

from netdsl.methods.copies import settings
from netdsl.methods.copies.designs import Designs
from netdsl.methods.copies.oracle import Oracle
from netdsl.methods.copies.penalties import affordable
from netdsl.methods.copies.problem import Problem, read
from netdsl.methods.copies.relaxation import OutOfRange, Relaxation
from netdsl.methods.copies.subproblems import Subproblems
from netdsl.methods.search import Search
from netdsl.network.solution import Solution


def run(search: Search, problem: Problem) -> None:
    """It returns without a proof, and with time left, only where numbers defeat it."""
    if narrowed := _search(search, problem, search.best, lambda: _narrowed(search)):
        search.say("a penalty is so high that the first design's cost limits what may be penalised")
        _search(search, narrowed, search.best, lambda: None)


def _narrowed(search: Search) -> Problem | None:
    model = None if search.done else affordable(search.model, search.cost)
    return None if model is None or isinstance(problem := read(model), str) else problem


def _search(
    search: Search, problem: Problem, given: Solution | None, narrowed: Callable[[], Problem | None]
) -> Problem | None:
    """It ends early where its first designs allow a narrower problem, and gives that."""
    with closing(Subproblems(search, problem.split)) as copies, search.clock.phase("solve"):
        oracle = Oracle(search, problem, copies)
        with suppress(OutOfRange):
            for _ in _stages(oracle, given):
                if better := narrowed():
                    return better
        oracle.offer()
    return None


def _stages(oracle: Oracle, given: Solution | None) -> Iterator[None]:
    """Pauses after each early design."""
    search, matrix, relaxation = oracle.search, oracle.master.matrix, Relaxation(oracle)
    designs, nodes = Designs(oracle, relaxation), 0
    designs.round_up(oracle.inner)
    yield
    deadline = search.clock.elapsed + settings.ROOT_SHARE * search.clock.remaining
    for is_sample in (True, False) if oracle.has_costs and oracle.copies.count > settings.OWN_GROUPS else (False,):
        _climb(oracle, relaxation, is_sample, deadline)
    if not search.done and relaxation.is_bound and math.isfinite(relaxation.value):
        cuts = relaxation.cuts
        designs.round_up(relaxation.point)
        if given is not None:
            point = np.pad(oracle.problem.master_point(given), (0, len(oracle.inner) - oracle.master.designs))
            designs.round_up(np.nan_to_num(point), improves=True)
        designs.dive(matrix.lower, matrix.upper)
        yield
        if not search.done:
            from netdsl.methods.copies.tree import Tree  # SCIP takes a while to import

            nodes = Tree(oracle, cuts, designs).run()
    search.say(f"rounds of cuts: {oracle.rounds:,}; copies solved: {oracle.copies.solves:,}; nodes: {nodes:,}")


def _climb(oracle: Oracle, relaxation: Relaxation, is_sample: bool, deadline: float) -> None:
    """Until the bound stalls."""
    search, gain = oracle.search, settings.SAMPLE_GAIN if is_sample else settings.STALL_GAIN
    values: deque[float] = deque(maxlen=settings.STALL_ROUNDS)
    rounds = oracle.rounds
    while not search.done:
        has_optimum = relaxation.solve()
        if relaxation.is_bound:
            search.prove(oracle.master.bound(relaxation.value))
            if oracle.rounds > rounds:  # cutsets alone say nothing of what the copies would add
                values.append(relaxation.value)
            rounds = oracle.rounds
            is_stalled = len(values) == values.maxlen and 0 < values[-1] - values[0] < gain * abs(values[-1])
            if is_stalled or search.clock.elapsed > deadline:
                return
        if not (has_optimum and relaxation.tighten(settings.STEP, is_sample)):
            return
