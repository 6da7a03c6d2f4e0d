"""A solver's turn can be paused, and goes on where it was."""

import math
import threading
import time

import netdsl
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.solver_turn import TO_THE_END, RunningSolver
from netdsl.methods.search import Clock, Search
from tests.support import CASES


def paused_solver():
    """It is paused before it has begun to solve."""
    search, is_paused = Search(netdsl.solve(CASES / "periods.nd").model, Clock(), 1e-6, 0, 1), threading.Event()

    def formulate(own):
        is_paused.wait()
        return BranchAndCut(own, *mip.prepare(own))

    solver = RunningSolver(search, formulate, TO_THE_END)
    solver.pause()
    is_paused.set()
    time.sleep(0.2)
    assert solver.poll() and search.best is None and solver.own.clock.remaining == math.inf
    return search, solver


def test_a_paused_solver_finishes_once_resumed():
    search, solver = paused_solver()
    solver.resume(TO_THE_END)
    list(solver.steps())
    assert search.proved and round(search.cost) == 706


def test_a_paused_solver_can_be_stopped():
    search, solver = paused_solver()
    solver.stop()
    assert not solver.is_alive and not search.proved and not search.done
