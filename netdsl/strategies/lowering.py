"""`Lowering`: a matrix under construction, and the map between its columns and the user's variables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats, Ints
from netdsl.matrix.builder import MatrixBuilder, refuse_beyond
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role
from netdsl.network.affine import Affine, Term
from netdsl.network.grid_state import circuits
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.routes import amounts_on, amounts_sent, within_demands
from netdsl.network.solution import Route, Solution
from netdsl.network.structure import less_never_hurts
from netdsl.strategies.flows.columns import FlowColumns
from netdsl.syntax.tree import Choice


@dataclass(eq=False)
class Lowering:
    model: NetworkModel
    builder: MatrixBuilder
    columns: dict[str, Ints] = field(default_factory=dict)  # each decision by entry, each kirchhoff block by edge
    flows: dict[str, FlowColumns] = field(default_factory=dict)
    opened: dict[str, Linear] = field(default_factory=dict)  # each flow by slot; see `flows.switches`
    strategies: dict[str, tuple[Choice, str]] = field(default_factory=dict)  # by block, with the reason
    balance_rows: dict[str, Ints] = field(default_factory=dict)  # `injection - outflow = 0`; their duals are prices
    limit_rows: dict[str, tuple[Ints, Ints]] = field(default_factory=dict)  # a grid's fixed, rated edges; their rows
    constraint_rows: list[Ints] = field(default_factory=list)  # by constraint of the model
    written_out: bool = False  # for export: a compact strategy must leave nothing to generate, not even outages
    products: Any = None  # the `surcharges.products.Products` of a model that `has_surcharges`

    # Run between solves, like lazy separators, but free to add columns too. True if the point was cut off.
    refiners: list[Callable[[Floats], bool]] = field(default_factory=list)
    # Turn a point that fails the check into one that may pass, so that a stopped loop has something to show.
    repairs: list[Callable[[Solution], Solution | None]] = field(default_factory=list)
    # By flow under `hops`: its routes, from a point and from what each commodity sends.
    routers: dict[str, Callable[[Floats, Floats], list[Route]]] = field(default_factory=dict)
    # Fill a strategy's own columns of a starting point in place. What stays NaN is left to the solver.
    completers: list[Callable[[Solution, Floats], None]] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        """Whether the matrix is the whole model, with no rows left to generate."""
        return not self.refiners and all(separator.role is not Role.LAZY for separator in self.builder.separators)

    def linear(self, expression: Affine) -> Linear:
        if expression.is_constant:
            return Linear.of_constants(expression.constant)
        row, column, value = (np.concatenate(part) for part in zip(*map(self._entries, expression.terms)))
        return Linear(row, column, value, expression.constant)

    def _entries(self, term: Term) -> tuple[Ints, Ints, Floats]:
        span = self.model.variables[term.variable].span
        refuse_beyond(math.prod(term.shape), limits.MATRIX_ENTRIES, "coefficients", span)
        if term.factor:
            return self.products.of_term(term)
        row, index, value = term.entries()
        if flow := self.flows.get(term.variable):
            column, value = flow.columns[index], value * flow.unit[index[0]]
        else:
            column = self.columns[term.variable][index]
        kept = (column >= 0) & (value != 0)
        return row[kept], column[kept], value[kept]

    def solution(self, point: Floats, duals: Floats | None = None) -> Solution:
        """The point in the user's terms, with whole numbers rounded and a solver's noise dropped. Not yet checked."""
        point = _tidy(point)
        values = {name: point[columns] for name, columns in self.columns.items()}
        for name, decision in self.model.decisions.items():
            rounded = np.round(values[name]) if decision.integer else values[name]
            values[name] = np.clip(rounded, decision.lower, decision.upper) + 0.0
        prices = {} if duals is None else {name: duals[rows] for name, rows in self.balance_rows.items()}
        solution = Solution(values, {name: flow.amounts(point) for name, flow in self.flows.items()}, prices)
        for flow in self.model.flows.values():
            self._clean(flow, solution, point)
        for name, grid in self.model.kirchhoffs.items():
            values[name][circuits(grid, solution) == 0] = 0
        return solution

    def _clean(self, flow: Flow, solution: Solution, point: Floats) -> None:
        """Drops what stands on closed edges, and the cycles that `hops` and `demand` forbid but their rows allow."""
        name, network = flow.name, flow.network
        closed = (
            np.zeros(flow.slot_count, dtype=bool) if flow.requires is None else solution.evaluate(flow.requires) < 0.5
        )
        if router := self.routers.get(name):
            listed = router(point, amounts_sent(flow, solution))
            kept = [r for r in listed if not closed[flow.slots(np.array(r.commodity), network.arc_edge[r.arcs])].any()]
            solution.routes[name], solution.flows[name] = kept, amounts_on(flow, kept)
            return
        amounts = solution.flows[name]
        commodity = np.repeat(np.arange(flow.shape[0]), np.diff(amounts.indptr))
        amounts.data[closed[flow.slots(commodity, network.arc_edge[amounts.indices])]] = 0
        amounts.eliminate_zeros()
        if flow.demand is not None and less_never_hurts(self.model, flow):
            solution.flows[name] = within_demands(flow, amounts, amounts_sent(flow, solution))

    def point(self, solution: Solution) -> Floats:
        """A starting point for a solver, NaN in the columns that no strategy fills."""
        point = np.full(self.builder.column_count, np.nan)
        for name, columns in self.columns.items():
            point[columns] = solution.values[name]
        for name, flow in self.flows.items():
            pairs = flow.commodity, flow.arc
            point[flow.columns[pairs]] = solution.flows[name].toarray()[pairs] / flow.unit[flow.commodity]
        for complete in self.completers:
            complete(solution, point)
        return point


def _tidy(values: Floats) -> Floats:
    """Round what is within floating-point noise of a whole number."""
    nearest = np.round(values)
    return np.where(np.abs(values - nearest) <= 1e-11 * np.maximum(np.abs(values), 1), nearest, values) + 0.0
