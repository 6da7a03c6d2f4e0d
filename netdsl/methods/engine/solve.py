"""Solves a model from its cores."""

from collections import deque
from contextlib import closing

from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core_run import CoreRun
from netdsl.methods.engine.families import Decomposition
from netdsl.methods.search import Search


def solve(search: Search, found: Decomposition) -> None:
    if found.is_one_core:
        with closing(CoreRun(found.cores[0], search).steps) as steps:
            deque(steps, maxlen=0)
        return
    for core in found.cores:
        inner = search.child(core.part.model, min(10.0, search.clock.remaining / 3))
        with closing(CoreRun(core, inner).steps) as steps:
            deque(steps, maxlen=0)
        search.say(*inner.plan)
        if core.part.is_bounding:
            search.prove(min(inner.bound, inner.cost))
        if inner.best and not search.done:
            lowering, solver = mip.prepare(search)
            for name in (name for name, decision in core.part.model.decisions.items() if decision.integer):
                columns = lowering.columns[name]
                lowering.builder.lower[columns] = lowering.builder.upper[columns] = inner.best.values[name]
            BranchAndCut(search, lowering, solver, "part", search.clock.remaining / 2).run()
    if not search.done:
        BranchAndCut(search, *mip.prepare(search)).run()
