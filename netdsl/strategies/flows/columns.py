"""A flow's columns, the bounds that hold for them, and the way back to amounts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netdsl import limits
from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.builder import MatrixBuilder, refuse_beyond
from netdsl.matrix.linear import Linear
from netdsl.network.graph import Commodities
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.reach import is_acyclic, path_within
from netdsl.network.solution import flow_on_paths
from netdsl.network.structure import less_never_hurts, total_supply, value_range
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class FlowColumns:
    """The amount of commodity `k` on arc `a` is `unit[k]` times column `columns[k, a]`, or 0 where that is -1.

    Where commodities take one path each, the unit is the demand and the columns are binary.
    """

    flow: Flow
    columns: Ints
    unit: Floats
    most: Floats  # by (commodity, edge): an amount that some optimal solution stays within
    takes_paths: bool
    commodity: Ints  # these two list the pairs that have a column
    arc: Ints

    @cached_property
    def used(self) -> Linear:
        """The columns themselves, one for each listed pair."""
        return Linear.of_columns(self.columns[self.commodity, self.arc])

    @cached_property
    def by_edge(self) -> tuple[Ints, Ints, Linear]:
        """Commodities, edges, and the sum of both directions' columns, for the pairs that have any."""
        network = self.flow.network
        if network.directed:
            return self.commodity, self.arc, self.used
        pairs, group = np.unique(self.commodity * network.edge_count + network.arc_edge[self.arc], return_inverse=True)
        return pairs // network.edge_count, pairs % network.edge_count, self.used.sum_by(group, len(pairs))

    def load(self) -> Linear:
        """By slot, the amount of all commodities in both directions."""
        slots = self.flow.slots(self.commodity, self.flow.network.arc_edge[self.arc])
        return (self.used * self.unit[self.commodity]).sum_by(slots, self.flow.slot_count)

    def keys(self, commodity: Ints, place: Key) -> tuple[Key, ...]:
        return (*self.flow.commodity_keys(commodity), place)

    def amounts(self, point: Floats) -> csr_array:
        values = point[self.columns[self.commodity, self.arc]]
        if self.takes_paths:
            return self._paths(values > 0.5)
        values = np.round(values) if self.flow.whole else values
        kept = values > 1e-9 * np.minimum(self.most[self.commodity, self.flow.network.arc_edge[self.arc]], 1)
        places = self.commodity[kept], self.arc[kept]
        return csr_array((values[kept] * self.unit[places[0]], places), shape=self.flow.shape)

    def _paths(self, chosen: Bools) -> csr_array:
        """Each commodity's path without stray cycles, which the rows allow only where they cannot pay."""
        goods = self.flow.commodities
        assert goods is not None
        starts = np.searchsorted(self.commodity[chosen], np.arange(1, len(goods)))
        paths: list[tuple[int, float, list[int] | Ints]] = []
        for k, arcs in zip(range(len(goods)), np.split(self.arc[chosen], starts)):
            path = path_within(self.flow.network, arcs, int(goods.origin[k]), int(goods.destination[k]))
            paths.append((k, goods.demand[k], arcs if path is None else path))
        return flow_on_paths(self.flow.shape, paths)


def add_flow_columns(builder: MatrixBuilder, model: NetworkModel, flow: Flow, usable: Bools | None) -> FlowColumns:
    network, goods, takes_paths = flow.network, flow.commodities, model.takes_paths(flow)
    refuse_beyond(flow.shape[0] * flow.shape[1], limits.MATRIX_COLUMNS, "columns", flow.span)
    most = edge_bounds(model, flow)
    if goods is None:
        largest = most.max(axis=1, initial=0.0)
        unit, present = np.where((largest > 0) & (largest < 1e-3), largest, 1.0), flow.allow[:, network.arc_edge]
    else:
        # Solvers' tolerances are absolute, so a tiny or a huge demand is counted in fractions of itself.
        size = _usual_demand(flow, goods)
        is_extreme = (size < 1e-3) | (size > 1e6)
        in_fractions = goods.routed & (takes_paths | (is_extreme & (not flow.whole)))
        unit, present = np.where(in_fractions, size, 1.0), flow.permitted(np.arange(len(goods)))
        if takes_paths:
            most = np.where(most >= unit[:, None] * (1 - 1e-12), unit[:, None], 0.0)
            present &= (network.arc_head != goods.origin[:, None]) & (network.arc_tail != goods.destination[:, None])
            present &= network.arc_tail != network.arc_head
    commodity, arc = np.nonzero(present & (most > 0)[:, network.arc_edge] & (True if usable is None else usable))
    columns = np.full(flow.shape, -1)
    domain = r"\{0, 1\}" if takes_paths else r"\mathbb{Z}_{\ge 0}" if flow.whole else r"\mathbb{R}_{\ge 0}"
    columns[commodity, arc] = builder.add_columns(
        flow.name,
        (*flow.commodity_keys(commodity), network.arc_key(arc)),
        upper=most[commodity, network.arc_edge[arc]] / unit[commodity],
        integer=takes_paths or flow.whole,
        span=flow.span,
        latex=rf"x^k_a \in {domain} \quad \forall k \in K,\ a \in A",
    )
    return FlowColumns(flow, columns, unit, most, takes_paths, commodity, arc)


def _usual_demand(flow: Flow, goods: Commodities) -> Floats:
    """With decisions, the largest number in it: their upper bounds may only stand for "no limit"."""
    if flow.demand is None:
        return goods.demand
    largest = np.abs(flow.demand.constant)
    for term in flow.demand.terms:
        row, _, coefficient = term.entries()
        np.maximum.at(largest, row, np.abs(coefficient))
    return np.minimum(largest, goods.demand)


def edge_bounds(model: NetworkModel, flow: Flow) -> Floats:
    """By (commodity, edge), both directions together: an amount that some optimal solution stays within."""
    sent = _product_bound(model, flow) if flow.commodities is None else flow.commodities.demand[:, None]
    most = np.minimum(flow.limit, sent)
    if flow.capacity is not None:
        most = np.minimum(most, flow.by_commodity(np.maximum(value_range(model, flow.capacity)[1], 0)))
    return np.floor(most * (1 + 1e-12)) if flow.whole else most


def _product_bound(model: NetworkModel, flow: Flow) -> Floats:
    """Without cycles no edge carries more than is supplied or taken in all, nor more than a pure end gives or takes."""
    assert flow.supply is not None
    network, shape = flow.network, (flow.copy_count, flow.network.node_count)
    gives = np.maximum(value_range(model, flow.supply[1])[1], 0).reshape(shape)
    takes = np.maximum(-value_range(model, flow.supply[0])[0], 0).reshape(shape)
    most = np.full((flow.copy_count, network.edge_count), np.inf)
    if flow.capacity is None:
        most = np.minimum(most, total_supply(model, flow)[:, None])
    if less_never_hurts(model, flow) or is_acyclic(network, np.arange(network.arc_count)):
        most = np.minimum(most, np.minimum(gives.sum(axis=1), takes.sum(axis=1))[:, None])
    if network.directed:
        nodes = np.arange(network.node_count)
        most = np.minimum(most, np.where(np.isin(nodes, network.head), np.inf, gives)[:, network.tail])
        most = np.minimum(most, np.where(np.isin(nodes, network.tail), np.inf, takes)[:, network.head])
    return most
