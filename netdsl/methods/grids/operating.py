"""Searches among only some of a model's plans. Narrower bounds give each of them tighter big-Ms too."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.grids.steps import Bounds
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution


def narrowed(model: NetworkModel, bounds: Bounds) -> NetworkModel:
    changed = {name: replace(model.decisions[name], lower=low, upper=high) for name, (low, high) in bounds.items()}
    return replace(model, decisions=model.decisions | changed)


def offer_plan(search: Search, solution: Solution | None, *, on_tie: bool = False) -> bool:
    """Prices belong to a continuous model, not to one whose whole numbers were fixed for a moment."""
    return solution is not None and search.offer(replace(solution, prices={}), on_tie=on_tie)


def operate(search: Search, values: Mapping[str, Floats]) -> Search:
    """The best way to run a plan: the whole-number decisions are fixed at their given values. Nothing is offered."""
    whole = [name for name, decision in search.model.decisions.items() if decision.integer]
    trial = search.child(narrowed(search.model, {name: (np.array(values[name]),) * 2 for name in whole}))
    BranchAndCut(trial, *mip.prepare(trial)).run()
    return trial
