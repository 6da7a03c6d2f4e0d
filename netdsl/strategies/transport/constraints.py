"""Reads the user's constraints on one product as limits on an edge's amount or on the total at a node."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.network.graph import Network
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.structure import value_range


@dataclass(eq=False)
class Stated:
    """What the constraints imply. A node's total is the sum of the amounts on all its edges."""

    edge_upper: Floats
    total_lower: Floats
    total_upper: Floats
    unread: str | None = None  # the name of a constraint on the flow that says more than these limits do


def read_constraints(model: NetworkModel, flow: Flow, usable: Bools) -> Stated:
    """`usable` marks the edges that can carry anything."""
    network = flow.network
    unlimited = np.full(network.node_count, np.inf)
    stated = Stated(np.full(network.edge_count, np.inf), -unlimited, unlimited)
    for constraint in model.constraints:
        if flow.name not in constraint.body.variables:
            continue
        matrix = arc_coefficients(constraint, flow, usable)
        uniform, lower, upper = _as_sums(model, constraint, flow, matrix)
        node, edge = places(network, matrix, usable)
        is_total, is_single = uniform & (node >= 0), uniform & (edge >= 0) & (lower <= 0) & (upper >= 0)
        is_total &= ~is_single
        np.maximum.at(stated.total_lower, node[is_total], lower[is_total])
        np.minimum.at(stated.total_upper, node[is_total], upper[is_total])
        np.minimum.at(stated.edge_upper, edge[is_single], upper[is_single])
        is_void = (np.diff(matrix.indptr) == 0) & (lower <= 0) & (upper >= 0)
        if len(constraint.body.variables) > 1 or not np.all(is_total | is_single | is_void):
            stated.unread = constraint.name
    return stated


def arc_coefficients(constraint: Constraint, flow: Flow, usable: Bools) -> csr_array:
    parts = [term.entries() for term in constraint.body.terms if term.variable == flow.name]
    row, arc, value = (np.concatenate(part) for part in zip(*((r, index[1], c) for r, index, c in parts)))
    value = value * usable[flow.network.arc_edge[arc]]
    matrix = csr_array((value, (row, arc)), shape=(len(constraint.body), flow.network.arc_count))
    matrix.eliminate_zeros()
    return matrix


def _as_sums(
    model: NetworkModel, constraint: Constraint, flow: Flow, matrix: csr_array
) -> tuple[Bools, Floats, Floats]:
    """The rows whose coefficients are all alike, and the range that each leaves to the plain sum of its amounts."""
    entries, scale = matrix.tocoo(), np.ones(matrix.shape[0])
    scale[entries.row] = entries.data
    uniform = add_up(entries.row, entries.data != scale[entries.row], len(scale)) == 0
    least, most = value_range(model, constraint.body.without(flow.name))
    ends = np.stack([-least, -most if constraint.equation else np.full(len(scale), -np.inf)]) / scale
    lower, upper = np.where(scale > 0, ends[::-1], ends)
    return uniform & (lower < np.inf) & (upper > -np.inf), lower, upper


def places(network: Network, matrix: csr_array, usable: Bools) -> tuple[Ints, Ints]:
    """By row, the node whose arcs are exactly the row's, and the edge whose arcs are; -1 where there is none."""
    entries, count, ways = matrix.tocoo(), np.diff(matrix.indptr), 1 if network.directed else 2
    edges = network.arc_edge[entries.col]
    some_edge, node = np.full(len(count), -1), np.full(len(count), -1)
    some_edge[entries.row] = edges
    if not len(edges):
        return node, some_edge

    def in_all(holds: Bools) -> Bools:
        return (add_up(entries.row, holds, len(count)) == count) & (count > 0)

    # A loop counts twice in `degree` and once in a row, so no total is read at its node.
    degree = sum(add_up(end, usable, network.node_count) for end in (network.tail, network.head))
    for candidate in (network.tail[some_edge], network.head[some_edge]):
        touches = (network.tail[edges] == candidate[entries.row]) | (network.head[edges] == candidate[entries.row])
        node = np.where(in_all(touches) & (count == ways * np.take(degree, candidate)), candidate, node)
    return node, np.where(in_all(edges == some_edge[entries.row]) & (count == ways), some_edge, -1)
