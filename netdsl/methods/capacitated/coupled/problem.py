"""Flows, all decisions, and all the rows on them, as arrays in common units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.capacitated.problem import Binaries, Problem
from netdsl.methods.capacitated.reading import read_flow, switch_of
from netdsl.methods.engine.parts import Part, part_of, with_implied_bounds
from netdsl.methods.engine.remainder import rows_left_out
from netdsl.network.affine import Affine
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of

SLACK = 1e-9  # forgiven in a row whose largest term is about 1


@dataclass(frozen=True, eq=False)
class Member:
    problem: Problem  # without side rows
    switches: Ints  # by edge: its design's column
    entries: csr_array  # the rows' coefficients, over its amounts by arc and then commodity

    @cached_property
    def most(self) -> Floats:
        """By amount."""
        return np.tile(self.problem.demand, len(self.problem.tail))

    def amounts_in(self, solution: Solution) -> Floats:
        problem = self.problem
        return solution.flows[problem.flow.name][problem.commodities].toarray().T.ravel() / problem.amount_unit


@dataclass(frozen=True, eq=False)
class Coupled(Binaries):
    """Minimise `fixed @ z` plus the members' routing, with `rows @ z + sum of entries @ x <= sides`, or equal to them.

    The columns `z` are the entries of all decisions. One that is no binary is *wide*: off in `lower` and `upper`.
    """

    part: Part
    members: list[Member]
    fixed: Floats
    least: Floats
    most: Floats
    integer: Bools
    rows: csr_array
    sides: Floats
    equation: Bools
    cost_unit: float
    constant: float

    @cached_property
    def wide(self) -> Bools:
        return ~(self.integer & (self.least >= 0) & (self.most <= 1))

    @cached_property
    def lower(self) -> Bools:
        return ~self.wide & (self.least > 0.5)

    @cached_property
    def upper(self) -> Bools:
        return ~self.wide & (self.most > 0.5)

    @cached_property
    def ceiling(self) -> float:
        dearest = -least_products(-self.fixed, self.least, self.most)
        return float(np.maximum(dearest, 0).sum() + sum(member.problem.ceiling for member in self.members))

    def values_in(self, solution: Solution) -> Floats:
        return np.concatenate([solution.values[name] for name in self.part.model.decisions])

    def by_decision(self, values: Floats) -> dict[str, Floats]:
        return {name: values[columns] for name, columns in _columns(self.part.model).items()}

    def propagated(self, lower: Bools, upper: Bools) -> tuple[Bools, Bools] | None:
        row, column, weight, room = self._binary_rows
        lower, upper = lower.copy(), upper.copy()
        while True:
            slack = room - add_up(row, weight * np.where(weight > 0, lower[column], upper[column]), len(room))
            if (slack < 0).any():
                return None
            if not (forced := (upper & ~lower)[column] & (np.abs(weight) > slack[row])).any():
                return lower, upper
            lower[column[forced]] = upper[column[forced]] = weight[forced] < 0

    @cached_property
    def _binary_rows(self) -> tuple[Ints, Ints, Floats, Floats]:
        """The binaries' entries in the rows that they can break, and the room that amounts and wide columns leave."""
        both = np.concatenate([np.arange(len(self.sides)), np.flatnonzero(self.equation)])
        sign = np.where(np.arange(len(both)) < len(self.sides), 1.0, -1.0)
        entries, room = (self.rows[both] * sign[:, None]).tocoo(), sign * self.sides[both] + SLACK
        for member in self.members:
            room -= csr_array(member.entries[both] * sign[:, None]).minimum(0) @ member.most
        row, column, weight, is_wide = entries.row, entries.col, entries.data, self.wide[entries.col]
        room -= add_up(row[is_wide], least_products(weight, self.least[column], self.most[column])[is_wide], len(room))
        kept = ~is_wide & (add_up(row, np.maximum(weight, 0) * ~is_wide, len(room)) > room)[row]
        breakable, row = np.unique(row[kept], return_inverse=True)
        return row, column[kept], weight[kept], room[breakable]


