"""What an answer means for each edge and node of a network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.answer import Answer
from netdsl.network.copies import Copies
from netdsl.network.fields import key_fields, own_name
from netdsl.network.graph import Network
from netdsl.network.model import Decision, Flow, Kirchhoff
from netdsl.network.routes import routes
from netdsl.network.solution import Route, Solution
from netdsl.views.copies import ByCopy, by_copy
from netdsl.views.loads import Load, flow_load, grid_load

_NOISE = 1e-9


class EdgeState(IntEnum):
    LEFT_OUT = 0
    EXISTING = 1
    BUILT = 2
    REMOVED = 3
    IN_CONFLICT = 4
    BARRED = 5

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class NetworkState:
    """By edge, with what is indexed at its peak. From `at`, by (step, edge) where it is indexed."""

    network: Network
    designs: dict[str, Floats]
    loads: list[Load]
    changes: dict[str, Floats] = field(default_factory=dict)  # of each grid's circuits; less than 0 if removed
    conflicting: Bools | None = None
    by_copy: dict[str, ByCopy] = field(default_factory=dict)  # the designs and changes that are indexed

    def at(self, steps: Copies) -> "NetworkState":
        designs, changes = (
            {name: self.by_copy[name].at(steps) if name in self.by_copy else values for name, values in named.items()}
            for named in (self.designs, self.changes)
        )
        return NetworkState(self.network, designs, list(filter(None, (load.at(steps) for load in self.loads))), changes)

    @cached_property
    def states(self) -> Ints:
        cases = [(self._any(load.barred for load in self.loads) & ~self.in_service, EdgeState.BARRED)]
        cases += [] if self.conflicting is None else [(self.conflicting, EdgeState.IN_CONFLICT)]
        for change in reversed(self.changes.values()):
            cases += [(change > 0, EdgeState.BUILT), (change < 0, EdgeState.REMOVED)]
        if not self.changes:
            cases.append((self._any(values != 0 for values in self.designs.values()), EdgeState.BUILT))
        if self.loads or self.designs:
            cases.append((~self.in_service, EdgeState.LEFT_OUT))
        return np.select([applies for applies, _ in cases], [int(state) for _, state in cases], int(EdgeState.EXISTING))

    def _any(self, masks: Iterable[Bools]) -> Bools:
        return reduce(np.logical_or, masks, np.zeros(self.network.edge_count, bool))

    @property
    def in_service(self) -> Bools:
        return self._any(load.in_service for load in self.loads)

    @property
    def amount(self) -> Floats:
        return sum((load.amount for load in self.loads), np.zeros(self.network.edge_count))

    @property
    def has_findings(self) -> bool:
        return bool(self.loads or self.designs or np.any(self.states == EdgeState.IN_CONFLICT))

    @property
    def is_peak(self) -> bool:
        return any(load.copies is not None for load in self.loads)

    @property
    def directions(self) -> Ints:
        """1 or -1 where an arrow points along or against the edge, else 0."""
        if not self.loads:
            return np.full(self.network.edge_count, int(self.network.directed))
        forward = sum((load.forward - load.backward for load in self.loads), np.zeros(self.network.edge_count))
        one_way = np.abs(forward) > (1 - 1e-6) * self.amount
        return (np.sign(forward) * (one_way & is_nonzero(self.amount))).astype(int)

    @property
    def loading(self) -> Floats:
        return reduce(np.fmax, (load.loading for load in self.loads), np.full(self.network.edge_count, np.nan))

    @property
    def roles(self) -> Ints:
        return np.bitwise_or.reduce([np.zeros(self.network.node_count, int), *(load.roles for load in self.loads)])


def network_states(answer: Answer) -> list[NetworkState]:
    return [_network_state(answer, network) for network in answer.model.networks.values()]


def _network_state(answer: Answer, network: Network) -> NetworkState:
    model, solution = answer.model, answer.solution
    if solution is None:
        return NetworkState(network, {}, [], conflicting=_conflicting(answer, network))
    present = [each for each in model.variables.values() if each.copies is None or len(each.copies)]
    designs = [d for d in present if isinstance(d, Decision) and d.is_design and d.keys[-1].network == network.name]
    flows = [flow for flow in present if isinstance(flow, Flow) and flow.network.name == network.name]
    grids = [grid for grid in present if isinstance(grid, Kirchhoff) and grid.network.name == network.name]
    values = {design.name: solution.values[design.name] for design in designs}
    values |= {grid.name: circuit_changes(answer, grid) for grid in grids}
    indexed = {name: table for name in values if (table := by_copy(model.variables[name].copies, values[name]))}
    values |= {name: table.extreme for name, table in indexed.items()}
    loads = [flow_load(flow, solution) for flow in flows] + [grid_load(grid, solution) for grid in grids]
    chosen, changes = ({each.name: values[each.name] for each in named} for named in (designs, grids))
    return NetworkState(network, chosen, loads, changes, by_copy=indexed)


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


def circuit_changes(answer: Answer, grid: Kirchhoff) -> Floats:
    """By slot: the circuits built, or less than 0 for those removed."""
    lists, changes = answer.details.get("circuits", {}).get(grid.name, {}), np.zeros(grid.slot_count)
    if not any(lists.values()):
        return changes
    fields = key_fields(answer.model, grid.copy_keys(np.arange(grid.copy_count)))
    copy_of = {labels: copy for copy, labels in enumerate(zip(*fields.values()))} or {(): 0}
    edge_of, own = {edge: row for row, edge in enumerate(grid.network.edge_ids.tolist())}, own_name(fields, "edge")
    for key, sign in (("built", 1), ("removed", -1)):
        for line in lists[key]:
            copy = copy_of[tuple(line[name] for name in fields)]
            changes[copy * grid.network.edge_count + edge_of[line[own]]] = sign * line["value"]
    return changes


def node_values(answer: Answer, state: NetworkState) -> Iterator[tuple[str, str, Floats]]:
    """For each decision or price by node: its owner's name, a word such as "price", and the numbers, NaN where none."""
    if (solution := answer.solution) is None:
        return
    for name, decision in answer.model.decisions.items():
        if [(key.kind, key.network) for key in decision.keys] == [("node", state.network.name)]:
            values = np.full(state.network.node_count, np.nan)
            values[decision.keys[0].rows] = solution.values[name]
            yield name, "value", values
    for load in state.loads:
        if load.block in solution.prices and (table := by_copy(load.copies, solution.prices[load.block])):
            yield load.block, "lowest_price", table.values.min(axis=0)
            yield load.block, "highest_price", table.values.max(axis=0)
        elif load.block in solution.prices:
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
