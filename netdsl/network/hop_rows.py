"""Says as much of `hops` as the searches understand: edges that are out of reach, and a row on the mean path."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.rewriting import Rewriting


def with_hop_rows(model: NetworkModel) -> Rewriting:
    """On single paths that is all of it. A split commodity keeps its clause."""
    flows, rows = dict(model.flows), []
    for name, flow in model.flows.items():
        if flow.hops is None or flow.commodities is None or flow.demand is not None:
            continue
        limited = np.flatnonzero((flow.hops < flow.network.node_count - 1) & flow.commodities.routed)
        flows[name] = replace(flow, allow=_within_reach(flow), hops=None if flow.unsplittable else flow.hops)
        if len(limited):
            index = limited[:, None], np.arange(flow.shape[1])[None]
            term = Term(name, index, np.arange(len(limited))[:, None], np.ones((1, 1)))
            body = Affine(-flow.hops[limited] * flow.commodities.demand[limited], (term,))
            rows.append(
                Constraint(f"{name} hops", flow.clause_spans["hops"], flow.commodity_keys(limited), body, False)
            )
    return Rewriting(replace(model, flows=flows, constraints=(*model.constraints, *rows)))


def _within_reach(flow: Flow) -> Bools:
    """By (commodity, edge): whether some walk within the limit takes it."""
    goods, network = flow.commodities, flow.network
    assert goods is not None and flow.hops is not None
    k, arc = np.nonzero(flow.permitted(np.arange(len(goods))))
    tail, head = network.arc_tail[arc], network.arc_head[arc]
    before = fewest_hops(goods.origin, k, tail, head, network.node_count)
    after = fewest_hops(goods.destination, k, head, tail, network.node_count)
    hops = before[k, tail] + 1 + after[k, head]
    is_near, allow = np.isfinite(hops) & (hops <= flow.hops[k]), np.zeros((len(goods), network.edge_count), dtype=bool)
    allow[k[is_near], network.arc_edge[arc[is_near]]] = True
    return allow


def fewest_hops(start: Ints, commodity: Ints, tail: Ints, head: Ints, node_count: int) -> Floats:
    """By (commodity, node), from each commodity's start over its own listed arcs."""
    hops = np.full((len(start), node_count), np.inf)
    hops[np.arange(len(start)), start] = 0
    for count in range(node_count):
        is_new = (hops[commodity, tail] == count) & np.isinf(hops[commodity, head])
        if not is_new.any():
            break
        hops[commodity[is_new], head[is_new]] = count + 1
    return hops
