"""Cutset inequalities: the open edges that leave a set of nodes must hold the demand that leaves it.

That is `sum of min(capacity[e], D) y[e] >= D`, which the relaxation all but implies. It is tightened by mixed-integer
rounding: with the nearly open edges written as `1 - z`, the row reads `a @ z >= b` over whole `z >= 0`, and for any
divisor `d`, with `r` the fractional part of `b / d`,

    sum of (floor(a[e] / d) + min(frac(a[e] / d) / r, 1)) z[e] >= ceil(b / d).

Sets are grown from single nodes, and from their complements, keeping those with the least spare capacity.
"""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.methods.capacitated.problem import Problem

_BEAM, _LARGEST_SET, _ROWS_IN_A_ROUND = 30, 6, 40
_SMALLEST_REMAINDER = 1e-3  # below it, rounding errors in the demands could decide the row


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


def _rounded(sizes: Floats, demand: float, design: Floats) -> tuple[float, Floats, float] | None:
    """The rounding that is furthest from the design: that distance, its coefficients and its side."""
    best, divisors = None, np.unique(sizes[(design > 1e-6) & (sizes > 1e-6 * demand)])[-12:, None]
    for flipped in (design > 2, design > 0.99, design > 0.5):
        sign = np.where(flipped, -1.0, 1.0)
        scaled, side = sign * sizes / divisors, (demand - sizes @ flipped) / divisors
        remainder = side - np.floor(side)
        rows = sign * (np.floor(scaled) + np.minimum((scaled % 1) / np.maximum(remainder, _SMALLEST_REMAINDER), 1))
        sides = np.ceil(side[:, 0]) + rows @ flipped
        distances = (sides - rows @ design) / np.maximum(np.linalg.norm(rows, axis=1), 1e-9)
        distances[remainder[:, 0] < _SMALLEST_REMAINDER] = 0.0
        if distances.max(initial=0.0) > (best[0] if best else 0.01):
            choice = distances.argmax()
            best = distances[choice], rows[choice], sides[choice] - 1e-9
    return best
