"""A model's constraints, capacities and limits as rows over its switches, its travellers' arcs and its slacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from netdsl.arrays import Floats, Ints
from netdsl.methods.engine.remainder import over_capacity
from netdsl.methods.followers.graph import Traffic
from netdsl.methods.followers.slacks import Slacks
from netdsl.methods.followers.switches import Switches
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Flow, NetworkModel, rows_of

ROUNDING = 1e-11  # relative: what a sum may exceed its limit by


@dataclass(frozen=True, eq=False)
class Rows:
    """`on_switches @ design + on_arcs @ routes - relief * level[slack] <= most`.

    An arc's column is `traveller * width + arc`. Each row is scaled to a largest coefficient of 1 on switches and arcs.
    Unless its slack is continuous, `most` includes a margin for rounding.
    """

    on_switches: csr_array
    on_arcs: csr_array
    most: Floats
    slack: Ints
    relief: Floats  # above 0

    def __len__(self) -> int:
        return len(self.most)

    @cached_property
    def greatest_excess(self) -> Floats:
        return self.on_switches.maximum(0).sum(axis=1) + self.on_arcs.maximum(0).sum(axis=1) - self.most

    def excess(self, design: Ints, routes: Sequence[Ints]) -> Floats:
        """By row, what its slack has to make up for."""
        excess = self.on_switches @ design - self.most
        if self.on_arcs.nnz:
            taken = np.zeros((len(routes), self.on_arcs.shape[1] // len(routes)))
            for row, route in zip(taken, routes):
                row[route] = 1
            excess += self.on_arcs @ taken.ravel()
        return excess

    def levels(self, excess: Floats, slacks: Slacks) -> Floats:
        """By slack, the least level that makes up for the excess, whatever its upper bound."""
        levels = np.zeros(len(slacks))
        np.maximum.at(levels, self.slack, excess / self.relief)
        return np.where(slacks.is_whole, np.ceil(levels), levels)


def bodies_of(model: NetworkModel) -> Iterator[Affine]:
    """Expressions that must stay at or below 0."""
    for constraint in model.constraints:
        yield from constraint.sides
    for flow in model.flows.values():
        if flow.capacity is not None:
            yield over_capacity(flow)
        if np.isfinite(flow.limit).any():
            yield _beyond_limit(flow)


def build_rows(model: NetworkModel, switches: Switches, slacks: Slacks, traffic: Traffic) -> Rows:
    """Without the rows that always hold."""
    count, size, columns = len(switches), traffic.cost.size, _arc_columns(model, traffic)
    parts, limits = [csr_array((0, count + size + len(slacks)))], [np.zeros(0)]
    for body in bodies_of(model):
        (on_switches, shift), (on_slacks, start) = switches.express(body), slacks.express(body)
        parts.append(csr_array(hstack([on_switches, _on_arcs(model, body, columns, size), on_slacks])))
        limits.append(-(body.constant + shift + start))
    whole, most = csr_array(vstack(parts)), np.concatenate(limits)
    needed = np.flatnonzero(whole.maximum(0).sum(axis=1) > most)
    matrix, on_slacks, most = whole[needed][:, : count + size], whole[needed][:, count + size :].tocoo(), most[needed]
    largest = abs(matrix).max(axis=1).toarray().ravel() if len(needed) else most
    scale = 1 / np.where(largest > 0, largest, 1.0)
    slack, relief = np.full(len(most), len(slacks) - 1), np.ones(len(most))
    slack[on_slacks.row], relief[on_slacks.row] = on_slacks.col, -on_slacks.data * scale[on_slacks.row]
    margin = ROUNDING * (np.where(np.isfinite(most), np.abs(most), 0) + abs(matrix).sum(axis=1))
    matrix = csr_array(matrix * scale[:, None])
    rows = Rows(matrix[:, :count], matrix[:, count:], (most + margin * slacks.is_whole[slack]) * scale, slack, relief)
    # One whole level need only cover the worst case. A big-M beyond that weakens prices and swamps the margin.
    covers_all = slacks.is_whole[slack] & (rows.greatest_excess > 0)
    return replace(rows, relief=np.where(covers_all, np.minimum(relief, rows.greatest_excess * (1 + 1e-9)), relief))


def _beyond_limit(flow: Flow) -> Affine:
    """The number of arcs that a commodity uses although its demand exceeds their limit."""
    assert flow.commodities is not None
    demand = flow.commodities.demand
    limit = rows_of(flow.limit, np.arange(len(demand)))[:, flow.network.arc_edge]
    commodity, arc = np.nonzero(demand[:, None] * (1 - 1e-12) > limit)
    return Affine(np.zeros(1), (Term(flow.name, (commodity, arc), np.zeros_like(arc), 1 / demand[commodity]),))


def _arc_columns(model: NetworkModel, traffic: Traffic) -> dict[str, Ints]:
    """By flow and then (commodity, arc); -1 where the commodity never goes."""
    columns = {name: np.full(flow.shape, -1) for name, flow in model.flows.items()}
    for number, (flow, commodity, _, arcs) in enumerate(traffic.travellers):
        columns[flow.name][commodity, arcs] = number * traffic.cost.shape[1] + np.arange(len(arcs))
    return columns


def _on_arcs(model: NetworkModel, body: Affine, columns: dict[str, Ints], size: int) -> csr_array:
    total = csr_array((len(body), size))
    for term in body.terms:
        if (flow := model.flows.get(term.variable)) and flow.commodities is not None:
            row, (commodity, arc), coefficient = term.entries()
            column = columns[flow.name][commodity, arc]
            value, kept = coefficient * flow.commodities.demand[commodity], column >= 0
            total = total + csr_array((value[kept], (row[kept], column[kept])), shape=total.shape)
    return total
