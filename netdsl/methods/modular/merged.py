"""A flow's commodities merged by origin, which shrinks an all-pairs model by a factor of its number of nodes.

With `f[s, a]` the amount from origin `s` on arc `a`, and `b[s, i]` what `s` sends (+) or delivers (-) at node `i`:

    sum of f[s, a] out of i - sum of f[s, a] into i = b[s, i]
    sum of f[s, a] over s and both directions of e <= capacity[e]
    sum of f[s, a] over both directions of e <= b[s, s] requires[e]

Without cycles, no edge carries more than the `b[s, s]` that an origin sends, and the flow splits into paths to its
destinations. So this is exact where taking out a cycle never hurts. Commodities that the model tells apart count as
having different origins.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.methods.modular.groups import Groups
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Decision, Flow, NetworkModel, rows_of
from netdsl.network.reach import path_within
from netdsl.network.solution import Solution, flow_on_paths
from netdsl.strategies.flows.base import without_excess
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering

_NOISE = 1e-10  # of a demand


@dataclass(eq=False)
class MergedLowering(Lowering):
    """Its `model` has a plain decision in the flow's place; solutions go in and out by commodity."""

    groups: Groups = field(kw_only=True)

    @property
    def flow(self) -> Flow:
        return self.groups.flow

    def solution(self, point: Floats, duals: Floats | None = None) -> Solution:
        found, flow = super().solution(point), self.flow
        merged = found.values.pop(flow.name).reshape(len(self.groups), -1)
        if flow.requires is not None:
            merged[:, (found.evaluate(flow.requires) < 0.5)[flow.network.arc_edge]] = 0
        return Solution(found.values, {flow.name: flow_on_paths(flow.shape, _paths(self.groups, merged))})

    def point(self, solution: Solution) -> Floats:
        amounts = solution.flows[self.flow.name].tocoo()
        merged = np.zeros((len(self.groups), self.flow.network.arc_count))
        np.add.at(merged, (self.groups.of_commodity[amounts.row], amounts.col), amounts.data)
        return super().point(Solution(solution.values | {self.flow.name: merged.ravel()}))

    def load(self) -> Linear:
        """By edge, the amount from all origins in both directions."""
        network = self.flow.network
        edge = np.tile(network.arc_edge, len(self.groups))
        return Linear.of_columns(self.columns[self.flow.name]).sum_by(edge, network.edge_count)


def lower_merged(model: NetworkModel, groups: Groups) -> MergedLowering:
    goods, network, origins = groups.flow.commodities, groups.flow.network, groups.origin
    assert goods is not None
    group = groups.of_commodity[goods.routed]
    balance = np.zeros((len(origins), network.node_count))
    np.add.at(balance, (group, goods.destination[goods.routed]), -goods.demand[goods.routed])
    sent = -balance.sum(axis=1)
    balance[np.arange(len(origins)), origins] = sent
    plain = lower(_without_flow(model, groups, sent))
    lowering = MergedLowering(**vars(plain), groups=groups)
    _add_conservation(lowering, balance)
    _add_capacity(lowering, float(sent.sum()))
    _add_links(lowering, sent)
    _add_limits(lowering)
    return lowering


def _without_flow(model: NetworkModel, groups: Groups, sent: Floats) -> NetworkModel:
    flow, origins = groups.flow, groups.origin
    network, shape = flow.network, (len(origins), flow.network.arc_count)
    leaves = rows_of(flow.through, groups.first)[:, network.arc_tail] | (network.arc_tail == origins[:, None])
    usable = leaves & rows_of(flow.allow, groups.first)[:, network.arc_edge] & (network.arc_head != origins[:, None])
    source, arc = np.indices(shape).reshape(2, -1)
    keys, most = (network.node_key(origins[source]), network.arc_key(arc)), (sent[:, None] * usable).ravel()
    decision = Decision(flow.name, flow.span, keys, np.zeros(len(most)), most, integer=False, is_design=False)

    def merged(expression: Affine) -> Affine:
        terms = (_merged_term(term, groups) for term in expression.terms)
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


def _merged_term(term: Term, groups: Groups) -> Term:
    flow = groups.flow
    if term.variable != flow.name:
        return term
    if (shared := term.on_totals(flow.shape[0])) is not None:
        row, (arc,), coefficient = shared.entries()
        index = np.arange(len(groups))[:, None] * flow.network.arc_count + arc
        return Term(flow.name, (index,), row[None], coefficient[None])
    row, (commodity, arc), coefficient = term.entries()
    kept = np.isin(commodity, groups.first)
    index = groups.of_commodity[commodity[kept]] * flow.network.arc_count + arc[kept]
    return Term(flow.name, (index,), row[kept], coefficient[kept])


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
    closable = np.flatnonzero(np.tile(lowering.builder.bounds(requires)[0] < 1, len(sent)))
    source, edge = np.divmod(closable, network.edge_count)
    body = _carried(lowering)[closable] - requires[edge] * sent[source]
    lowering.builder.add_rows(f"{flow.name}_link", (), body, upper=0, span=flow.span)


def _add_limits(lowering: MergedLowering) -> None:
    """A commodity whose `limit` can bind is alone in its group."""
    flow, groups = lowering.flow, lowering.groups
    assert flow.commodities is not None
    limit = np.broadcast_to(rows_of(flow.limit, groups.first), (len(groups), flow.network.edge_count))
    if len(binding := np.flatnonzero(limit < flow.commodities.demand[groups.first, None])):
        body = _carried(lowering)[binding] - limit.ravel()[binding]
        lowering.builder.add_rows(f"{flow.name}_limit", (), body, upper=0, span=flow.span)


def _carried(lowering: MergedLowering) -> Linear:
    """By (group, edge), both directions together."""
    network, count = lowering.flow.network, len(lowering.groups)
    pairs = (np.arange(count)[:, None] * network.edge_count + network.arc_edge).ravel()
    return Linear.of_columns(lowering.columns[lowering.flow.name]).sum_by(pairs, count * network.edge_count)


def _paths(groups: Groups, merged: Floats) -> list[tuple[int, float, list[int] | Ints]]:
    """Take each commodity's paths out of its origin's flow, the smallest first, so that noise falls on the largest."""
    flow, goods = groups.flow, groups.flow.commodities
    assert goods is not None
    paths: list[tuple[int, float, list[int] | Ints]] = []
    for k in sorted(np.flatnonzero(goods.routed).tolist(), key=goods.demand.__getitem__):
        left, unsent = merged[groups.of_commodity[k]], float(goods.demand[k])
        ends, noise = (int(goods.origin[k]), int(goods.destination[k])), _NOISE * unsent
        while unsent > noise and (path := path_within(flow.network, np.flatnonzero(left > noise), *ends)):
            amount = min(unsent, float(left[path].min()))
            left[path] -= amount
            unsent -= amount
            paths.append((k, amount, path))
    return paths
