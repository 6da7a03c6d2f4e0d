"""Checks a flow in equilibrium: a valid split by commodity or by origin, and the gap of its sum."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from netdsl.arrays import add_up
from netdsl.network.checker.violations import ROUNDING, Violation, each
from netdsl.network.equilibrium_state import EquilibriumState
from netdsl.network.model import Equilibrium
from netdsl.network.solution import Solution

GAP = 1e-10
_BALANCE = 1e-9  # of what starts or ends at a node; all that passes through it adds its rounding error
_TOTAL = 1e-9


def check_equilibrium(block: Equilibrium, solution: Solution) -> list[Violation]:
    state, amounts = EquilibriumState(block, solution), solution.flows[block.flow.name].tocoo()
    amounts = coo_array(
        (amounts.data[amounts.data != 0], [part[amounts.data != 0] for part in amounts.coords]), amounts.shape
    )
    return [*_check_arcs(state, amounts), *_check_balance(state, amounts)] or list(_check_gap(state))


def _check_arcs(state: EquilibriumState, amounts: coo_array) -> Iterator[Violation]:
    flow, network, goods = state.block.flow, state.block.network, state.bundles.goods
    solution = state.solution
    k, edge, tail = amounts.row, network.arc_edge[amounts.col], network.arc_tail[amounts.col]
    crosses = ~flow.through[k if len(flow.through) > 1 else 0, tail] & (tail != goods.origin[k])
    problems = (
        (amounts.data < 0, "", "below 0"),
        (~goods.routed[k], "", "but has nothing to send"),
        (~flow.allow[k if len(flow.allow) > 1 else 0, edge], "allow", "where it is not allowed"),
        (~state.is_open[flow.copy_of[k], amounts.col], "requires", "which is closed"),
        (crosses, "through", "whose first node it may not cross"),
    )
    for broken, clause, problem in problems:
        for i in np.flatnonzero(broken)[:3].tolist():
            message = (
                f"`{flow.name}` of {goods.describe(k[i])} is {amounts.data[i]:.10g} on {network.describe_edge(edge[i])}"
            )
            yield Violation(f"{message}, {problem}", flow.clause_spans.get(clause, flow.span))
    for word, count in (("requires", flow.requires), ("demand", flow.demand)):
        level = np.zeros(0) if count is None else solution.evaluate(count) + ROUNDING * solution.magnitude(count)
        if level.min(initial=0) < 0:
            yield Violation(f"`{word}` of `{flow.name}` is {level.min():g}, below 0", flow.clause_spans[word])


def _check_balance(state: EquilibriumState, amounts: coo_array) -> Iterator[Violation]:
    """Where only a bundle's first commodity has amounts, they must deliver the demands of all."""
    flow, network, bundles, goods = state.block.flow, state.block.network, state.bundles, state.bundles.goods
    k, is_pooled = bundles.routed, bundles.are_pooled(amounts.tocsr())
    owner, sent = np.where(is_pooled[bundles.bundle], bundles.first[bundles.bundle], k), state.sent[k]
    rows = np.concatenate([amounts.row, amounts.row, owner, owner]).astype(np.int64)
    nodes = [network.arc_tail[amounts.col], network.arc_head[amounts.col], goods.origin[k], goods.destination[k]]
    places, place = np.unique(rows * network.node_count + np.concatenate(nodes), return_inverse=True)
    terms = np.concatenate([amounts.data, -amounts.data, -sent, sent])
    shares = np.repeat([ROUNDING, _BALANCE], [2 * amounts.nnz, 2 * len(k)])
    surplus, (row, node) = add_up(place, terms, len(places)), np.divmod(places, max(network.node_count, 1))
    slack = add_up(place, shares * np.abs(terms), len(places)) + ROUNDING * add_up(owner, sent, len(goods))[row]

    def message(i: int) -> str:
        is_sum = np.count_nonzero(owner == row[i]) > 1
        who = f"the trips from {network.node_ids[goods.origin[row[i]]]}" if is_sum else goods.describe(row[i])
        name = flow.copy_name(flow.copy_of[row[i]]) if is_sum else flow.name
        return f"`{name}` of {who} is out of balance by {abs(surplus[i]):.6g} at node {network.node_ids[node[i]]}"

    return each(np.abs(surplus) > slack, flow.span, message)


def _check_gap(state: EquilibriumState) -> Iterator[Violation]:
    block = state.block
    if not (np.isfinite(state.times) & (state.times >= 0)).all():
        yield Violation(f"a time of `{block.name}` is negative, or no finite number", block.span)
        return
    stated = state.solution.values[block.total][block.total_entry :][: block.copy_count]
    yield from each(
        ~(state.gaps <= GAP),
        block.span,
        lambda c: (
            f"`{block.copy_name(c)}` is not in equilibrium: its total is {state.totals[c]:.12g}, and on the fastest "
            f"routes {state.fastest[c]:.12g}, a relative gap of {state.gaps[c]:.2g}"
        ),
    )
    yield from each(
        np.abs(stated - state.totals) > _TOTAL * state.totals,
        block.span,
        lambda c: f"`{block.copy_name(c)}.total` is {stated[c]:.12g}, but its loads come to {state.totals[c]:.12g}",
    )
