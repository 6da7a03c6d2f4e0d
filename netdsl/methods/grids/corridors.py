"""Recognises a plain expansion: corridors whose first circuits are free, and whose others cost the same each.

Parallel edges with identical circuits are one corridor, so no two plans differ only in which of them is built. A whole
number that adds no circuit, such as a plant's switch, is searched as one more corridor, which carries nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel
from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.network.solution import Solution
from netdsl.strategies.lower import add_constraints_and_objective, lower_variables
from netdsl.strategies.lowering import Lowering


class NotPlain(Exception):
    """Says why the model is more than a plain expansion."""


@dataclass(frozen=True, eq=False)
class Columns:
    """The whole-number columns of the user's matrix that have a choice."""

    number: Ints
    corridor: Ints
    way: Floats  # the column's change for one more circuit
    room: Floats  # its number of circuits
    is_paid: Bools  # it has a price, in money or in the constraints; within a corridor all such have the same


@dataclass(frozen=True, eq=False)
class Corridors:
    """A plan is a count for each corridor. Those with lines come first."""

    grid: Kirchhoff
    lowering: Lowering  # the user's variables, constraints and objective, without the grid's rows
    matrix: MatrixModel
    edge: Ints  # by corridor with lines, its first that can have a circuit, as only such an edge has a derived rating
    least: Ints
    free: Ints  # the most circuits at no price
    most: Ints
    is_exact: Bools  # more circuits can be of use in themselves, so all that are paid for must be in service
    base: Floats  # by column: whole numbers with the fewest circuits, fixed columns at their value, the others 0
    columns: Columns

    def values(self, plan: Ints) -> dict[str, Floats]:
        """The whole-number decisions that give the plan most cheaply."""
        point, wanted, columns = self.base.copy(), plan - self.least, self.columns
        for i in np.argsort(columns.is_paid, kind="stable"):
            taken = min(wanted[columns.corridor[i]], int(columns.room[i]))
            point[columns.number[i]] += taken * columns.way[i]
            wanted[columns.corridor[i]] -= taken
        return {name: point[numbers] for name, numbers in self.lowering.columns.items()}

    def plan_of(self, solution: Solution) -> Ints:
        columns = self.columns
        taken = (self.lowering.point(solution) - self.base)[columns.number] * columns.way
        return self.least + add_up(columns.corridor, taken, len(self.least)).round().astype(int)


def find_corridors(model: NetworkModel) -> Corridors:
    """For a model whose only block is a grid."""
    (grid,) = model.kirchhoffs.values()
    lowering = lower_variables(model)
    add_constraints_and_objective(lowering)
    matrix = lowering.builder.build()
    total, injection = (_coefficients(lowering.linear(clause), matrix) for clause in (grid.circuits, grid.injection))
    number = np.flatnonzero(matrix.integer & (matrix.lower < matrix.upper))
    adding = total[:, number]
    if (np.diff(adding.indptr) > 1).any() or (np.abs(adding.data) != 1).any():
        raise NotPlain("a whole-number decision adds more than single circuits to one edge")
    adds, edge, way = np.diff(adding.indptr) == 1, adding.indices, np.ones(len(number))
    way[adds], room = adding.data, matrix.upper[number] - matrix.lower[number]
    base = np.where(matrix.lower == matrix.upper, matrix.lower, 0.0)
    base[number] = np.where(way > 0, matrix.lower[number], matrix.upper[number])
    if not np.isfinite(room).all() or ((least := lowering.linear(grid.circuits).at(base)) < 0).any():
        raise NotPlain("the number of circuits is not bounded by its decisions' bounds")
    prices, is_wanted = _prices(lowering, matrix, injection, number, way)
    power = lowering.columns[grid.name]
    is_read = abs(vstack([matrix.matrix, injection])).sum(axis=0)[power] + np.abs(matrix.cost + matrix.square)[power]
    of_edge = _merge(grid, edge.tolist(), [prices[i] for i in np.flatnonzero(adds)], is_read != 0)
    order = np.argsort(least + add_up(edge, room[adds], len(least)) < 1 / 2, kind="stable")
    first = order[np.unique(of_edge[order], return_index=True)[1]]
    corridor, count = len(first) + np.cumsum(~adds) - 1, len(first) + int((~adds).sum())
    corridor[adds] = of_edge[edge]
    columns = Columns(number, corridor, way, room, np.array(list(map(bool, prices)), dtype=bool) | ~adds)
    fewest, free, most = (
        (add_up(of_edge, least, count) + add_up(corridor, extra, count)).round().astype(int)
        for extra in (0 * room, room * ~columns.is_paid, room)
    )
    is_exact = add_up(corridor, is_wanted | ~adds, count) > 0
    if (is_exact & (free > fewest)).any():
        raise NotPlain("the objective or a constraint can favour more circuits where others may be removed")
    return Corridors(grid, lowering, matrix, first, fewest, free, most, is_exact, base, columns)


def _coefficients(expression: Linear, matrix: MatrixModel) -> csc_array:
    found = csc_array((expression.value, (expression.row, expression.column)), (len(expression), matrix.column_count))
    found.eliminate_zeros()
    return found


def _prices(
    lowering: Lowering, matrix: MatrixModel, injection: csc_array, columns: Ints, way: Floats
) -> tuple[list[bytes], Bools]:
    """What one more circuit adds to the objective, the constraints and the injections, as a key that is empty for
    nothing; and whether that can be of use.
    """
    cost = csr_array(lowering.model.objective.sign * matrix.cost[None])
    rows = csc_array(vstack([cost, matrix.matrix, injection]))[:, columns]
    rows.eliminate_zeros()
    rows.sort_indices()
    column = np.repeat(np.arange(len(columns)), np.diff(rows.indptr))
    rise = rows.data * way[column]
    is_two_sided = np.concatenate([[False], np.isfinite(matrix.row_lower), np.ones(injection.shape[0], dtype=bool)])
    keys = [rows.indices[a:b].tobytes() + rise[a:b].tobytes() for a, b in zip(rows.indptr, rows.indptr[1:])]
    return keys, add_up(column, (rise < 0) | is_two_sided[rows.indices], len(columns)) > 0


def _merge(grid: Kirchhoff, column_edge: list[int], prices: list[bytes], is_read: Bools) -> Ints:
    """Each edge's corridor. An edge whose flow the model reads stays by itself."""
    price_of: dict[int, bytes] = {}
    for edge, price in zip(column_edge, prices):
        if price and price_of.setdefault(edge, price) != price:
            raise NotPlain("the circuits of one edge differ in price")
    network, alone = grid.network, np.where(is_read, np.arange(len(is_read)), -1)
    data = network.tail, network.head, grid.reactance, grid.limit, grid.shift, grid.angle_lower, grid.angle_upper
    kinds = list(zip(*(column.tolist() for column in (*data, grid.outages, alone))))
    usual = {kinds[edge]: price for edge, price in price_of.items()}
    labels: dict[tuple[object, ...], int] = {}
    keys = [(kind, price_of.get(edge, usual.get(kind))) for edge, kind in enumerate(kinds)]
    return np.array([labels.setdefault(key, len(labels)) for key in keys], dtype=int)
