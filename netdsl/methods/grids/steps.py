"""Which decisions put circuits in service, and which of those stand for circuits that exist already."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Decision, Kirchhoff, NetworkModel
from netdsl.network.structure import matrix_of

Bounds = dict[str, tuple[Floats, Floats]]  # by decision


@dataclass(frozen=True, eq=False)
class Steps:
    """The entries of one whole-number decision that can change a grid's circuits."""

    decision: Decision
    entry: Ints
    way: Floats  # 1 if a higher value gives more circuits, otherwise -1
    existing: Bools  # more circuits cost nothing, so having fewer is a removal

    @property
    def standing(self) -> Floats:
        """The entries' values with nothing built and nothing removed."""
        high = (self.way > 0) == self.existing
        return np.where(high, self.decision.upper[self.entry], self.decision.lower[self.entry])


def steps_of(model: NetworkModel, grid: Kirchhoff) -> list[Steps]:
    decisions = [d for name, d in model.decisions.items() if d.integer and name in grid.circuits.variables]
    found = []
    for decision in decisions:
        way = np.sign(matrix_of(grid.circuits, decision).sum(axis=0))
        charged = _charged(model, decision, way)
        # Beside another source of circuits, a decision that mostly costs money builds even where it is free.
        if charged.any() and (len(decisions) > 1 or (grid.circuits.constant > 0).any() and (way >= 0).all()):
            charged[:] = True
        entry = np.flatnonzero((way != 0) & (decision.lower < decision.upper))
        found.append(Steps(decision, entry, way[entry], ~charged[entry]))
    return found


def _charged(model: NetworkModel, decision: Decision, way: Floats) -> Bools:
    """Whether more circuits cost more or, where the objective does not say, only ever use up a constraint's room."""
    cost = way * model.objective.sign * model.objective.value.affine.coefficients(decision.name, len(decision))
    for squares in model.objective.value.squares:
        cost = cost + abs(matrix_of(squares.base, decision)).sum(axis=0)
    if cost.any():
        return cost > 0
    uses, frees = np.zeros(len(decision), dtype=bool), np.zeros(len(decision), dtype=bool)
    for constraint in model.constraints:
        rows = matrix_of(constraint.body, decision).tocoo()
        rises = rows.data * way[rows.col] > 0
        uses[rows.col[rises | constraint.equation]] = frees[rows.col[~rises | constraint.equation]] = True
    return uses & ~frees


def all_steps(model: NetworkModel) -> list[Steps]:
    return [steps for grid in model.kirchhoffs.values() for steps in steps_of(model, grid)]


def without_removals(model: NetworkModel) -> Bounds:
    """Bounds that keep every existing circuit in service; empty if none can be removed."""
    bounds: Bounds = {}
    for steps in all_steps(model):
        if (kept := steps.existing & np.isfinite(steps.standing)).any():
            decision = steps.decision
            lower, upper = bounds.setdefault(decision.name, (decision.lower.copy(), decision.upper.copy()))
            lower[steps.entry[kept]] = upper[steps.entry[kept]] = steps.standing[kept]
    return bounds
