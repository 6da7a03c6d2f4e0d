"""Cutset inequalities for all copies of a flow at once: the edges that leave a set of nodes must hold what leaves it.

They cost a matrix product, where a feasibility cut costs a linear program, and they round far better. The sets start
as single nodes and their complements; the tightest ones then gain or lose a node.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.methods.copies.problem import Problem, stacked_flows
from netdsl.methods.copies.rows import Rows
from netdsl.methods.copies.switches import Switches
from netdsl.network.model import Flow

_MOST_ENTRIES = 1_000_000  # of the tables by set; a flow whose single nodes need more gets no cutsets
_MOST_SETS, _GROWN_SETS, _TIGHT_SETS = 1500, 10, 80


def cutsets_of(problem: Problem, switches: Switches) -> list["Cutsets"]:
    def fits(flow: Flow) -> bool:
        return flow.commodities is not None and 2 * flow.network.node_count <= _capacity(flow)

    found = (Cutsets(problem, switches, flow) for flow in stacked_flows(problem.lowering) if fits(flow))
    return [each for each in found if each.is_useful]


def _capacity(flow: Flow) -> int:
    return min(_MOST_SETS, _MOST_ENTRIES // (flow.network.edge_count + flow.copy_count + 1))


class Cutsets:
    """An edge's room in a copy is `base + size * point[column]`."""

    def __init__(self, problem: Problem, switches: Switches, flow: Flow) -> None:
        assert flow.commodities is not None
        lowering, shape = problem.lowering, (flow.copy_count, flow.network.edge_count)
        self._flow, self._switches = flow, switches
        x, master_columns = lowering.flows[flow.name], problem.split.master_columns
        self._owner = np.full(flow.copy_count, -1)
        np.maximum.at(self._owner, flow.copy_of[x.commodity], problem.owner[x.columns[x.commodity, x.arc]])
        self._base, self._size, self._column = (each.reshape(shape) for each in _rooms(problem, flow))
        self._is_alike = all((each == each[0]).all() for each in (self._base, self._size, self._column))
        is_counted = (self._owner >= 0)[flow.copy_of] & flow.commodities.routed
        self._demand = (_least_demands(problem, switches, flow) * is_counted).reshape(flow.copy_count, -1)
        self._ends = [end[: self._demand.shape[1]] for end in (flow.commodities.origin, flow.commodities.destination)]
        self.is_useful = bool(len(master_columns) and self._size.any() and self._demand.any())
        self._is_one = self._is_alike and not len(switches.copies)  # only the largest need counts
        singles = np.eye(flow.network.node_count, dtype=bool)
        self._known: set[bytes] = set()
        self._sets, self._crossing, self._needs = (
            singles[:0],
            np.zeros((0, shape[1])),
            np.zeros((0, 1 if self._is_one else shape[0])),
        )
        self._grown = np.zeros(0, dtype=bool)
        self._add(np.concatenate([singles, ~singles]))

    def tight_rows(self, point: Floats) -> Rows:
        """Of the sets with the least room to spare, before rounding."""
        copies = slice(1) if self._is_alike else slice(None)
        value = np.clip(point[self._column[copies]], 0, None)
        most = self._demand.sum(axis=1).max()
        room = np.minimum(self._base[copies], most) + np.minimum(self._size[copies], most) * value
        needs = self._needs
        if len(self._switches.copies):
            needs = needs * (1 - self._switches.off(point)[self._owner])
        needs = needs.max(axis=1, keepdims=True) if self._is_alike else needs
        pressure = needs / (self._crossing @ room.T + 1e-9 * most)
        worst, order = pressure.argmax(axis=1), np.argsort(-pressure.max(axis=1), kind="stable")
        tight = order[:_TIGHT_SETS]
        found = self._rows(tight, worst[tight], point)
        self._grow(order)
        return found

    def _rows(self, sets: Ints, copy: Ints, point: Floats) -> Rows:
        crossing, row, width = self._crossing[sets] > 0, np.arange(len(sets)), len(point)
        left = np.maximum(self._needs[sets] - np.where(crossing, self._base[copy], 0.0).sum(axis=1)[:, None], 0.0)
        if not self._is_alike:
            left = left * (np.arange(len(self._owner)) == copy[:, None])
        sizes = np.minimum(self._size[copy], left.max(axis=1)[:, None]) * crossing
        rows = add_up((row[:, None] * width + self._column[copy]).ravel(), sizes.ravel(), len(sets) * width)
        needs = np.zeros((len(sets), len(self._switches.column) + 1))
        needs[:, self._owner] = left * (1 - 1e-9)
        return self._switches.mixed(rows.reshape(-1, width), needs[:, :-1], point)

    def _grow(self, order: Ints) -> None:
        parents = order[:_TIGHT_SETS][~self._grown[order[:_TIGHT_SETS]]][:_GROWN_SETS]
        if len(parents):
            self._grown[parents] = True
            count, room = self._sets.shape[1], _capacity(self._flow)
            children = (self._sets[parents, None] ^ np.eye(count, dtype=bool)).reshape(-1, count)[: room // 2]
            if len(order) + len(children) > room:
                kept = order[: room - len(children)]
                self._sets, self._crossing, self._needs, self._grown = (
                    each[kept] for each in (self._sets, self._crossing, self._needs, self._grown)
                )
                self._known = {each.tobytes() for each in self._sets}
            self._add(children)

    def _add(self, sets: Bools) -> None:
        network = self._flow.network
        sets = sets if network.directed else sets ^ sets[:, :1]
        fresh = {key: place for place, each in enumerate(sets) if (key := each.tobytes()) not in self._known}
        sets = sets[list(fresh.values())]
        self._known |= fresh.keys()

        def crossing(start: Ints, end: Ints) -> Floats:
            return 1.0 * (sets[:, start] & ~sets[:, end] if network.directed else sets[:, start] != sets[:, end])

        self._sets, self._grown = np.concatenate([self._sets, sets]), np.append(self._grown, [False] * len(sets)) > 0
        self._crossing = np.concatenate([self._crossing, crossing(network.tail, network.head)])
        needs = crossing(*self._ends) @ self._demand.T
        self._needs = np.concatenate([self._needs, needs.max(axis=1, keepdims=True) if self._is_one else needs])


def _rooms(problem: Problem, flow: Flow) -> tuple[Floats, Floats, Ints]:
    """By slot. An edge's capacity counts as a module's if it is one, and else as the most that it can be."""
    lowering, count = problem.lowering, flow.slot_count
    capacity = Linear.of_constants(np.full(count, np.inf)) if flow.capacity is None else lowering.linear(flow.capacity)
    most, opened = np.maximum(lowering.builder.bounds(capacity)[1], 0.0), lowering.opened[flow.name]
    is_allowed = np.broadcast_to(flow.allow, (flow.shape[0], flow.network.edge_count))
    most[~is_allowed.reshape(flow.copy_count, -1, flow.network.edge_count).any(axis=1).ravel()] = 0.0
    most[lowering.builder.bounds(opened)[1] < 0.5] = 0.0
    base, size, column = most.copy(), np.zeros(count), np.zeros(count, dtype=int)
    for expression, is_switch in ((opened, True), (capacity, False)):
        row, place, value = _single_entries(problem, expression)
        fits = (most[row] > 0) & (expression.constant[row] == 0 if is_switch else expression.constant[row] >= 0)
        row, place, value = row[fits], place[fits], value[fits]
        base[row], column[row] = (0.0 if is_switch else expression.constant[row]), place
        size[row] = most[row] if is_switch else value
    return base, size, column


def _single_entries(problem: Problem, expression: Linear) -> tuple[Ints, Ints, Floats]:
    """The expressions that rise with one whole number of the master: their rows, its columns and the coefficients."""
    builder, columns = problem.lowering.builder, problem.split.master_columns
    column, is_single = expression.column, np.bincount(expression.row)[expression.row] == 1
    fits = is_single & (expression.value > 0) & builder.integer[column] & (builder.lower[column] >= 0)
    fits &= np.isin(column, columns)
    return expression.row[fits], np.searchsorted(columns, column[fits]), expression.value[fits]


def _least_demands(problem: Problem, switches: Switches, flow: Flow) -> Floats:
    """With each copy switched on."""
    assert flow.commodities is not None
    if flow.demand is None:
        return flow.commodities.demand
    builder, demand, copies = problem.lowering.builder, problem.lowering.linear(flow.demand), switches.copies
    bounds = np.stack([builder.lower, builder.upper])
    bounds[:, problem.split.master_columns[switches.column[copies]]] = switches.on[copies]
    least = (demand.value * bounds[:, demand.column]).min(axis=0)
    return np.maximum(demand.constant + add_up(demand.row, least, len(demand)), 0.0)
