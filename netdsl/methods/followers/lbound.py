"""`lbound`: Gonzalez's bound. From the LP, each round makes whole the design variables that have reached one half."""

import math

from netdsl.methods.followers.partial import PartialModel
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.solvers.interface import Outcome
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, choice: Choice) -> str | None:
    return None if model.followers else "there is no follower"


def run(search: Search, choice: Choice) -> None:
    search.bound_requested = True
    partial = PartialModel(search)
    rounds = tighten(partial, partial.solve())
    search.plan.append(
        f"{partial.whole.sum()} of {partial.is_design.sum()} design variables made whole; rounds: {rounds}"
    )
    if search.bound == -math.inf and not search.done:
        search.notes.append("the linear relaxation is unbounded; method `mip` tells whether the model is")


def tighten(partial: PartialModel, outcome: Outcome) -> int:
    """Go on from the LP's outcome for a fifth as many rounds as there are variables, or until 90% are whole."""
    count, rounds = partial.is_design.sum(), 0
    while rounds < math.ceil(0.2 * count) and partial.whole.sum() <= 0.9 * count and not partial.search.done:
        if outcome.status != "optimal" or outcome.point is None:
            break
        chosen = partial.is_design & ~partial.whole & (outcome.point >= 0.5 - 1e-9)
        if not chosen.any():
            break
        partial.whole |= chosen
        outcome, rounds = partial.solve(), rounds + 1
    return rounds
