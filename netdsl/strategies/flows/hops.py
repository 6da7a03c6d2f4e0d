"""The rows for `hops`, and the routes that a point stands for.

A single path counts its arcs. A split commodity has a column `z[k, h, a]` for what takes arc `a` as its hop `h`
(Gouveia's layered graph). That allows walks, which lose their cycles afterwards at no cost. Where a cycle could pay,
there is a column for each simple path instead.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.network.hop_rows import fewest_hops
from netdsl.network.model import Flow
from netdsl.network.routes import peel
from netdsl.network.solution import Route
from netdsl.network.structure import less_never_hurts
from netdsl.strategies.flows.columns import FlowColumns
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key

_MOST_PATHS = 500_000
_NOISE = 1e-9  # of what a commodity sends


def add_hop_limits(lowering: Lowering, flow: Flow) -> None:
    assert flow.hops is not None
    x = lowering.flows[flow.name]
    if x.takes_paths:
        limited = np.flatnonzero(np.isfinite(flow.hops))
        lowering.builder.add_rows(
            f"{flow.name}_hops",
            flow.commodity_keys(limited),
            x.used.sum_by(x.commodity, flow.shape[0])[limited],
            upper=flow.hops[limited],
            span=flow.clause_spans["hops"],
            latex=r"\sum_{a \in A} x^k_a \le H_k \quad \forall k \in K",
        )
    elif less_never_hurts(lowering.model, flow):
        _add_layers(lowering, x, flow.hops < flow.network.node_count - 1)
    else:
        _add_paths(lowering, x)


def _layers(x: FlowColumns, limited: Bools) -> tuple[Ints, Ints]:
    """Each hop from 0, and each listed pair of a commodity and an arc, that lie on a walk within the limit."""
    flow, goods = x.flow, x.flow.commodities
    assert goods is not None and flow.hops is not None
    tail, head, k = flow.network.arc_tail[x.arc], flow.network.arc_head[x.arc], x.commodity
    is_useful = limited[k] & (tail != head) & (head != goods.origin[k]) & (tail != goods.destination[k])
    depth, everyone = int(flow.hops[limited].max(initial=0)), np.arange(len(goods))
    to_go = fewest_hops(goods.destination, k[is_useful], head[is_useful], tail[is_useful], flow.network.node_count)
    at, found = (everyone, goods.origin), [np.zeros(0, dtype=int)]
    for hop in range(depth):
        is_reached = np.zeros(to_go.shape, dtype=bool)
        is_reached[at] = True
        found.append(np.flatnonzero(is_useful & is_reached[k, tail] & (hop + 1 + to_go[k, head] <= flow.hops[k])))
        at = k[found[-1]], head[found[-1]]
    return np.repeat(np.arange(-1, depth), list(map(len, found))), np.concatenate(found)


def _add_layers(lowering: Lowering, x: FlowColumns, limited: Bools) -> None:
    flow, builder, network, goods = x.flow, lowering.builder, x.flow.network, x.flow.commodities
    assert goods is not None
    (hop, pair), name, span = _layers(x, limited), f"{flow.name}_hop", flow.clause_spans["hops"]
    k, arc = x.commodity[pair], x.arc[pair]
    keys = (*flow.commodity_keys(k), Key.counting("hop", hop + 1), network.arc_key(arc))
    upper = builder.upper[x.columns[k, arc]]
    columns = builder.add_columns(name, keys, 0, upper, integer=flow.whole, span=span, latex=r"z^{kh}_a \ge 0")
    z, own = Linear.of_columns(columns), np.flatnonzero(limited[x.commodity])
    builder.add_rows(
        f"{name}_sum",
        x.keys(x.commodity[own], network.arc_key(x.arc[own])),
        (x.used - z.sum_by(pair, len(x.arc)))[own],
        lower=0,
        upper=0,
        span=span,
        latex=r"x^k_a = \sum_{h \le H_k} z^{kh}_a \quad \forall k \in K,\ a \in A",
    )
    tail, head = network.arc_tail[arc], network.arc_head[arc]
    goes_on, came = np.flatnonzero(head != goods.destination[k]), np.flatnonzero(hop > 0)
    stops = np.hstack([np.stack([k, hop + 1, head])[:, goes_on], np.stack([k, hop, tail])[:, came]])
    (commodity, before, node), stop = np.unique(stops, axis=1, return_inverse=True)
    entering, leaving = np.split(stop.ravel(), [len(goes_on)])
    builder.add_rows(
        f"{name}_balance",
        (*flow.commodity_keys(commodity), Key.counting("hop", before), network.node_key(node)),
        z[goes_on].sum_by(entering, len(node)) - z[came].sum_by(leaving, len(node)),
        lower=0,
        upper=0,
        span=span,
        latex=r"\sum_{a \in \delta^-(i)} z^{kh}_a = \sum_{a \in \delta^+(i)} z^{k,h+1}_a \quad \forall k, h, i \ne t_k",
    )

    def routes(point: Floats, sent: Floats) -> list[Route]:
        amounts = _amounts(flow, point[columns] * x.unit[k])
        used = np.flatnonzero(amounts > _NOISE * sent[k])
        found = _walks_as_paths(flow, zip(*(each[used].tolist() for each in (k, hop, arc, amounts))))
        rest = x.amounts(point)
        return found + [
            route for other in np.flatnonzero(~limited).tolist() for route in peel(flow, rest, other, sent[other])
        ]

    lowering.routers[flow.name] = routes


def _amounts(flow: Flow, values: Floats) -> Floats:
    return np.round(values) if flow.whole else values


def _walks_as_paths(flow: Flow, entries: Iterator[tuple[int, int, int, float]]) -> list[Route]:
    """From `(commodity, hop, arc, amount)` in the layered graph."""
    goods, tails, heads = flow.commodities, flow.network.arc_tail, flow.network.arc_head
    assert goods is not None
    leaving: dict[tuple[int, int, int], dict[int, float]] = defaultdict(dict)
    for k, hop, arc, amount in entries:
        leaving[k, hop, int(tails[arc])][arc] = amount
    paths: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for k, _, origin in [stop for stop in leaving if stop[1] == 0]:
        while leaving[k, 0, origin]:
            walk: list[tuple[dict[int, float], int]] = []
            node = origin
            while node != goods.destination[k] and (choices := leaving[k, len(walk), node]):
                walk.append((choices, max(choices, key=choices.__getitem__)))
                node = int(heads[walk[-1][1]])
            amount = min(choices[arc] for choices, arc in walk)
            if node == goods.destination[k]:  # otherwise it is a solver's noise
                paths[k, _without_cycles(flow, [arc for _, arc in walk])] += amount
            for choices, arc in walk:
                choices[arc] -= amount
                if choices[arc] <= _NOISE * amount:
                    del choices[arc]
    return [Route(k, amount, list(arcs)) for (k, arcs), amount in paths.items()]


def _without_cycles(flow: Flow, walk: list[int]) -> tuple[int, ...]:
    path: list[int] = []
    for arc in walk:
        heads = flow.network.arc_head[path].tolist()
        head = flow.network.arc_head[arc]
        path = path[: heads.index(head) + 1] if head in heads else [*path, arc]
    return tuple(path)


def _simple_paths(x: FlowColumns) -> Iterator[tuple[int, list[int]]]:
    """Each commodity's paths within its limit, as positions among the listed pairs."""
    flow, goods = x.flow, x.flow.commodities
    assert goods is not None
    most, tails, heads = flow.network.node_count - 1, flow.network.arc_tail[x.arc], flow.network.arc_head[x.arc]
    assert flow.hops is not None
    leaving: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    hop, pairs = _layers(replace(x, flow=replace(flow, hops=np.minimum(flow.hops, most))), goods.routed)
    for own, pair in zip(hop.tolist(), pairs.tolist()):
        leaving[int(x.commodity[pair]), own, int(tails[pair])].append(pair)
    for k in np.flatnonzero(goods.routed).tolist():
        stack: list[tuple[list[int], list[int]]] = [([int(goods.origin[k])], [])]
        while stack:
            nodes, path = stack.pop()
            if nodes[-1] == goods.destination[k]:
                yield k, path
            onward = leaving[k, len(path), nodes[-1]]
            stack += [([*nodes, int(heads[pair])], [*path, pair]) for pair in onward if heads[pair] not in nodes]


