"""The unary formulation with each node convexified, on any graph (Angulo and Van Vyve, section 3).

A node takes its edges in order. `w[i, e, s, k]` says that node `i` has the sum `s` before edge `e` and adds `k` there.
The `w` of a node form a path of one unit that ends within the node's limits, and both ends of an edge agree:

    sum over s of w[i, e, s, k] = z[e, k]

The sum is the node's net outflow, or its total where a constraint limits that. Where a limit holds decisions, the
path keeps to the widest range that they allow. On a forest the linear relaxation is exact (Proposition 3).
"""

import numpy as np

from netdsl.network.model import Flow, NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.transport.hull import add_hull, too_large_for_hull
from netdsl.strategies.transport.product import not_whole, read_product
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, flow: Flow, choice: Choice) -> str | None:
    return not_whole(model, flow) or too_large_for_hull(read_product(model, flow), np.arange(flow.network.edge_count))


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    product = read_product(lowering.model, flow)
    # Pairs of amounts there and back are too many to branch on, and such a flow says `whole` itself.
    add_hull(lowering, product, np.arange(flow.network.edge_count), binary=not product.both_ways.any())
