"""What an optimistic design would cost if its followers broke their ties against the leader."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.search import Search
from netdsl.network.checker import check
from netdsl.network.fields import with_copies
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.reach import is_acyclic
from netdsl.network.rewriting import Rewriting
from netdsl.network.solution import Solution, flow_on_paths
from netdsl.network.structure import is_constrained
from netdsl.network.surcharges import frozen, is_continuous
from netdsl.strategies.followers.router import Router

_MOST_STEPS = 50_000


@dataclass
class _Ties:
    """The JSON object. `objective` and `fragile` are None where they cannot be said, and `reason` says why."""

    objective: float | None = None
    fragile: bool | None = None
    reason: str | None = None
    commodities: list[dict[str, Any]] = field(default_factory=list)  # those that have a worse shortest route


def describe(search: Search) -> dict[str, Any]:
    if search.best is None or all(follower.pessimistic for follower in search.model.followers.values()):
        return {}
    plain = Rewriting(search.model)
    if not search.model.is_plain:
        from netdsl.methods.rewritten import copied_out

        plain = copied_out(search.model)
    best, objective = plain.forward(search.best), search.model.objective.sign * search.cost
    ties = _assess(frozen(plain.model, best), best)
    ties.commodities = [_in_users_terms(search.model, plain, each) for each in ties.commodities]
    if ties.reason:
        search.notes.append(f"{'the design is fragile: ' if ties.fragile else ''}{ties.reason}")
    elif ties.fragile and any(is_continuous(search.model, each) for each in search.model.followers.values()):
        search.notes.append(
            f"followers break ties in the leader's favour; broken the other way, the objective would be "
            f"{ties.objective:.10g} instead of {objective:.10g}. Slightly lower tolls usually leave no such tie"
        )
    elif ties.fragile:
        search.notes.append(
            f"the design is fragile: if ties between equally short routes broke the other way, the objective would be "
            f"{ties.objective:.10g} instead of {objective:.10g}; `ties pessimistic` designs for that"
        )
    return {"ties": vars(ties)}


def _in_users_terms(model: NetworkModel, plain: Rewriting, tie: dict[str, Any]) -> dict[str, Any]:
    own = model.followers[plain.source_name(tie["follower"])]
    if own.flow.demand is not None:
        tie = tie | {"commodity": tie["commodity"].rpartition("=")[0]}  # less its level
    if own.copies is None:
        return tie
    copy = np.array([plain.sources[tie["follower"]][1]])
    return with_copies(model, own, copy, [tie | {"follower": own.name}])[0]


def _assess(model: NetworkModel, solution: Solution) -> _Ties:
    worst, tied, ties = solution, [], _Ties()
    for follower in model.followers.values():
        if follower.pessimistic:
            continue
        router, is_tied = Router(model, follower), False
        is_open, paths = router.open_arcs(solution).tolist(), _routes(follower.flow, solution)
        for k in router.commodities:
            arcs = router.shortest_arcs(k, is_open)
            if arcs is None or len(arcs) == len(paths[k]):
                continue
            if (dearest := _dearest(router, k, arcs, is_open)) is None:
                who = router.goods.describe(k)
                return _Ties(reason=f"the worst tie cannot be found: {who} has too many routes over cycles of length 0")
            is_tied, costs = True, router.costs(k) * router.goods.demand[k]
            if (rise := costs[dearest].sum() - costs[paths[k]].sum()) > 1e-9 * np.abs(costs[dearest + paths[k]]).sum():
                change = float(model.objective.sign * rise)
                ties.commodities.append({"follower": follower.name, "commodity": router.goods.ids[k], "change": change})
                paths[k] = dearest
        tied += [follower.flow] * is_tied
        triples: list[tuple[int, float, list[int] | Ints]] = [(k, router.goods.demand[k], paths[k]) for k in paths]
        worst = replace(worst, flows=worst.flows | {follower.flow.name: flow_on_paths(follower.flow.shape, triples)})
    return _judge(model, worst, tied, ties)


def _judge(model: NetworkModel, worst: Solution, tied: list[Flow], ties: _Ties) -> _Ties:
    if any(flow.name in squares.base.variables for flow in tied for squares in model.objective.value.squares):
        return _Ties(reason="the cost of the worst tie cannot be said: a flow with ties stands in a square")
    for row in (row for row in model.constraints if row.name in model.extremes):
        if any(flow.name in row.body.variables for flow in tied):
            function = model.extremes[row.name].function
            return _Ties(reason=f"the cost of the worst tie cannot be said: a flow with ties stands in `{function}`")
    limited = [f for f in tied if f.capacity is not None or np.isfinite(f.limit).any() or is_constrained(model, f.name)]
    if limited and (broken := check(model, worst)):
        reason = f"if ties between equally short routes broke the other way, it would fail: {broken[0].message}"
        return replace(ties, fragile=True, reason=reason)
    objective = float(worst.evaluate_quadratic(model.objective.value)[0])
    if limited and not ties.commodities:
        reason = f"no tie costs more, but an equally short route may break a limit on `{limited[0].name}`"
        return replace(ties, objective=objective, reason=reason)
    return replace(ties, objective=objective, fragile=bool(ties.commodities))


def _routes(flow: Flow, solution: Solution) -> dict[int, list[int]]:
    paths = defaultdict(list)
    for k, arc in zip(*(part.tolist() for part in solution.flows[flow.name].nonzero())):
        paths[k].append(arc)
    return paths


def _dearest(router: Router, k: int, arcs: list[int], is_open: list[bool]) -> list[int] | None:
    """With cycles of length 0 this is the longest-path problem, so the simple paths are tried, up to a limit."""
    if is_acyclic(router.network, np.array(arcs)):
        return router.route(k, is_open, worst=True)
    leaving, costs = defaultdict(list), router.costs(k)
    found: list[list[int]] = []
    for arc in arcs:
        leaving[router.tails[arc]].append(arc)
    stack: list[tuple[list[int], list[int]]] = [([int(router.goods.origin[k])], [])]
    for _ in range(_MOST_STEPS):
        if not stack:
            return max(found, key=lambda path: costs[path].sum())
        nodes, path = stack.pop()
        if nodes[-1] == router.goods.destination[k]:
            found.append(path)
        stack += [([*nodes, router.heads[a]], [*path, a]) for a in leaving[nodes[-1]] if router.heads[a] not in nodes]
    return None
