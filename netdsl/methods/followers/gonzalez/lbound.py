"""`lbound`: Gonzalez's bound. From the LP, each round makes whole the design variables that have reached one half."""

import math

from netdsl.methods.followers.gonzalez.partial import PartialModel
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.solvers.interface import Outcome
from netdsl.syntax.tree import Choice

_ROUNDS_PER_VARIABLE = 0.2  # of the design, at most
_MOST_WHOLE = 0.9  # the share of those variables at which it stops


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
    """Go on from the LP's outcome. Returns the number of rounds."""
    count, rounds = partial.is_design.sum(), 0
    while rounds < math.ceil(_ROUNDS_PER_VARIABLE * count) and partial.whole.sum() <= _MOST_WHOLE * count:
        if partial.search.done or outcome.status != "optimal" or outcome.point is None:
            break
        chosen = partial.is_design & ~partial.whole & (outcome.point >= 0.5 - 1e-9)
        if not chosen.any():
            break
        partial.whole |= chosen
        outcome, rounds = partial.solve(), rounds + 1
    return rounds
