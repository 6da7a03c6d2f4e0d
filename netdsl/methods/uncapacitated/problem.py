"""`Problem`: the statement in the form that is easiest to search, and the way back from a design to a solution."""

import math
from copy import copy
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from netdsl.arrays import Bools, Floats, Ints, add_up, is_whole
from netdsl.methods.uncapacitated.demands import Demands
from netdsl.methods.uncapacitated.graph import Graph, graph_of, is_symmetric, node_count, subgraph
from netdsl.methods.uncapacitated.paths import Paths
from netdsl.methods.uncapacitated.statement import Statement, read_rules
from netdsl.network.solution import Solution

MOST_LABELS = 15_000_000  # in a table by commodity or group, and node or arc


class Problem:
    """Minimise `fixed @ y` plus the routing costs. Forced edges are free here, and their cost is in `constant`.

    Where fewer groups result, the graph is reversed and destinations are origins. Where there are no routing costs and
    every edge can be crossed both ways, a group is a set of nodes that must be joined.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement, network, objective = statement, statement.flow.network, statement.part.objective
        fixed = objective.sign * objective.value.affine.coefficients(statement.design.name, network.edge_count)
        self.rules = rules = read_rules(statement, fixed)
        self.fixed = np.where(rules.forced | rules.barred, 0.0, fixed)
        self.constant = float(objective.sign * objective.value.affine.constant[0] + fixed[rules.forced].sum())
        usable = np.isfinite(statement.cost).any(axis=0) & ~rules.barred[network.arc_edge]
        self.graph = self._forward = graph_of(network, usable)
        _, origin, destination, amount = statement.shipments
        is_shared = len(statement.cost) == 1
        self.has_routing_costs = not is_shared or bool(statement.cost[0, self.graph.arc].any())
        self.is_symmetric = not self.has_routing_costs and is_symmetric(self.graph)
        if self.is_symmetric:
            origin, destination = _stars(origin, destination, network.node_count)
            amount = np.ones(len(origin))
        elif is_shared:
            if len(np.unique(destination)) < len(np.unique(origin)):
                self.graph, origin, destination = graph_of(network, usable, reverse=True), destination, origin
            pairs, pair = np.unique(origin * np.int64(network.node_count) + destination, return_inverse=True)
            (origin, destination), amount = np.divmod(pairs, network.node_count), add_up(pair, amount, len(pairs))
        self.origin, self.destination, self.amount = origin.astype(np.int64), destination.astype(np.int64), amount
        self.group = np.unique(origin, return_inverse=True)[1] if is_shared else np.arange(len(origin))
        self.roots = self.origin[np.unique(self.group, return_index=True)[1]]
        self.cost = np.ascontiguousarray(statement.cost[:, self.graph.arc])

    @property
    def is_tree(self) -> bool:
        return not self.has_routing_costs and len(self.roots) == 1

    @cached_property
    def terminals(self) -> Ints:
        """An origin first."""
        ends = np.concatenate([self.origin, self.destination])
        return np.asarray(ends[np.sort(np.unique(ends, return_index=True)[1])])

    @cached_property
    def step(self) -> float:
        """Every design's least cost is a multiple of this, unless it is 0."""
        fixed, cost = self.fixed[self.graph.edge], self.cost[np.isfinite(self.cost)]
        if self.has_routing_costs:
            return float(is_whole(fixed) and is_whole(cost) and is_whole(self.amount))
        return float(np.gcd.reduce(fixed.astype(np.int64))) if is_whole(fixed) and fixed.sum() < 2**53 else 0.0

    @cached_property
    def distance(self) -> Floats:
        """As in `Demands`."""
        nodes = node_count(self.graph)
        if not self.has_routing_costs or len(self.roots) * nodes > MOST_LABELS:
            return np.zeros((1, nodes))
        shared = Paths(self.graph, self.cost[0])
        paths = (shared if len(self.cost) == 1 else Paths(self.graph, self.cost[g]) for g in range(len(self.roots)))
        return np.stack([each.distance_from(root) for each, root in zip(paths, self.roots[:, None])])

    @cached_property
    def least_routing(self) -> float:
        return float(self.amount @ self.distance[np.minimum(self.group, len(self.distance) - 1), self.destination])

    def mirrored(self) -> "Problem":
        """Where direction does not matter, each root is also the destination of a group of its own.

        That asks nothing more, but lets a dual ascent grow around the roots as well.
        """
        if not self.is_symmetric:
            return self
        other, first = copy(self), self.destination[np.unique(self.group, return_index=True)[1]]
        other.origin, other.destination = np.append(self.origin, first), np.append(self.destination, self.roots)
        other.group = np.append(self.group, len(first) + np.arange(len(first)))
        other.amount, other.roots = np.ones(len(other.group)), np.append(self.roots, first)
        return other

    def graph_on(self, edges: Bools) -> Graph:
        return subgraph(self.graph, edges[self.graph.edge])

    def restricted(self, edges: Bools) -> tuple[Graph, Demands]:
        kept = edges[self.graph.edge]
        cost = np.ascontiguousarray(self.cost[:, kept])
        demands = Demands(self.origin, self.destination, self.amount, self.group, cost, self.distance)
        return subgraph(self.graph, kept), demands

    def keeps_rules(self, design: Bools) -> bool:
        return bool(np.all(self.rules.rows @ design.astype(float) <= self.rules.room))

    def routes(self, design: Bools, extra: Floats | None = None) -> tuple[Ints, Ints] | None:
        """A shipment and an arc of the network for each arc of each cheapest route. `extra` adds costs by edge."""
        return self.routes_along(design[self.statement.flow.network.arc_edge], extra)

    def routes_along(self, arcs: Bools, extra: Floats | None = None) -> tuple[Ints, Ints] | None:
        graph = subgraph(self._forward, arcs[self._forward.arc])
        cost, shipments = self.statement.cost[:, graph.arc], self.statement.shipments
        cost = cost + (extra[graph.edge] if extra is not None else not self.has_routing_costs)
        everyone, found = np.arange(len(shipments.row)), []
        for length, members in zip(cost, everyone[None] if len(cost) == 1 else everyone[:, None]):
            paths = Paths(graph, length).routes(shipments.origin[members], shipments.destination[members])
            if paths is None:
                return None
            found.append((members[paths[0]], graph.arc[paths[1]]))
        shipment, arc = map(np.concatenate, zip(*found))
        return shipment, arc

    def edges_of(self, arcs: Ints) -> Bools:
        """The design that has these arcs of the network."""
        network = self.statement.flow.network
        return np.bincount(network.arc_edge[arcs], minlength=network.edge_count) > 0

    def cost_of(self, routes: tuple[Ints, Ints] | None) -> float:
        if routes is None:
            return math.inf
        (shipment, arc), cost = routes, self.statement.cost
        routing = self.statement.shipments.amount[shipment] @ cost[np.minimum(shipment, len(cost) - 1), arc]
        return float(routing + self.fixed @ self.edges_of(arc))

    def solution(self, routes: tuple[Ints, Ints]) -> Solution:
        """It opens only the edges that are used or forced."""
        statement, (shipment, arc) = self.statement, routes
        row, amount = statement.shipments.row[shipment], statement.shipments.amount[shipment]
        values = {statement.design.name: (self.edges_of(arc) | self.rules.forced).astype(float)}
        if statement.orientation:
            values[statement.orientation.decision.name] = statement.orientation.values(row, arc)
        return Solution(values, {statement.flow.name: csr_array((amount, (row, arc)), shape=statement.flow.shape)})


def components(tail: Ints, head: Ints, nodes: int) -> Ints:
    links = csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    return np.asarray(connected_components(links, directed=False)[1])


def _stars(origin: Ints, destination: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Pairs that join the same nodes, with one origin in each set."""
    component, root = components(origin, destination, nodes), np.zeros(nodes, dtype=int)
    root[component[origin]] = origin
    ends = np.union1d(origin, destination)
    ends = ends[root[component[ends]] != ends]
    return root[component[ends]], ends
