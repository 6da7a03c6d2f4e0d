"""The variables along which an unbounded model's objective improves for ever."""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.diagnostics import Span
from netdsl.matrix.model import Role
from netdsl.matrix.variants import recession_cone
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Clock
from netdsl.network.extremes import as_written
from netdsl.network.model import NetworkModel
from netdsl.solvers.interface import SolveOptions
from netdsl.strategies.lower import lower
from netdsl.tables.keys import describe


@dataclass(frozen=True)
class Runaway:
    """The entries of one variable that move one way along the ray."""

    name: str
    span: Span
    grows: bool
    pays: bool  # the others only keep the constraints satisfied
    entries: list[str]


def runaways(model: NetworkModel, clock: Clock) -> list[Runaway]:
    """Those that pay come first. Empty if no ray was found, or if rows not yet generated could block it."""
    if model.equilibria:  # a ray changes neither their loads nor their totals
        from netdsl.methods.congestion.leader import leader_model

        totals = {block.total: model.decisions[block.total] for block in model.equilibria.values()}
        held = {name: replace(total, upper=total.lower) for name, total in totals.items()}
        model = leader_model(replace(model, decisions=model.decisions | held))
    matrix = lower(model).builder.build()
    options = SolveOptions(clock.remaining, interrupted=lambda: clock.halted)
    ray = MatrixSolver("highs").solve(recession_cone(matrix), options).point
    if ray is None:
        return []
    moving, gain = np.abs(ray) > 1e-9, -model.objective.sign * matrix.cost * ray
    if gain.sum() <= 0 or any(moving[s.columns].any() for s in matrix.separators if s.role is Role.LAZY):
        return []
    found = []
    for family in matrix.column_families:
        variable, part = as_written(model).variables.get(family.name), slice(family.start, family.start + family.size)
        for grows in (True, False):
            entries = np.flatnonzero(moving[part] & ((ray[part] > 0) == grows))
            if variable is not None and variable.span == family.span and len(entries):
                entries = entries[np.argsort(-gain[part][entries], kind="stable")]
                labels = [describe(family.name, family.keys, entry) for entry in entries.tolist()]
                found.append(Runaway(family.name, variable.span, grows, bool(gain[part][entries[0]] > 0), labels))
    return sorted(found, key=lambda runaway: not runaway.pays)
