"""`Floors`: lower bounds on one equilibrium's total under many designs, from the system optimum of one of them.

The bound is that of `cuts.py`, but each design has its own cheapest routes. So it sees all that a closed road costs.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.congestion import curve_table
from netdsl.methods.congestion.choices import Outlook
from netdsl.methods.congestion.drivers import Drivers
from netdsl.methods.congestion.kernels.records import Curves, Layers, Openings
from netdsl.methods.kernels import side_by_side

_GAP, _ROUNDS = 5e-3, 6  # of the system optimum
_SAFETY = 1e-11  # of a bound's terms
_SHARED_FROM = 100_000  # designs times origins times nodes, for each thread
_SECONDS, _SECONDS_PER_LABEL = 2e-4, 5e-9


class Floors:
    def __init__(self, drivers: Drivers, widest: Outlook) -> None:
        self._drivers, self._choices, self._assignment = drivers, drivers.choices, drivers.new_assignment()
        self._network = drivers.block.network
        self._prices = np.zeros(self._network.arc_count)  # a closed arc keeps the one that it had when last open
        self._price(self._choices.blend(self._choices.spread(1.0 * widest.allowed)), widest.demand)

    def _price(self, curves: Curves, demand: Floats) -> None:
        self._assignment.solve(curve_table.marginal(curves, 1.0, 0.0, 0.0), demand, _GAP, _ROUNDS)
        cost = self._assignment.traffic.cost
        self._prices = np.where(cost < np.inf, cost, self._prices)

    def under(self, states: Ints, sample: int, demand: Floats) -> Floats:
        """By design, at the prices of the sample. `states` is by (design, varying edge); none has less demand."""
        choices, curves = self._choices, self._choices.curves(states[sample])
        self._price(curves, demand)
        surplus = self._drivers.surplus_by_state(self._prices, 1.0)
        lost = surplus[states].sum(axis=1) + np.delete(surplus, choices.options).sum()
        cheapest = self._cheapest(curve_table.is_open(curves), choices.is_open[states])
        return np.fmax(cheapest * (1 - _SAFETY) - lost, 0.0)

    def _cheapest(self, open_in_one: Bools, is_open: Bools) -> Floats:
        kit, assignment, network = self._drivers.kit, self._assignment, self._network
        changes = is_open[1:] != is_open[:-1]
        counts = changes.sum(axis=0)
        steps = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
        arcs = np.arange(network.arc_count).reshape(-1, network.edge_count).T[self._choices.varying[steps]]
        steps = np.repeat(steps, arcs.shape[1])
        shared = np.column_stack([changes[:, steps], np.ones(len(changes), dtype=bool)]).argmax(axis=1)
        openings = Openings(arcs.ravel(), np.ascontiguousarray(is_open[:, steps]), np.append(0, shared))
        origins, nodes = assignment.bushes.demand.shape
        labels = len(is_open) * origins * nodes
        kit.meter.add(_SECONDS + _SECONDS_PER_LABEL * labels)
        threads = max(min(kit.threads(), labels // _SHARED_FROM, origins), 1)

        def share(thread: int) -> Floats:
            found, cost = np.zeros(len(is_open)), np.where(open_in_one, self._prices, np.inf)
            first, last = origins * thread // threads, origins * (thread + 1) // threads
            graph, layers = (assignment.roads, assignment.bushes), _layers(len(steps) + 1, nodes)
            kit.kernels.add_cheapest(*graph, self._prices, cost, openings, layers, first, last, found)
            return found

        return np.sum(side_by_side(share, range(threads)), axis=0)


def _layers(count: int, nodes: int) -> Layers:
    near, worth, after = np.empty((count, nodes)), np.empty(count), np.empty(count, dtype=np.int64)
    return Layers(near, worth, after, np.empty(nodes + 1, dtype=np.uint32), np.zeros(nodes, dtype=bool))
