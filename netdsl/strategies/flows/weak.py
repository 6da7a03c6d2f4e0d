"""The weak formulation: `sum over k of x[k, e] <= M[e] y[e]`, one row for each edge.

`M` is the lesser of the capacity and the sum of the commodities' own bounds.
"""

import numpy as np

from netdsl.network.model import Flow
from netdsl.strategies.flows.base import add_both_directions, add_common_rows, total_bound
from netdsl.strategies.flows.switches import switched
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    add_common_rows(lowering, flow)
    add_both_directions(lowering, flow)
    if flow.requires is None:
        return
    edges, name = np.arange(flow.slot_count), f"{flow.name}_link"
    if flow.capacity is not None and flow.capacity.is_constant:
        edges = edges[np.isinf(flow.capacity.constant)]  # on the others the capacity row is this row
    most = total_bound(lowering, flow)[edges]
    lowering.builder.add_rows(
        name,
        flow.edge_keys(edges),
        lowering.flows[flow.name].load()[edges] - switched(lowering, flow, edges, most),
        upper=0,
        span=flow.clause_spans["requires"],
        latex=r"\sum_{k \in K} x^k_e \le M_e y_e \quad \forall e \in E",
    )
    lowering.builder.record_big_m(name, most, "the lesser of the capacity and all that could use the edge")
