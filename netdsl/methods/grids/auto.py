"""The default search for a grid whose circuits can change."""

from netdsl.methods.grids.report import KEEPING_ALL
from netdsl.methods.grids.restricted import solve_within
from netdsl.methods.grids.steps import all_steps, without_removals
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel


def declines(model: NetworkModel) -> str | None:
    return None if any(len(steps.entry) for steps in all_steps(model)) else "the circuits are fixed"


def run(search: Search) -> None:
    if keeping := without_removals(search.model):
        search.plan.append(KEEPING_ALL)
        solve_within(search, keeping, search.clock.remaining / 3)
