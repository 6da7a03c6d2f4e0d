"""A design that the user gives, and the questions of one run."""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.tables.keys import describe


@dataclass(frozen=True, eq=False)
class GivenDesign:
    source: str  # its file, or a name for it
    values: dict[str, Floats]  # by decision; NaN for an entry that it does not name
    solution: Solution | None = None  # all that a result holds, if that has the model's variables. Not checked
    notes: tuple[str, ...] = ()

    def outside(self, model: NetworkModel) -> str | None:
        """In words, the first entry that lies outside its range."""
        for name, values in self.values.items():
            decision = model.decisions[name]
            slack = 0.0 if decision.integer else 1e-9 * np.abs(values)
            for entry in np.flatnonzero((values + slack < decision.lower) | (values - slack > decision.upper))[:1]:
                limits = f"{decision.lower[entry]:g} .. {decision.upper[entry]:g}"
                return f"{describe(name, decision.keys, entry)} is {values[entry]:g} in {self.source}, outside {limits}"
        return None

    def held_in(self, model: NetworkModel, lower: bool = True, upper: bool = True) -> NetworkModel:
        """The model in which the named entries are at least, or at most, or exactly their values, clipped to range."""
        decisions = dict(model.decisions)
        for name, values in self.values.items():
            each, is_named = decisions[name], ~np.isnan(values)
            clipped = np.clip(values, each.lower, each.upper)
            decisions[name] = replace(
                each,
                lower=np.where(is_named & lower, clipped, each.lower),
                upper=np.where(is_named & upper, clipped, each.upper),
            )
        return replace(model, decisions=decisions)


@dataclass(frozen=True)
class Questions:
    start: GivenDesign | None = None
    fix: GivenDesign | None = None
    baseline: GivenDesign | None = None
    alternatives: int = 0
    hint: GivenDesign | None = None  # a start that is dropped in silence unless it fits at once, as in a sweep
