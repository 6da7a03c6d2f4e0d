"""Finds the flows of a model that are uncapacitated fixed-charge design, whatever they are called."""

from dataclasses import replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats, is_whole
from netdsl.methods.capacitated.reading import capacity_of, collapsed, switch_of
from netdsl.methods.engine.core import Core, CoreSearch
from netdsl.methods.engine.parts import Part, part_of, projected, with_implied_bounds
from netdsl.methods.search import Search
from netdsl.methods.uncapacitated.orientation import Orientation, find_orientation
from netdsl.methods.uncapacitated.statement import Shipments, Statement, is_simple_rule
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel, rows_of
from netdsl.network.structure import is_constrained
from netdsl.strategies.transport.forest import rooted

TITLE = "uncapacitated design search"
_MOST_PAIRS_SPELT_OUT = 20_000_000  # of a commodity and an arc, where commodities differ in their costs or arcs
_TINY = 600  # pairs of a commodity and an arc
_COUPLED_PAIRS = 1_000_000  # up to which the capacitated search is left to price what ties the amounts


class _Refusal(Exception):
    """Its text can follow "as"."""


def recognise(model: NetworkModel) -> list[Core] | str:
    cores, refusal = [], "every flow has a follower"
    for flow in model.flows.values():
        if model.follower_of(flow) is None:
            try:
                cores.append(_core(model, flow))
            except _Refusal as why:
                refusal = str(why)
    return cores or refusal


def _core(model: NetworkModel, flow: Flow) -> Core:
    if (design := switch_of(model, flow)) is None:
        raise _Refusal(f"`{flow.name}` does not require a 0-or-1 decision of each edge")
    if flow.commodities is None and rooted(np.stack([flow.network.tail, flow.network.head]), flow.network.node_count):
        raise _Refusal("one product on a forest has no choice of routes")
    shipments = _shipments(flow)
    cost = _unit_costs(model, flow, design, shipments)
    orientation = find_orientation(model, flow, design) if len(cost) == 1 else None
    if orientation:
        cost = np.where(orientation.usable, cost, np.inf)
    pairs = len(shipments.row) * flow.network.arc_count
    if pairs <= _TINY:
        raise _Refusal("the model is small, so it goes straight to branch and cut")
    if flow.commodities and not orientation and pairs <= _COUPLED_PAIRS and _is_coupled(model, flow):
        raise _Refusal(f"rules or other flows bear on the amounts of `{flow.name}`, as capacities do")
    part = _part(model, flow, design, orientation)
    statement = Statement(part.model, flow, design, shipments, cost, orientation)
    reason = "each commodity takes a shortest path, so local search and dual ascent need no column for each amount"
    return Core("uncapacitated", TITLE, reason, part, partial(_start, statement))


def _start(statement: Statement, search: Search) -> CoreSearch:
    from netdsl.methods.uncapacitated.core import UncapacitatedSearch

    return UncapacitatedSearch(search, statement)


def _is_coupled(model: NetworkModel, flow: Flow) -> bool:
    others = [each for each in model.flows.values() if each is not flow and each.commodities]
    return bool(others) or is_constrained(model, flow.name)


def _part(model: NetworkModel, flow: Flow, design: Decision, orientation: Orientation | None) -> Part:
    objective = model.objective
    fixed = objective.sign * objective.value.affine.coefficients(design.name, len(design))

    def keeps(constraint: Constraint) -> bool:
        return constraint in (orientation.constraints if orientation else ()) or is_simple_rule(
            constraint, design, fixed
        )

    if orientation is None:
        return part_of(model, [flow, design], keeps)
    members: list[Flow | Decision] = [flow, design, orientation.decision]
    if orientation.decision.name not in objective.value.affine.variables:
        return part_of(model, members, keeps)
    others = model.variables.keys() - {orientation.decision.name}
    affine = projected(with_implied_bounds(model), objective.value.affine, others, -objective.sign)
    if not np.isfinite(affine.constant).all():
        raise _Refusal(f"`{orientation.decision.name}` may improve the objective without end")
    cheaper = replace(objective, value=replace(objective.value, affine=affine))
    return part_of(replace(model, objective=cheaper), members, keeps)


