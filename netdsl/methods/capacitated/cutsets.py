"""Cutset inequalities: the open edges that leave a set of nodes must hold the demand that leaves it.

That is `sum of min(capacity[e], D) y[e] >= D`, which the relaxation all but implies. It is tightened by mixed-integer
rounding. Sets are grown from single nodes, and from their complements, keeping those with the least spare capacity.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.rounding import Cut, deepest_cut

_BEAM, _LARGEST_SET, _ROWS_IN_A_ROUND = 30, 6, 40
_DIVISORS = 12  # the largest capacities
_COMPLEMENTED = np.inf, 0.99, 0.5  # each in turn: edges that are more open are complemented


def separator(problem: Problem, columns: Ints) -> Separator:
    def separate(point: Floats) -> Linear | None:
        rows, sides = broken_rows(problem, np.clip(point[columns], 0, 1))
        row, edge = np.nonzero(rows)
        return Linear(row, columns[edge], -rows[row, edge], sides) if len(sides) else None

    latex = r"\sum_{e \in \delta^+(S)} \alpha_e y_e \ge \beta \quad \forall S \subset N"
    return Separator("cutset", Role.TIGHTENING, columns, separate, fractional=True, latex=latex)


def broken_rows(problem: Problem, design: Floats) -> tuple[Floats, Floats]:
    """`rows @ y >= sides`, which every solution keeps and the fractional design does not."""
    found = []
    for inside in _tight_sets(problem, design):
        edges = np.flatnonzero(_crossing(problem, inside, problem.tail, problem.head)[: problem.edge_count])
        demand = float(_crossing(problem, inside, problem.origin, problem.destination) @ problem.demand)
        if best := _rounded(np.minimum(problem.capacity[edges], demand), demand, design[edges]):
            found.append((best[0], edges, *best[1:]))
    found = sorted(found, key=lambda each: -each[0])[:_ROWS_IN_A_ROUND]
    rows = np.zeros((len(found), problem.edge_count))
    for row, (_, edges, coefficients, _) in zip(rows, found):
        row[edges] = coefficients
    return rows, np.array([side for *_, side in found])


def _crossing(problem: Problem, inside: Bools, start: Ints, end: Ints) -> Bools:
    first, second = inside[..., start], inside[..., end]
    return first & ~second if problem.flow.network.directed else first != second


def _tight_sets(problem: Problem, design: Floats) -> Bools:
    count, used = problem.node_count, np.flatnonzero(design > 1e-6)
    tail, head, room = problem.tail[used], problem.head[used], (problem.capacity * design)[used]
    singles, found = np.eye(count, dtype=bool), []
    for flip in (False, True) if problem.flow.network.directed else (False,):
        sets = singles
        for size in range(1, min(_LARGEST_SET, count // 2) + 1):
            demand = _crossing(problem, sets ^ flip, problem.origin, problem.destination) @ problem.demand
            spare = np.where(demand > 0, _crossing(problem, sets ^ flip, tail, head) @ room - demand, np.inf)
            sets = sets[np.argsort(spare, kind="stable")[: count if size == 1 else _BEAM]]
            found.append(sets ^ flip)
            member, edge = np.nonzero(sets[:_BEAM, tail] != sets[:_BEAM, head])
            sets = np.unique(sets[member] | singles[tail[edge]] | singles[head[edge]], axis=0)
    return np.unique(np.concatenate([singles[:0], *found]), axis=0)


def _rounded(sizes: Floats, demand: float, design: Floats) -> Cut | None:
    divisors = np.unique(sizes[(design > 1e-6) & (sizes > 1e-6 * demand)])[-_DIVISORS:]
    return deepest_cut(sizes, demand, design, divisors, [design > least for least in _COMPLEMENTED])
