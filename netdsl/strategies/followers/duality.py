"""Strong duality: the potentials are feasible for the follower's dual, and the route is no longer than its value.

    pi[i] - pi[j] <= c + M (1 - y)          lifted as in `bellman`
    sum of c[a] x[a] <= pi[origin]

The second row has no big-M, and ties the whole route to the potentials at fractional points too.
"""

import numpy as np

from netdsl.matrix.linear import Linear
from netdsl.network.model import Follower
from netdsl.strategies.followers.bellman import add_lifted_rows
from netdsl.strategies.followers.common import route_lengths
from netdsl.strategies.followers.potentials import Potentials
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def apply(lowering: Lowering, follower: Follower, choice: Choice) -> None:
    p = Potentials(lowering, follower, choice)
    add_lifted_rows(p)
    goods, routed = p.router.goods, np.array(p.router.commodities, dtype=int)
    lowering.builder.add_rows(
        f"{follower.name}_duality",
        (goods.key(routed),),
        route_lengths(lowering, follower, p.scale.low)[routed]
        - Linear.of_columns(p.columns[routed, goods.origin[routed]]),
        upper=0,
        span=follower.span,
        latex=r"\sum_{a \in A} c_a x^k_a \le \pi^k_{o(k)} \quad \forall k \in K",
    )
