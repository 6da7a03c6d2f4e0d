"""Ctrl-C, with a real signal, and solvers that do not listen."""

import os
import signal
import threading

import numpy as np
import pytest

from netdsl.solvers import watch
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.solvers.registry import SOLVERS
from tests.solvers.models import is_feasible, market_split, model_of


@pytest.mark.parametrize("name", SOLVERS)
def test_ctrl_c_returns_the_best_point(name, capfd):
    pressed, model = [], market_split()
    options = SolveOptions(
        time_limit=60,
        interrupted=lambda: bool(pressed),
        on_solution=lambda point: os.kill(os.getpid(), signal.SIGINT),
    )
    previous = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        outcome = SOLVERS[name].solve(model, options)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (outcome.status, outcome.stopped) == ("feasible", "interrupted")
    assert is_feasible(model, outcome.point) and outcome.objective == pytest.approx(model.objective_at(outcome.point))
    assert capfd.readouterr().out == ""


def test_a_solver_that_does_not_stop_is_answered_for_and_no_longer_heard(monkeypatch):
    monkeypatch.setitem(watch._GRACE_SECONDS, "interrupted", 0.01)
    points, release, finished = [], threading.Event(), threading.Event()
    watcher = watch.Watch(model_of([2]), SolveOptions(interrupted=lambda: bool(points), on_solution=points.append))

    def deaf():
        watcher.guarded(lambda: (watcher.proved(1.0), watcher.found(np.array([3.0]))), None)
        release.wait(30)
        watcher.guarded(lambda: watcher.found(np.array([2.0])), None)
        finished.set()
        return Outcome("infeasible", "finished")

    outcome = watcher.run(deaf)
    assert (outcome.status, outcome.stopped, outcome.objective, outcome.bound) == ("feasible", "interrupted", 6, 1)
    assert watch.solver_still_running()
    release.set()
    assert finished.wait(30) and len(points) == 1


def test_scip_survives_squares_in_many_threads():
    model = model_of([-3, -3], [(-9, [1, 2], 2.5)], lower=-9, upper=9, square=1.0)
    options = SolveOptions(settings={"scip": {"presolving": "off"}})
    assert [SOLVERS["scip"].solve(model, options).objective for _ in range(70)] == pytest.approx([-3.7] * 70)


def test_scips_bounds_hold_with_restarts_and_a_node_limit():
    model, bounds = market_split(rows=3, seed=1), []
    restarts = {"limits/autorestartnodes": 30, "limits/totalnodes": 150, "heuristics": "off", "separating": "off"}
    outcome = SOLVERS["scip"].solve(model, SolveOptions(settings={"scip": restarts}, on_bound=bounds.append))
    assert (outcome.status, outcome.stopped) == ("feasible", "finished")
    assert max(bounds) == pytest.approx(7) and outcome.objective > 8
