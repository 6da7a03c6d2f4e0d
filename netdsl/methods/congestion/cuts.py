"""Cuts on an equilibrium's total and loads, from the flow that the leader would choose on a blend of designs.

Any prices on the arcs give a valid cut, so an assignment that has not converged only makes it weaker. The drivers'
loads cost at least the trips' cheapest routes at those prices; and on each arc, `price * load` exceeds what the load
costs the leader by no more than the surplus of the arc's state. A cut holds within the box that it was made for.
"""

import math

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.congestion import curve_table
from netdsl.methods.congestion.choices import Outlook
from netdsl.methods.congestion.drivers import Drivers
from netdsl.methods.congestion.master import Weights
from netdsl.methods.congestion.program import Cut, Relaxed

_LEAST_WEIGHT = 0.03  # of each allowed state, so that an edge which the relaxation closes still gets a price
_HIGH_PRICE = 10.0  # times the longest time of an arc
_SAFETY = 1e-11  # of a cut's terms
_SECONDS = 3e-4


class Cutter:
    def __init__(self, drivers: Drivers, weights: Weights) -> None:
        self._drivers, self._weights, self._assignment = drivers, weights, drivers.new_assignment()
        self.stakes = np.ones(len(drivers.choices.varying) + 1)  # by open question, what the last cut has riding on it

    def blend_at(self, point: Floats, outlook: Outlook) -> Floats:
        return self._drivers.choices.spread((self._weights.at(point) + _LEAST_WEIGHT) * outlook.allowed)

    def widest(self, outlook: Outlook) -> Floats:
        """The blend in which each edge has the state that gains the most from a high price."""
        drivers, choices, times = self._drivers, self._drivers.choices, self._drivers.assignment.traffic.cost
        prices = np.full(len(times), _HIGH_PRICE * (times[times < math.inf].max(initial=0.0) or 1.0))
        gains = np.where(outlook.allowed, drivers.surplus_by_state(prices, 1.0)[choices.options], -math.inf)
        most = np.maximum.reduceat(gains, choices.starts)[choices.owner] if len(gains) else gains
        return choices.spread(1.0 * (gains == most))

    def cut(self, outlook: Outlook, blend: Floats, relaxed: Relaxed, gap: float, rounds: int) -> Cut | None:
        """None if a trip has no route under any design of the box."""
        drivers, assignment, choices = self._drivers, self._assignment, self._drivers.choices
        total, tolls = self._direction(relaxed)
        curves = curve_table.marginal(choices.blend(blend), total, 0.0, tolls)
        assignment.solve(curves, outlook.demand, gap, rounds)
        drivers.kit.meter.add(_SECONDS)
        if assignment.is_cut_off:
            return None
        prices = np.where(assignment.traffic.cost < math.inf, assignment.traffic.cost - tolls, 0.0)
        surplus = drivers.surplus_by_state(prices, total)
        options = surplus[choices.options]
        surplus[choices.options] = 0.0
        least = assignment.fastest * (1 - _SAFETY) - surplus.sum()
        return self._row(outlook, options, least, total, tolls)

    def _direction(self, relaxed: Relaxed) -> tuple[float, Floats | float]:
        """The weights of the total and of the loads, as far as the leader wants less of them."""
        drivers = self._drivers
        total = max(float(relaxed.priced[drivers.total_column]), 0.0)
        if drivers.load_columns is None or not (tolls := np.maximum(relaxed.priced[drivers.load_columns], 0.0)).any():
            return 1.0, 0.0
        return (1.0, tolls / total) if total else (0.0, tolls / tolls.max())

    def _row(self, outlook: Outlook, options: Floats, least: float, total: float, tolls: Floats | float) -> Cut:
        drivers, weights, choices = self._drivers, self._weights, self._drivers.choices
        if len(options):
            lowest = np.minimum.reduceat(np.where(outlook.allowed, options, math.inf), choices.starts)
            least -= lowest.sum()
            # The rest of the row is never negative, so no state needs to give more than all that is asked.
            options = np.where(outlook.allowed, np.minimum(options - lowest[choices.owner], max(least, 0.0)), 0.0)
            self.stakes[:-1] = np.maximum.reduceat(options, choices.starts)
        self.stakes[-1] = abs(least)
        columns, values = [weights.columns, [drivers.total_column]], [weights.transposed @ options, [total]]
        if isinstance(tolls, np.ndarray) and drivers.load_columns:
            columns, values = (
                [*columns, drivers.load_columns.start + np.flatnonzero(tolls)],
                [*values, tolls[tolls > 0]],
            )
        cut = Cut(np.concatenate(columns), np.concatenate(values), least - float(weights.constant @ options))
        return cut if least > 0 and np.isfinite(cut.weights).all() and least < math.inf else _NOTHING


_NOTHING = Cut(np.zeros(0, dtype=int), np.zeros(0), 0.0)
