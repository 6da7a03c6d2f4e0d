"""The standard linear relaxation: each fixed cost is spread over the most that its edge can carry."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, add_up
from netdsl.matrix.model import MatrixModel
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.methods.transport.problem import FixedCharge


class Relaxed(NamedTuple):
    amounts: Floats  # rounded towards 0 where they must be whole
    bound: float
    prices: Floats  # by node
    typical_charge: float  # the mean fixed cost of the edges in use; above 0


def relax(search: Search, problem: FixedCharge) -> Relaxed | None:
    """Also proves the bound."""
    sums = problem.sums
    against, edge = np.nonzero([sums.most > 0, sums.least < 0])
    direction, room = 1 - 2 * against, np.stack([sums.most, -sums.least])[against, edge]
    cost = np.stack([problem.along, problem.against])[against, edge] + problem.fixed[edge] / room
    places = sums.ends[:, edge].ravel(), np.tile(np.arange(len(edge)), 2)
    rows = csr_array(((sums.signs[:, edge] * direction).ravel() * 1.0, places), shape=(sums.node_count, len(edge)))
    rows.eliminate_zeros()
    zeros = np.zeros(len(edge))
    columns = zeros, room, zeros.astype(bool), zeros.astype(int)
    matrix = MatrixModel(*columns, cost, zeros, problem.offset, False, rows, sums.lower, sums.upper)
    with search.clock.phase("solve"):
        outcome = MatrixSolver("highs").solve(matrix, search.solver_options())
    if outcome.status == "infeasible":
        search.prove(math.inf)
    if outcome.status != "optimal" or outcome.point is None or outcome.bound is None or outcome.duals is None:
        return None
    search.prove(outcome.bound)
    point = outcome.point * (outcome.point > 1e-9 * room) if problem.fractional else np.floor(outcome.point + 1e-6)
    charges = problem.fixed[edge[outcome.point > 1e-9 * room]]
    typical = charges[charges > 0].mean() if charges.any() else problem.fixed[problem.fixed > 0].min()
    return Relaxed(add_up(edge, point * direction, len(sums.edges)), outcome.bound, outcome.duals, float(typical))
