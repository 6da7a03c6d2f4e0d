"""Roots a forest, and narrows each edge's amounts to those that the two sides of the edge allow."""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Ints
from netdsl.strategies.transport.sums import NodeSums

_ENDLESS = 10**30  # stands for inf in exact sums


@dataclass(frozen=True, eq=False)
class Forest:
    """Every node with a parent, after all its children."""

    child: Ints
    parent: Ints
    edge: Ints  # from the child to its parent


def rooted(ends: Ints, node_count: int) -> Forest | None:
    """Plucks leaves until none is left. None if a cycle remains; parallel edges and loops are cycles."""
    count = ends.shape[1]
    if count >= max(node_count, 1):
        return None
    # The sum of the numbers of a leaf's remaining edges is the number of its only one.
    degree = np.bincount(ends.ravel(), minlength=node_count).tolist()
    remaining = np.bincount(ends.ravel(), np.tile(np.arange(count), 2), node_count).astype(int).tolist()
    both, leaves, plucked = ends.sum(axis=0).tolist(), [node for node, d in enumerate(degree) if d == 1], []
    for leaf in leaves:
        if degree[leaf]:
            edge = remaining[leaf]
            parent = both[edge] - leaf
            plucked.append((leaf, parent, edge))
            degree[leaf], degree[parent], remaining[parent] = 0, degree[parent] - 1, remaining[parent] - edge
            if degree[parent] == 1:
                leaves.append(parent)
    return Forest(*np.array(plucked, dtype=int).reshape(-1, 3).T) if len(plucked) == count else None


def signs_at(sums: NodeSums, forest: Forest) -> tuple[Ints, Ints]:
    """In the forest's order, each edge's sign at the child and at the parent."""
    side = (sums.ends[1, forest.edge] == forest.child).astype(int)
    return sums.signs[side, forest.edge], sums.signs[1 - side, forest.edge]


def narrowed(sums: NodeSums, forest: Forest) -> NodeSums | None:
    """Exactly the amounts that some solution has, by a pass up and a pass down. None if there is no solution."""
    least, most, lower, upper = map(_exact, (sums.least, sums.most, sums.lower, sums.upper))
    low, high = [0] * sums.node_count, [0] * sums.node_count  # what the edges so far add up to

    def add(node: int, sign: int, edge: int, factor: int) -> None:
        low[node] += factor * sign * (least[edge] if sign > 0 else most[edge])
        high[node] += factor * sign * (most[edge] if sign > 0 else least[edge])

    def narrow(node: int, sign: int, edge: int) -> None:
        if sign > 0:
            least[edge], most[edge] = (
                max(least[edge], lower[node] - high[node]),
                min(most[edge], upper[node] - low[node]),
            )
        elif sign < 0:
            least[edge], most[edge] = (
                max(least[edge], low[node] - upper[node]),
                min(most[edge], high[node] - lower[node]),
            )

    steps = list(zip(*(part.tolist() for part in (forest.child, forest.parent, forest.edge, *signs_at(sums, forest)))))
    for child, parent, edge, child_sign, parent_sign in steps:
        narrow(child, child_sign, edge)
        add(parent, parent_sign, edge, 1)
    for child, parent, edge, child_sign, parent_sign in reversed(steps):
        add(parent, parent_sign, edge, -1)
        narrow(parent, parent_sign, edge)
        add(parent, parent_sign, edge, 1)
        add(child, child_sign, edge, 1)
    if any(a > b for a, b in zip(least, most)) or any(
        max(a, c) > min(b, d) for a, b, c, d in zip(low, high, lower, upper)
    ):
        return None
    return replace(sums, least=np.array(least, dtype=float), most=np.array(most, dtype=float))


def _exact(values: np.ndarray) -> list[int]:
    return list(map(int, np.clip(values, -_ENDLESS * 1.0, _ENDLESS * 1.0).tolist()))
