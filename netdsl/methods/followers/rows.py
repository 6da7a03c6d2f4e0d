"""A model's constraints, capacities and limits as rows over its switches and its travellers' arcs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.followers.switches import FREE, OPEN, Switches
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Flow, rows_of

if TYPE_CHECKING:
    from netdsl.methods.followers.problem import Traveller


@dataclass(frozen=True, eq=False)
class Rows:
    """`on_switches @ design + on_arcs @ routes <= most`; an arc's column is `traveller * width + arc`.

    Each row is scaled to a largest coefficient of 1, and `most` includes a margin for rounding.
    """

    on_switches: csr_array
    on_arcs: csr_array
    most: Floats

    def __len__(self) -> int:
        return len(self.most)

    @cached_property
    def helped_by_opening(self) -> Bools:
        helped = np.zeros(self.on_switches.shape[1], dtype=bool)
        helped[self.on_switches.indices[self.on_switches.data < 0]] = True
        return helped

    @cached_property
    def may_be_priced(self) -> Bools:
        """The rows whose multipliers cannot make an arc's cost negative."""
        return self._least_on_arcs == 0

    @cached_property
    def _least_on_arcs(self) -> Floats:
        return self.on_arcs.minimum(0).sum(axis=1)

    @cached_property
    def _transposed(self) -> tuple[csr_array, csr_array]:
        return csr_array(self.on_switches.T), csr_array(self.on_arcs.T)

    @cached_property
    def _switch_entries(self) -> tuple[Ints, Ints, Floats]:
        entries = self.on_switches.tocoo()
        return entries.row, entries.col, entries.data

    def charges(self, prices: Floats) -> tuple[Floats, Floats]:
        """What the rows' prices add to each switch and to each arc."""
        return self._transposed[0] @ prices, self._transposed[1] @ prices

    def excess(self, design: Ints, routes: Ints, sizes: Ints) -> Floats:
        excess = self.on_switches @ design - self.most
        if self.on_arcs.nnz:
            traveller, place = np.nonzero(np.arange(routes.shape[1]) < sizes[:, None])
            taken = np.zeros((len(sizes), self.on_arcs.shape[1] // len(sizes)))
            taken[traveller, routes[traveller, place]] = 1
            excess += self.on_arcs @ taken.ravel()
        return excess

    def narrow(self, state: Ints) -> bool:
        """Fix in place the free switches that a row leaves one value. False if a row cannot be kept."""
        row, switch, value = self._switch_entries
        is_free = state[switch] == FREE
        least = np.where(is_free, np.minimum(value, 0), value * state[switch])
        slack = self.most - self._least_on_arcs - add_up(row, least, len(self))
        forced = is_free & (np.abs(value) > slack[row])
        state[switch[forced]] = value[forced] < 0
        return bool((slack >= 0).all()) and (not forced.any() or self.narrow(state))


def side_rows(switches: Switches, travellers: list[Traveller], width: int) -> Rows:
    columns = {name: np.full(flow.shape, -1) for name, flow in switches.model.flows.items()}
    for number, traveller in enumerate(travellers):
        columns[traveller.flow.name][traveller.commodity, traveller.arcs] = number * width + np.arange(
            len(traveller.arcs)
        )
    size, count = len(travellers) * width, len(switches)
    parts, limits = [csr_array((0, count + size))], [np.zeros(0)]
    for body, signs in _bodies(switches):
        on_switches, constant = switches.express(body)
        entries = csr_array(hstack([on_switches, _on_arcs(switches, body, columns, size)]))
        parts += [entries * sign for sign in signs]
        limits += [-constant * sign for sign in signs]
    matrix, most = csr_array(vstack(parts)), np.concatenate(limits)
    if len(most):
        matrix, most = _normalised(matrix, most, np.append(switches.state, np.full(size, FREE)))
    return Rows(matrix[:, :count], matrix[:, count:], most)


def _normalised(matrix: csr_array, most: Floats, state: Ints) -> tuple[csr_array, Floats]:
    """Without the rows that always hold."""
    needed = np.flatnonzero(matrix.maximum(0).sum(axis=1) > most)
    matrix, most = matrix[needed], most[needed]
    largest = abs(matrix).max(axis=1).toarray().ravel() if len(needed) else most
    scale = 1 / np.where(largest > 0, largest, 1.0)
    margin = 1e-11 * (np.where(np.isfinite(most), np.abs(most), 0) + abs(matrix) @ (state >= OPEN))
    return csr_array(matrix * scale[:, None]), (most + margin) * scale


def _bodies(switches: Switches) -> Iterator[tuple[Affine, tuple[int, ...]]]:
    """Expressions that stay at or below 0 when multiplied by each sign."""
    for constraint in switches.model.constraints:
        yield constraint.body, (1, -1) if constraint.equation else (1,)
    for flow in switches.model.flows.values():
        if flow.capacity is not None:
            commodity, arc = np.arange(flow.shape[0])[:, None], np.arange(flow.shape[1])[None, :]
            load = Term(flow.name, (commodity, arc), flow.network.arc_edge[arc], -np.ones((1, 1)))
            yield Affine(flow.capacity.constant, (*flow.capacity.terms, load)), (-1,)
        if np.isfinite(flow.limit).any():
            yield _beyond_limit(flow), (1,)


def _beyond_limit(flow: Flow) -> Affine:
    """The number of arcs that a commodity uses although its demand exceeds their limit."""
    assert flow.commodities is not None
    demand = flow.commodities.demand
    limit = rows_of(flow.limit, np.arange(len(demand)))[:, flow.network.arc_edge]
    commodity, arc = np.nonzero(demand[:, None] * (1 - 1e-12) > limit)
    return Affine(np.zeros(1), (Term(flow.name, (commodity, arc), np.zeros_like(arc), 1 / demand[commodity]),))


def _on_arcs(switches: Switches, body: Affine, columns: dict[str, Ints], size: int) -> csr_array:
    total = csr_array((len(body), size))
    for term in body.terms:
        if (flow := switches.model.flows.get(term.variable)) and flow.commodities is not None:
            row, (commodity, arc), coefficient = term.entries()
            column = columns[flow.name][commodity, arc]
            value, kept = coefficient * flow.commodities.demand[commodity], column >= 0
            total = total + csr_array((value[kept], (row[kept], column[kept])), shape=total.shape)
    return total
