"""N-1 security: a copy of the grid for each outage, added only once a solution breaks under it.

A copy shares the injections and the choice of levels. On the edge that fails, each level has one circuit fewer, so a
double circuit keeps its other half, and an edge that was not built loses nothing. The copy has its own flows and
big-Ms, and no angle limits. An outage that cuts off an island is survived only if the island balances by itself.
Where the circuits are fixed, `outage_rows` does without copies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.solution import Solution
from netdsl.strategies.grids.load_flow import LoadFlow, in_batches
from netdsl.strategies.grids.outage_rows import outage_rows
from netdsl.strategies.grids.ratings import derive_ratings
from netdsl.strategies.grids.transport import State, add_state, injected, outflow
from netdsl.strategies.lowering import Lowering

_PER_ROUND = 4


def add_outages(lowering: Lowering, intact: State, add_law: Callable[[Lowering, State], None]) -> None:
    pending = intact.grid.outages & (intact.levels.most > 0)
    if not pending.any():
        return
    outages = Outages(lowering, intact, add_law, pending, injected(lowering, intact.grid))
    # Without bounds on its flows the intact grid alone might be unbounded, and leave no point to test.
    if (
        lowering.written_out
        or np.isinf(intact.ratings.of_circuit(np.flatnonzero(intact.levels.most), np.ones(1))).any()
    ):
        outages.add_all()
    else:
        lowering.refiners.append(outage_rows(lowering, intact) or outages)


@dataclass(eq=False)
class Outages:
    """A refiner: called with a point, it adds the outages under which that point overloads lines the most."""

    lowering: Lowering
    intact: State
    add_law: Callable[[Lowering, State], None]
    pending: Bools
    injected: float

    def __call__(self, point: Floats) -> bool:
        levels, grid = self.intact.levels, self.intact.grid
        count = np.round((levels.chosen * levels.count).sum_by(levels.edge, len(self.pending)).at(point))
        edges = np.flatnonzero(self.pending & (count > 0))
        try:
            excess = _overloads(LoadFlow(grid, count), self.lowering.linear(grid.injection).at(point), edges)
        except np.linalg.LinAlgError:
            excess = np.ones(len(edges))
        worst = [edges[i] for i in np.argsort(-excess, kind="stable")[:_PER_ROUND] if excess[i] > 0]
        for edge in worst:
            self.add(int(edge))
        return bool(worst)

    def add_all(self) -> None:
        for edge in np.flatnonzero(self.pending).tolist():
            self.add(edge)

    def add(self, edge: int) -> None:
        lowering, grid, levels = self.lowering, self.intact.grid, self.intact.levels.after_loss(edge)
        name, keys = f"{grid.name}_without_{grid.network.edge_ids[edge]}", (grid.network.edge_key(),)
        span, latex = grid.clause_spans["outages"], r"p^o_e \in \mathbb{R}"
        power = lowering.builder.add_columns(name, keys, -np.inf, span=span, latex=latex)
        # Tied to the intact flows, not to the injections, so that the intact balance's duals remain the prices.
        change, nodes = outflow(grid, power) - outflow(grid, lowering.columns[grid.name]), (grid.network.node_key(),)
        latex = r"\text{outflow of } p^o = \text{outflow of } p \text{ at } i \quad \forall i \in V"
        lowering.builder.add_rows(f"{name}_balance", nodes, change, lower=0, upper=0, span=span, latex=latex)
        ratings = derive_ratings(grid, levels.most, self.injected, angle_limits=False)
        state = add_state(lowering, grid, name, power, levels, ratings, lambda known: self._after(known, edge))
        self.add_law(lowering, state)
        self.pending[edge] = False

    def _after(self, solution: Solution, edge: int) -> tuple[Floats, Floats]:
        count, each = self.intact.known(solution)
        if count[edge] == 0:
            return count, each
        try:
            after, _ = LoadFlow(self.intact.grid, count).after_losses(each, np.array([edge]))
        except np.linalg.LinAlgError:
            after = np.full((1, len(count)), np.nan)  # left to the solver
        return count - (np.arange(len(count)) == edge), after[0]


def _overloads(load_flow: LoadFlow, injection: Floats, edges: Ints) -> Floats:
    """For each outage, the total flow beyond the limits or without a way, where that is more than rounding."""
    each, found = load_flow.flows(injection), []
    noise = 1e-7 * max(np.abs(each).max(initial=0.0), 1.0)
    for lost in in_batches(edges, len(each)):
        after, stranded = load_flow.after_losses(each, lost)
        excess = np.column_stack([np.abs(after) - load_flow.grid.limit, stranded])
        found.append(np.where(excess > noise, excess, 0.0).sum(axis=1))
    return np.concatenate(found)
