"""`relax`: the bound of the linear relaxation, with the cuts that can be found at fractional points."""

import math

from netdsl.matrix.model import Role
from netdsl.methods.mip import prepare
from netdsl.methods.relaxation import solve_relaxation
from netdsl.methods.search import Search
from netdsl.solvers.confirmation import ADVICE
from netdsl.syntax.tree import Choice


def run(search: Search, choice: Choice) -> None:
    search.bound_requested = True
    lowering, solver = prepare(search)
    separators = [s for s in lowering.builder.separators if s.role is Role.TIGHTENING or s.fractional]
    search.prove(solve_relaxation(search, lowering, solver, separators))
    is_explained = any(note.endswith(ADVICE) for note in search.notes)
    if search.bound == -math.inf and search.clock.remaining > 0 and not is_explained:
        search.notes.append("the linear relaxation is unbounded; method `mip` tells whether the model is")
