"""The unary formulation: a binary `z[e, k]` for each edge and each amount `k` from 0 to the edge's bound `M[e]`.

    sum of z[e, k] = 1        x[e] = sum of k z[e, k]        sum over k >= 1 of z[e, k] <= y[e]

`M` is that of `strong`, so the two linear relaxations have the same bound (Angulo and Van Vyve, Proposition 1).
"""

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.network.model import Flow, NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.transport.amounts import add_amounts, list_amounts, too_many
from netdsl.strategies.transport.product import not_whole, read_product, standard_bounds
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, flow: Flow, choice: Choice) -> str | None:
    return not_whole(model, flow) or too_many(*_ranges(model, flow))


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    least, most, both_ways = _ranges(lowering.model, flow)
    add_amounts(lowering, flow, list_amounts(least, most, both_ways), binary=True)
    reason = "the least of what the nodes can supply and take, the limit and the capacity"
    lowering.builder.record_big_m(f"{flow.name}_amount", most, reason)


def _ranges(model: NetworkModel, flow: Flow) -> tuple[Floats, Floats, Bools]:
    most = standard_bounds(model, flow)
    return np.zeros_like(most) if flow.network.directed else -most, most, read_product(model, flow).both_ways
