"""What a flow or a kirchhoff block puts on each edge."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.network.copies import Copies
from netdsl.network.graph import Network
from netdsl.network.grid_state import circuits
from netdsl.network.model import Block, Flow, Kirchhoff
from netdsl.network.solution import Solution
from netdsl.views.copies import copies_at, rows_or_zeros


class NodeRole(IntEnum):
    TRANSIT = 0
    SOURCE = 1
    SINK = 2
    BOTH = 3


@dataclass(frozen=True, eq=False)
class Load:
    """One block, by edge unless said otherwise. An indexed one has each edge as in the copy that fills it most."""

    block: str
    forward: Floats  # from tail to head
    backward: Floats
    capacity: Floats  # inf where there is none
    in_service: Bools
    barred: Bools  # by `allow` in this copy alone, as in a failure
    roles: Ints  # by node
    copies: Copies | None = None
    each: "Load | None" = None  # by (copy, edge)
    peak: Ints | None = None  # the copy that fills the edge most

    @property
    def amount(self) -> Floats:
        return self.forward + self.backward

    @property
    def loading(self) -> Floats:
        """The share of the capacity in use; NaN where the edge has none or is out of service."""
        limited = np.isfinite(self.capacity) & (self.capacity > 0) & self.in_service
        return np.divide(self.amount, self.capacity, out=np.full(limited.shape, np.nan), where=limited)

    def at(self, steps: Copies) -> "Load | None":
        """By (step, edge). None if it has an index that the steps lack."""
        if self.copies is None or self.each is None:
            return self
        if (copy := copies_at(steps, self.copies)) is None:
            return None
        return self.each.picked(lambda table: rows_or_zeros(table, copy))

    def picked(self, pick: Callable[[np.ndarray], np.ndarray]) -> "Load":
        """With `pick` applied to all that is by edge."""
        tables = map(pick, (self.forward, self.backward, self.capacity, self.in_service, self.barred))
        return Load(self.block, *tables, roles=self.roles)  # type: ignore[arg-type, misc]


def flow_load(flow: Flow, solution: Solution) -> Load:
    network, count = flow.network, flow.network.edge_count
    shape, totals = (flow.copy_count, count), _arc_totals(flow, solution)
    forward, backward = totals[:, :count], np.zeros(shape) if network.directed else totals[:, count:]
    capacity = np.full(shape, np.inf) if flow.capacity is None else solution.evaluate(flow.capacity).reshape(shape)
    is_open = True if flow.requires is None else solution.evaluate(flow.requires).reshape(shape) > 0.5
    if (goods := flow.commodities) is None:
        roles = _roles(network, forward - backward)
    else:
        roles = np.zeros(network.node_count, int)
        roles[goods.origin[goods.routed]] |= NodeRole.SOURCE
        roles[goods.destination[goods.routed]] |= NodeRole.SINK
    barred = np.zeros(shape, bool)
    if flow.copies is not None and len(flow.allow) > 1:
        allowed = flow.allow.reshape(flow.copy_count, flow.shape[0] // flow.copy_count, -1).any(axis=1)
        barred |= allowed.any(axis=0) & ~allowed
    return _at_peak(
        flow, Load(flow.name, forward, backward, capacity, is_open & (capacity > 0) & ~barred, barred, roles)
    )


def _arc_totals(flow: Flow, solution: Solution) -> Floats:
    """By (copy, arc)."""
    if flow.copies is None:
        return solution.arc_totals(flow.name)[None]
    amounts, shape = solution.flows[flow.name].tocoo(), (flow.copy_count, flow.network.arc_count)
    return add_up(flow.copy_of[amounts.row] * shape[1] + amounts.col, amounts.data, shape[0] * shape[1]).reshape(shape)


def grid_load(grid: Kirchhoff, solution: Solution) -> Load:
    shape = grid.copy_count, grid.network.edge_count
    count, power, limit = (a.reshape(shape) for a in (circuits(grid, solution), solution.values[grid.name], grid.limit))
    capacity, ways = np.where(count > 0, limit, 0) * count, (np.maximum(power, 0), np.maximum(-power, 0))
    return _at_peak(
        grid, Load(grid.name, *ways, capacity, count > 0, np.zeros(shape, bool), _roles(grid.network, power))
    )


def _at_peak(block: Block, each: Load) -> Load:
    if block.copies is None:
        return each.picked(lambda table: table[0])
    fullness = np.round(np.nan_to_num(each.loading, nan=-1), 9)
    peak = np.lexsort((-each.amount, -fullness, ~each.in_service), axis=0)[0]
    own = each.picked(lambda table: np.take_along_axis(table, peak[None], axis=0)[0])
    return replace(own, barred=np.zeros(len(peak), bool), copies=block.copies, each=each, peak=peak)


def _roles(network: Network, forward: Floats) -> Ints:
    """`forward` is by (copy, edge). A node has each role that it has in some copy."""
    outflow = np.zeros((network.node_count, len(forward)))
    np.add.at(outflow, network.tail, forward.T)
    np.subtract.at(outflow, network.head, forward.T)
    noise = 1e-6 * np.abs(forward).max(initial=0)
    return NodeRole.SOURCE * (outflow > noise).any(axis=1) + NodeRole.SINK * (outflow < -noise).any(axis=1)