def least_products(weights: Floats, least: Floats, most: Floats) -> Floats:
    """The least that each weight times its column can be."""
    return weights * np.where(weights > 0, least, np.where(weights < 0, most, 0.0))


def read_coupled(model: NetworkModel, flows: list[Flow]) -> Coupled:
    """`flows` are relaxed copies of the model's, each with a design."""
    part = part_of(model, [*flows, *model.decisions.values()])
    inner, sign = part.model, model.objective.sign
    problems = [read_flow(inner, flow, design) for flow in inner.flows.values() if (design := switch_of(inner, flow))]
    unit, columns = problems[0].cost_unit, _columns(inner)
    problems = [
        replace(each, cost=each.cost * (each.cost_unit / unit), fixed=0 * each.fixed, cost_unit=unit)
        for each in problems
    ]
    constraints = [*inner.constraints, *(row for row in rows_left_out(model, [inner]) if _is_on(row, inner))]
    bodies = [constraint.body for constraint in constraints]
    sides = -np.concatenate([np.zeros(0), *(body.constant for body in bodies)])
    equation = np.concatenate([np.zeros(0, dtype=bool), *(np.full(len(c.body), c.equation) for c in constraints)])
    blocks = [_stacked([_on_decisions(inner, body) for body in bodies], sum(map(len, inner.decisions.values())))]
    blocks += [_stacked([_on_amounts(each, body) for body in bodies], each.pair_count) for each in problems]
    largest = np.max([abs(block).max(axis=1).toarray().ravel() for block in blocks], axis=0) if len(sides) else sides
    kept = np.flatnonzero(np.isfinite(sides) & (largest > 0))
    scale = 2.0 ** -np.frexp(largest[kept])[1]
    rows, *entries = (csr_array(block[kept] * scale[:, None]) for block in blocks)
    decisions = with_implied_bounds(inner).decisions.values()
    return Coupled(
        part,
        [Member(p, np.arange(rows.shape[1])[columns[p.design.name]], own) for p, own in zip(problems, entries)],
        sign * _on_decisions(inner, inner.objective.value.affine).toarray()[0] / unit,
        np.concatenate([decision.lower for decision in decisions]),
        np.concatenate([decision.upper for decision in decisions]),
        np.concatenate([np.full(len(decision), decision.integer) for decision in decisions]),
        *(rows, sides[kept] * scale, equation[kept], unit, problems[0].constant),
    )


def _is_on(row: Constraint, model: NetworkModel) -> bool:
    return row.body.variables <= model.variables.keys()


def _columns(model: NetworkModel) -> dict[str, slice]:
    ends = np.cumsum([len(decision) for decision in model.decisions.values()]).tolist()
    return {name: slice(end - len(decision), end) for (name, decision), end in zip(model.decisions.items(), ends)}


def _stacked(blocks: list[csr_array], width: int) -> csr_array:
    return csr_array(vstack([csr_array((0, width)), *blocks]))


def _on_decisions(model: NetworkModel, body: Affine) -> csr_array:
    return csr_array(hstack([matrix_of(body, decision) for decision in model.decisions.values()]))


def _on_amounts(problem: Problem, body: Affine) -> csr_array:
    """Commodities that need no route carry nothing."""
    count, total = len(problem.demand), csr_array((len(body), problem.pair_count))
    place = np.full(problem.flow.shape[0], -1)
    place[problem.commodities] = np.arange(count)
    for term in (term for term in body.terms if term.variable == problem.flow.name):
        row, (commodity, arc), weight = term.entries()
        kept = place[commodity] >= 0
        positions = row[kept], (arc * count + place[commodity])[kept]
        total = total + csr_array((weight[kept] * problem.amount_unit, positions), shape=total.shape)
    total.eliminate_zeros()
    return total
