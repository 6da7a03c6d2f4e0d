"""What every formulation of a follower has: an exact test of its routes, a repair, and the equal-length equation."""

from collections import defaultdict

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.linear import Linear
from netdsl.network.model import Follower
from netdsl.strategies.followers.detours import Detours
from netdsl.strategies.followers.router import Router
from netdsl.strategies.followers.scale import Scale, scale_lengths
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def start(lowering: Lowering, follower: Follower, choice: Choice) -> tuple[Detours, Scale]:
    router = Router(lowering.model, follower)
    scale = scale_lengths(lowering, router)
    lowering.repairs.append(router.reroute)
    if choice.arguments["equal_lengths"]:
        _add_equal_lengths(lowering, router, scale)
    return Detours(lowering, router), scale


def route_lengths(lowering: Lowering, follower: Follower, lengths: Floats) -> Linear:
    """By commodity, the length of its route."""
    x = lowering.flows[follower.flow.name]
    return (x.used * lengths[x.commodity, x.arc]).sum_by(x.commodity, len(lengths))


def _add_equal_lengths(lowering: Lowering, router: Router, scale: Scale) -> None:
    """Commodities with the same ends, lengths and permitted arcs have equally long routes."""
    alike = defaultdict(list)
    for k, view in router.views.items():
        if np.array_equal(scale.low[k], scale.high[k]):
            alike[router.goods.origin[k], router.goods.destination[k], view, scale.exact[k].tobytes()].append(k)
    if not (pairs := [(k, group[0]) for group in alike.values() for k in group[1:]]):
        return
    commodity, first = np.array(pairs).T
    length = route_lengths(lowering, router.follower, scale.exact)
    lowering.builder.add_rows(
        f"{router.follower.name}_equal_length",
        (router.goods.key(commodity),),
        length[commodity] - length[first],
        lower=0,
        upper=0,
        span=router.follower.span,
        latex=r"\sum_{a \in A} c_a x^k_a = \sum_{a \in A} c_a x^l_a \quad \forall k, l \in K \text{ alike}",
    )
