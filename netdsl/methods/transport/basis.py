"""A network's amounts as a circulation with a spanning tree, for the pivots to work on.

The arcs are the edges' directions, as in `FixedCharge.arcs`, then those to and from an extra node that makes up each
node's range.
"""

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.transport.pivot_kernel import ARC, LINK, NODE, TOTALS, Walk
from netdsl.methods.transport.problem import FixedCharge
from netdsl.network.disjoint_sets import DisjointSets

_NOISE = 1e-10  # of the largest fractional amount


def new_walk(problem: FixedCharge, amounts: Floats) -> Walk:
    arcs, rules, degrees = _arcs(problem, amounts), problem.rules, problem.degrees(amounts)
    nodes = np.zeros(len(degrees), NODE)
    nodes["degree"], nodes["max_degree"], nodes["fixed"] = degrees, rules.max_degree, rules.cost
    cost, excess = problem.cost(amounts), np.maximum(degrees - rules.max_degree, 0).sum()
    totals = np.array([(cost, excess, np.inf if excess else cost)], TOTALS)
    zero = _NOISE * float(np.abs(amounts).max()) if problem.fractional else 1 / 4
    return Walk(
        arcs, _spanning_tree(arcs, len(nodes)), nodes if rules else nodes[:0], totals, arcs["amount"].copy(), zero
    )


def best_amounts(problem: FixedCharge, walk: Walk) -> Floats:
    edge, direction, _, _ = problem.arcs
    return add_up(edge, walk.best[: len(edge)] * direction, len(problem.fixed))


def _arcs(problem: FixedCharge, amounts: Floats) -> np.ndarray:
    sums, nodes = problem.sums, np.arange(problem.sums.node_count)
    edge, direction, most, unit = problem.arcs
    tail, head = np.where(direction > 0, sums.ends[:, edge], sums.ends[::-1, edge])
    arcs = np.zeros(len(edge) + 2 * len(nodes), ARC)
    real, more, less = np.split(arcs, [len(edge), len(edge) + len(nodes)])
    # A bound that a node's limit implies would only add pivots that move nothing.
    gives = np.where(np.isin(nodes, head), np.inf, sums.upper)
    takes = np.where(np.isin(nodes, tail), np.inf, -sums.lower)
    real["tail"], real["head"], real["amount"] = tail, head, np.maximum(amounts[edge] * direction, 0)
    real["capacity"] = np.where(most >= np.minimum(gives[tail], takes[head]), np.inf, most)
    real["unit_cost"], real["fixed"] = unit, problem.fixed[edge]
    net = add_up(sums.ends[0], amounts, len(nodes)) - add_up(sums.ends[1], amounts, len(nodes))
    base = np.clip(0, sums.lower, sums.upper)
    more["tail"], more["head"], more["capacity"] = len(nodes), nodes, sums.upper - base
    less["tail"], less["head"], less["capacity"] = nodes, len(nodes), base - sums.lower
    more["amount"], less["amount"] = np.clip(net - base, 0, more["capacity"]), np.clip(base - net, 0, less["capacity"])
    return arcs


def _spanning_tree(arcs: np.ndarray, root: int) -> np.ndarray:
    """Prefers arcs that are strictly within their bounds; the extra node's arcs join what remains."""
    is_inner = (arcs["amount"] > 0) & (arcs["amount"] < arcs["capacity"])
    order = np.concatenate([np.flatnonzero(is_inner), np.flatnonzero(arcs["tail"] == root)])
    joined, neighbours = DisjointSets(root + 1), [list[tuple[int, int, int]]() for _ in range(root + 1)]
    for arc, tail, head in zip(order.tolist(), arcs["tail"][order].tolist(), arcs["head"][order].tolist()):
        if joined.join(tail, head):
            neighbours[tail].append((head, arc, -1))
            neighbours[head].append((tail, arc, 1))
    tree, queue = np.array([(-1, -1, 0, 1)] * (root + 1), LINK), [root]
    for node in queue:
        for other, arc, direction in neighbours[node]:
            if arc != tree["arc"][node]:
                tree[other] = node, arc, direction, 1
                queue.append(other)
    for node in reversed(queue[1:]):
        tree["weight"][tree["parent"][node]] += tree["weight"][node]
    return tree