def _shipments(flow: Flow) -> Shipments:
    if goods := flow.commodities:
        routed = np.flatnonzero(goods.routed)
        found = Shipments(routed, goods.origin[routed], goods.destination[routed], goods.demand[routed])
    else:
        found = _product_shipments(flow)
    if not len(found.amount) or not flow.network.edge_count:
        raise _Refusal(f"`{flow.name}` has nothing to route")
    if flow.whole and not is_whole(found.amount):
        raise _Refusal(f"`{flow.name}` is whole, and a demand is not")
    return found


def _product_shipments(flow: Flow) -> Shipments:
    """One product with one source sends each other node the least that it must take. One sink is the reverse."""
    if flow.supply is None:
        raise _Refusal(f"`{flow.name}` has nothing to route")
    if all(side.is_constant for side in flow.supply) and np.all(flow.supply[0].constant <= flow.supply[1].constant):
        least, most = (side.constant for side in flow.supply)
        for low, high, step in ((least, most, 1), (-most, -least, -1)):
            hub, ends = np.flatnonzero(high > 0), np.flatnonzero(high < 0)
            total = -high[ends].sum()
            if len(hub) == 1 and low[hub[0]] <= total * (1 + 1e-13) and total * (1 - 1e-13) <= high[hub[0]]:
                origin, destination = (hub.repeat(len(ends)), ends)[::step]
                return Shipments(np.zeros(len(ends), dtype=int), origin, destination, -high[ends])
    raise _Refusal(f"`{flow.name}` is one product with neither a single source nor a single sink that can serve all")


def _unit_costs(model: NetworkModel, flow: Flow, design: Decision, shipments: Shipments) -> Floats:
    """By (shipment, arc), or in one row for all; inf where a shipment may not go."""
    network, rows, amount = flow.network, shipments.row, shipments.amount
    capacity, limit = capacity_of(flow, design), collapsed(rows_of(flow.limit, rows))
    if capacity is None:
        raise _Refusal(f"the capacity of `{flow.name}` is not a number, 0 or more, for each open edge")
    sent = amount.sum() if flow.commodities is None else amount[:, None] if len(limit) > 1 else amount.max()
    if np.any((capacity > 0) & (capacity < amount.sum())) or np.any((limit != 0) & (limit < sent)):
        raise _Refusal(f"a capacity or a limit of `{flow.name}` may bind")
    objective = model.objective
    cost = collapsed(objective.sign * rows_of(objective.value.affine.flow_coefficients(flow.name, flow.shape), rows))
    if cost.min() < 0:
        raise _Refusal(f"some amounts of `{flow.name}` improve the objective, so flow may circulate")
    allowed, through = (collapsed(rows_of(data, rows)) for data in (flow.allow, flow.through))
    origin, destination = (collapsed(end[:, None]) for end in (shipments.origin, shipments.destination))
    # A simple path both enters and leaves each node that it crosses, so barring one of the two is enough.
    own, end = (destination, network.arc_head) if len(destination) == 1 else (origin, network.arc_tail)
    differ = max(map(len, (cost, allowed, limit, through, through if through.all() else own))) > 1
    if differ and len(rows) * network.arc_count > _MOST_PAIRS_SPELT_OUT:
        raise _Refusal(f"the commodities differ, and commodities times arcs are more than {_MOST_PAIRS_SPELT_OUT:,}")
    usable = (allowed & (limit > 0) & (capacity > 0) & (design.upper > 0))[:, network.arc_edge]
    return np.where(usable if through.all() else usable & (through[:, end] | (end == own)), cost, np.inf)