def _add_paths(lowering: Lowering, x: FlowColumns) -> None:
    flow, builder, span = x.flow, lowering.builder, x.flow.clause_spans["hops"]
    paths = list(islice(_simple_paths(x), _MOST_PATHS + 1))
    if len(paths) > _MOST_PATHS:
        message = f"a cycle of `{flow.name}` may pay, so `hops` must list its paths, and there are over {_MOST_PATHS:,}"
        raise error("limit", message, span, "lower `hops`, narrow `allow`, or write `unsplittable`")
    k, name = np.array([commodity for commodity, _ in paths], dtype=int), f"{flow.name}_path"
    keys = (*flow.commodity_keys(k), Key.counting("path", np.arange(len(k)) - np.searchsorted(k, k) + 1))
    assert flow.commodities is not None
    upper = flow.commodities.demand[k] / x.unit[k]
    columns = builder.add_columns(name, keys, 0, upper, integer=flow.whole, span=span, latex=r"z^k_p \ge 0")
    pair = np.array([each for _, path in paths for each in path], dtype=int)
    on_arcs = Linear.of_columns(np.repeat(columns, [len(path) for _, path in paths])).sum_by(pair, len(x.arc))
    latex = r"x^k_a = \sum_{p \ni a,\ |p| \le H_k} z^k_p \quad \forall k \in K,\ a \in A"
    keys = x.keys(x.commodity, flow.network.arc_key(x.arc))
    builder.add_rows(f"{name}_sum", keys, x.used - on_arcs, lower=0, upper=0, span=span, latex=latex)

    def routes(point: Floats, sent: Floats) -> list[Route]:
        amounts = _amounts(flow, point[columns] * x.unit[k])
        used = np.flatnonzero(amounts > _NOISE * sent[k]).tolist()
        return [Route(paths[p][0], float(amounts[p]), x.arc[paths[p][1]].tolist()) for p in used]

    lowering.routers[flow.name] = routes
