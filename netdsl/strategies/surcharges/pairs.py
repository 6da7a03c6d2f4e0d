"""Vectors over the (commodity, arc) pairs that matter to a follower, in a unit that suits each commodity."""

from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.matrix.linear import Linear
from netdsl.network.model import Follower
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.surcharges.products import Products

_PLAIN = 1.0, 1e4  # routes of such lengths stay in the user's unit
_SCALED_EXPONENT = 7  # others get a power of two as their unit, which makes them about so many doublings of 1


class Pairs:
    def __init__(self, lowering: Lowering, follower: Follower) -> None:
        self.lowering, self.follower = lowering, follower
        self._products: Products = lowering.products
        self.reach = reach = self._products.reaches[follower.flow.name]
        self.commodity, self.arc = pairs = np.nonzero(reach.matters)
        is_plain = (reach.longest >= _PLAIN[0]) & (reach.longest <= _PLAIN[1])
        self.unit = np.where(is_plain, 1.0, 2.0 ** (np.frexp(reach.longest)[1] - _SCALED_EXPONENT))
        self.longest = reach.longest / self.unit
        self.opened = lowering.opened[follower.flow.name][follower.network.arc_edge[self.arc]]
        self.used = Linear.of_columns(lowering.flows[follower.flow.name].columns[pairs])
        self.low = reach.low[pairs] / self.unit[self.commodity]

        builder, weights = lowering.builder, reach.weights(*pairs)
        is_free = builder.lower[weights.col] < builder.upper[weights.col]
        self._pair, self._entry = weights.row[is_free], weights.col[is_free]
        weight, owner = weights.data[is_free] / self.unit[self.commodity[self._pair]], self.commodity[self._pair]
        # One step of a whole number that is longer than any route bars the arc, however long it is.
        step = np.where(builder.integer[self._entry], 2 * np.maximum(self.longest[owner], 1.0), np.inf)
        self._weight = np.clip(weight, -step, step)
        lower, upper = builder.lower[self._entry], builder.upper[self._entry]
        self._anchor = np.where(weight > 0, lower, upper)  # where the length is least
        self.high = self.low + add_up(self._pair, np.abs(self._weight) * (upper - lower), len(self))
        self.length = self._weighted(Linear.of_columns(self._entry) - self._anchor) + self.low

    def __len__(self) -> int:
        return len(self.arc)

    def _weighted(self, by_entry: Linear) -> Linear:
        return (by_entry * self._weight).sum_by(self._pair, len(self))

    @cached_property
    def route_length(self) -> Linear:
        """By commodity."""
        paid = self._products.of(self.follower.flow.name, self.commodity[self._pair], self.arc[self._pair], self._entry)
        on_arcs = self.used * self.low + self._weighted(paid - self.used[self._pair] * self._anchor)
        return on_arcs.sum_by(self.commodity, len(self.unit))

    def room(self, needed: Floats) -> Floats:
        """A big-M of at least `needed`, without the traces of rounding error."""
        return np.where(needed > 1e-12 * self.longest[self.commodity], needed, 0.0)
