"""`FixedCharge`: a model that is one product, its fixed and unit costs and its nodes' rules, and nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.transport.node_rules import (
    Edges,
    NodeRules,
    NodeSwitch,
    beyond_limits,
    cheapest,
    read_degrees,
    read_switches,
    switched_on,
    with_stated_bounds,
)
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import plain_switch
from netdsl.strategies.transport.amounts import capacity_switch
from netdsl.strategies.transport.forest import Forest, rooted
from netdsl.strategies.transport.product import Product, read_product, unit_costs
from netdsl.strategies.transport.sums import NodeSums, node_sums, oriented


@dataclass(frozen=True, eq=False)
class FixedCharge:
    """Minimise `offset` plus the edges' and nodes' costs over the amounts of `sums`, which are counted in `unit`s."""

    flow: Flow
    sums: NodeSums
    unit: float
    along: Floats  # by edge of `sums`, the cost of an amount of 1
    against: Floats  # and of -1
    fixed: Floats  # 0 or more; paid for any amount but 0
    offset: float
    switch: Decision | None
    idle: Floats  # the switches' values where nothing is carried
    is_network: bool  # each edge takes from its first end and gives to its second
    fractional: str | None  # why the optimum may not be whole
    rules: NodeRules

    @cached_property
    def forest(self) -> Forest | None:
        return rooted(self.sums.ends, self.sums.node_count)

    @cached_property
    def arcs(self) -> tuple[Ints, Ints, Floats, Floats]:
        """For each direction that an edge may be used in: the edge, 1 or -1, the largest amount and the unit cost."""
        sums = self.sums
        way, edge = np.nonzero([sums.most > 0, sums.least < 0])
        most, unit = np.stack([sums.most, -sums.least]), np.stack([self.along, self.against])
        return edge, 1 - 2 * way, most[way, edge], unit[way, edge]

    @cached_property
    def throughput(self) -> Floats:
        """By node, a bound on the total of its edges' amounts."""
        sums, (edge, direction, most, _) = self.sums, self.arcs
        node, sign = sums.ends[:, edge].ravel(), (sums.signs[:, edge] * direction).ravel()
        is_one_sided = np.abs(add_up(node, sign, sums.node_count)) == np.bincount(node, minlength=sums.node_count)
        limit = np.where(is_one_sided, np.maximum(sums.upper, -sums.lower), np.inf)
        return np.minimum(add_up(node, np.tile(most, 2), sums.node_count), limit)

    @property
    def node_cost_per_unit(self) -> Floats:
        return self.rules.cost / np.where(self.throughput > 0, self.throughput, np.inf)

    @property
    def is_bipartite(self) -> bool:
        """Whether it is a network in which no node both sends and receives."""
        edge, direction, _, _ = self.arcs
        tail, head = np.where(direction > 0, self.sums.ends[:, edge], self.sums.ends[::-1, edge])
        return self.is_network and not np.isin(tail, head).any()

    def edge_costs(self, edges: np.ndarray | slice, amounts: Floats) -> Floats:
        per_unit = np.where(amounts > 0, self.along[edges], -self.against[edges])
        return per_unit * amounts + self.fixed[edges] * (amounts != 0)

    def degrees(self, amounts: Floats) -> Ints:
        """By node, the number of its edges that carry something."""
        return np.bincount(self.sums.ends[:, amounts != 0].ravel(), minlength=self.sums.node_count)

    def cost(self, amounts: Floats) -> float:
        at_nodes = self.rules.cost @ (self.degrees(amounts) > 0)
        return self.offset + float(self.edge_costs(slice(None), amounts).sum() + at_nodes)

    def allows(self, amounts: Floats) -> bool:
        return self.sums.allows(amounts) and bool(np.all(self.degrees(amounts) <= self.rules.max_degree))

    def counted_in(self, unit: float) -> "FixedCharge":
        """The same problem, in which so many of the present units count as 1."""
        sums = self.sums
        sums = replace(sums, **{name: getattr(sums, name) / unit for name in ("least", "most", "lower", "upper")})
        return replace(self, sums=sums, unit=self.unit * unit, along=self.along * unit, against=self.against * unit)

    def on_edges(self, kept: Bools) -> "FixedCharge":
        """The same problem, in which the other edges carry nothing."""
        sums = self.sums
        by_edge = {name: getattr(sums, name)[..., kept] for name in ("edges", "ends", "signs", "least", "most")}
        costs = {name: getattr(self, name)[kept] for name in ("along", "against", "fixed")}
        return replace(self, sums=replace(sums, **by_edge), **costs)

    def solution(self, amounts: Floats) -> Solution:
        used = np.flatnonzero(amounts)
        edges, opened = self.sums.edges[used], self.idle.copy()
        arcs = edges + self.flow.network.edge_count * (amounts[used] < 0)
        carried = csr_array((np.abs(amounts[used]) * self.unit, (np.zeros_like(arcs), arcs)), shape=self.flow.shape)
        opened[edges] = 1
        values = self.rules.values(self.degrees(amounts) > 0) | ({self.switch.name: opened} if self.switch else {})
        return Solution(values, {self.flow.name: carried})


