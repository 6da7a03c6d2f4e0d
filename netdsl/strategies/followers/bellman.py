"""Bellman's conditions: potentials drop by no more than an open arc's length, and by just that along the route.

    pi[i] - pi[j] <= c + M (1 - y) - 2 c x[j, i]

The last term lifts the row (Bouras et al., 4b): where the route goes from `j` to `i`, it reads `pi[j] - pi[i] >= c`.
That needs the opposite arc, with the same switch. An arc that has none, as in a directed network, gets

    pi[i] - pi[j] >= c - M (1 - x[i, j])

Each `M` makes its row follow from the potentials' bounds; see `potentials`.
"""

import numpy as np

from netdsl.matrix.linear import Linear
from netdsl.network.model import Follower
from netdsl.strategies.followers.potentials import Potentials
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def apply(lowering: Lowering, follower: Follower, choice: Choice) -> None:
    p = Potentials(lowering, follower, choice)
    add_lifted_rows(p)
    big_m = p.room(p.low - p.least_drop)
    lifted = not follower.network.directed and p.scale.permitted[p.commodity, _opposite(p)]
    latex = r"\pi^k_i - \pi^k_j \ge c_a - M^k_a (1 - x^k_a)"
    if (unlifted := p.has_column & np.logical_not(lifted)).any():
        p.add_rows("tight", p.low - (1.0 - p.used) * big_m - p.drop, latex, big_m, where=unlifted)


def add_lifted_rows(p: Potentials) -> None:
    big_m = p.room(p.most_drop - p.high)
    body, latex = p.drop - p.high - (1.0 - p.opened) * big_m, r"\pi^k_i - \pi^k_j \le c_a + M^k_a (1 - y_a)"
    if not p.follower.network.directed:
        against = Linear.of_columns(p.lowering.flows[p.follower.flow.name].columns[p.commodity, _opposite(p)])
        # The two directions differ in length where a pessimist's costs are part of it.
        body += against * (p.high + p.scale.low[p.commodity, _opposite(p)])
        latex += " - (c_{ij} + c_{ji}) x^k_{ji}"
    p.add_rows("bellman", body, latex, big_m)


def _opposite(p: Potentials) -> np.ndarray:
    network = p.follower.network
    return (p.arc + network.edge_count) % network.arc_count
