"""Recognises a plain expansion: corridors whose first circuits are free, and whose others cost the same each.

Parallel edges with identical circuits are one corridor, so no two plans differ only in which of them is built.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from netdsl.arrays import Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel
from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.strategies.lower import add_constraints_and_objective, lower_variables
from netdsl.strategies.lowering import Lowering


class NotPlain(Exception):
    """Says why the model is more than a plain expansion."""


@dataclass(frozen=True, eq=False)
class Corridors:
    """A step is a whole-number column of `matrix` that puts circuits in service on one corridor."""

    grid: Kirchhoff
    lowering: Lowering  # the user's variables, constraints and objective, without the grid's rows
    matrix: MatrixModel
    of_edge: Ints
    edge: Ints  # by corridor, its first that can have a circuit, as only such an edge has a derived rating
    least: Ints
    free: Ints  # the most circuits at no cost
    most: Ints
    base: Floats  # by column: whole numbers with the fewest circuits, fixed columns at their value, the others 0
    step_column: Ints
    step_corridor: Ints
    step_way: Floats  # the column's change for one more circuit
    step_paid: Ints  # 1 if it costs money or uses up a constraint's room; within a corridor all such do so alike

    def values(self, count: Ints) -> dict[str, Floats]:
        """The whole-number decisions that give the corridors these circuits most cheaply."""
        point, wanted = self.base.copy(), count - self.least
        for step in np.argsort(self.step_paid, kind="stable"):
            column, corridor = self.step_column[step], self.step_corridor[step]
            taken = min(wanted[corridor], int(self.matrix.upper[column] - self.matrix.lower[column]))
            point[column] += taken * self.step_way[step]
            wanted[corridor] -= taken
        return {name: point[columns] for name, columns in self.lowering.columns.items()}

    def counts(self, circuits: Floats) -> Ints:
        return add_up(self.of_edge, circuits, len(self.edge)).astype(int)


def find_corridors(model: NetworkModel) -> Corridors:
    if len(model.kirchhoffs) != 1 or model.flows:
        raise NotPlain("it has other blocks beside its grid")
    (grid,) = model.kirchhoffs.values()
    lowering = lower_variables(model)
    add_constraints_and_objective(lowering)
    matrix = lowering.builder.build()
    total, injection = (_coefficients(lowering.linear(clause), matrix) for clause in (grid.circuits, grid.injection))
    columns = np.flatnonzero(matrix.integer & (matrix.lower < matrix.upper))
    steps = total[:, columns]
    if (np.diff(steps.indptr) != 1).any() or (np.abs(steps.data) != 1).any() or injection[:, columns].nnz:
        raise NotPlain("a whole-number decision does more than add single circuits to one edge")
    edge, way, room = steps.indices, steps.data, matrix.upper[columns] - matrix.lower[columns]
    base = np.where(matrix.lower == matrix.upper, matrix.lower, 0.0)
    base[columns] = np.where(way > 0, matrix.lower[columns], matrix.upper[columns])
    if not np.isfinite(room).all() or ((least := lowering.linear(grid.circuits).at(base)) < 0).any():
        raise NotPlain("the number of circuits is not bounded by its decisions' bounds")
    prices = _prices(matrix, model.objective.sign, columns, way)
    paid = np.array([bool(price) for price in prices], dtype=int)
    power = lowering.columns[grid.name]
    watched = abs(vstack([matrix.matrix, injection])).sum(axis=0)[power] + np.abs(matrix.cost + matrix.square)[power]
    of_edge = _merge(grid, edge.tolist(), prices, watched != 0)
    order = np.argsort(least + add_up(edge, room, len(least)) < 0.5, kind="stable")
    first = order[np.unique(of_edge[order], return_index=True)[1]]
    fewest, free, most = (
        add_up(of_edge, least + add_up(edge, extra, len(least)), len(first)).round().astype(int)
        for extra in (0 * room, room * (1 - paid), room)
    )
    return Corridors(
        grid, lowering, matrix, of_edge, first, fewest, free, most, base, columns, of_edge[edge], way, paid
    )


def _coefficients(expression: Linear, matrix: MatrixModel) -> csc_array:
    found = csc_array((expression.value, (expression.row, expression.column)), (len(expression), matrix.column_count))
    found.eliminate_zeros()
    return found


def _prices(matrix: MatrixModel, sign: float, columns: Ints, way: Floats) -> list[bytes]:
    """What one more circuit adds to the objective and the constraints, as a key that is empty for nothing."""
    rows = csc_array(vstack([csr_array(sign * matrix.cost[None]), matrix.matrix]))[:, columns]
    rows.sort_indices()
    rise = rows.data * np.repeat(way, np.diff(rows.indptr))
    if (
        matrix.square[columns].any()
        or (rise < 0).any()
        or np.isfinite(np.append(-np.inf, matrix.row_lower))[rows.indices].any()
    ):
        raise NotPlain("the objective or a constraint can favour more circuits")
    return [rows.indices[a:b].tobytes() + rise[a:b].tobytes() for a, b in zip(rows.indptr, rows.indptr[1:])]


def _merge(grid: Kirchhoff, step_edge: list[int], prices: list[bytes], watched: Floats) -> Ints:
    """Each edge's corridor. An edge whose flow the model reads stays by itself."""
    price_of: dict[int, bytes] = {}
    for edge, price in zip(step_edge, prices):
        if price and price_of.setdefault(edge, price) != price:
            raise NotPlain("the circuits of one edge differ in price")
    network, alone = grid.network, np.where(watched, np.arange(len(watched)), -1)
    data = network.tail, network.head, grid.reactance, grid.limit, grid.shift, grid.angle_lower, grid.angle_upper
    kinds = list(zip(*(column.tolist() for column in (*data, grid.outages, alone))))
    usual = {kinds[edge]: price for edge, price in price_of.items()}
    labels: dict[tuple[object, ...], int] = {}
    keys = [(kind, price_of.get(edge, usual.get(kind))) for edge, kind in enumerate(kinds)]
    return np.array([labels.setdefault(key, len(labels)) for key in keys], dtype=int)
