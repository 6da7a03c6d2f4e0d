"""`Choices`: the states that one equilibrium's edges can take, and which of them a box of designs leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.congestion import curve_table
from netdsl.methods.congestion.kernels.records import Curves
from netdsl.methods.congestion.leader import Columns
from netdsl.network.affine import Affine
from netdsl.network.model import Equilibrium, NetworkModel
from netdsl.network.road_states import inputs_of, road_states

_ROUNDING = 1e-13  # of an input's size


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a box leaves."""

    allowed: Bools  # by option
    undecided: Bools  # by open question: each varying edge, and last the demand
    states: Ints  # by varying edge, one that is allowed
    demand: Floats  # by commodity, the least

    @cached_property
    def is_settled(self) -> bool:
        return not self.undecided.any()


class Choices:
    """An edge *varies* if it has several states, and those are the *options*."""

    def __init__(self, model: NetworkModel, block: Equilibrium, columns: Columns) -> None:
        flow, self.block, self._columns = block.flow, block, columns
        assert flow.commodities is not None
        states, self._goods = road_states(model, block), flow.commodities
        self.table, self.edge, self.is_open = (
            curve_table.table_of(states.curve, states.is_open),
            states.edge,
            states.is_open,
        )
        counts = np.bincount(states.edge, minlength=block.network.edge_count)
        self.varying = np.flatnonzero(counts > 1)
        self.options = np.flatnonzero(counts[states.edge] > 1)
        self.owner = np.searchsorted(self.varying, states.edge[self.options])  # by option, its varying edge
        self.starts = np.searchsorted(self.owner, np.arange(len(self.varying)))
        self.values = states.values[self.options]
        self._first = np.cumsum(counts) - counts
        self._option_table = curve_table.rows_of(self.table, self.options)
        self.inputs = [self._on_design(each.take(self.varying)) for each in inputs_of(block)]
        self._demand = None if flow.demand is None else self._on_design(flow.demand)

    def _on_design(self, expression: Affine) -> tuple[Floats, csr_array]:
        """As a constant, and a matrix over the design's columns."""
        columns, (row, column, weight) = self._columns, self._columns.entries(expression)
        is_free = np.isin(column, columns.design)
        fixed = np.bincount(row[~is_free], weight[~is_free] * columns.lower[column[~is_free]], len(expression))
        places = row[is_free], np.searchsorted(columns.design, column[is_free])
        return expression.constant + fixed, csr_array((weight[is_free], places), (len(expression), len(columns.design)))

    @cached_property
    def _ranges(self) -> tuple[Floats, csr_array, Floats]:
        """For the least and the most of each input from a box's two ends; and their rounding errors."""
        columns, constant = self._columns, np.concatenate([constant for constant, _ in self.inputs])
        matrix = block_array([[matrix] for _, matrix in self.inputs], format="csr")
        reach = np.maximum(np.abs(columns.lower), np.abs(columns.upper))[columns.design]
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        ends = block_array([[rising, falling], [falling, rising]], format="csr")
        noise = _ROUNDING * (np.abs(constant) + abs(matrix) @ reach)
        return np.tile(constant, 2), ends, noise.reshape(len(self.inputs), -1).T[self.owner]

    @cached_property
    def touches(self) -> csr_array:
        """By (design column, open question)."""
        edges = sum(abs(matrix) for _, matrix in self.inputs)
        demand = np.zeros(len(self._columns.design)) if self._demand is None else abs(self._demand[1]).sum(axis=0)
        return csr_array(block_array([[edges], [csr_array(demand[None])]]).T > 0, dtype=float)

    def outlook(self, lower: Floats, upper: Floats) -> Outlook:
        """The box is over the design's columns."""
        return self.outlooks(lower[None], upper[None])[0]

    def outlooks(self, lower: Floats, upper: Floats) -> list[Outlook]:
        """By (box, design column)."""
        allowed, undecided, states = self._edges_in(lower, upper)
        demands, undecided = [self._goods.demand] * len(lower), np.column_stack([undecided, np.zeros(len(lower), bool)])
        if self._demand is not None:
            constant, matrix = self._demand
            least = constant + (matrix.maximum(0) @ lower.T + matrix.minimum(0) @ upper.T).T
            demands = list(np.where(least > _ROUNDING * self._goods.demand, least, 0.0))
            undecided[:, -1] = (abs(matrix) @ (upper - lower).T).any(axis=0)
        return list(map(Outlook, allowed, undecided, states, demands))

    def states_under(self, designs: Floats) -> Ints:
        """By (design, varying edge)."""
        return self._edges_in(designs, designs)[2]

    def _edges_in(self, lower: Floats, upper: Floats) -> tuple[Bools, Bools, Ints]:
        """By box, the fields of `Outlook` that concern the edges."""
        if not len(self.varying):
            nothing = np.zeros((len(lower), 0), dtype=bool)
            return nothing, nothing, nothing.astype(int)
        constant, ends, noise = self._ranges
        inputs = constant + (ends @ np.concatenate([lower, upper], axis=1).T).T
        least, most = inputs.reshape(len(lower), 2, len(self.inputs), -1).transpose(1, 0, 3, 2)  # (box, edge, input)
        is_within = (self.values >= least[:, self.owner] - noise) & (self.values <= most[:, self.owner] + noise)
        allowed = is_within.all(axis=2)
        open_options = np.where(allowed & self.is_open[self.options], self.options, -1)
        opened = np.maximum.reduceat(open_options, self.starts, axis=1)
        several = np.add.reduceat(allowed, self.starts, axis=1, dtype=int) > 1
        undecided = several & (opened >= 0) & (least < most).any(axis=2)
        return allowed, undecided, np.where(opened >= 0, opened, self._closed)

    @cached_property
    def _closed(self) -> Ints:
        """By varying edge, one closed state that stands for all."""
        return np.maximum.reduceat(np.where(self.is_open[self.options], -1, self.options), self.starts)

    def curves(self, states: Ints) -> Curves:
        """By arc."""
        rows = self._first.copy()
        rows[self.varying] = states
        return curve_table.rows_of(self.table, rows[self.block.network.arc_edge])

    def blend(self, weights: Floats) -> Curves:
        """By arc, for a weight on each option."""
        curves = curve_table.rows_of(self.table, self._first)
        if len(self.varying):
            mixed = curve_table.blended(self._option_table, weights, self.starts)
            curves.shape[self.varying], curves.constants[self.varying] = mixed.shape, mixed.constants
        return curves if self.block.network.directed else curve_table.rows_of(curves, self.block.network.arc_edge)

    def spread(self, weights: Floats) -> Floats:
        """Scaled to add up to 1 for each edge."""
        return weights / np.add.reduceat(weights, self.starts)[self.owner] if len(weights) else weights
