"""The remainder's rows as the annealing sees them: how far they are broken, and what they make arcs and tolls cost.

A decision that the core lacks starts at its least, and rises as far as the rows ask in which it alone gives room. So a
booth follows its toll, and an overflow its load. Rows in which several give room are left to the engine's completion.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.engine.parts import with_implied_bounds
from netdsl.methods.engine.remainder import rows_left_out
from netdsl.methods.surcharges.reading import Reading
from netdsl.network.affine import Affine, Term
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.surcharges import Entries, values_at, with_factors_at

_PASSES = 3  # for decisions that follow each other
_ROUNDING = 1e-9  # of a row's size
_RELIEF = 0.3  # a row with room lowers its multiplier so much more slowly than a broken one raises it


class Verdict(NamedTuple):
    solution: Solution  # with the other decisions
    excess: Floats  # by row, in units of its size


class Rules:
    def __init__(self, model: NetworkModel, reading: Reading) -> None:
        part, self._reading = reading.part.model, reading
        known = part.variables.keys() | model.decisions.keys()
        rows = [row for row in rows_left_out(model, [part]) if row.body.variables <= known]
        self._body = body = Affine.stack([side for row in rows for side in row.sides])
        self._entries = entries = Entries(with_implied_bounds(model))
        self._matrix, self._model = entries.matrix(body), model
        own = [entries.start[name] + np.arange(len(each)) for name, each in part.decisions.items()]
        self._own = np.concatenate(own)
        self._least = np.where(np.isfinite(entries.lower), entries.lower, np.minimum(entries.upper, 0.0))
        found = self._matrix.tocoo()
        gives_room = (found.data < 0) & ~np.isin(found.col, self._own) & (entries.lower < entries.upper)[found.col]
        givers = np.bincount(found.row[gives_room], minlength=len(body))
        alone = gives_room & (givers[found.row] == 1)
        self._row, self._giver, self._room = found.row[alone], found.col[alone], -found.data[alone]
        self._counts = (givers <= 1) & np.isfinite(body.constant)
        self._size = self._sizes(found.row[~gives_room], found.col[~gives_room], found.data[~gives_room])
        self._costs = model.objective.sign * entries.matrix(model.objective.value.affine).toarray()[0]
        self._tolls = csr_array(self._matrix[self._row][:, self._own[reading.free]])
        products = [term for term in body.terms if term.factor]
        rises, falls = (self._rows_with(products, sign) for sign in (1, -1))
        self.is_cap = rises & ~falls & (givers == 0)  # on what is paid: lower tolls mend it, where a price would not
        self.multipliers = np.zeros(len(body))  # the cost of an excess of one size

    def _sizes(self, row: Ints, entry: Ints, weight: Floats) -> Floats:
        """By row, about the most that one route or one decision moves it."""
        size, reading = np.zeros(len(self._body)), self._reading
        most = np.ones(len(self._entries))
        most[self._own[reading.free]] = reading.most
        np.maximum.at(size, row, np.abs(weight) * most[entry])
        for term in with_factors_at(self._body, self._entries.split(most)).terms:
            if (flow := self._model.flows.get(term.variable)) and flow.commodities:
                rows, (commodity, _), coefficient = term.entries()
                np.maximum.at(size, rows, np.abs(coefficient) * flow.commodities.demand[commodity])
        return np.where(size > 0, size, 1.0)

    @property
    def most(self) -> Floats:
        """By free entry of the core, as far as the decisions that follow it can go."""
        entries, found, reading = self._entries, self._tolls.tocoo(), self._reading
        row, giver = self._row[found.row], self._giver[found.row]
        amounts = [term for term in self._body.terms if term.variable in self._model.flows]
        is_pair = (np.diff(self._matrix.indptr)[row] == 2) & (found.data > 0) & ~self._rows_with(amounts, -1)[row]
        room = self._room[found.row] * entries.upper[giver] - self._body.constant[row]
        most = np.full(len(reading.free), np.inf)
        np.minimum.at(most, found.col[is_pair], (room / found.data)[is_pair])
        return np.clip(most - reading.entries.lower[reading.free], 0, reading.most)

    def _rows_with(self, terms: list[Term], sign: int) -> Bools:
        holds = np.zeros(len(self._body), dtype=bool)
        for row, _, coefficient in map(Term.entries, terms):
            holds[row[sign * coefficient > 0]] = True
        return holds

    def judge(self, solution: Solution) -> Verdict:
        """Of the core's solution."""
        entries, values = self._entries, self._least.copy()
        values[self._own] = self._reading.entries.joined(solution.values)
        level = replace(solution, values=entries.split(values)).evaluate(self._body)
        for _ in range(_PASSES if len(self._row) else 0):
            raised = values.copy()
            np.maximum.at(raised, self._giver, values[self._giver] + level[self._row] / self._room)
            raised = np.minimum(np.where(entries.integer & (raised > values), np.ceil(raised), raised), entries.upper)
            level, values = level + self._matrix @ (raised - values), raised
        excess = np.where(self._counts, level, -np.inf) / self._size
        return Verdict(replace(solution, values=entries.split(values)), np.where(np.abs(excess) > _ROUNDING, excess, 0))

    def on_tolls(self, verdict: Verdict, wanted: Bools | bool = True) -> tuple[csr_array, Floats]:
        """The rows as `matrix @ y <= room` in the core's free entries, with the routes and all else held."""
        reading, solution, matrix = self._reading, verdict.solution, self._matrix
        for term in (term for term in self._body.terms if term.factor):
            row, commodity, arc, entry, coefficient = self._entries.products(term)
            paid = coefficient * values_at(solution.flows[term.variable], commodity, arc)
            matrix = matrix + csr_array((paid, (row, entry)), shape=matrix.shape)
        matrix = csr_array(matrix[:, self._own[reading.free]])
        rows = np.flatnonzero(wanted & np.isfinite(verdict.excess) & (np.diff(matrix.indptr) > 0))
        return matrix[rows], matrix[rows] @ reading.values_of(solution) - (verdict.excess * self._size)[rows]

    def learn(self, verdict: Verdict, step: float) -> None:
        change = np.clip(verdict.excess, -1, 1) * ~self.is_cap
        self.multipliers = np.maximum(
            self.multipliers + step * np.where(change > 0, (1 + change) / 2, _RELIEF * change), 0
        )

    def prices(self, verdict: Verdict) -> tuple[Affine, Floats]:
        """A cost on the amounts, and by free entry of the core one for being above its least."""
        weights, values = self.multipliers / self._size, verdict.solution.values
        costs = np.maximum(self._costs + weights @ self._matrix, 0)[self._giver]
        is_whole, is_tight = self._entries.integer[self._giver], verdict.excess[self._row] >= 0
        sharers = np.maximum(add_up(self._giver, 1.0 * is_tight, len(self._entries)), 1)[self._giver]
        weights[self._row] += costs / self._room / sharers * (is_tight & ~is_whole)
        holds = 1.0 * (self._tolls > 0)
        is_on = holds @ (self._reading.values_of(verdict.solution) > 0) > 0
        others = add_up(self._giver, 1.0 * is_on, len(self._entries))[self._giver] - is_on
        terms = (
            term.weighted(weights)
            for term in with_factors_at(self._body, values).terms
            if term.variable in verdict.solution.flows
        )
        return Affine(np.zeros(1), tuple(terms)), (costs * is_whole / (1 + others)) @ holds
