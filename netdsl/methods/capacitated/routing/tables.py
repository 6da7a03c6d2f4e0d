"""The arrays of the routing simplex method.

Each commodity has one *key* path, which carries whatever its other basic paths do not. There are as many other paths
as there are *rows*: capacities, and commodities' own limits, that hold with equality. Only that square is inverted
(Dantzig and Van Slyke's generalised upper bounds), and it stays small however many commodities there are.
A path without arcs is a commodity's artificial route, at `penalty` a unit. A closed edge costs twice that, so opening
and closing edges changes only costs and every basis stays feasible.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.problem import Problem, typical

MOST_ROWS = 3000
BATCH = 48  # paths priced against one another for the next pivot


class Net(NamedTuple):
    """What never changes. Commodities of one *group* share a tree of shortest paths."""

    tail: Ints
    head: Ints
    edge: Ints
    leaving: Ints  # arcs in the order of their tails
    first_leaving: Ints
    cost: Floats  # by arc; inf where no commodity may go
    own_cost: Floats  # by (arc, group), or one row of zeros
    limit: Floats  # by (commodity, edge); no rows if none can bind
    capacity: Floats
    origin: Ints
    destination: Ints
    demand: Floats
    group: Ints
    penalty: float
    first_fine: float


class Basis(NamedTuple):
    """Slot `k` is the key path of commodity `k`; column `j` of the inverse has the `j`-th slot after those."""

    paths: Ints  # by slot: the number of arcs, the commodity, then the arcs from the destination backwards
    amount: Floats  # by slot
    rows: Ints  # edge and commodity, which is -1 for a capacity
    dual: Floats
    inverse: Floats  # by (row, column)
    load: Floats
    size: Ints  # the rows in use, and the pivots since the inverse was computed afresh


class Scratch(NamedTuple):
    opened: Bools
    length: Floats  # by arc: cost, penalty and the capacity's dual
    graph: Ints  # two lists of the open arcs, linked by tail and by head: each arc's next, then each node's first
    tree_length: Floats  # the lengths that `distance` was computed with
    tree_own: Floats
    distance: Floats  # by (node, group)
    queue: Ints  # two rows: nodes in turn, and whether each is waiting
    wanting: Ints  # the commodities that have a shorter path
    batch: Ints  # paths, laid out as in the basis
    column: Floats  # rates of the non-key paths as the entering one grows
    by_edge: Floats  # zero between uses
    by_commodity: Floats  # likewise
    touched: Ints
    work: Ints  # one number: about the nanoseconds spent, but the same in every run


def net_of(problem: Problem, dearest: float) -> Net:
    """The penalty is far above a route whose arcs all cost `dearest`."""
    binding = bool(np.any((problem.limit > 0) & (problem.limit < np.inf)))
    alike, count = len(problem.cost) == len(problem.limit) == 1 and not binding, len(problem.demand)
    group = np.unique(problem.origin, return_inverse=True)[1] if alike else np.arange(count)
    costs = np.where(problem.limit > 0, problem.cost, np.inf)
    own = np.zeros((1 if alike else len(problem.tail), -(-(group[-1] + 1) // 8) * 8))  # whole vectors
    if not alike:
        own[:, :count] = costs.T
    leaving = np.argsort(problem.tail, kind="stable")
    return Net(
        tail=problem.tail.astype(np.uint32),  # unsigned, so that no index is tested for counting from the end
        head=problem.head.astype(np.uint32),
        edge=problem.arc_edge.astype(np.uint32),
        leaving=leaving.astype(np.uint32),
        first_leaving=np.searchsorted(problem.tail[leaving], np.arange(problem.node_count + 1)).astype(np.uint32),
        cost=costs[0].copy() if alike else np.zeros(len(problem.tail)),
        own_cost=own,
        limit=np.array(problem.edge_limit[: None if binding else 0], order="C"),
        capacity=problem.capacity,
        origin=problem.origin.astype(np.uint32),
        destination=problem.destination.astype(np.uint32),
        demand=problem.demand,
        group=group.astype(np.uint32),
        penalty=50.0 * problem.node_count * dearest,
        first_fine=0.15 * typical(problem.cost.max(axis=0)),
    )


def artificial_basis(net: Net) -> Basis:
    count, nodes, edges = len(net.demand), len(net.first_leaving) - 1, len(net.capacity)
    most = min(edges * (1 + count * bool(len(net.limit))) + 1, MOST_ROWS)
    paths, amount = np.zeros((count + most, nodes + 2), dtype=np.uint32), np.zeros(count + most)
    paths[:count, 1], amount[:count] = np.arange(count), net.demand
    rows, size = np.zeros((most, 2), dtype=np.int64), np.zeros(2, dtype=np.int64)
    return Basis(paths, amount, rows, np.zeros(most), np.zeros((most, most)), np.zeros(edges), size)


def scratch_for(net: Net) -> Scratch:
    count, nodes, edges, arcs = len(net.demand), len(net.first_leaving) - 1, len(net.capacity), len(net.tail)
    return Scratch(
        opened=np.zeros(edges, dtype=bool),
        length=np.zeros(arcs),
        graph=np.zeros((2, arcs + nodes), dtype=np.int64),
        tree_length=np.zeros(arcs),
        tree_own=net.own_cost.copy() if len(net.limit) else net.own_cost,
        distance=np.zeros((nodes, net.own_cost.shape[1])),
        queue=np.zeros((2, nodes), dtype=np.int64),
        wanting=np.zeros(count, dtype=np.int64),
        batch=np.zeros((BATCH, nodes + 2), dtype=np.uint32),
        column=np.zeros(MOST_ROWS),
        by_edge=np.zeros(edges),
        by_commodity=np.zeros(count),
        touched=np.zeros(MOST_ROWS + 1, dtype=np.int64),
        work=np.zeros(1, dtype=np.int64),
    )
