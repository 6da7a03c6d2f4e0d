"""`FixedCharge`: a model that is one product, its fixed and unit costs and its nodes' limits, and nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import plain_switch, value_range
from netdsl.strategies.transport.amounts import capacity_switch
from netdsl.strategies.transport.forest import Forest, rooted
from netdsl.strategies.transport.product import Product, read_product, unit_costs
from netdsl.strategies.transport.sums import NodeSums, node_sums, oriented


@dataclass(frozen=True, eq=False)
class FixedCharge:
    """Minimise `offset` plus each edge's cost over the amounts of `sums`, which are counted in `unit`s."""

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

    @property
    def is_bipartite(self) -> bool:
        """Whether it is a network in which no node both sends and receives."""
        edge, direction, _, _ = self.arcs
        tail, head = np.where(direction > 0, self.sums.ends[:, edge], self.sums.ends[::-1, edge])
        return self.is_network and not np.isin(tail, head).any()

    def edge_costs(self, edges: np.ndarray | slice, amounts: Floats) -> Floats:
        per_unit = np.where(amounts > 0, self.along[edges], -self.against[edges])
        return per_unit * amounts + self.fixed[edges] * (amounts != 0)

    def cost(self, amounts: Floats) -> float:
        return self.offset + float(self.edge_costs(slice(None), amounts).sum())

    def solution(self, amounts: Floats) -> Solution:
        used = np.flatnonzero(amounts)
        edges, opened = self.sums.edges[used], self.idle.copy()
        arcs = edges + self.flow.network.edge_count * (amounts[used] < 0)
        carried = csr_array((np.abs(amounts[used]) * self.unit, (np.zeros_like(arcs), arcs)), shape=self.flow.shape)
        opened[edges] = 1
        return Solution({self.switch.name: opened} if self.switch else {}, {self.flow.name: carried})


_RECOGNISED: WeakKeyDictionary[NetworkModel, FixedCharge | str] = WeakKeyDictionary()


def recognise(model: NetworkModel) -> FixedCharge | str:
    """The model in this form, or why it has none."""
    if model not in _RECOGNISED:
        _RECOGNISED[model] = _recognise(model)
    return _RECOGNISED[model]


def _recognise(model: NetworkModel) -> FixedCharge | str:
    flow = next(iter(model.flows.values()), None)
    if flow is None or flow.supply is None or len(model.blocks) > 1:
        return "it is for a model whose only block is a flow of one product, with `supply`"
    switch = capacity_switch(model, flow) if flow.requires is None else plain_switch(model, flow)
    if refusal := _why_not_plain(model, flow, switch):
        return refusal
    product = read_product(model, flow)
    if product.unread:
        return f"constraint `{product.unread}` is more than a limit on an edge or on the total at a node"
    if (product.passable & ~flow.through[0]).any():
        return "`through` bars a node that could both send and receive"
    sums = node_sums(product)
    return sums if isinstance(sums, str) else _with_costs(model, product, sums, switch)


def _why_not_plain(model: NetworkModel, flow: Flow, switch: Decision | None) -> str | None:
    assert flow.supply is not None
    if flow.requires is not None and switch is None:
        return "`requires` is not a plain choice of 0 or 1 for each edge"
    if others := [name for name, decision in model.decisions.items() if decision is not switch]:
        return f"`{others[0]}` is a decision beside the amounts and the edges to open"
    if switch and np.any(switch.lower > switch.upper):
        return f"`{switch.name}` has an empty range"
    if not all(side.is_constant for side in flow.supply):
        return "`supply` holds decisions"
    if not (flow.capacity is None or flow.capacity.is_constant or capacity_switch(model, flow)):
        return "`capacity` holds decisions"
    if flow.capacity is not None and np.any(flow.capacity.constant < 0) or np.any(flow.limit < 0):
        return "a `capacity` or `limit` is below 0"
    if sides := [
        c.name for c in model.constraints if flow.name not in c.body.variables and not _always_holds(model, c)
    ]:
        return f"constraint `{sides[0]}` is more than a limit on an edge or on the total at a node"
    return "the objective has squares" if model.objective.value.squares else None


def _always_holds(model: NetworkModel, constraint: Constraint) -> bool:
    least, most = value_range(model, constraint.body)
    return bool(np.all(most <= 0) and (not constraint.equation or np.all(least >= 0)))


def _with_costs(model: NetworkModel, product: Product, sums: NodeSums, switch: Decision | None) -> FixedCharge:
    flow, objective, count = product.flow, model.objective, product.flow.network.edge_count
    fixed, idle = np.zeros(count), np.ones(count)
    if switch:
        fixed = objective.sign * objective.value.affine.coefficients(switch.name, count)
        idle = np.where(fixed < 0, switch.upper, switch.lower)
    offset = objective.sign * float(objective.value.affine.constant[0]) + float(fixed @ idle)
    network = oriented(sums)
    unit = _common_divisor(network) if network and not product.fractional else 1.0
    sums = network or sums
    sums = replace(sums, **{name: getattr(sums, name) / unit for name in ("least", "most", "lower", "upper")})
    along, against = (costs[sums.edges] * unit for costs in unit_costs(model, flow))
    fixed = (fixed * (1 - idle))[sums.edges]
    return FixedCharge(flow, sums, unit, along, against, fixed, offset, switch, idle, bool(network), product.fractional)


def _common_divisor(sums: NodeSums) -> float:
    """A network whose limits are all multiples of a number has an optimum in such multiples."""
    limits = np.abs(np.concatenate([sums.least, sums.most, sums.lower, sums.upper]))
    limits = limits[np.isfinite(limits)]
    return float(np.gcd.reduce(limits.astype(int)) or 1) if limits.max(initial=0) < 2**53 else 1.0
