"""Reads the rules that a node's recursion can hold beside its sum: a cost for using it, and a limit on its open edges.

A node is used if any of its edges carries something. A node switch is a 0-or-1 entry whose only effect at 0 is to
forbid that, through `supply` or through constraints such as `open[e] <= used[e.from]`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.engine.remainder import substituted
from netdsl.network.affine import Affine
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of, value_range
from netdsl.strategies.transport.constraints import arc_coefficients, places

_ROUNDING = 1e-9  # by which a quotient of coefficients may fall short of a whole number


@dataclass(frozen=True, eq=False)
class NodeSwitch:
    decision: Decision
    node: Ints  # by entry; -1 for one that forbids nothing
    idle: Floats  # the entries' cheapest values


@dataclass(frozen=True, eq=False)
class NodeRules:
    max_degree: Floats  # by node, the most edges in use; inf without a limit
    cost: Floats  # by node, of using it; 0 or more
    switches: tuple[NodeSwitch, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.cost.any() or np.isfinite(self.max_degree).any())

    def values(self, used: Bools) -> dict[str, Floats]:
        used = np.append(used, False)
        return {each.decision.name: np.where(used[each.node], each.decision.upper, each.idle) for each in self.switches}


@dataclass(frozen=True, eq=False)
class Edges:
    """What is known of the flow's edges once the node switches are on."""

    flow: Flow
    switch: Decision | None
    usable: Bools
    always_open: Bools  # it must be open, or pays for being so

    def arcs_of(self, by_edge: csr_array) -> csr_array:
        """Coefficients by (row, edge) as coefficients by (row, arc), on the usable edges only."""
        network = self.flow.network
        arcs = np.flatnonzero(self.usable[network.arc_edge])
        shape = network.edge_count, network.arc_count
        return csr_array(by_edge @ csr_array((np.ones(len(arcs)), (network.arc_edge[arcs], arcs)), shape=shape))


def beyond_limits(constraint: str) -> str:
    return f"constraint `{constraint}` is more than a limit on an edge, or on the total or the open edges at a node"


def cheapest(model: NetworkModel, decision: Decision) -> tuple[Floats, Floats]:
    """By entry, its cost and its cheapest value."""
    cost = model.objective.sign * model.objective.value.affine.coefficients(decision.name, len(decision))
    return cost, np.where(cost < 0, decision.upper, decision.lower)


def switched_on(model: NetworkModel, flow: Flow, others: list[Decision]) -> NetworkModel:
    """The model without these decisions, which are at their upper bounds in `supply` and in the constraints."""
    assert flow.supply is not None
    on = Solution({decision.name: decision.upper for decision in others})
    return replace(
        model,
        decisions={name: decision for name, decision in model.decisions.items() if name not in on.values},
        flows={flow.name: replace(flow, supply=(substituted(flow.supply[0], on), substituted(flow.supply[1], on)))},
        constraints=tuple(replace(each, body=substituted(each.body, on)) for each in model.constraints),
    )


def with_stated_bounds(model: NetworkModel, switch: Decision) -> Decision:
    """The edges' switch, with the bounds that rows of a single entry give it."""
    lower, upper = switch.lower.copy(), switch.upper.copy()
    for constraint in (each for each in model.constraints if each.body.variables == {switch.name}):
        entries = matrix_of(constraint.body, switch).tocoo()
        alone = np.bincount(entries.row)[entries.row] == 1
        entry, weight = entries.col[alone], entries.data[alone]
        limit = -constraint.body.constant[entries.row[alone]] / weight
        caps, floors = (weight > 0) | constraint.equation, (weight < 0) | constraint.equation
        np.minimum.at(upper, entry[caps], np.floor(limit[caps] + _ROUNDING))
        np.maximum.at(lower, entry[floors], np.ceil(limit[floors] - _ROUNDING))
    return replace(switch, lower=lower, upper=upper)


