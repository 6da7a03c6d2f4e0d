"""A column for each amount that an edge may carry, and the rows that tie them to the flow and its switches."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, ranges
from netdsl.matrix.linear import Linear
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of
from netdsl.strategies.flows.base import add_common_rows
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key

MOST_COLUMNS = 5_000_000


@dataclass(frozen=True, eq=False)
class Amounts:
    """What each edge may carry along it and against it, in the order of the edges."""

    edge: Ints
    along: Ints
    against: Ints

    def keys(self, flow: Flow) -> tuple[Key, ...]:
        against = () if flow.network.directed else (Key.counting("against", self.against),)
        return flow.network.edge_key(self.edge), Key.counting("amount", self.along), *against

    def chosen_in(self, solution: Solution, flow: Flow) -> Bools | None:
        """The solution's amounts, or None if one of them is not listed."""
        totals, count = np.round(solution.arc_totals(flow.name), 6), flow.network.edge_count
        chosen = totals[self.edge] == self.along
        if not flow.network.directed:
            chosen &= totals[count + self.edge] == self.against
        return chosen if chosen.sum() == count else None


def too_many(least: Floats, most: Floats, both_ways: Bools) -> str | None:
    widest = np.maximum(most, -least)
    if not np.all(widest < 1e15):
        return "it needs a bound on each edge's amount, such as a `capacity`, and none follows from the model"
    return too_large(np.where(both_ways, (widest + 1) * (widest + 2) / 2, most - least + 1).sum())


def too_large(columns: float) -> str | None:
    if columns <= MOST_COLUMNS:
        return None
    return f"its amounts are too large: they would take {columns:,.0f} columns, and the limit is {MOST_COLUMNS:,}"


def list_amounts(least: Floats, most: Floats, both_ways: Bools) -> Amounts:
    """Each signed amount from `least` to `most`; where both ways may pay, also with more sent there and back."""
    count = (most - least + 1).astype(int)
    edge, signed = np.repeat(np.arange(len(count)), count), ranges(least.astype(int), count)
    count = np.where(both_ways[edge], (most[edge].astype(int) - np.abs(signed)) // 2 + 1, 1)
    edge, signed, returned = np.repeat(edge, count), np.repeat(signed, count), ranges(np.zeros_like(count), count)
    return Amounts(edge, np.maximum(signed, 0) + returned, np.maximum(-signed, 0) + returned)


def add_amounts(lowering: Lowering, flow: Flow, amounts: Amounts, binary: bool) -> Linear:
    """Adds the flow's common rows and the columns `z`, and returns those."""
    add_common_rows(lowering, flow)
    builder, network, name = lowering.builder, flow.network, flow.name
    domain = r"\{0, 1\}" if binary else "[0, 1]"
    latex = rf"z_{{ek}} \in {domain} \quad \forall e \in E,\ k = 0, \dots, M_e"
    columns = builder.add_columns(f"{name}_is", amounts.keys(flow), 0, 1, integer=binary, span=flow.span, latex=latex)
    z, latex = Linear.of_columns(columns), r"\sum_k z_{ek} = 1 \quad \forall e \in E"
    chosen = z.sum_by(amounts.edge, network.edge_count)
    builder.add_rows(f"{name}_one_amount", (network.edge_key(),), chosen, lower=1, upper=1, span=flow.span, latex=latex)
    ways = [amounts.along] if network.directed else [amounts.along, amounts.against]
    carried = Linear.stack([(z * way).sum_by(amounts.edge, network.edge_count) for way in ways])
    body, latex = (
        Linear.of_columns(lowering.flows[name].columns[0]) - carried,
        r"x_e = \sum_k k z_{ek} \quad \forall e \in E",
    )
    builder.add_rows(f"{name}_amount", (network.arc_key(),), body, lower=0, upper=0, span=flow.span, latex=latex)
    _add_links(lowering, flow, (z * (amounts.along + amounts.against > 0)).sum_by(amounts.edge, network.edge_count))

    def complete(solution: Solution, point: Floats) -> None:
        if (chosen := amounts.chosen_in(solution, flow)) is not None:
            point[columns] = chosen

    lowering.completers.append(complete)
    return z


def _add_links(lowering: Lowering, flow: Flow, used: Linear) -> None:
    switches = {} if flow.requires is None else {"requires": lowering.opened[flow.name]}
    if switch := capacity_switch(lowering.model, flow):
        switches["capacity"] = Linear.of_columns(lowering.columns[switch.name])
    keys, latex = (flow.network.edge_key(),), r"\sum_{k \ge 1} z_{ek} \le y_e \quad \forall e \in E"
    for clause, opened in switches.items():
        span = flow.clause_spans[clause]
        lowering.builder.add_rows(f"{flow.name}_link", keys, used - opened, upper=0, span=span, latex=latex)


def capacity_switch(model: NetworkModel, flow: Flow) -> Decision | None:
    """The decision `y`, if the capacity is `u * y[edge]` with no `u` below 0 and each `y` 0 or 1."""
    if flow.capacity is None or len(flow.capacity.variables) != 1 or flow.capacity.constant.any():
        return None
    decision = model.decisions.get(min(flow.capacity.variables))
    if decision is None or not decision.integer or len(decision) != flow.network.edge_count:
        return None
    matrix = matrix_of(flow.capacity, decision).tocoo()
    diagonal = np.all(matrix.row == matrix.col) and np.all(matrix.data > 0)
    return decision if diagonal and np.all(decision.lower >= 0) and np.all(decision.upper <= 1) else None
