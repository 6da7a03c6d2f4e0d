"""Recognises a variable that only says which way each origin's routes cross each edge, as `away` in std.steiner.

Its rows are `x[k, a] <= demand[k] * z[origin[k], a]` and `z[r, a] + z[r, against a] <= y[edge]`. Routes that form a
tree from each origin keep them with z = 1 on their arcs, so all that is left of them is the arcs where z must be 0.
"""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, unrepeated
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel
from netdsl.network.structure import matrix_of


@dataclass(frozen=True, eq=False)
class Orientation:
    decision: Decision
    entry: Ints  # by (origin, arc)
    origin: Ints  # by commodity: its row of `entry`
    constraints: tuple[Constraint, ...]  # the link to the amounts first

    @property
    def usable(self) -> Bools:
        """By arc; the same for all origins."""
        return np.asarray(self.decision.upper[self.entry[0]] >= 1)

    def values(self, commodity: Ints, arc: Ints) -> Floats:
        values = np.zeros(len(self.decision))
        values[self.entry[self.origin[commodity], arc]] = 1.0
        return values


def find_orientation(model: NetworkModel, flow: Flow, design: Decision) -> Orientation | None:
    for link in model.constraints:
        if (found := _linked(model, flow, link)) and found[0] is not design and _is_free(found[0], found[1]):
            decision, entry, origin = found
            shares = [c for c in model.constraints if _is_share(c, flow, design, decision, entry)]
            return Orientation(decision, entry, origin, (link, *shares))
    return None


def _linked(model: NetworkModel, flow: Flow, link: Constraint) -> tuple[Decision, Ints, Ints] | None:
    goods, body, grid = flow.commodities, link.body, link.body.grid
    if goods is None or link.equation or grid is None or len(grid) != 2 or len(body.terms) != 2:
        return None
    amounts, bound = sorted(body.terms, key=lambda term: term.variable != flow.name)
    if amounts.variable != flow.name or bound.variable not in model.decisions or unrepeated(body.constant).any():
        return None
    count, arc_count = flow.shape
    for axes in ((0, 1), (1, 0)):  # whichever loop the user wrote first
        arrays = (*amounts.index, *bound.index, amounts.coefficient, bound.coefficient)
        commodity, arc, entry, weight, most = (array.transpose(axes) for array in arrays)
        if (
            (grid[axes[0]], grid[axes[1]]) == flow.shape
            and np.array_equal(commodity, np.arange(count)[:, None])
            and np.array_equal(arc, np.arange(arc_count)[None])
            and np.all(weight > 0)
            and np.all(np.abs(weight * goods.demand[:, None] + most) <= -1e-13 * most)
            and entry.shape[1] == arc_count
        ):
            _, first, origin = np.unique(goods.origin, return_index=True, return_inverse=True)
            own = np.broadcast_to(entry, flow.shape)[first]
            if len(entry) == 1 or all(np.array_equal(row, own[r]) for row, r in zip(entry, origin)):
                return model.decisions[bound.variable], own, origin
    return None


def _is_free(decision: Decision, entry: Ints) -> bool:
    """Whether each origin and arc has an entry of its own, which may be 0 and, unless no origin's may, 1."""
    upper = decision.upper[entry]
    is_own = np.bincount(entry.ravel()).max() == 1
    return bool(is_own and not decision.lower.any() and np.all(np.where(upper[0] >= 1, upper >= 1, upper == 0)))


def _is_share(constraint: Constraint, flow: Flow, design: Decision, decision: Decision, entry: Ints) -> bool:
    body = constraint.body
    if constraint.equation or body.variables != {design.name, decision.name} or body.constant.any():
        return False
    switches, arcs = matrix_of(body, design), matrix_of(body, decision)
    if np.any(np.diff(switches.indptr) != 1) or np.any(switches.data != -1) or np.any(arcs.data != 1):
        return False
    place = np.full(len(decision), -1)
    place[entry.ravel()] = np.arange(entry.size)
    origin, arc = np.divmod(place[arcs.indices], entry.shape[1])
    row = np.repeat(np.arange(len(body)), np.diff(arcs.indptr))
    one_origin = np.all(origin >= 0) and np.all(origin == origin[arcs.indptr[row]])
    return bool(one_origin and np.all(flow.network.arc_edge[arc] == switches.indices[row]))
