"""What an answer means for each edge and node of a network."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.answer import Answer
from netdsl.network.graph import Network
from netdsl.network.grid_state import circuits
from netdsl.network.model import Flow, Kirchhoff
from netdsl.network.routes import routes
from netdsl.network.solution import Route, Solution

_NOISE = 1e-9


class EdgeState(IntEnum):
    LEFT_OUT = 0
    EXISTING = 1
    BUILT = 2
    REMOVED = 3
    IN_CONFLICT = 4

    @property
    def word(self) -> str:
        return self.name.lower()


class NodeRole(IntEnum):
    TRANSIT = 0
    SOURCE = 1
    SINK = 2
    BOTH = 3


@dataclass(frozen=True, eq=False)
class Load:
    """One flow or kirchhoff block, by edge unless said otherwise."""

    block: str
    forward: Floats  # from tail to head
    backward: Floats
    capacity: Floats  # inf where there is none
    in_service: Bools
    roles: Ints  # by node

    @property
    def amount(self) -> Floats:
        return self.forward + self.backward

    @property
    def loading(self) -> Floats:
        """The share of the capacity in use; NaN where the edge has none or is out of service."""
        limited = np.isfinite(self.capacity) & (self.capacity > 0) & self.in_service
        return np.divide(self.amount, self.capacity, out=np.full(len(limited), np.nan), where=limited)


@dataclass(frozen=True, eq=False)
class NetworkState:
    network: Network
    designs: dict[str, Floats]
    loads: list[Load]
    states: Ints

    @property
    def amount(self) -> Floats:
        return sum((load.amount for load in self.loads), np.zeros(self.network.edge_count))

    @property
    def has_findings(self) -> bool:
        return bool(self.loads or self.designs or np.any(self.states == EdgeState.IN_CONFLICT))

    @property
    def net_forward(self) -> Floats:
        return sum((load.forward - load.backward for load in self.loads), np.zeros(self.network.edge_count))

    @property
    def loading(self) -> Floats:
        return np.fmax.reduce([np.full(self.network.edge_count, np.nan), *(load.loading for load in self.loads)])

    @property
    def roles(self) -> Ints:
        return np.bitwise_or.reduce([np.zeros(self.network.node_count, int), *(load.roles for load in self.loads)])


def network_states(answer: Answer) -> list[NetworkState]:
    return [_network_state(answer, network) for network in answer.model.networks.values()]


def _network_state(answer: Answer, network: Network) -> NetworkState:
    model, solution = answer.model, answer.solution
    states = np.full(network.edge_count, EdgeState.EXISTING)
    if solution is None:
        states[_conflicting(answer, network)] = EdgeState.IN_CONFLICT
        return NetworkState(network, {}, [], states)
    designs = {
        name: solution.values[name]
        for name, decision in model.decisions.items()
        if decision.is_design and decision.keys[0].network == network.name
    }
    grids = [grid for grid in model.kirchhoffs.values() if grid.network.name == network.name]
    loads = [_flow_load(flow, solution) for flow in model.flows.values() if flow.network.name == network.name]
    loads += [_grid_load(grid, solution) for grid in grids]
    if loads or designs:
        states[~_any([load.in_service for load in loads], network)] = EdgeState.LEFT_OUT
    if not grids:
        states[_any([values != 0 for values in designs.values()], network)] = EdgeState.BUILT
    for grid in grids:
        change = circuit_changes(answer, grid)
        states[change > 0], states[change < 0] = EdgeState.BUILT, EdgeState.REMOVED
    return NetworkState(network, designs, loads, states)


def _conflicting(answer: Answer, network: Network) -> Bools:
    """The edges of a cut that is too narrow, and of a follower's path that breaks a limit."""
    conflict, marked = answer.details.get("conflict", {}), np.zeros(network.edge_count, bool)
    blocks = [block.name for block in answer.model.blocks if block.network.name == network.name]
    if (cut := conflict.get("cut")) and cut["block"] in blocks:
        marked |= np.isin(network.edge_ids, cut["edges"])
    if (follower := conflict.get("follower")) and follower["name"] in blocks:
        steps = set(pairwise(follower["path"]))
        arcs = zip(network.node_ids[network.arc_tail], network.node_ids[network.arc_head])
        marked[network.arc_edge[[arc in steps for arc in arcs]]] = True
    return marked