_READ: WeakKeyDictionary[NetworkModel, FixedCharge | str] = WeakKeyDictionary()


def read(model: NetworkModel) -> FixedCharge | str:
    """The model in this form, or why it has none."""
    if model not in _READ:
        _READ[model] = _read(model)
    return _READ[model]


def _read(model: NetworkModel) -> FixedCharge | str:
    flow = next(iter(model.flows.values()), None)
    if flow is None or flow.supply is None or len(model.blocks) > 1:
        return "it is for a model whose only block is a flow of one product, with `supply`"
    switch = edge_switch(model, flow)
    others = [decision for decision in model.decisions.values() if decision is not switch]
    if refusal := _why_not_plain(model, flow, switch, others):
        return refusal
    plain = switched_on(model, flow, others)
    if switch:
        switch = with_stated_bounds(plain, switch)
        plain = replace(plain, decisions={switch.name: switch})
        if np.any(switch.lower > switch.upper):
            return f"`{switch.name}` has an empty range"
    product = read_product(plain, plain.flows[flow.name])
    if product.unread:
        return beyond_limits(product.unread)
    if (product.passable & ~flow.through[0]).any():
        return "`through` bars a node that could both send and receive"
    if isinstance(sums := node_sums(product), str):
        return sums
    usable = np.isin(np.arange(flow.network.edge_count), sums.edges)
    edges = Edges(flow, switch, usable, cheapest(model, switch)[1] > 0 if switch else np.ones_like(usable))
    if isinstance(max_degree := read_degrees(plain, edges, (sums.lower > 0) | (sums.upper < 0)), str):
        return max_degree
    if isinstance(switches := read_switches(model, edges, others), str):
        return switches
    return _with_node_rules(model, _with_costs(model, product, sums, switch), max_degree, switches)


def edge_switch(model: NetworkModel, flow: Flow) -> Decision | None:
    """The 0-or-1 decision that opens the flow's edges."""
    return capacity_switch(model, flow) if flow.requires is None else plain_switch(model, flow)


def is_binary(decision: Decision) -> bool:
    return decision.integer and bool(
        np.all((decision.lower >= 0) & (decision.lower <= decision.upper) & (decision.upper <= 1))
    )


def _why_not_plain(model: NetworkModel, flow: Flow, switch: Decision | None, others: list[Decision]) -> str | None:
    assert flow.supply is not None
    if flow.requires is not None and switch is None:
        return "`requires` is not a plain choice of 0 or 1 for each edge"
    if unfit := [decision.name for decision in others if not is_binary(decision)]:
        return f"`{unfit[0]}` is a decision beside the amounts and the edges to open"
    if not all(side.variables <= {decision.name for decision in others} for side in flow.supply):
        return "`supply` holds decisions"
    if not (flow.capacity is None or flow.capacity.is_constant or switch and capacity_switch(model, flow) is switch):
        return "`capacity` holds decisions"
    if flow.capacity is not None and np.any(flow.capacity.constant < 0) or np.any(flow.limit < 0):
        return "a `capacity` or `limit` is below 0"
    return "the objective has squares" if model.objective.value.squares else None


def _with_costs(model: NetworkModel, product: Product, sums: NodeSums, switch: Decision | None) -> FixedCharge:
    flow, objective, count = product.flow, model.objective, product.flow.network.edge_count
    fixed, idle = cheapest(model, switch) if switch else (np.zeros(count), np.ones(count))
    network, (along, against) = oriented(sums), unit_costs(model, flow)
    problem = FixedCharge(
        flow=flow,
        sums=network or sums,
        unit=1.0,
        along=along[sums.edges],
        against=against[sums.edges],
        fixed=(fixed * (1 - idle))[sums.edges],
        offset=objective.sign * float(objective.value.affine.constant[0]) + float(fixed @ idle),
        switch=switch,
        idle=idle,
        is_network=bool(network),
        fractional=product.fractional,
        rules=NodeRules(np.full(sums.node_count, np.inf), np.zeros(sums.node_count)),
    )
    return problem.counted_in(_common_divisor(network)) if network and not product.fractional else problem


def _with_node_rules(
    model: NetworkModel, problem: FixedCharge, max_degree: Floats, switches: tuple[NodeSwitch, ...]
) -> FixedCharge:
    node_cost, offset = np.zeros(len(max_degree)), problem.offset
    for switch in switches:
        cost, shuts = cheapest(model, switch.decision)[0], switch.node >= 0
        offset += float(cost @ switch.idle)
        node_cost += add_up(switch.node[shuts], (cost * (switch.decision.upper - switch.idle))[shuts], len(node_cost))
    return replace(problem, offset=offset, rules=NodeRules(max_degree, node_cost, switches))


def _common_divisor(sums: NodeSums) -> float:
    """A network whose limits are all multiples of a number has an optimum in such multiples."""
    limits = np.abs(sums.finite_limits())
    return float(np.gcd.reduce(limits.astype(int)) or 1) if limits.max(initial=0) < 2**53 else 1.0
