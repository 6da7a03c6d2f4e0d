"""Checks a whole solution: bounds, every block and every constraint."""

from collections.abc import Iterator

import numpy as np

from netdsl.network.checker.extremes import with_deciding_options
from netdsl.network.checker.flows import check_flow
from netdsl.network.checker.followers import check_follower
from netdsl.network.checker.grids import check_grid
from netdsl.network.checker.sparse_rows import rows_at_risk
from netdsl.network.checker.violations import Violation, allowance, allowance_in, each
from netdsl.network.model import Constraint, Decision, NetworkModel
from netdsl.network.solution import Solution
from netdsl.tables.keys import describe


def check(model: NetworkModel, solution: Solution) -> list[Violation]:
    """What the solution breaks; nothing if it is feasible."""
    for name, variable in model.variables.items():
        if not np.isfinite(solution.flows[name].data if name in model.flows else solution.values[name]).all():
            return [Violation(f"`{name}` holds a value that is not a finite number", variable.span)]
    found = [v for decision in model.decisions.values() for v in _check_decision(decision, solution)]
    for flow in model.flows.values():
        if equilibrium := model.equilibrium_of(flow):
            from netdsl.network.checker.equilibria import check_equilibrium

            found += check_equilibrium(equilibrium, solution)
            continue
        broken = list(check_flow(model, flow, solution))
        follower = model.follower_of(flow)
        found += broken if broken or follower is None else check_follower(model, follower, solution)
    for grid in model.kirchhoffs.values():
        found += check_grid(model, grid, solution)
    for constraint in model.constraints:
        found += _check_constraint(model, constraint, solution)
    return found


def _check_decision(decision: Decision, solution: Solution) -> Iterator[Violation]:
    values = solution.values[decision.name]

    def entry(i: int) -> str:
        return f"{describe(decision.name, decision.keys, i)} is {values[i]:.10g}"

    slack = 0.0 if decision.integer else allowance(values)
    outside = (values < decision.lower - slack) | (values > decision.upper + slack)
    yield from each(
        outside, decision.span, lambda i: f"{entry(i)}, outside {decision.lower[i]:g} .. {decision.upper[i]:g}"
    )
    if decision.integer:
        yield from each(values != np.round(values), decision.span, lambda i: f"{entry(i)}, not a whole number")


def _check_constraint(model: NetworkModel, constraint: Constraint, solution: Solution) -> Iterator[Violation]:
    rows, expression = rows_at_risk(constraint, solution)
    if constraint.name not in model.extremes:
        expression = with_deciding_options(model, solution, expression)
    body = solution.evaluate(expression)
    excess = np.abs(body) if constraint.equation else body
    yield from each(
        excess > allowance_in(model, solution, expression),
        constraint.span,
        lambda i: f"constraint {describe(constraint.name, constraint.keys, rows[i])} is missed by {excess[i]:.6g}",
    )
