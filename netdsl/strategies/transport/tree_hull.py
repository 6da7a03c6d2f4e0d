"""The linear program of the dynamic program on a forest (Angulo and Van Vyve, section 3).

Each choice of the recursion is a column. `w[i, e, s, k]` says that node `i` has the sum `s` over its earlier children
and adds `k` for the child at `e`; its last stage is the edge to its parent, and closes the subtree. `z[e, k]` says that
the subtree below `e` is entered with `k`. Each state is left as often as it is reached, so every vertex is one run
of the recursion. None of these columns is declared whole: the formulation adds no variable to branch on.
"""

import numpy as np

from netdsl.arrays import Ints
from netdsl.network.model import Flow, NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.transport.forest import rooted
from netdsl.strategies.transport.hull import add_hull, too_large_for_hull
from netdsl.strategies.transport.product import Product, not_whole, read_product
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, flow: Flow, choice: Choice) -> str | None:
    if refusal := not_whole(model, flow):
        return refusal
    product = read_product(model, flow)
    rank = _children_first(product)
    return "the network has a cycle, so it is not a forest" if rank is None else too_large_for_hull(product, rank)


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    product = read_product(lowering.model, flow)
    rank = _children_first(product)
    assert rank is not None
    add_hull(lowering, product, rank, binary=False)


def _children_first(product: Product) -> Ints | None:
    network, edges = product.flow.network, np.flatnonzero(product.least < product.most)
    forest = rooted(np.stack([network.tail[edges], network.head[edges]]), network.node_count)
    if forest is None:
        return None
    rank = np.zeros(network.edge_count, dtype=int)
    rank[edges[forest.edge]] = np.arange(len(edges))
    return rank
