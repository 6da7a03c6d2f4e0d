"""The requirements of a model that can be left out, and the model that is left without them.

Leaving a part out must only ever add solutions. A matrix's rows would not do: its bounds and big-Ms are derived from
the very clauses in question. What cannot be left out safely, such as `allow` under a follower, is `given`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdsl.arrays import Bools
from netdsl.diagnostics import Span
from netdsl.network.affine import Affine
from netdsl.network.extremes import as_written
from netdsl.network.model import Constraint, Flow, Follower, Kirchhoff, NetworkModel
from netdsl.network.structure import less_never_hurts
from netdsl.tables.keys import describe


@dataclass(frozen=True, eq=False)
class Part:
    kind: str  # "constraint", "follower", "kirchhoff", "bounds", "demand" or a clause's word
    name: str  # of its declaration
    span: Span
    entries: Bools  # those that ask for something
    label: Callable[[int], str] | None = None  # of an entry; None for a part that stands or falls as one
    keeping: Callable[[NetworkModel, Bools], NetworkModel] | None = None  # the model with only these of its entries
    needs: Callable[[NetworkModel], bool] = lambda model: True  # what must hold for leaving it out to be a relaxation


_ONE = np.ones(1, dtype=bool)


def parts_of(model: NetworkModel) -> list[Part]:
    """In the order in which to try leaving them out: each after those that its `needs` looks at."""
    parts = [_follower(follower) for follower in model.followers.values()]
    parts += [  # without one, the leader routes its flow, and its total is free
        Part("equilibrium", e.name, e.span, _ONE, None, _without("equilibria", e.name))
        for e in model.equilibria.values()
    ]
    parts += [_constraint(index, row) for index, row in enumerate(model.constraints) if row.name not in model.extremes]
    for grid in model.kirchhoffs.values():
        parts += _grid_parts(grid)
    for flow in model.flows.values():
        parts += _flow_parts(flow)
    return [part for part in parts if part.entries.any()]


def _follower(follower: Follower) -> Part:
    def is_unpaid(model: NetworkModel) -> bool:
        """A product is linear only on single paths."""
        return not any(t.factor and t.variable == follower.flow.name for c in model.constraints for t in c.body.terms)

    return Part("follower", follower.name, follower.span, _ONE, None, _without("followers", follower.name), is_unpaid)


def _without(field: str, name: str) -> Callable[[NetworkModel, Bools], NetworkModel]:
    def keeping(model: NetworkModel, kept: Bools) -> NetworkModel:
        others: Any = {key: block for key, block in getattr(model, field).items() if key != name}
        return replace(model, **{field: others})

    return keeping


def _changing(block: Flow | Kirchhoff, changes: Callable[[Any, Bools], dict[str, Any]]) -> Any:
    def keeping(model: NetworkModel, kept: Bools) -> NetworkModel:
        current: Any = model.variables.get(block.name)
        if current is None:
            return model
        changed = replace(current, **changes(current, kept))
        if isinstance(block, Kirchhoff):
            return replace(model, kirchhoffs=model.kirchhoffs | {block.name: changed})
        followers = {
            n: replace(f, flow=changed) if f.flow.name == block.name else f for n, f in model.followers.items()
        }
        return replace(model, flows=model.flows | {block.name: changed}, followers=followers)

    return keeping


def _masked(expression: Affine, kept: Bools, otherwise: float) -> Affine:
    terms = tuple(replace(term, coefficient=term.coefficient * kept[term.row]) for term in expression.terms)
    return Affine(np.where(kept, expression.constant, otherwise), terms if kept.any() else ())


def _constraint(index: int, constraint: Constraint) -> Part:
    def keeping(model: NetworkModel, kept: Bools) -> NetworkModel:
        reduced = replace(constraint, body=_masked(constraint.body, kept, 0.0))
        return replace(model, constraints=(*model.constraints[:index], reduced, *model.constraints[index + 1 :]))

    label = (lambda entry: describe(constraint.name, constraint.keys, entry)) if constraint.keys else None
    return Part("constraint", constraint.name, constraint.span, np.ones(len(constraint.body), bool), label, keeping)


def _clause(block: Flow | Kirchhoff, word: str, entries: Any, label: Any, changes: Any, **others: Any) -> Part:
    span = block.clause_spans.get(word, block.span)
    return Part(word, block.name, span, entries, label, _changing(block, changes), **others)


def _grid_parts(grid: Kirchhoff) -> Iterator[Part]:
    def is_unused(model: NetworkModel) -> bool:
        expressions = [*model.clause_expressions(), *(constraint.body for constraint in model.constraints)]
        return all(grid.name not in expression.variables for expression in expressions)

    def without_angles(grid: Kirchhoff, kept: Bools) -> dict[str, Any]:
        lower, upper = np.where(kept, grid.angle_lower, -np.inf), np.where(kept, grid.angle_upper, np.inf)
        return {"angle_lower": lower, "angle_upper": upper}

    edge, angled = grid.network.describe_edge, np.isfinite(grid.angle_lower) | np.isfinite(grid.angle_upper)
    yield Part("kirchhoff", grid.name, grid.span, _ONE, None, _without("kirchhoffs", grid.name), is_unused)
    yield _clause(grid, "outages", grid.outages, edge, lambda g, kept: {"outages": kept})
    yield _clause(grid, "angle", angled, edge, without_angles)
    yield _clause(grid, "limit", np.isfinite(grid.limit), edge, lambda g, k: {"limit": np.where(k, g.limit, np.inf)})


def _flow_parts(flow: Flow) -> Iterator[Part]:
    def is_led(model: NetworkModel) -> bool:
        """More open edges can lure a follower onto a worse route."""
        return model.follower_of(flow) is None and model.equilibrium_of(flow) is None

    def in_copy(label: Callable[[int], str], count: int) -> Callable[[int], str]:
        labels = None if flow.copies is None else flow.copies.labels
        return label if labels is None else lambda i: f"{label(i % count)} in {labels[i // count]}"

    edge, node = flow.network.describe_edge, lambda i: f"node {flow.network.node_ids[i]}"
    slot, place = in_copy(edge, flow.network.edge_count), in_copy(node, flow.network.node_count)
    yield _clause(flow, "unsplittable", _ONE & flow.unsplittable, None, lambda f, kept: {"unsplittable": False})
    yield _clause(flow, "hops", _ONE & (flow.hops is not None), None, lambda f, kept: {"hops": None})
    yield _clause(flow, "whole", _ONE & flow.whole, None, lambda f, kept: {"whole": False})
    yield _clause(
        flow, "requires", _ONE & (flow.requires is not None), None, lambda f, kept: {"requires": None}, needs=is_led
    )
    yield _clause(flow, "allow", ~flow.allow.all(axis=0), edge, lambda f, k: {"allow": f.allow | ~k}, needs=is_led)
    yield _clause(
        flow, "through", ~flow.through.all(axis=0), node, lambda f, k: {"through": f.through | ~k}, needs=is_led
    )
    limited = np.isfinite(flow.limit).any(axis=0)
    yield _clause(flow, "limit", limited, edge, lambda f, kept: {"limit": np.where(kept, f.limit, np.inf)})
    if flow.capacity is not None:
        finite = np.isfinite(flow.capacity.constant)
        yield _clause(flow, "capacity", finite, slot, lambda f, kept: {"capacity": _masked(f.capacity, kept, np.inf)})
    yield _demand(flow) if flow.commodities is not None else _supply(flow, place)


def _demand(flow: Flow) -> Part:
    """A commodity without demand carries nothing, which only helps where no constraint asks for flow."""
    goods = flow.commodities
    assert goods is not None

    def changes(current: Flow, kept: Bools) -> dict[str, Any]:
        demand = flow.demand and _masked(flow.demand, kept, 0.0)
        return {"commodities": replace(goods, demand=goods.demand * kept), "demand": demand}

    def needs(model: NetworkModel) -> bool:
        return model.equilibrium_of(flow) is None and less_never_hurts(model, model.flows[flow.name])

    asking = goods.routed | (flow.demand is not None)  # with decisions, it also asks that they leave it 0 or more
    return _clause(flow, "demand", asking, goods.describe, changes, needs=needs)


def _supply(flow: Flow, node: Callable[[int], str]) -> Part:
    """A node that is left out need not send or receive; it still cannot do more than before."""
    assert flow.supply is not None
    least, most = flow.supply
    if not (least.is_constant and most.is_constant):
        return _clause(flow, "supply", _ONE, None, lambda f, kept: {}, needs=lambda model: False)

    def changes(current: Flow, kept: Bools) -> dict[str, Any]:
        low = np.where(kept, least.constant, np.minimum(least.constant, 0))
        return {"supply": (Affine(low), Affine(np.where(kept, most.constant, np.maximum(most.constant, 0))))}

    return _clause(flow, "supply", (least.constant > 0) | (most.constant < 0), node, changes)


def bounds_in(model: NetworkModel) -> list[Part]:
    """The declarations of the decisions that the model's constraints and clauses hold. These are always given."""
    expressions = [*model.clause_expressions(), *(constraint.body for constraint in model.constraints)]
    expressions += [each.surcharges for each in model.followers.values() if each.surcharges is not None]
    used = set().union(*(expression.variables for expression in expressions))
    return [
        Part("bounds", name, decision.span, _ONE)
        for name, decision in as_written(model).decisions.items()
        if name in used or np.any(decision.lower > decision.upper)
    ]
