"""`column_generation`: Gonzalez's bound from the Bellman model with paths in the place of arcs.

A path's column is the sum of its arcs' columns. So with the master's duals `u`, and `z` on a commodity's row that picks
one path, a path's reduced cost is the sum of `cost - u @ column` over its arcs, less `z`. The master's value plus each
commodity's least reduced cost is a bound at every round. At the end it is that of the arc model's linear relaxation.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack

from netdsl.arrays import Floats, Ints
from netdsl.matrix.model import MatrixModel
from netdsl.methods.followers.gonzalez.partial import prepare_bellman
from netdsl.methods.followers.gonzalez.pricing import Pricing
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, choice: Choice) -> str | None:
    if not model.followers:
        return "there is no follower"
    return "the objective has squares" if model.objective.value.squares else None


def run(search: Search, choice: Choice) -> None:
    search.bound_requested = True
    master = _Master(search)
    if master.generate(for_feasibility=True):
        master.generate(for_feasibility=False)
    search.plan.append(f"paths generated: {len(master.paths)}; rounds: {master.rounds}")


class _Master:
    def __init__(self, search: Search) -> None:
        self.search, self.rounds = search, 0
        lowering, self._solver = prepare_bellman(search)
        matrix, sign = lowering.builder.build(), search.model.objective.sign
        flows = [lowering.flows[follower.flow.name] for follower in search.model.followers.values()]
        self._pricing = [Pricing(x, k) for x in flows for k in np.flatnonzero(x.flow.commodities.routed).tolist()]  # type: ignore[union-attr]
        rows = np.ones(matrix.row_count, dtype=bool)
        for family in matrix.row_families:
            if any(family.name == f"{x.flow.name}_balance" and family.span == x.flow.span for x in flows):
                rows[family.start : family.start + family.size] = False
        self._arcs = replace(
            matrix,
            cost=sign * matrix.cost,
            offset=sign * matrix.offset,
            matrix=csr_array(matrix.matrix[np.flatnonzero(rows)]),
            row_lower=matrix.row_lower[rows],
            row_upper=matrix.row_upper[rows],
        )
        self._others = np.setdiff1d(np.arange(matrix.column_count), np.concatenate([x.used.column for x in flows]))
        self.paths: dict[tuple[int, bytes], Ints] = {}  # by commodity and arcs: the arcs' columns
        self._price(self._arcs.cost, np.full(len(self._pricing), math.inf), 0.0)

    def generate(self, for_feasibility: bool) -> bool:
        """Add paths until none helps. In the first phase every row may be broken at a price. False if it must end."""
        search, arcs = self.search, self._arcs
        cost = np.zeros_like(arcs.cost) if for_feasibility else arcs.cost
        while not search.done:
            with search.clock.phase("solve"):
                outcome = self._solver.solve(self._restricted(cost, for_feasibility), search.solver_options())
            if outcome.status == "unbounded":
                search.notes.append("the linear relaxation is unbounded; method `mip` tells whether the model is")
            if outcome.status == "infeasible" and for_feasibility:
                search.prove(math.inf)
            if outcome.status != "optimal" or outcome.objective is None or outcome.duals is None:
                return False
            if for_feasibility and outcome.objective <= 1e-9:
                return True
            self.rounds, known = self.rounds + 1, len(self.paths)
            duals, picks = np.split(outcome.duals, [arcs.row_count])
            bound = outcome.objective + self._price(cost - arcs.matrix.T @ duals, picks, 1e-9 * abs(outcome.objective))
            if not for_feasibility:
                search.prove(bound + arcs.offset)
            elif bound > 1e-5:
                search.prove(math.inf)
            if len(self.paths) == known:
                break
        return not search.done

    def _price(self, reduced: Floats, picks: Floats, tolerance: float) -> float:
        """Add each commodity's best path if it helps, and return the sum of the reduced costs below 0."""
        total = 0.0
        for number, (pricing, pick) in enumerate(zip(self._pricing, picks)):
            if self.search.clock.remaining <= 0:
                return -math.inf
            if (columns := pricing.cheapest(reduced)) is None:
                self.search.prove(math.inf)
                return math.inf
            total += (gain := min(reduced[columns].sum() - pick, 0.0))
            if gain < -tolerance:
                self.paths[number, columns.tobytes()] = columns
        return total

    def _restricted(self, cost: Floats, is_elastic: bool) -> MatrixModel:
        arcs, others, count, picks = self._arcs, self._others, len(self.paths), len(self._pricing)
        members = [*others[:, None], *self.paths.values()]
        starts = np.cumsum([0, *map(len, members)])
        parts = csc_array(
            (np.ones(starts[-1]), np.concatenate([others[:0], *members]), starts), (len(cost), len(members))
        )
        owners = np.array([number for number, _ in self.paths], dtype=int)
        picking = csr_array((np.ones(count), (owners, len(others) + np.arange(count))), (picks, len(members)))
        matrix = vstack([arcs.matrix @ parts, picking])
        slack = eye_array(matrix.shape[0], arcs.row_count * is_elastic)
        matrix, added = csr_array(hstack([matrix, slack, -slack])), count + 2 * slack.shape[1]
        matrix.eliminate_zeros()
        matrix.sort_indices()
        nothing = np.zeros(matrix.shape[1])
        return MatrixModel(
            lower=np.append(arcs.lower[others], np.zeros(added)),
            upper=np.append(arcs.upper[others], np.full(added, np.inf)),
            integer=nothing > 0,
            priority=nothing.astype(int),
            cost=np.append(cost @ parts, np.ones(added - count)),
            square=nothing,
            offset=0.0,
            maximize=False,
            matrix=matrix,
            row_lower=np.append(arcs.row_lower, np.ones(picks)),
            row_upper=np.append(arcs.row_upper, np.ones(picks)),
        )
