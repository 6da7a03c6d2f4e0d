"""`Master`: the linear relaxation of the leader's model, with a weight for each state that an edge can take."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import ModelError
from netdsl.methods.congestion.choices import Choices, Outlook
from netdsl.methods.congestion.drivers import Drivers
from netdsl.methods.congestion.kernels.records import Rows
from netdsl.methods.congestion.leader import Columns
from netdsl.methods.congestion.program import Cut, Program, Relaxed
from netdsl.methods.engine.parts import part_of
from netdsl.network.affine import Quadratic
from netdsl.network.checker.violations import ROUNDING, TOLERANCE
from netdsl.network.model import NetworkModel
from netdsl.strategies.lower import lower as lower_model
from netdsl.strategies.lowering import Lowering

_MOST_AMOUNTS = 20_000  # with more, the other flows would make each node too slow
_SECONDS, _SECONDS_PER_ENTRY = 4e-4, 1e-6


class Weights:
    """One equilibrium's options, each as `constant + matrix @ x[columns]`.

    An edge with two states needs no columns of its own, as one of its inputs tells them apart.
    """

    def __init__(self, choices: Choices, design: Ints, first_column: int) -> None:
        owner, count = choices.owner, len(choices.options)
        self.many = np.flatnonzero(np.bincount(owner)[owner] > 2)
        self.own = first_column + np.arange(len(self.many))
        columns = np.concatenate([design, self.own])
        other = np.where(np.arange(count) == choices.starts[owner], 1, -1) + np.arange(count)
        step = choices.values - choices.values[other]
        step[self.many] = 0.0
        telling, own = np.argmax(np.abs(step), axis=1), eye_array(count, format="csr")[:, self.many]
        self.constant, matrix = np.zeros(count), csr_array((count, len(design)))
        edges = np.unique(owner[self.many])
        sums = csr_array((np.ones(count), (owner, np.arange(count))), (len(choices.varying), count))[edges]
        self._links = [(csr_array((len(edges), len(design))), sums @ own, np.ones(len(edges)))]
        for number, (constant, inputs) in enumerate(choices.inputs):
            factor = np.divide(1, step[:, number], np.zeros(count), where=(telling == number) & (step[:, number] != 0))
            self.constant += factor * (constant[owner] - choices.values[other, number])
            matrix = matrix + diags_array(factor) @ inputs[owner]
            rise = diags_array(choices.values[:, number] - constant[owner])
            self._links.append((-inputs[edges], sums @ rise @ own, np.zeros(len(edges))))
        matrix = _beside(matrix, own)
        used = np.unique(matrix.indices)
        self.columns, self.matrix, self._all = columns[used], matrix[:, used], columns
        self.transposed = self.matrix.T.tocsr()

    def links(self, width: int) -> tuple[csr_array, Floats]:
        """Equations: an edge's weights add up to 1, and give each input its value."""
        rows = vstack([_beside(left, right) for left, right, _ in self._links]).tocoo()
        matrix = csr_array((rows.data, (rows.row, self._all[rows.col])), (rows.shape[0], width))
        return matrix, np.concatenate([side for _, _, side in self._links])

    def at(self, point: Floats) -> Floats:
        return np.maximum(self.constant + self.matrix @ point[self.columns], 0.0)


def _beside(left: csr_array, right: csr_array) -> csr_array:
    return csr_array(vstack([left.T, right.T]).T)


class Master:
    """Its first columns are the leader's `Columns`. `totals` are the equilibria's usual totals, for scaling."""

    def __init__(self, leader: NetworkModel, columns: Columns, drivers: list[Drivers], totals: list[float]) -> None:
        lowering, known = _relaxation(leader)
        lowered, sign, count = lowering.builder.build(), leader.objective.sign, len(columns.lower)
        assert np.array_equal(np.concatenate([lowering.columns[name] for name in columns.of]), np.arange(count))
        self.weights, width = list[Weights](), lowered.column_count
        for each in drivers:
            self.weights.append(Weights(each.choices, columns.design, width))
            width += len(self.weights[-1].own)
        added, links = width - lowered.column_count, [each.links(width) for each in self.weights]
        self.cost = np.append(sign * lowered.cost, np.zeros(added))
        self._lower, self._upper = np.append(lowered.lower, np.zeros(added)), np.append(lowered.upper, np.ones(added))
        matrix = csr_array(
            vstack([_beside(lowered.matrix, csr_array((lowered.row_count, added))), *(m for m, _ in links)])
        )
        floor, ceiling = (
            np.concatenate([own, *(side for _, side in links)]) for own in (lowered.row_lower, lowered.row_upper)
        )
        size = np.ones(width)
        for each, total in zip(drivers, totals):
            size[each.total_column] = total if 0 < total < np.inf else 1.0
            if each.load_columns:
                size[each.load_columns] = each.most_load or 1.0
        offset = sign * lowered.offset if known else -np.inf
        self._program = Program(self.cost, offset, matrix, floor, ceiling, size)
        others = count + np.flatnonzero(self.cost[count:])
        ends = np.where(self.cost > 0, self._lower, self._upper)
        self.least_rest = float(offset + self.cost[others] @ ends[others])  # the cost beside the leader's columns
        self.rows = _decision_rows(lowered.matrix, lowered.row_lower, lowered.row_upper, columns)
        self.work = _SECONDS + _SECONDS_PER_ENTRY * (matrix.nnz + width)

    def solve(
        self, lower: Floats, upper: Floats, outlooks: list[Outlook], cuts: tuple[Cut, ...], seconds: float
    ) -> Relaxed:
        low, high = self._lower.copy(), self._upper.copy()
        low[: len(lower)], high[: len(upper)] = lower, upper
        for weights, outlook in zip(self.weights, outlooks):
            high[weights.own] = outlook.allowed[weights.many]
        return self._program.solve(low, high, cuts, seconds)


def _relaxation(leader: NetworkModel) -> tuple[Lowering, bool]:
    """Without squares, which only add to the cost. False if its objective is no bound."""
    objective = replace(leader.objective, value=Quadratic(leader.objective.value.affine))
    linear = replace(leader, objective=objective)
    if leader.amount_count <= _MOST_AMOUNTS and not leader.has_surcharges:  # tolls have bounds for one optimum only
        with suppress(ModelError):  # a big-M may follow only once the design is known
            return lower_model(linear), True
    part = part_of(linear, leader.decisions.values())
    return lower_model(part.model), part.is_bounding


def _decision_rows(matrix: csr_array, floor: Floats, ceiling: Floats, columns: Columns) -> Rows:
    """The rows on decisions alone, with the tolerances of the checker."""
    count, sides = len(columns.lower), np.concatenate([ceiling, -floor])
    both = csr_array(vstack([matrix, -matrix]))
    kept = np.flatnonzero(np.isfinite(sides) & (np.diff(both[:, count:].indptr) == 0))
    rows = both[kept][:, :count]
    tolerance = np.where(abs(rows) @ ~columns.is_whole > 0, TOLERANCE, 2 * ROUNDING)
    indices = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
    return Rows(*indices, rows.data.astype(float), sides[kept], tolerance, columns.is_whole, columns.is_whole)