def _any(masks: list[Bools], network: Network) -> Bools:
    return np.logical_or.reduce([np.zeros(network.edge_count, bool), *masks])


def circuit_changes(answer: Answer, grid: Kirchhoff) -> Ints:
    """By edge: the circuits built, or less than 0 for those removed."""
    lists = answer.details.get("circuits", {}).get(grid.name, {})
    signs = {"built": 1, "removed": -1}
    changes = {line["edge"]: sign * line["value"] for key, sign in signs.items() for line in lists.get(key, ())}
    return np.array([changes.get(edge, 0) for edge in grid.network.edge_ids.tolist()], dtype=int)


def _flow_load(flow: Flow, solution: Solution) -> Load:
    network, count = flow.network, flow.network.edge_count
    totals = solution.arc_totals(flow.name)
    forward, backward = totals[:count], np.zeros(count) if network.directed else totals[count:]
    capacity = np.full(count, np.inf) if flow.capacity is None else solution.evaluate(flow.capacity)
    is_open = np.ones(count, bool) if flow.requires is None else solution.evaluate(flow.requires) > 0.5
    if (goods := flow.commodities) is None:
        roles = _roles(network, forward - backward)
    else:
        roles = np.zeros(network.node_count, int)
        roles[goods.origin[goods.routed]] |= NodeRole.SOURCE
        roles[goods.destination[goods.routed]] |= NodeRole.SINK
    return Load(flow.name, forward, backward, capacity, is_open & (capacity > 0), roles)


def _grid_load(grid: Kirchhoff, solution: Solution) -> Load:
    count, power = circuits(grid, solution), solution.values[grid.name]
    capacity = np.where(count > 0, grid.limit, 0) * count
    return Load(
        grid.name, np.maximum(power, 0), np.maximum(-power, 0), capacity, count > 0, _roles(grid.network, power)
    )


def _roles(network: Network, forward: Floats) -> Ints:
    outflow = add_up(network.tail, forward, network.node_count) - add_up(network.head, forward, network.node_count)
    noise = 1e-6 * np.abs(forward).max(initial=0)
    return NodeRole.SOURCE * (outflow > noise) + NodeRole.SINK * (outflow < -noise)


def node_values(answer: Answer, state: NetworkState) -> Iterator[tuple[str, str, Floats]]:
    """For each decision or price by node: its owner's name, "value" or "price", and the numbers, NaN where none."""
    if (solution := answer.solution) is None:
        return
    for name, decision in answer.model.decisions.items():
        if [(key.kind, key.network) for key in decision.keys] == [("node", state.network.name)]:
            values = np.full(state.network.node_count, np.nan)
            values[decision.keys[0].rows] = solution.values[name]
            yield name, "value", values
    for load in state.loads:
        if load.block in solution.prices:
            yield load.block, "price", solution.prices[load.block]


def is_nonzero(values: Floats) -> Bools:
    return np.abs(values) > _NOISE * min(1.0, np.abs(values).max(initial=0))


def largest_routes(flow: Flow, solution: Solution, most: int) -> list[Route]:
    """The routes of at most `most` commodities, those of the largest demand, in their table's order."""
    goods = flow.commodities
    if goods is not None and goods.routed.sum() > most:
        demand = goods.demand * goods.routed
        demand[np.argsort(-demand, kind="stable")[most:]] = 0
        flow = replace(flow, commodities=replace(goods, demand=demand))
    return routes(flow, solution)
