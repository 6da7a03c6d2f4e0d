"""The arrays of the routing simplex method.

Each commodity has one *key* path, which carries whatever its other basic paths do not. There are as many other paths
as there are *rows*: capacities, and commodities' own limits, that hold with equality. Only that square is inverted
(Dantzig and Van Slyke's generalised upper bounds), and it stays small however many commodities there are.

A *resource* is what has a capacity: each edge, and after the edges each packing row, such as a node's throughput.
A path without arcs is a commodity's artificial route, at `penalty` a unit. A closed edge costs twice that, so opening
and closing edges changes only costs and every basis stays feasible.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.capacitated.problem import Problem, typical
from netdsl.network.model import rows_of

MOST_ROWS = 3000
BATCH = 48  # paths priced against one another for the next pivot
_PENALTY = 50.0  # in longest routes
_FIRST_SURCHARGE = 0.15  # in typical unit costs
_LANES = 8  # groups are padded to whole vectors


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
    capacity: Floats  # by resource
    first_entry: Ints  # by arc and then commodity: its entries in the packing rows; empty without such rows
    entry_resource: Ints
    entry_weight: Floats
    origin: Ints
    destination: Ints
    demand: Floats
    group: Ints
    member: Ints  # by group: one of its commodities
    edge_count: int
    penalty: float
    first_surcharge: float  # on a closed edge, while a move is tried


class Basis(NamedTuple):
    """Slot `k` is the key path of commodity `k`; column `j` of the inverse has the `j`-th slot after those."""

    paths: Ints  # by slot: the number of arcs, the commodity, then the arcs from the destination backwards
    amount: Floats  # by slot
    rows: Ints  # resource and commodity, which is -1 for a capacity
    dual: Floats
    inverse: Floats  # by (row, column)
    load: Floats  # by resource
    size: Ints  # the rows in use, and the pivots since the inverse was computed afresh


class Scratch(NamedTuple):
    opened: Bools
    length: Floats  # by arc: cost, penalty and the capacity's dual; then each packing row's dual
    graph: Ints  # two lists of the open arcs, linked by tail and by head: each arc's next, then each node's first
    tree_length: Floats  # the lengths that `distance` was computed with
    tree_own: Floats
    distance: Floats  # by (node, group)
    queue: Ints  # two rows: nodes in turn, and whether each is waiting
    improvable: Ints  # the commodities that have a shorter path
    batch: Ints  # paths, laid out as in the basis
    column: Floats  # rates of the non-key paths as the entering one grows
    by_resource: Floats  # zero between uses
    by_commodity: Floats  # likewise
    touched: Ints
    work: Ints  # one number: about the nanoseconds spent, but the same in every run


def net_of(problem: Problem, dearest: float) -> Net:
    """The penalty is far above a route whose arcs all cost `dearest`."""
    binding = bool(np.any((problem.limit > 0) & (problem.limit < np.inf)))
    entries = problem.packing.tocsc() if problem.packing is not None else csc_array((0, 0))
    alike = len(problem.cost) == len(problem.limit) == 1 and not binding and not entries.nnz
    keys = np.arange(len(problem.demand)) if binding else problem.origin if alike else _fingerprints(problem)
    _, member, group = np.unique(keys, return_index=True, return_inverse=True)
    costs = np.where(problem.limit > 0, problem.cost, np.inf)
    own = np.zeros((1 if alike else len(problem.tail), -(-len(member) // _LANES) * _LANES))
    if not alike:
        own[:, : len(member)] = rows_of(costs, member).T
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
        capacity=np.append(problem.capacity, problem.packing_room),
        first_entry=entries.indptr[: None if entries.nnz else 0].astype(np.uint32),
        entry_resource=(problem.edge_count + entries.indices).astype(np.uint32),
        entry_weight=entries.data.astype(float),
        origin=problem.origin.astype(np.uint32),
        destination=problem.destination.astype(np.uint32),
        demand=problem.demand,
        group=group.astype(np.uint32),
        member=member.astype(np.uint32),
        edge_count=problem.edge_count,
        penalty=_PENALTY * problem.node_count * dearest,
        first_surcharge=_FIRST_SURCHARGE * typical(problem.cost.max(axis=0)),
    )


def _fingerprints(problem: Problem) -> Ints:
    """Equal for commodities with one origin that see the same costs, barred arcs and packing rows."""
    count, arcs, random = len(problem.demand), len(problem.tail), np.random.default_rng(0)
    seen = [problem.cost, problem.limit > 0]
    if problem.packing is not None:
        seen.append((random.random(len(problem.packing_room)) @ problem.packing).reshape(arcs, count).T)
    kinds: dict[tuple[int, bytes], int] = {}
    rows = (b"".join(data[min(k, len(data) - 1)].tobytes() for data in seen) for k in range(count))
    return np.array([kinds.setdefault(key, len(kinds)) for key in zip(problem.origin.tolist(), rows)])


def artificial_basis(net: Net) -> Basis:
    count, nodes, resources = len(net.demand), len(net.first_leaving) - 1, len(net.capacity)
    most = min(resources + net.edge_count * count * bool(len(net.limit)) + 1, MOST_ROWS)
    paths, amount = np.zeros((count + most, nodes + 2), dtype=np.uint32), np.zeros(count + most)
    paths[:count, 1], amount[:count] = np.arange(count), net.demand
    rows, size = np.zeros((most, 2), dtype=np.int64), np.zeros(2, dtype=np.int64)
    return Basis(paths, amount, rows, np.zeros(most), np.zeros((most, most)), np.zeros(resources), size)


def scratch_for(net: Net) -> Scratch:
    count, nodes, edges, arcs = len(net.demand), len(net.first_leaving) - 1, net.edge_count, len(net.tail)
    rows = len(net.capacity) - edges
    return Scratch(
        opened=np.zeros(edges, dtype=bool),
        length=np.zeros(arcs + rows),
        graph=np.zeros((2, arcs + nodes), dtype=np.int64),
        tree_length=np.zeros(arcs + rows),
        tree_own=net.own_cost.copy() if len(net.limit) or rows else net.own_cost,
        distance=np.zeros((nodes, net.own_cost.shape[1])),
        queue=np.zeros((2, nodes), dtype=np.int64),
        improvable=np.zeros(count, dtype=np.int64),
        batch=np.zeros((BATCH, nodes + 2), dtype=np.uint32),
        column=np.zeros(MOST_ROWS),
        by_resource=np.zeros(len(net.capacity)),
        by_commodity=np.zeros(count),
        touched=np.zeros(MOST_ROWS + 1, dtype=np.int64),
        work=np.zeros(1, dtype=np.int64),
    )
