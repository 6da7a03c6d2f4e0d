"""`tree_dp`: one product in whole amounts on a forest, by dynamic programming."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from netdsl.diagnostics import InternalError
from netdsl.methods.search import Search
from netdsl.methods.transport.problem import FixedCharge, read
from netdsl.methods.transport.tree_recursion import MOST_STATES, Plan, best_amounts, make_plan
from netdsl.network.model import NetworkModel
from netdsl.strategies.transport.forest import narrowed
from netdsl.syntax.tree import Choice

_PLANS: WeakKeyDictionary[FixedCharge, Plan | str | None] = WeakKeyDictionary()


def declines(model: NetworkModel, choice: Choice) -> str | None:
    problem = read(model)
    plan = problem if isinstance(problem, str) else planned(problem)
    return plan if isinstance(plan, str) else None


def run(search: Search, choice: Choice) -> None:
    problem = read(search.model)
    assert not isinstance(problem, str)
    solve(search, problem)


def solve(search: Search, problem: FixedCharge) -> None:
    plan = planned(problem)
    assert not isinstance(plan, str)
    if plan is None:
        search.plan.append("dynamic program on a forest: no amounts keep the limits of all nodes")
        search.prove(math.inf)
        return
    search.plan.append(f"dynamic program on a forest; states: {plan.states:,.0f}")
    if (amounts := best_amounts(problem, plan, lambda: search.done)) is None:
        return
    if not search.offer(problem.solution(amounts), on_tie=True):
        raise InternalError(f"the dynamic program's answer failed the independent check: {search.rejection}")
    search.prove(search.cost)


def planned(problem: FixedCharge) -> Plan | str | None:
    """The recursion's plan, why it has none, or None if the model is infeasible."""
    if problem not in _PLANS:
        _PLANS[problem] = _plan(problem)
    return _PLANS[problem]


def _plan(problem: FixedCharge) -> Plan | str | None:
    if problem.forest is None:
        return "the network has a cycle, so it is not a forest"
    if problem.rules:
        return "a node has a cost of its own or a limit on its open edges"
    if problem.fractional:
        return f"it needs whole amounts, but {problem.fractional} and the flow does not say `whole`"
    if (sums := narrowed(problem.sums, problem.forest)) is None:
        return None
    if not np.maximum(sums.most, -sums.least).sum() < 1e15:
        return "its amounts are too large, or have no bound"
    plan = make_plan(sums, problem.forest)
    if plan.states > MOST_STATES:
        return f"its amounts are too large: they would take {plan.states:,.0f} states, and the limit is {MOST_STATES:,}"
    return plan
