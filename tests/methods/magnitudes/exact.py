"""The simplex method in fractions, which no size of number can mislead."""

import math
from fractions import Fraction


def least_cost(costs, equations, inequalities):
    """Minimise over x >= 0. Each row is (coefficients, side); costs and sides are 0 or more. Inf if infeasible."""
    rows, width = [*equations, *inequalities], len(costs)
    table = [
        [Fraction(value) for value in (*row, *(int(i == j) for j in range(len(rows))), side)]
        for i, (row, side) in enumerate(rows)
    ]
    basis, artificial = list(range(width, width + len(rows))), range(width, width + len(equations))
    # Both phases at once: a reduced cost is the pair (infeasibility, cost).
    shortfall = [-sum(row[j] for row in table[: len(equations)]) for j in range(width + len(rows) + 1)]
    reduced = [*costs, *[0] * (len(rows) + 1)]
    columns = [j for j in range(width + len(rows)) if j not in artificial]
    while (entering := next((j for j in columns if (shortfall[j], reduced[j]) < (0, 0)), None)) is not None:
        *_, leaving = min((row[-1] / row[entering], basis[i], i) for i, row in enumerate(table) if row[entering] > 0)
        pivot = table[leaving] = [value / table[leaving][entering] for value in table[leaving]]
        basis[leaving] = entering
        for row in (*table, shortfall, reduced):
            if row is not pivot and (factor := row[entering]):
                row[:] = [value - factor * step if step else value for value, step in zip(row, pivot)]
    return math.inf if shortfall[-1] else -reduced[-1]