def read_degrees(model: NetworkModel, edges: Edges, must_be_used: Bools) -> Floats | str:
    """By node, the most open edges that the constraints without the flow allow."""
    network, max_degree = edges.flow.network, np.full(len(must_be_used), np.inf)
    for constraint in (each for each in model.constraints if edges.flow.name not in each.body.variables):
        least, most = value_range(model, constraint.body)
        rows = np.flatnonzero((most > 0) | constraint.equation & (least < 0))
        if not len(rows):
            continue
        if edges.switch is None:
            return beyond_limits(constraint.name)
        by_edge = matrix_of(constraint.body, edges.switch)[rows]
        by_arc, entries, weight = edges.arcs_of(by_edge), by_edge.tocoo(), np.ones(len(rows))
        weight[entries.row] = entries.data
        node, _ = places(network, by_arc, edges.usable)
        limit = -constraint.body.constant[rows] / weight
        is_count = (entries.data == weight[entries.row]) & (entries.data > 0) & ~edges.always_open[entries.col]
        is_held = (node >= 0) & (limit == 1) & must_be_used[node] if constraint.equation else limit >= 0
        is_held &= (node >= 0) | (limit >= np.diff(by_arc.indptr) * network.edge_count / network.arc_count)
        if not (is_count.all() and is_held.all()):
            return beyond_limits(constraint.name)
        np.minimum.at(max_degree, node[node >= 0], np.floor(limit[node >= 0] + _ROUNDING))
    degree = sum(add_up(end, edges.usable, len(max_degree)) for end in (network.tail, network.head))
    return np.where(max_degree < degree, max_degree, np.inf)


def read_switches(model: NetworkModel, edges: Edges, others: list[Decision]) -> tuple[NodeSwitch, ...] | str:
    """`others` are 0 or 1."""
    if not others:
        return ()
    closed = csr_array((sum(map(len, others)), edges.flow.network.arc_count))
    for forbidden in (*_closed_by_supply(edges, others), *_closed_by_constraints(model, edges, others)):
        if isinstance(forbidden, str):
            return forbidden
        closed = closed + forbidden
    closed.eliminate_zeros()
    node, _ = places(edges.flow.network, closed, edges.usable)
    if ((node < 0) & (np.diff(closed.indptr) > 0)).any():
        return f"`{others[0].name}` closes some edges of a node, but not all"
    nodes = np.split(node, np.cumsum([len(each) for each in others]))
    return tuple(NodeSwitch(each, at, cheapest(model, each)[1]) for each, at in zip(others, nodes))


def _closed_by_supply(edges: Edges, others: list[Decision]) -> Iterator[csr_array | str]:
    """By (entry, arc). A node that cannot receive sends nothing if its net outflow is at most 0, and the other way."""
    assert edges.flow.supply is not None
    network, (least, most) = edges.flow.network, edges.flow.supply
    arcs, shape = np.flatnonzero(edges.usable[network.arc_edge]), (network.node_count, network.arc_count)
    leaving, entering = (
        csr_array((np.ones(len(arcs)), (end[arcs], arcs)), shape=shape) for end in (network.arc_tail, network.arc_head)
    )
    is_crossed = (leaving.sum(axis=1) > 0) & (entering.sum(axis=1) > 0)
    for side, sign, own_arcs in ((most, 1, leaving), (least, -1, entering)):
        room = sign * _coefficients(side, others)
        is_plain = _is_one_switch(room, side.constant) and not is_crossed[np.diff(room.indptr) > 0].any()
        yield csr_array(room.T @ own_arcs) if is_plain else "`supply` holds decisions that do more than shut a node"


def _closed_by_constraints(model: NetworkModel, edges: Edges, others: list[Decision]) -> Iterator[csr_array | str]:
    for constraint in model.constraints:
        if (room := -_coefficients(constraint.body, others)).nnz:
            rows = np.flatnonzero(np.diff(room.indptr))
            load = _load(constraint, edges, rows)
            if load is None or constraint.equation or not _is_one_switch(room, constraint.body.constant):
                yield beyond_limits(constraint.name)
            else:
                yield csr_array((room[rows] > 0).T.astype(float) @ load)


def _load(constraint: Constraint, edges: Edges, rows: Ints) -> csr_array | None:
    """By (row, arc), 1 where using the arc raises the row. None if the rows are not 0 with nothing carried."""
    load = csr_array((len(rows), edges.flow.network.arc_count))
    if edges.flow.name in constraint.body.variables:
        load = arc_coefficients(constraint, edges.flow, edges.usable)[rows]
    elif edges.switch is not None:
        by_edge = matrix_of(constraint.body, edges.switch)[rows]
        if edges.always_open[by_edge.indices].any() or (by_edge.data < 0).any():
            return None
        load = edges.arcs_of(by_edge)
    return None if (load.data < 0).any() else (load > 0).astype(float)


def _coefficients(expression: Affine, decisions: list[Decision]) -> csr_array:
    return csr_array(hstack([matrix_of(expression, decision) for decision in decisions]))


def _is_one_switch(room: csr_array, constant: Floats) -> bool:
    """Whether each row with a switch has only one, which gives all its room."""
    count = np.diff(room.indptr)
    return bool((count <= 1).all() and (room.data > 0).all() and not constant[count > 0].any())
