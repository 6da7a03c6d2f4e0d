"""A flow's commodities merged by origin, which shrinks an all-pairs model by a factor of its number of nodes.

With `f[s, a]` the amount from origin `s` on arc `a`, and `b[s, i]` what `s` sends (+) or delivers (-) at node `i`:

    sum of f[s, a] out of i - sum of f[s, a] into i = b[s, i]
    sum of f[s, a] over s and both directions of e <= capacity[e]
    sum of f[s, a] over both directions of e <= b[s, s] requires[e]

Without cycles, no edge carries more than the `b[s, s]` that an origin sends, and the flow splits into paths to its
destinations. So this is exact where all commodities are treated alike and taking out a cycle never hurts.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.reach import path_within
from netdsl.network.solution import Solution, flow_on_paths
from netdsl.strategies.flows.base import without_excess
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering


@dataclass(eq=False)
class MergedLowering(Lowering):
    """Its `model` has a plain decision in the flow's place; solutions go in and out by commodity."""

    flow: Flow = field(kw_only=True)
    origins: Ints = field(kw_only=True)

    def solution(self, point: Floats, duals: Floats | None = None) -> Solution:
        found, flow = super().solution(point), self.flow
        merged = found.values.pop(flow.name).reshape(len(self.origins), -1)
        if flow.requires is not None:
            merged[:, (found.evaluate(flow.requires) < 0.5)[flow.network.arc_edge]] = 0
        return Solution(found.values, {flow.name: flow_on_paths(flow.shape, _paths(flow, self.origins, merged))})

    def point(self, solution: Solution) -> Floats:
        assert self.flow.commodities is not None
        amounts = solution.flows[self.flow.name].tocoo()
        merged = np.zeros((len(self.origins), self.flow.network.arc_count))
        rows = np.searchsorted(self.origins, self.flow.commodities.origin[amounts.row])
        np.add.at(merged, (rows, amounts.col), amounts.data)
        return super().point(Solution(solution.values | {self.flow.name: merged.ravel()}))

    def load(self) -> Linear:
        """By edge, the amount from all origins in both directions."""
        network = self.flow.network
        edge = np.tile(network.arc_edge, len(self.origins))
        return Linear.of_columns(self.columns[self.flow.name]).sum_by(edge, network.edge_count)


def lower_merged(model: NetworkModel, flow: Flow) -> MergedLowering:
    goods, network = flow.commodities, flow.network
    assert goods is not None
    origins, group = np.unique(goods.origin[goods.routed], return_inverse=True)
    balance = np.zeros((len(origins), network.node_count))
    np.add.at(balance, (group, goods.destination[goods.routed]), -goods.demand[goods.routed])
    sent = -balance.sum(axis=1)
    balance[np.arange(len(origins)), origins] = sent
    plain = lower(_without_flow(model, flow, origins, sent))
    lowering = MergedLowering(**vars(plain), flow=flow, origins=origins)
    _add_conservation(lowering, balance)
    _add_capacity(lowering, float(sent.sum()))
    _add_links(lowering, sent)
    return lowering


def _without_flow(model: NetworkModel, flow: Flow, origins: Ints, sent: Floats) -> NetworkModel:
    network, shape = flow.network, (len(origins), flow.network.arc_count)
    leaves = flow.through[:, network.arc_tail] | (network.arc_tail == origins[:, None])
    usable = leaves & flow.allow[:, network.arc_edge] & (network.arc_head != origins[:, None])
    source, arc = np.indices(shape).reshape(2, -1)
    keys, most = (network.node_key(origins[source]), network.arc_key(arc)), (sent[:, None] * usable).ravel()
    decision = Decision(flow.name, flow.span, keys, np.zeros(len(most)), most, integer=False, is_design=False)

    def merged(expression: Affine) -> Affine:
        terms = (_merged_term(term, flow, len(origins)) for term in expression.terms)
        return replace(expression, terms=tuple(terms))

    value = replace(model.objective.value, affine=merged(model.objective.value.affine))
    return replace(
        model,
        decisions=model.decisions | {flow.name: decision},
        flows={},
        lets={},
        constraints=tuple(replace(constraint, body=merged(constraint.body)) for constraint in model.constraints),
        objective=replace(model.objective, value=value),
    )


def _merged_term(term: Term, flow: Flow, origin_count: int) -> Term:
    if term.variable != flow.name:
        return term
    shared = term.on_totals(flow.shape[0])
    assert shared is not None
    row, (arc,), coefficient = shared.entries()
    index = np.arange(origin_count)[:, None] * flow.network.arc_count + arc
    return Term(flow.name, (index,), row[None], coefficient[None])


def _add_conservation(lowering: MergedLowering, balance: Floats) -> None:
    flow, network = lowering.flow, lowering.flow.network
    amounts = Linear.of_columns(lowering.columns[flow.name])
    first = np.arange(len(balance))[:, None] * network.node_count
    leaving, entering = (
        amounts.sum_by((first + end).ravel(), balance.size) for end in (network.arc_tail, network.arc_head)
    )
    body = leaving - entering - balance.ravel()
    lowering.builder.add_rows(f"{flow.name}_balance", (), body, lower=0, upper=0, span=flow.span)


def _add_capacity(lowering: MergedLowering, total: float) -> None:
    flow = lowering.flow
    assert flow.capacity is not None
    edges = np.flatnonzero(np.isfinite(flow.capacity.constant))
    capacity = without_excess(lowering, lowering.linear(flow.capacity), np.full(flow.network.edge_count, total))
    body = lowering.load()[edges] - capacity[edges]
    lowering.builder.add_rows(f"{flow.name}_capacity", (flow.network.edge_key(edges),), body, upper=0, span=flow.span)


def _add_links(lowering: MergedLowering, sent: Floats) -> None:
    """Only on edges that can be closed. These rows also hold `requires` at 0 or above."""
    flow, network = lowering.flow, lowering.flow.network
    if flow.requires is None:
        return
    requires = lowering.linear(flow.requires)
    pairs = (np.arange(len(sent))[:, None] * network.edge_count + network.arc_edge).ravel()
    carried = Linear.of_columns(lowering.columns[flow.name]).sum_by(pairs, len(sent) * network.edge_count)
    closable = np.flatnonzero(np.tile(lowering.builder.bounds(requires)[0] < 1, len(sent)))
    source, edge = np.divmod(closable, network.edge_count)
    body = carried[closable] - requires[edge] * sent[source]
    lowering.builder.add_rows(f"{flow.name}_link", (), body, upper=0, span=flow.span)


def _paths(flow: Flow, origins: Ints, merged: Floats) -> list[tuple[int, float, list[int] | Ints]]:
    """Take each commodity's paths out of its origin's flow, the smallest first, so that noise falls on the largest."""
    goods = flow.commodities
    assert goods is not None
    paths: list[tuple[int, float, list[int] | Ints]] = []
    for k in sorted(np.flatnonzero(goods.routed).tolist(), key=goods.demand.__getitem__):
        left, unsent = merged[np.searchsorted(origins, goods.origin[k])], float(goods.demand[k])
        ends, noise = (int(goods.origin[k]), int(goods.destination[k])), 1e-10 * unsent
        while unsent > noise and (path := path_within(flow.network, np.flatnonzero(left > noise), *ends)):
            amount = min(unsent, float(left[path].min()))
            left[path] -= amount
            unsent -= amount
            paths.append((k, amount, path))
    return paths
