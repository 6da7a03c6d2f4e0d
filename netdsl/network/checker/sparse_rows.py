"""Narrows a constraint such as `x[k, a] <= d[k] * y[a]` to the few rows in which a flow carries something."""

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints, matching_pairs, unrepeated
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Constraint
from netdsl.network.solution import Solution


def rows_at_risk(constraint: Constraint, solution: Solution) -> tuple[Ints, Affine]:
    """Some rows, in order, and their expressions. All other rows hold, as nothing in them is positive."""
    body, grid = constraint.body, constraint.body.grid
    if len(body) > limits.LISTED_ROWS and grid and not constraint.equation and unrepeated(body.constant).max() <= 0:
        found = [_positive_rows(term, grid, solution) for term in body.terms]
        if len(known := [rows for rows in found if rows is not None]) == len(found):
            rows = np.sort(np.concatenate(known))
            rows = rows[np.diff(rows, prepend=-1) > 0]  # several times faster than `np.unique`
            position = np.unravel_index(rows, grid, order="F")
            return rows, Affine(body.constant[rows], tuple(_at(term, position) for term in body.terms))
    return np.arange(len(body)), body


def _positive_rows(term: Term, grid: tuple[int, ...], solution: Solution) -> Ints | None:
    """All rows in which the term may be positive, or None if only spelling it out would tell."""
    if term.variable in solution.values:
        never = term.coefficient.max() <= 0 and solution.values[term.variable].min() >= 0
        return np.zeros(0, dtype=int) if never else None
    if term.factor:
        return None
    commodity, arc = term.index
    if len(grid) != 2 or {commodity.shape, arc.shape} != {(grid[0], 1), (1, grid[1])}:
        return None
    amounts = solution.flows[term.variable].tocoo()
    entry, by_commodity = matching_pairs(amounts.row, commodity.ravel())
    pair, by_arc = matching_pairs(amounts.col[entry], arc.ravel())
    position = (by_commodity[pair], by_arc) if commodity.shape == (grid[0], 1) else (by_arc, by_commodity[pair])
    return np.asarray(np.ravel_multi_index(position, grid, order="F"))


def _at(term: Term, position: tuple[Ints, ...]) -> Term:
    coefficient, *index = (np.broadcast_to(array, term.shape)[position] for array in (term.coefficient, *term.index))
    return Term(term.variable, tuple(index), np.arange(len(coefficient)), coefficient)
