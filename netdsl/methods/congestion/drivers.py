"""`Drivers`: one equilibrium under the designs that are tried, each solved only as exactly as is needed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.congestion import curve_table
from netdsl.methods.congestion.assignment import Assignment
from netdsl.methods.congestion.choices import Choices, Outlook
from netdsl.methods.congestion.kernels.records import Curves
from netdsl.methods.congestion.kit import Kit
from netdsl.methods.congestion.leader import Columns, load_name
from netdsl.network.bundles import Bundles
from netdsl.network.model import Equilibrium, NetworkModel

EXACT = 9e-11  # the relative gap; the checker accepts 1e-10
_POLISHED, _POLISHING_ROUNDS = 1e-15, 8  # a small network is cheap to solve further, so that round numbers come out
_SMALL = 5_000  # origins times arcs
_REMEMBERED_NUMBERS = 20_000_000
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one design. Its numbers are inf if a trip has no route."""

    gap: float
    total: float
    least_total: float  # holds for the true equilibrium, however large the gap
    loads: Floats | None  # only if the leader reads them

    @property
    def is_exact(self) -> bool:
        return self.gap <= EXACT


class Drivers:
    def __init__(self, model: NetworkModel, block: Equilibrium, columns: Columns, kit: Kit) -> None:
        self.block, self.choices, self.kit = block, Choices(model, block, columns), kit
        self.total_column = columns.of[block.total].start + block.total_entry
        self.load_columns = columns.of.get(load_name(block))
        self._bundles = Bundles(block.flow)
        self.most_demand = self._bundles.goods.demand
        self.most_load = float(self.most_demand.sum())
        self._known: dict[bytes, Outcome] = {}

    def new_assignment(self) -> Assignment:
        return Assignment(self.block.flow, self._bundles, self.kit)

    @cached_property
    def assignment(self) -> Assignment:
        return self.new_assignment()

    def _key(self, outlook: Outlook) -> bytes:
        return outlook.states.tobytes() + (b"" if self.block.flow.demand is None else outlook.demand.tobytes())

    def outcome(self, outlook: Outlook, gap: float, enough: float = math.inf) -> Outcome:
        """Of a settled outlook. It may be rougher than `gap` if that shows the total to be more than `enough`."""
        known = self._known.get(self._key(outlook))
        if known is not None and (known.gap <= gap or known.least_total > enough):
            return known
        outcome = self.solve(outlook, gap, enough)
        if outcome.gap > gap and outcome.least_total <= enough < math.inf:
            return self.solve(outlook, max(gap, outcome.gap / 10))
        return outcome

    def solve(self, outlook: Outlook, gap: float, enough: float = math.inf, polish: bool = False) -> Outcome:
        """As `outcome`, and afterwards the assignment stands at this design."""
        assignment, curves = self.assignment, self.choices.curves(outlook.states)
        if not curve_table.is_simple(curves):
            gap, enough = EXACT, math.inf
        assignment.solve(curves, outlook.demand, gap, enough=enough)
        if polish and len(self._bundles) * len(curves.shape) <= _SMALL and assignment.gap <= gap:
            assignment.solve(curves, outlook.demand, _POLISHED, _POLISHING_ROUNDS)
            if assignment.gap > gap:
                assignment.solve(curves, outlook.demand, gap)
        if assignment.is_cut_off:
            outcome = Outcome(0.0, math.inf, math.inf, None)
        else:
            loads = None if self.load_columns is None else assignment.traffic.load.copy()
            outcome = Outcome(assignment.gap, assignment.total, self._least_total(curves), loads)
        key = self._key(outlook)
        if len(self._known) * (len(key) / 8 + 40 + len(curves.shape) * bool(self.load_columns)) > _REMEMBERED_NUMBERS:
            self._known.clear()
        self._known[key] = outcome
        return outcome

    def _least_total(self, curves: Curves) -> float:
        """The equilibrium has no more potential than these loads, and costs no less than `fastest` at their times."""
        assignment, (load, cost, _) = self.assignment, self.assignment.traffic
        if assignment.gap <= EXACT:
            return assignment.total
        if not curve_table.is_simple(curves):
            return 0.0
        weight = math.sqrt(assignment.steepness / (2 * assignment.gap * assignment.total))  # the best, to second order
        lost = self._surpluses(curves, (1 + weight) * cost, 1.0, weight).sum()
        gained = (1 + weight) * assignment.fastest * (1 - _ROUNDING)
        least = gained - lost - weight * curve_table.potentials(curves, load).sum()
        return float(least) if least > 0 else 0.0

    def surplus_by_state(self, prices: Floats, total: float) -> Floats:
        """The most by which `price * load` can exceed `total * load * time`, in both directions together."""
        choices, directions = self.choices, prices.reshape(-1, self.block.network.edge_count)
        return np.sum([self._surpluses(choices.table, each[choices.edge], total, 0.0) for each in directions], axis=0)

    def _surpluses(self, curves: Curves, prices: Floats, total: float, potential: float) -> Floats:
        found = np.empty(len(prices))
        self.kit.kernels.surpluses(curves, prices, total, potential, self.most_load, found)
        return found
