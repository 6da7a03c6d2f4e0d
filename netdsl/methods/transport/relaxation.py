"""The standard linear relaxation: each fixed cost is spread over the most that its edge or node can carry."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, add_up
from netdsl.matrix.model import MatrixModel
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.methods.transport.problem import FixedCharge

_NOISE = 1e-13  # as a share of an edge's largest amount


class Relaxed(NamedTuple):
    amounts: Floats  # rounded towards 0 where they must be whole
    bound: float
    prices: Floats  # by node
    typical_charge: float  # the mean fixed cost of the edges in use; above 0 if any edge has one


def relax(search: Search, problem: FixedCharge) -> Relaxed | None:
    """Also proves the bound."""
    edge, direction, most, _ = problem.arcs
    matrix = _matrix(problem)
    with search.clock.phase("solve"):
        outcome = MatrixSolver("highs").solve(matrix, search.solver_options())
    if outcome.status == "infeasible":
        search.prove(math.inf)
    if outcome.status != "optimal" or outcome.point is None or outcome.duals is None:
        return None
    prices, bound = _dual_bound(matrix, outcome.duals)
    search.prove(bound)
    point = outcome.point * (outcome.point > _NOISE * most)
    charges, all_charges = problem.fixed[edge[point > 0]], problem.fixed[problem.fixed > 0]
    typical = charges[charges > 0].mean() if charges.any() else all_charges.min(initial=math.inf)
    if not problem.fractional:
        point = np.floor(point + (0.5 if problem.is_network else 1e-6))
    return Relaxed(add_up(edge, point * direction, len(problem.fixed)), bound, prices, float(typical))


def _matrix(problem: FixedCharge) -> MatrixModel:
    sums, (edge, direction, most, unit) = problem.sums, problem.arcs
    places = sums.ends[:, edge].ravel(), np.tile(np.arange(len(edge)), 2)
    rows = csr_array(((sums.signs[:, edge] * direction).ravel() * 1.0, places), shape=(sums.node_count, len(edge)))
    rows.eliminate_zeros()
    at_nodes = problem.node_cost_per_unit[sums.ends[:, edge]].sum(axis=0)
    zeros, cost = np.zeros(len(edge)), unit + problem.fixed[edge] / most + at_nodes
    columns = zeros, most, zeros.astype(bool), zeros.astype(int)
    return MatrixModel(*columns, cost, zeros, problem.offset, False, rows, sums.lower, sums.upper)


def _dual_bound(matrix: MatrixModel, duals: Floats) -> tuple[Floats, float]:
    """Valid for any prices. The solver's own value is not, where its tolerance is multiplied by a huge amount."""
    limits = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
    prices, limits = (np.where(np.isfinite(limits), values, 0.0) for values in (duals, limits))
    reduced = matrix.cost - matrix.matrix.T @ prices
    return prices, math.fsum([matrix.offset, *(prices * limits), np.minimum(reduced, 0) @ matrix.upper])
