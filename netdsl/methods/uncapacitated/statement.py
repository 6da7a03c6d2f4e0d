"""What the recogniser has read from a model, and which rules on the design the core takes with it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.uncapacitated.orientation import Orientation
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel
from netdsl.network.structure import matrix_of


class Shipments(NamedTuple):
    """The commodities that need a route, or what one product must bring to each node."""

    row: Ints  # of the flow's amounts
    origin: Ints
    destination: Ints
    amount: Floats


@dataclass(frozen=True, eq=False)
class Statement:
    part: NetworkModel
    flow: Flow
    design: Decision
    shipments: Shipments
    cost: Floats  # of one unit, by (shipment, arc) or in one row for all; inf where the arc is barred
    orientation: Orientation | None

    @property
    def rules(self) -> list[Constraint]:
        """The part's constraints on the design alone."""
        return [c for c in self.part.constraints if c.body.variables <= {self.design.name}]


class Rules(NamedTuple):
    """`rows @ y <= room` over the edges that are neither forced nor barred. Closing an edge never breaks a row."""

    forced: Bools
    barred: Bools
    rows: csc_array
    room: Floats

    @property
    def contradict(self) -> bool:
        return bool(np.any(self.forced & self.barred) or np.any(self.room < 0))


def is_simple_rule(constraint: Constraint, design: Decision, fixed: Floats) -> bool:
    """Whether each row either holds a single edge, or limits a sum of edges that nobody opens for their own sake."""
    if not constraint.body.variables <= {design.name}:
        return False
    rows = matrix_of(constraint.body, design)
    sums = rows[np.flatnonzero(np.diff(rows.indptr) != 1)]
    return not (constraint.equation and sums.shape[0]) and bool(np.all((sums.data > 0) & (fixed[sums.indices] >= 0)))


def read_rules(statement: Statement, fixed: Floats) -> Rules:
    design, constraints = statement.design, statement.rules
    rows = csr_array(vstack([csr_array((0, len(design))), *(matrix_of(c.body, design) for c in constraints)]))
    constant = np.concatenate([np.zeros(0), *(c.body.constant for c in constraints)])
    equation = np.concatenate([np.zeros(0, dtype=bool), *(np.full(len(c.body), c.equation) for c in constraints)])
    single = np.diff(rows.indptr) == 1
    edge, weight, when_closed = rows[single].indices, rows[single].data, constant[single]
    forced, barred = design.lower > 0, design.upper < 1
    for ruled_out, value in ((forced, when_closed), (barred, when_closed + weight)):
        ruled_out[edge[np.where(equation[single], np.abs(value), value) > 1e-12 * np.abs(weight)]] = True
    forced |= (fixed < 0) & ~barred
    sums = np.flatnonzero(~single & (constant > -np.inf))
    rows, constant = rows[sums], constant[sums]
    room = -constant - rows @ forced.astype(float)
    rounding = 1e-12 * np.abs(np.where(np.isfinite(constant), constant, 0.0))  # as the checker forgives
    entries = rows.tocoo()
    barred[entries.col[(entries.data > (room + rounding)[entries.row]) & ~forced[entries.col]]] = True
    rows = csc_array(rows.multiply((~forced & ~barred)[None]))
    rows.eliminate_zeros()
    return Rules(forced, barred, rows, room + rounding)
