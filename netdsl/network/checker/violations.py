"""Violations, and how much rounding error is forgiven."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.diagnostics import Span
from netdsl.network.affine import Affine
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution

TOLERANCE = 1e-6  # relative, for continuous quantities
ROUNDING = 1e-12  # relative, for sums that would be exact but for floating point


@dataclass(frozen=True)
class Violation:
    message: str
    span: Span


def each(broken: Bools, span: Span, message: Callable[[int], str]) -> Iterator[Violation]:
    """Violations for the first few broken entries."""
    return (Violation(message(entry), span) for entry in np.flatnonzero(broken)[:3].tolist())


def allowance(size: Floats | float) -> Floats:
    """The error forgiven in a continuous quantity of this size."""
    return TOLERANCE * np.maximum(np.abs(np.where(np.isfinite(size), size, 0.0)), 1.0)


def is_discrete(model: NetworkModel, variable: str) -> bool:
    if flow := model.flows.get(variable):
        return flow.whole or model.takes_paths(flow)
    return variable in model.decisions and model.decisions[variable].integer


def allowance_in(model: NetworkModel, solution: Solution, expression: Affine) -> Floats:
    """The error forgiven in each expression. Whole numbers earn none: a budget of ten million is not met at 1 over."""
    terms = (t for t in expression.terms if not is_discrete(model, t.factor.name if t.factor else t.variable))
    inexact = replace(expression, terms=tuple(terms))
    largest = np.zeros(len(expression))
    for term in inexact.terms:
        row, coefficient = np.broadcast_arrays(term.row, np.abs(term.coefficient))
        np.maximum.at(largest, row.ravel(), coefficient.ravel())
    constant = np.abs(np.where(np.isfinite(expression.constant), expression.constant, 0.0))
    floor = np.minimum(largest, 1.0)
    if (units := _in_own_units(model, solution, inexact)) is not None:
        floor = np.minimum(floor, units.magnitude(inexact))
    continuous = TOLERANCE * np.maximum(solution.magnitude(inexact), floor)
    return continuous + ROUNDING * (constant + solution.magnitude(expression))


def _in_own_units(model: NetworkModel, solution: Solution, expression: Affine) -> Solution | None:
    """Each amount as its commodity's demand, and all else as 1; None unless a demand is below 1.

    A tiny commodity's whole demand is no rounding error.
    """
    demands = {
        name: f.commodities.demand for name, f in model.flows.items() if f.commodities and name in expression.variables
    }
    if not any(((demand > 0) & (demand < 1)).any() for demand in demands.values()):
        return None
    flows = {name: solution.flows[name].copy() for name in expression.variables & solution.flows.keys()}
    for name, amounts in flows.items():
        units = np.minimum(demands[name], 1.0) if name in demands else np.ones(amounts.shape[0])
        amounts.data = np.repeat(units, np.diff(amounts.indptr)) * (amounts.data != 0)
    return Solution({name: np.ones(len(values)) for name, values in solution.values.items()}, flows)
